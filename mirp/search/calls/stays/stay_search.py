"""How the search over stays spends its effort: on several lines of plans, and on windows in time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mirp.search.calls.call_annealing import Fleet
from mirp.search.calls.call_heat import Tuning, typical_cost
from mirp.search.calls.call_tables import NO_LEG, Tables
from mirp.search.calls.stays.stay_coolings import Outcome, cool
from mirp.search.compiled import new_random
from mirp.search.engine import Budget, between

TUNING = Tuning(hot=0.22, cold=0.022, weight=0.28, quench=0.04, first_cooling=30, growth=2)
LOSING = replace(TUNING, weight=1, rise=1, strictness=6)  # any fault that remains is a loss
SPREAD = 1.7  # of the weights between coolings. Light ones find extra voyages, and heavy ones plans
WARM = (0.04, 0.11)  # the range of temperatures at which a plan is cooled again
COOLINGS = 16  # each gets at most this part of the effort
FRESH = 0.4  # the share of the effort that begins new lines
WIDTH = 0.7  # times the share of effort that is left: the share of the lines that may go on
ALIKE = 0.03  # in the costs of a leg
SHARE_OF_BRIEF, BRIEF_COOLING = 0.6, 300  # once lines agree; in moves for each vessel and day
WINDOW, STEPS = 2.0, 3  # a window's length in round trips, and the steps in which it is passed
RETRIES = 2  # of a window that ends with a fault
RESERVE = 0.25  # of the later windows' effort, kept for retries
POLISH = 0.15  # the share of a sweep's effort that then goes to all its days at once


class StaySearch:
    """One thread's search. It keeps the best outcome of each line that it has begun."""

    def __init__(self, t: Tables, budget: Budget, worker: int, free_from: int) -> None:
        self.tables, self.budget, self.days = t, budget, range(free_from, t.horizon)
        self.random = np.random.default_rng([budget.run.seed, worker, 1])
        self.moves_random = new_random(budget.run.seed, worker, 1)
        self.until, self.persists = math.inf, True
        loads = t.slots["sign"] > 0
        legs = t.leg_days[:, loads][:, :, ~loads]
        legs = legs[legs < NO_LEG]
        self.window = round(WINDOW * (2 * legs.mean() + 1)) if legs.size else t.horizon

    def outcomes(self, start: Fleet, warm: bool, effort: float) -> Iterator[Outcome]:
        """Yields each new best. At first it begins new lines; then it goes on with ever fewer of them."""
        budget, self.until, lines = self.budget, self.budget.now + effort, list[Outcome]()
        moves = TUNING.first_cooling * len(self.tables.vessels) * len(self.days)
        least, most = moves, effort * min(0.5, len(self.spans(self.days.start)) / COOLINGS)
        while (left := min(self.until - budget.now, budget.left)) > 0:
            own = max(min(budget.of_moves(moves), most), budget.of_moves(least))
            own, best = own if 1.5 * own < left else left, lines[0] if lines else None
            moves = min(moves * TUNING.growth, 1e15)
            if warm and not lines:
                lines.append(self.reheat(start, own))
            elif self.agree(lines) and left > own and self.random.random() < SHARE_OF_BRIEF:
                lines.append(self.best_of_brief(start, own))
            elif not lines or left > (1 - FRESH) * effort:
                lines.append(self.sweep(start, self.days.start, own))
            else:
                choice = self.random.integers(math.ceil(WIDTH * len(lines) * left / effort))
                lines[choice] = min(lines[choice], self.vary(lines[choice], own), key=_rank)
            lines.sort(key=_rank)
            if lines[0] is not best:
                yield lines[0]

    def agree(self, lines: list[Outcome]) -> bool:
        """Whether the best two lines of a short horizon cost alike. More of their kind would too."""
        if len(lines) < 2 or lines[1].faults or len(self.spans(self.days.start)) > 1:
            return False
        return lines[1].cost - lines[0].cost < ALIKE * typical_cost(self.tables)

    def best_of_brief(self, start: Fleet, effort: float) -> Outcome:
        """Brief, cold and strict coolings reach plans that long ones always pass by."""
        moves = BRIEF_COOLING * len(self.tables.vessels) * len(self.days)
        count, outcomes = math.ceil(effort / self.budget.of_moves(moves)), list[Outcome]()
        while len(outcomes) < count and not (outcomes and self.budget.run.over):
            hot, weight = 4 ** self.random.random(2)
            tuning = replace(TUNING, hot=TUNING.hot / hot, weight=TUNING.weight * weight)
            outcomes.append(self.cool(start, self.days, tuning, effort / count))
        return min(outcomes, key=_rank)

    def nearest(self, start: Fleet, effort: float) -> tuple[Fleet, int]:
        """Routes up to the end of the first window that stays at fault, and that end."""
        self.persists = False
        fleet, first_day = start, self.days.start
        for line in self.outcomes(start, False, 0.7 * effort):
            fleet, first_day = line.fleet, line.sound_until
        if first_day == self.days.stop:
            return fleet, first_day
        for span in self.spans(first_day):
            faults, _, fleet, _ = self.cool(fleet, span, LOSING, self.budget.left / 3)
            if faults:
                break
        return fleet, span.stop

    def vary(self, line: Outcome, effort: float) -> Outcome:
        """A long plan may instead be planned anew from some day, which lies before its first fault."""
        is_short = len(self.spans(self.days.start)) == 1
        if is_short or (not line.faults and self.random.random() < 0.5):
            return self.reheat(line.fleet, effort)
        if line.faults:
            first_day = line.sound_until - self.window * (0.5 + self.random.exponential())
        else:
            first_day = self.random.uniform(self.days.start, self.days.stop - self.window)
        return self.sweep(line.fleet, max(self.days.start, round(first_day)), effort)

    def reheat(self, fleet: Fleet, effort: float) -> Outcome:
        tuning = replace(self.varied(), hot=between(*WARM, self.random.random()))
        return self.cool(fleet, self.days, tuning, effort)

    def varied(self) -> Tuning:
        return replace(TUNING, weight=TUNING.weight * SPREAD ** self.random.uniform(-1, 1))

    def spans(self, first_day: int) -> list[range]:
        """Overlapping windows, unless two would hold all the days. The last may be half as long again."""
        horizon, step = self.days.stop, max(1, self.window // STEPS)
        if len(self.days) <= 2 * self.window:
            return [self.days]
        firsts = range(first_day, max(first_day, horizon - 3 * self.window // 2) + step, step)
        return [*(range(day, day + self.window) for day in firsts[:-1]), range(firsts[-1], horizon)]

    def sweep(self, fleet: Fleet, first_day: int, effort: float) -> Outcome:
        """Plans window after window. After a fault it tries again, and then goes a step back.

        If that fails too, it gives up, unless there is no time for another sweep.
        """
        spans, until = self.spans(first_day), self.budget.now + (1 - POLISH) * effort
        tuning = self.varied()
        if spans == [self.days]:
            return self.cool(fleet, self.days, tuning, effort)
        at, failures = 0, [0] * len(spans)
        while at < len(spans):
            later = sum(map(len, spans[at + 1 :])) * (1 + RESERVE)
            own = max(0, until - self.budget.now) * len(spans[at]) / (len(spans[at]) + later)
            stricter = replace(tuning, weight=tuning.weight * (1 + failures[at]))
            outcome = self.cool(fleet, spans[at], stricter, own)
            fleet, failures[at] = outcome.fleet, failures[at] + (outcome.faults > 0)
            is_stuck = max(failures) > RETRIES
            is_last = self.persists and until + effort / 2 > self.until
            if self.budget.run.over or (is_stuck and not is_last):
                return outcome._replace(faults=math.inf)
            at = max(0, at + 1 - failures[at]) if outcome.faults and not is_stuck else at + 1
        polish = replace(tuning, hot=2 * tuning.cold, weight=3 * tuning.weight)
        outcome = self.cool(fleet, self.days, polish, POLISH * effort)
        return outcome._replace(sound_until=self.days.stop)

    def cool(self, fleet: Fleet, span: range, tuning: Tuning, effort: float) -> Outcome:
        return cool(self.tables, self.moves_random, self.budget, fleet, span, tuning, effort)


def _rank(outcome: Outcome) -> tuple[int, float, float]:
    return -outcome.sound_until, outcome.faults, outcome.cost
