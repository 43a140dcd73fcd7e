"""`anneal`: beam search and simulated annealing over one ordered list of voyages, for full cargoes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.rules import rules_used
from mirp.search.calls import call_search
from mirp.search.engine import Crew, Elite
from mirp.search.lists.beam_rounds import beam_rounds
from mirp.search.lists.passes import Tuning, Walker, sweep
from mirp.search.lists.past import NO_PAST, Past
from mirp.search.lists.voyage_lists import NO_ENTRIES, Entries, Lists
from mirp.solvers.run import Run

# A pass gains little from more moves than this for each voyage and each pair of voyages in a window.
THOROUGH = 20
QUICK_PASSES = (1 / 400, 1 / 50)
MOST_FOR_A_QUICK_PASS, LEFT_FOR_PASSES = 0.03, 0.15
THINNEST_PASS, SHORTEST_TAIL = 0.25, 12  # of a thorough pass; in round trips
GROWTH = 1.1
TUNING = Tuning()


def solve(instance: Instance, run: Run) -> None:
    call_search.finishing(run, search_lists)


def search(
    run: Run,
    start: Plan,
    free_from: int = 0,
    not_before: Mapping[tuple[str, str], int] | None = None,
) -> bool:
    """Keeps the start's calls before `free_from`, or returns False if they break a rule.

    No other call is made before that day. `not_before[vessel, port]` is the first day for a vessel's
    first call after its kept ones, if it is at that port. The rest of the start may break rules.
    """
    past = Past(
        Plan(call for call in start.rows if call.day < free_from), free_from, not_before or {}
    )
    if not past.can_be_kept(run.instance):
        return False
    search_lists(run, past, start)
    return True


def search_lists(run: Run, past: Past = NO_PAST, start: Plan | None = None) -> None:
    """Quick passes give early plans. Beams follow while they lead, and annealing gets the rest."""
    instance = run.instance
    lists = Lists(instance, past)
    voyages = max(10, lists.a_day * (instance.horizon - past.free_from))
    thorough = THOROUGH * voyages * min(voyages, max(12, lists.a_day * lists.trip_days)) ** 2
    with Crew(run, partial(Walker, lists, run)) as crew:
        search, budget = _Search(lists, crew), crew.budget
        if start := start or run.best.plan:
            search.consider(lists.entries(start))
        search.consider(
            lists.extended(NO_ENTRIES, lists.problem.start, NO_ENTRIES, instance.horizon)
        )
        search.first_cost, by_passes = search.elite.cost, math.inf
        for share in QUICK_PASSES:
            effort = min(budget.of_moves(share * thorough), MOST_FOR_A_QUICK_PASS * budget.left)
            entries = sweep(crew.walkers, crew.threads.map, effort, TUNING)
            by_passes = min(by_passes, search.consider(entries))
            if effort < budget.of_moves(share * thorough) / 2:
                break
        # Where a thorough pass is cheap, a few of them try what the beams cannot see.
        kept = LEFT_FOR_PASSES * budget.left
        kept *= kept > 3 * budget.of_moves(thorough)
        for entries in beam_rounds(lists, crew, search.elite, by_passes, budget.left - kept):
            search.consider(entries)
        search.anneal(thorough)


def _first_day_worth_planning(lists: Lists, passes: float) -> int:
    """A pass spread too thinly over a long horizon does worse than the list that it should improve."""
    t = lists.tables
    tail = (t.horizon - t.free_from) * passes / THINNEST_PASS
    return max(0, int(t.horizon - max(tail, SHORTEST_TAIL * lists.trip_days)))


class _Search:
    def __init__(self, lists: Lists, crew: Crew[Walker]) -> None:
        self.lists, self.crew, self.run = lists, crew, crew.run
        self.random = np.random.default_rng(self.run.seed)
        self.elite, self.offered = Elite[Entries](1), math.inf
        self.passes, self.first_cost = 0, math.inf
        # The checker may bring forward a loss that a transfer makes too large for one day.
        self.is_unsure = "loss_limits" in rules_used(lists.instance)

    def consider(self, entries: Entries) -> float:
        cost = self.lists.cost(entries)
        self.elite.add(cost, entries)
        if cost < self.offered and self.lists.keeps_priced_rules(entries):
            plan = self.lists.plan(entries)
            if self.run.offer(plan, may_break_rules=self.is_unsure) < math.inf:
                self.offered = cost
        return cost

    def anneal(self, thorough: float) -> None:
        """One long pass or, if the effort allows, many."""
        lists, crew, budget = self.lists, self.crew, self.crew.budget
        passes = budget.left / budget.of_moves(thorough)
        if 0 < passes < 3:
            day = (
                _first_day_worth_planning(lists, passes)
                if self.elite.cost == self.first_cost
                else 0
            )
            self.consider(
                sweep(crew.walkers, crew.threads.map, budget.left, TUNING, self.elite.best, day)
            )
        for effort in budget.coolings(thorough, GROWTH):
            self.rewind(effort)

    def rewind(self, effort: float) -> None:
        """Each thread plans anew from a random day of the best list, with a random tuning."""
        t, draw = self.lists.tables, self.random.uniform
        last = max(t.free_from + 1, t.horizon - self.lists.trip_days)

        def task() -> tuple[Tuning, int]:
            self.passes += 1
            afresh = self.passes <= 4 or draw() < 0.4
            day = 0 if afresh else int(draw(t.free_from, last))
            heat = math.exp(draw(0, 1.5)) if self.passes > 2 else 1.0
            window = TUNING.window * math.exp(draw(-0.3, 0.5))
            varied = replace(
                TUNING, hot=TUNING.hot * heat, cold=TUNING.cold * heat**2, window=window
            )
            return (
                replace(varied, margin=TUNING.margin * heat, light=TUNING.light / heat**0.5),
                day,
            )

        def one_pass(walker: Walker, task: tuple[Tuning, int]) -> Entries:
            tuning, day = task
            return sweep([walker], map, effort, tuning, self.elite.best, day)

        for entries in self.crew.each(one_pass, [task() for _ in self.crew.walkers]):
            self.consider(entries)
