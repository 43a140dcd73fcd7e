"""Solves either LNG model: whole if it is small, else excerpt by excerpt.

The paper's solver finds a first schedule in the order of time, and then searches large
neighbourhoods of it. CP-SAT does neither well on a year's model, so both are done here.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.lng.excerpt import Excerpt
from mirp.lng.losses import draw_loss, draw_ships, lost_by
from mirp.lng.shipping import Build
from mirp.search.lists.voyage_lists import greedy_plan
from mirp.solvers import cpsat
from mirp.solvers.run import Run

SHARE_OF_THE_WHOLE_MODEL = 0.05
DAYS_A_STEP = 15
CONFLICTS_A_NEIGHBOURHOOD = 1000
LEAST_CONFLICTS = 100  # what a neighbourhood is charged for being built
# An excerpt is solved in less time than a presolve or an LP would take.
LEAN = {
    "num_workers": 1,
    "linearization_level": 0,
    "cp_model_presolve": False,
    "new_linear_propagation": False,
    "use_sat_inprocessing": False,
}
IN_PHASES = {
    "search_branching": cp_model.FIXED_SEARCH,
    "stop_after_first_solution": True,
    "max_number_of_conflicts": 10_000,
}
WITHOUT_PHASES = {"max_number_of_conflicts": 1000}
Losses = dict[str, int]  # at each terminal, in the model's steps


class LngSearch:
    """`plan` is the plan that is searched from. It costs as little as the run's best, and may be newer."""

    def __init__(
        self,
        kind: Callable[[Instance, Build], Any],
        run: Run,
        build: Build,
        construct: bool,
        rolling: bool = True,
    ) -> None:
        self.kind, self.run = kind, run
        self.random = np.random.default_rng(run.seed)
        self.plan, self.cost = Plan(), inf
        self.calls_freed, self.searched, self.conflicts = 12.0, 0, 0
        if run.best.plan is None and construct:
            run.offer(greedy_plan(run.instance), may_break_rules=True)
            if run.best.plan is not None:
                run.detail(start_cost=run.in_currency(run.best.cost))
                run.note(
                    f"CP-SAT started from a constructed plan, which costs {run.in_currency(run.best.cost):.2f}."
                )
        self.whole = kind(run.instance, replace(build, keep_time=run.keep_time))
        self.build = replace(build, stock="daily", grid=self.whole.grid, keep_time=run.keep_time)
        cpsat.describe(self.whole, run)
        run.offer(Plan(), may_break_rules=True)
        if rolling and not self.whole.small and not (run.best.plan and run.best.plan.rows):
            self.roll()

    def solve(self, neighbourhoods: bool) -> None:
        run = self.run
        briefly = neighbourhoods and not self.whole.small and run.best.plan is not None
        first = run.within(SHARE_OF_THE_WHOLE_MODEL * run.remaining) if briefly else run
        if run.best.plan is not None:
            cpsat.set_hint(self.whole, run.best.plan, first)
        cpsat.search(self.whole, first)
        if briefly:
            self.improve(run.iterations or inf)

    def roll(self) -> None:
        """Plans the departures of one step at a time, each on top of those before."""
        run, instance, plan = self.run, self.run.instance, Plan()
        ahead = DAYS_A_STEP + max((leg.days for leg in instance.legs), default=0)
        leads = {t.port: self.whole.lead(t.port) for t in instance.tanks if t.breach == "lost"}
        limits: dict[str, Any] = IN_PHASES if self.build.phases else WITHOUT_PHASES
        for first in range(0, instance.horizon, DAYS_A_STEP):
            run.keep_time()
            plan = Plan(call for call in plan.rows if call.day < first)
            excerpt = Excerpt(
                instance, plan, instance.vessel, range(first, first + ahead), open_end=True
            )
            for port, lead in leads.items():  # later calls belong to the next step's departures
                excerpt.berths_left[port][excerpt.days.start + DAYS_A_STEP + lead :] = 0
            built = self.kind(excerpt.instance, replace(self.build, excerpt=excerpt))
            found, _ = self.search(built, **limits)
            if found is None:
                run.keep_time()
                run.note(f"Rolling forward found no way on from day {first}.")
                return
            plan = excerpt.merged(found)
            cost = run.offer(plan, may_break_rules=excerpt.open_end)
        run.detail(rolled_cost=run.in_currency(cost))

    def improve(
        self, conflicts: float, most: Losses | None = None, until_met: bool = False
    ) -> None:
        """Each round, every core solves one neighbourhood, until they have had so many conflicts.

        No terminal's loss may rise above `most`, and those that are above it are worked on first.
        """
        run, limit = self.run, self.conflicts + conflicts
        most = most or {}
        with ThreadPoolExecutor(run.workers) as threads:
            while self.conflicts < limit and not run.over:
                losses = self.losses()
                above = [port for port in most if losses[port] > most[port]]
                if until_met and not above:
                    return
                caps = {port: max(losses[port], cap) for port, cap in most.items()}
                draws = [(*self.draw(above or list(losses)), caps) for _ in range(run.workers)]
                for plan, outcome in list(threads.map(self.explore, *zip(*draws, strict=True))):
                    growth = 1.05 if outcome.finished else 0.85
                    self.calls_freed = min(max(4.0, self.calls_freed * growth), 200)
                    self.conflicts += max(LEAST_CONFLICTS, outcome.conflicts)
                    if plan is not None and (cost := run.offer(plan)) <= self.cost:
                        self.plan, self.cost = plan, cost
                self.searched += len(draws)
                run.detail(neighbourhoods=self.searched)

    def losses(self) -> Losses:
        """Those of the plan that is searched from, once that has caught up with the run's best."""
        if self.run.best.plan is not None and self.run.best.cost < self.cost - 1e-6:
            self.plan, self.cost = self.run.best.plan, self.run.best.cost
        lost = lost_by(self.run.instance, self.plan.rows)
        return {port: max(0, self.whole.grid.least(by_day[-1])) for port, by_day in lost.items()}

    def draw(self, ports: list[str]) -> tuple[Excerpt, int]:
        """Some ships over the days around a loss, with about as many calls as can be solved."""
        instance, plan, random = self.run.instance, self.plan, self.random
        port, day = draw_loss(instance, plan, ports, random)
        fleet = len(instance.vessels)
        count = min(fleet, int(random.integers(2, max(3, int(self.calls_freed / 2)))))
        days_a_call = instance.horizon * fleet / max(len(plan.rows), fleet)
        length = round(days_a_call * max(2, self.calls_freed / count))
        first = max(0, day - round(length * random.uniform(0.4, 0.9)))
        days = range(first, first + length)
        ships = draw_ships(instance, plan, (port, day), count, random)
        radius = max(2, round(days_a_call * random.uniform(0.3, 1)))
        return Excerpt(instance, plan, ships, days, around=port), radius

    def explore(
        self, excerpt: Excerpt, radius: int, most: Losses
    ) -> tuple[Plan | None, cpsat.Outcome]:
        """Looks for a cheaper plan of the excerpt. `most` gives the volume bounds (43) and (45)."""
        build = replace(self.build, excerpt=excerpt, radius=radius, phases=False)
        built = self.kind(excerpt.instance, build)
        built.beat(built.model, excerpt.cost(excerpt.plan))
        before = excerpt.lost_before
        left = {p: most[p] - built.grid.nearest(before[p]) for p in built.terminals if p in most}
        built.bound_losses(built.model, left)
        found, outcome = self.search(
            built,
            max_number_of_conflicts=CONFLICTS_A_NEIGHBOURHOOD,
            expand_reservoir_constraints=True,
        )
        return found and excerpt.merged(found), outcome

    def search(self, built: Any, **limits: Any) -> tuple[Plan | None, Any]:
        part = self.run.apart(built.instance)
        part.own_objective = True  # it has the legs to the onward calls
        outcome = cpsat.search(built, part, built.model, **LEAN | limits)
        return part.plan, outcome
