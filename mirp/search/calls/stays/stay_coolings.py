"""One cooling of the search over stays, for a span of days."""

from typing import NamedTuple

import numpy as np

from mirp.search.calls import call_tables
from mirp.search.calls.call_annealing import DUTY, Fleet
from mirp.search.calls.call_heat import Tuning, cargo_worth, later_heat, typical_cost
from mirp.search.calls.call_tables import TINY
from mirp.search.calls.stays import stay_edits as edits
from mirp.search.calls.stays.stay_annealing import (
    COST,
    TOO_LITTLE,
    UNTIMELY,
    Heat,
    Walk,
    anneal,
    new_walk,
)
from mirp.search.calls.stays.stay_tables import Tables, port_order, stay_tables
from mirp.search.compiled import Random
from mirp.search.engine import Budget

# How often each kind of edit is drawn.
EDITS = {
    edits.EARLIER: 8,
    edits.LATER: 4,
    edits.RETARGET: 8,
    edits.ADD_CALL: 4,
    edits.DROP_CALL: 9,
    edits.REORDER: 5,
    edits.NEW_STAY: 8,
    edits.ADD_STAYS: 7,
    edits.DROP_STAYS: 2,
    edits.SWAP_CALLS: 10,
    edits.PASS_CALL: 5,
    edits.SWAP_TAILS: 14,
    edits.SWAP_STAYS: 12,
    edits.PASS_TRIP: 4,
}
ODDS = [40, 35, 40]
UNTIMELY_SHARE = 0.3  # of a cargo, for which an untimely call counts


class Outcome(NamedTuple):
    """They sort with the best first. The figures are those of the span alone."""

    faults: float
    cost: float
    first_fault: int  # its day, or the horizon
    fleet: Fleet  # in the slots of `call-search`, with the calls before the span

    @property
    def rank(self) -> tuple[float, float]:
        return self.faults, self.cost


def cool(
    t: call_tables.Tables,
    random: Random,
    budget: Budget,
    fleet: Fleet,
    span: range,
    tuning: Tuning,
    effort: float,
) -> Outcome:
    """Keeps the calls before the span, anneals those within it, and drops those after it."""
    order = port_order(t)
    kept = np.array(
        [np.sum(route["day"][:count] < span.start) for route, count in zip(*fleet, strict=True)]
    )
    own = stay_tables(t, Fleet(fleet.routes, kept), span.start, span.stop)
    walk, heat = new_walk(own, random), _first_heat(t, tuning, own.ports["region"][-1] + 1)
    if span.stop < t.horizon:
        _spare_losses(t, own)
    start = Fleet(*(array.copy() for array in walk.now))
    for v, (route, count) in enumerate(zip(*fleet, strict=True)):
        calls = route[kept[v] : count][: span.stop]
        start.routes[v, : len(calls)], start.counts[v] = calls, len(calls)
    start.routes["slot"] = np.argsort(order)[start.routes["slot"]]
    walk.weights[:] = heat.least_weights
    anneal(own, walk, heat, 0, start)
    nobody = Fleet(start.routes[:0], start.counts[:0])
    budget.spend(
        effort,
        lambda progress, rounds: anneal(
            own, walk, later_heat(heat, tuning, progress), rounds, nobody
        ),
    )
    found, faults, cost = walk.best, 0.0, walk.best_cost[0]
    if cost == np.inf:
        prices = walk.prices[walk.regions["row"]]
        faults = (prices * heat.least_weights)[:, TOO_LITTLE:].sum() / heat.least_weights[
            0, TOO_LITTLE
        ]
        faults += t.vessels["capacity"] @ (walk.vessel_cost == DUTY)
        found, cost = walk.now, walk.vessel_cost.sum() + prices[:, COST].sum()
    found.routes["slot"] = order[found.routes["slot"]]
    whole = Fleet(fleet.routes.copy(), kept + found.counts)
    for v, (route, count) in enumerate(zip(*found, strict=True)):
        whole.routes[v, kept[v] : whole.counts[v]] = route[:count]
    return Outcome(faults, cost, _first_fault(own, walk) if faults else t.horizon, whole)


def _spare_losses(t: call_tables.Tables, own: Tables) -> None:
    """Where a tank's losses have a limit, later windows may need them. So they cost more in this one."""
    days = own.port_days.reshape(len(own.ports), -1)
    days["price"][np.isfinite(days["most_lost"][:, -1])] += cargo_worth(t, np.inf)


def _first_fault(t: Tables, walk: Walk) -> int:
    """The first day on which a call shows a fault, as `stay_flow` and `stay_annealing` count them."""
    calls = np.concatenate([walk.calls[row, : walk.sizes[row]] for row in walk.regions["row"]])
    first = t.horizon
    for p, port in enumerate(t.ports):
        own = calls[calls["port"] == p]
        days, total, lost = t.port_days[own["cell"]], 0.0, 0.0
        untimely = own["day"][port["berths"] : -1] < days["free"][: -port["berths"] - 1]
        first = own["day"][port["berths"] : -1][untimely].min(initial=first)
        for call, today in zip(own, days, strict=True):
            lost += max(0.0, today["due"] - total)
            total = max(total, today["due"]) + call["quantity"]
            if lost > today["most_lost"] + TINY or total > today["available"] + TINY:
                first = min(first, call["day"])
    return int(first)


def _first_heat(t: call_tables.Tables, tuning: Tuning, regions: int) -> Heat:
    weights = np.full((regions, UNTIMELY + 1), tuning.weight * cargo_worth(t, np.inf))
    weights[:, UNTIMELY] *= UNTIMELY_SHARE * t.vessels["capacity"].mean()
    shares = np.array([EDITS[kind] for kind in sorted(EDITS)])
    shares[edits.SWAP_CALLS :] *= len(t.vessels) > 1
    kinds = np.repeat(np.arange(len(shares)), shares)
    return Heat(
        tuning.hot * typical_cost(t), 1.0, tuning.fall, weights, tuning.moves_a_round, kinds, *ODDS
    )
