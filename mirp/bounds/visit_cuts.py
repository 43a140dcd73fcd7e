"""Rounding cuts: a tank needs whole visits, where an LP would send a sliver of a vessel every day.

Count quantities in loads of the largest vessel, so that a visit moves at most 1. Then for each
stretch of days, `slack + visits >= need` in two ways:

- From its first day on, the need is the rise in pressure that the tank's span cannot absorb, and
  the slack is how far the tank was from its limit before.
- Back from its last day, the need is the rise in pressure, and the slack is the pressure left.

Losses are either a part of the slack, or taken off the need at their limit. Stretches with a day in
common share their slack, which gives the mixing inequalities of Günlük and Pochet (2001).
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mirp.bounds.pooled_flows import Ledger, PooledFlows
from mirp.bounds.safe_lp import Cut, Floats
from mirp.solvers.program import Terms, times

LONGEST_STRETCH = 60  # days
GRID = 4096  # needs are rounded down to this part of a load, so that no coefficient is tiny
LEAST_VIOLATION = 0.005  # loads


def violated_cuts(flows: PooledFlows, values: Floats) -> list[Cut]:
    places = (_VisitCuts(ledger, flows.largest, values) for ledger in flows.ledgers)
    return [cut for place in places for cut in place.violated()]


class _VisitCuts:
    def __init__(self, ledger: Ledger, load: float, values: Floats) -> None:
        self.ledger, self.load, self.values, place = ledger, load, values, ledger.place
        # Index d stands for the opening of day d.
        self.level, self.span = np.append(0, place.level), np.append(0, place.span)
        self.most_lost = np.append(0, place.most_lost_a_day.cumsum())
        self.arrived = values[ledger.arrived]
        self.left = np.append(0, values[ledger.left])

    def violated(self) -> Iterator[Cut]:
        """For each day, the most violated cut that begins there, and that which ends there."""
        for day in range(len(self.arrived)):
            for cuts in (self._from(day), self._back_from(day)):
                cut = min(cuts, key=lambda cut: cut.slack(self.values))
                if cut.slack(self.values) < -LEAST_VIOLATION:
                    yield cut

    def _from(self, first: int) -> Iterator[Cut]:
        lasts = np.arange(first, min(first + LONGEST_STRETCH, len(self.arrived)))
        firsts = np.full_like(lasts, first)
        due = self.level[lasts + 1] - self.level[first] - self.span[lasts + 1]
        pressure = [(self.ledger.pressure[first - 1], -1.0)] if first else []
        yield from self._mixed(firsts, lasts, due + self.span[first], pressure, self.span[first])
        # With no slack at all, the need can simply be rounded up.
        needs = np.ceil((due - self._most_lost(firsts, lasts)) / self.load - 1 / GRID)
        worst = np.argmax(needs - self.arrived[lasts])
        yield Cut(self._visits(first, lasts[worst]), needs[worst])

    def _back_from(self, last: int) -> Iterator[Cut]:
        firsts = np.arange(max(0, last + 1 - LONGEST_STRETCH), last + 1)
        rise = self.level[last + 1] - self.level[firsts]
        pressure = [(self.ledger.pressure[last], 1.0)]
        return self._mixed(firsts, np.full_like(firsts, last), rise, pressure, 0)

    def _mixed(
        self,
        firsts: NDArray[np.int_],
        lasts: NDArray[np.int_],
        needs: Floats,
        slack: Terms,
        offset: float,
    ) -> Iterator[Cut]:
        """The slack is the sum of its terms and the offset."""
        visits = self.arrived[lasts] - self.left[firsts]
        for counts_losses in (True, False):
            own = needs if counts_losses else needs - self._most_lost(firsts, lasts)
            chosen, weights, whole = mixing(own / self.load, visits)
            terms = list(slack)
            if counts_losses and len(chosen):
                days = slice(firsts[chosen].min(), lasts[chosen].max() + 1)
                terms += [(lost, 1) for lost in self.ledger.lost[days]]
            terms = times(1 / self.load, terms)
            for index, weight in zip(chosen, weights, strict=True):
                terms += times(weight, self._visits(firsts[index], lasts[index]))
            yield Cut(terms, float(weights @ whole - offset / self.load))

    def _most_lost(self, firsts: NDArray[np.int_], lasts: NDArray[np.int_]) -> Floats:
        by_days = self.most_lost[lasts + 1] - self.most_lost[firsts]
        return np.minimum(by_days, self.ledger.place.most_lost)

    def _visits(self, first: int, last: int) -> Terms:
        """The visits that have a day in the stretch."""
        gone = [(self.ledger.left[first - 1], -1.0)] if first else []
        return [(self.ledger.arrived[last], 1.0), *gone]


def mixing(needs: Floats, visits: Floats) -> tuple[NDArray[np.int_], Floats, Floats]:
    """If `slack + visits >= needs` for whole visits, `slack >= weights @ (whole - visits[chosen])`.

    Returns the `chosen`, `weights` and `whole` for which the right side is largest at these visits.
    """
    needs = np.floor(needs * GRID) / GRID
    whole = np.ceil(needs)
    remainders = needs - whole + 1
    order = np.argsort(-remainders, kind="stable")
    missing = (whole - visits)[order]
    chosen = order[missing > np.maximum.accumulate(np.append(0, missing[:-1])) + 1 / GRID]
    return chosen, -np.diff(remainders[chosen], append=0), whole[chosen]
