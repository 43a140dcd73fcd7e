"""When the search over stays applies, and how it spends its effort: on lines of plans, and on windows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mirp.core.instance import Instance
from mirp.core.rules import rules_used
from mirp.core.size import is_small
from mirp.search.calls.call_annealing import Fleet
from mirp.search.calls.call_heat import Tuning
from mirp.search.calls.call_tables import NO_LEG, Tables
from mirp.search.calls.stays.stay_coolings import Outcome, cool
from mirp.search.compiled import new_random
from mirp.search.engine import Budget, between

RULES = {
    "split_cargo", "quantity_limits", "hard_limits", "losses", "loss_limits", "varying_limits",
    "transfers", "revenue", "berths", "min_gap", "windows", "closures", "access",
    "full_between_regions", "opening_cargo", "end_day", "must_call", "outages", "hire", "timing",
}  # fmt: skip
TUNING = Tuning(hot=0.22, cold=0.022, weight=0.36, quench=0.04, first_cooling=30, growth=2)
WARM = (0.06, 0.14)  # the range of temperatures at which a plan is cooled again
COOLINGS = 16  # each gets at most this part of the effort
FRESH = 0.4  # the share of the effort that begins new lines
WINDOW, STEPS = 2.0, 3  # a window's length in round trips, and the steps in which it is passed
RETRIES = 2  # of a window that ends with a fault
POLISH = 0.15  # the share of a sweep's effort that then goes to all its days at once


def suits(instance: Instance) -> bool:
    """Whether each stay must fill or empty its vessel, and no other rule is unknown to this search."""
    used = rules_used(instance)
    if is_small(instance) or "full_between_regions" not in used or not used <= RULES:
        return False
    kinds = {(instance.region(tank.port), tank.supplies) for tank in instance.tanks}
    windows = sorted(
        (window.port, window.first_day, window.last_day) for window in instance.windows
    )
    return (
        len(instance.tanks) == len(instance.ports)
        and len(kinds) == len({region for region, _ in kinds})
        and len({supplies for _, supplies in kinds}) == 2
        and not any(a[0] == b[0] and a[2] >= b[1] for a, b in pairwise(windows))
    )


class StaySearch:
    """One thread's search. It keeps the best outcome of each line that it has begun."""

    def __init__(self, t: Tables, budget: Budget, worker: int, free_from: int) -> None:
        self.tables, self.budget, self.days = t, budget, range(free_from, t.horizon)
        self.random = np.random.default_rng([budget.run.seed, worker, 1])
        self.moves_random = new_random(budget.run.seed, worker, 1)
        loads = t.slots["sign"] > 0
        legs = t.leg_days[:, loads][:, :, ~loads]
        self.window = round(WINDOW * (2 * legs[legs < NO_LEG].mean() + 1))

    def outcomes(self, start: Fleet, warm: bool, effort: float) -> Iterator[Outcome]:
        """Yields each new best. At first it begins new lines; then it goes on with ever fewer of them."""
        t, budget, until = self.tables, self.budget, self.budget.now + effort
        first_moves = TUNING.first_cooling * len(t.vessels) * len(self.days)
        windows = len(self.spans(self.days.start))
        lines: list[Outcome] = []
        moves, best = first_moves, None
        while (left := min(until - budget.now, budget.left)) > 0:
            own = min(budget.of_moves(moves), effort * min(0.5, windows / COOLINGS))
            own = max(own, budget.of_moves(first_moves))
            own, moves = own if 1.5 * own < left else left, moves * TUNING.growth
            if warm and not lines:
                lines.append(self.reheat(start, own))
            elif not lines or left > (1 - FRESH) * effort:
                lines.append(self.sweep(start, self.days.start, own, fresh=True))
            else:
                choice = self.random.integers(math.ceil(WIDTH * len(lines) * left / effort))
                line = lines[choice]
                lines[choice] = min(line, self.vary(line, own), key=lambda outcome: outcome.rank)
            lines.sort(key=lambda outcome: outcome.rank)
            if lines[0] is not best:
                yield (best := lines[0])

    def vary(self, line: Outcome, effort: float) -> Outcome:
        if len(self.spans(self.days.start)) == 1 or (
            not line.faults and self.random.random() < 0.5
        ):
            return self.reheat(line.fleet, effort)
        latest = max(self.days.start, line.first_fault - self.window)
        first_day = latest - self.random.integers(self.window if line.faults else latest + 1)
        return self.sweep(line.fleet, max(self.days.start, first_day), effort)

    def reheat(self, fleet: Fleet, effort: float) -> Outcome:
        tuning = replace(TUNING, hot=between(*WARM, self.random.random()))
        return self.cool(fleet, self.days, tuning, effort)

    def spans(self, first_day: int) -> list[range]:
        """Overlapping windows. The last one, which ends at the horizon, may be half as long again."""
        horizon, step = self.days.stop, max(1, self.window // STEPS)
        firsts = range(first_day, max(first_day, horizon - 3 * self.window // 2) + step, step)
        return [*(range(day, day + self.window) for day in firsts[:-1]), range(firsts[-1], horizon)]

    def sweep(self, fleet: Fleet, first_day: int, effort: float, fresh: bool = False) -> Outcome:
        """Plans window after window. After a fault it tries again, and then from a step further back."""
        spans, until = self.spans(first_day), self.budget.now + (1 - POLISH) * effort
        tuning = replace(TUNING, weight=TUNING.weight * np.exp(self.random.uniform(-0.3, 0.3)))
        if spans == [self.days]:
            return self.cool(fleet, self.days, tuning, effort)
        at, failures = 0, [0] * len(spans)
        while at < len(spans) and not self.budget.run.over:
            share = spans[at].stop - spans[at].start
            share /= sum(map(len, spans[at:])) + self.window * (len(spans) - at - 1) / 4
            outcome = self.cool(fleet, spans[at], tuning, share * max(0, until - self.budget.now))
            fleet = outcome.fleet
            failures[at] += outcome.faults > 0
            if outcome.faults and max(failures) <= RETRIES:
                at = max(0, at + 1 - failures[at])
            else:
                at += 1
        return self.cool(
            fleet,
            self.days,
            replace(tuning, hot=2 * tuning.cold, weight=2 * tuning.weight),
            POLISH * effort,
        )

    def cool(self, fleet: Fleet, span: range, tuning: Tuning, effort: float) -> Outcome:
        return cool(self.tables, self.moves_random, self.budget, fleet, span, tuning, effort)


WIDTH = 0.7
