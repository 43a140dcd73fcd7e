"""The search of `cp-barge` on a long horizon: a window moves on, and is replanned for a few tows at a time.

Every budget here is one of work. The clock only ends the search, so a longer run repeats a shorter one.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from mirp.barge.tow_exactness import coarse_grid, whole_quantities
from mirp.barge.tow_model import Part, TowModel
from mirp.barge.tow_outlook import Outlook, price_of_a_loss
from mirp.barge.tow_visits import usual_limits
from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers import cpsat
from mirp.solvers.run import Run

# Cuts double the time of these small models. In coarse steps, so does the LP itself.
SUBPROBLEM = cpsat.QUICK_PRESOLVE | {
    "num_workers": 1,
    "cut_level": 0,
    "catch_sigint_signal": False,
}
WORK_A_TOW = 0.06  # in CP-SAT's deterministic seconds
FAILED_PASSES_IN_COARSE_STEPS, MOST_FAILED_PASSES = 4, 6  # in a row
TOLERANCE = 1e-6


class Neighbourhood(NamedTuple):
    tows: list[str]
    first_day: int
    seed: int


class Rolling:
    """Overflow is priced here instead of forbidden, so that every subproblem has a plan."""

    def __init__(self, run: Run, visits: dict[str, int], sequencing: bool, window: int) -> None:
        self.run, self.visits, self.sequencing, self.window = run, visits, sequencing, window
        instance, self.step = run.instance, max(1, window // 3)
        self.price, self.fine_grid = price_of_a_loss(instance), whole_quantities(instance)[0]
        self.grid = coarse_grid(instance, self.fine_grid)
        tanks = (
            replace(t, breach="lost", penalty=2 * self.price) if t.breach == "hard" else t
            for t in instance.tanks
        )
        self.soft, self.tows = replace(instance, tanks=tuple(tanks)), list(instance.vessel)
        self.plan, self.random = Plan(), np.random.default_rng(run.seed)
        self.log: list[dict[str, Any]] = []
        self.subproblems = 0

    def first_pass(self) -> None:
        """Rolls to the horizon with no repairs, so that there soon is a plan."""
        self._roll(0, patience=0)

    def improve(self) -> None:
        """While a loss remains, rolls again from before it: further back each time that this fails."""
        best, least, failed = self.plan, check(self.soft, self.plan).cost, 0
        while failed < MOST_FAILED_PASSES and not self.run.over:
            if (first_loss := _first_loss(self.soft, best, 0)) is None:
                return
            if failed == FAILED_PASSES_IN_COARSE_STEPS:
                self.grid = self.fine_grid
            first_end = first_loss - failed * self.step
            self.plan = Plan(call for call in best.rows if call.day < first_end - self.window)
            self._roll(first_end, patience=(1 + failed) * len(self.tows))
            failed += 1
            if (cost := check(self.soft, self.plan).cost) < least - TOLERANCE:
                best, least, failed = self.plan, cost, 0
            if self.run.iterations:
                return

    def _roll(self, first_end: int, patience: int) -> None:
        horizon, settled = self.soft.horizon, 0
        first_end = max(2 * self.step, first_end)
        for end in [*range(first_end, horizon - self.step // 2, self.step), horizon]:
            view = Outlook(self.soft, end, self.price)
            self.plan = _cut_back(view.instance, self.plan)
            self._replan_each(view, end)
            repairs, settled = self._repair(view, settled, patience), end
            cost = self.run.in_currency(check(view.instance, self.plan).cost)
            self.log.append({"end": end, "cost": cost, "repairs": repairs})
            self.run.detail(windows=self.log, subproblems=self.subproblems)
            self.run.offer(self.plan, may_break_rules=True)
            if self.run.over:
                return

    def _replan_each(self, view: Outlook, end: int) -> None:
        waiting, workers = self.random.permutation(self.tows).tolist(), self.run.workers
        while waiting and not self.run.over:
            chosen = [self._neighbourhood([tow], end - self.window) for tow in waiting[:workers]]
            waiting = self._replan(view, chosen) + waiting[workers:]

    def _repair(self, view: Outlook, from_day: int, patience: int) -> int:
        """Replans the days before the first new loss, with more tows as it stalls. Returns the rounds."""
        shorter, rounds, stalled = view.instance, 0, 0
        while stalled < patience and not self.run.over:
            if (day := _first_loss(shorter, self.plan, from_day)) is None:
                break
            before, chosen = check(shorter, self.plan).cost, []
            for _ in range(self.run.workers):
                count = self.random.integers(1, min(3, 2 + stalled // 3), endpoint=True)
                reach = self.window * self.random.uniform(0.5, 1.1) / count**0.25
                tows = self.random.permutation(self.tows)[:count].tolist()
                chosen.append(self._neighbourhood(tows, day - round(reach)))
            self._replan(view, chosen)
            improved = check(shorter, self.plan).cost < before - TOLERANCE
            stalled, rounds = 0 if improved else stalled + len(chosen), rounds + 1
        return rounds

    def _neighbourhood(self, tows: list[str], first_day: int) -> Neighbourhood:
        return Neighbourhood(tows, max(0, first_day), int(self.random.integers(2**31)))

    def _replan(self, view: Outlook, chosen: list[Neighbourhood]) -> list[str]:
        """Solves side by side, and takes over what does no harm. Returns the tows whose gain clashed."""
        with ThreadPoolExecutor(len(chosen)) as threads:
            found = list(threads.map(partial(self._best_in, view), chosen))
        self.subproblems += len(chosen)
        before = now = view.cost(self.plan)
        clashed = []
        for (cost, plan), (tows, _, _) in sorted(
            zip(found, chosen, strict=True), key=lambda pair: pair[0][0]
        ):
            if cost <= before + TOLERANCE:
                others = (call for call in self.plan.rows if call.vessel not in tows)
                merged = Plan([*others, *(call for call in plan.rows if call.vessel in tows)])
                together = cost if merged == plan else view.cost(merged)
                if together <= now + TOLERANCE:
                    self.plan, now = merged, together
                elif now < before - TOLERANCE and cost < before - TOLERANCE:
                    clashed += tows
        return clashed

    def _best_in(self, view: Outlook, neighbourhood: Neighbourhood) -> tuple[float, Plan]:
        tows, first_day, seed = neighbourhood
        kept = [call for call in self.plan.rows if call.day < first_day or call.vessel not in tows]
        limits = usual_limits(self.soft, view.instance.horizon - first_day) | self.visits
        part = Part(tows, first_day, kept, self.grid, view.wanted(kept), view.costs_in)
        built, solver = TowModel(view.instance, limits, self.sequencing, part), cp_model.CpSolver()
        budget = {
            "max_deterministic_time": WORK_A_TOW * len(tows),
            "max_time_in_seconds": self.run.remaining,
            "random_seed": seed,
        }
        if self.grid != self.fine_grid:
            budget["linearization_level"] = 0
        if self.run.iterations:
            budget["max_number_of_conflicts"] = self.run.iterations
        for name, value in (built.parameters | SUBPROBLEM | budget).items():
            setattr(solver.parameters, name, value)
        if solver.solve(built.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return inf, Plan()
        plan = built.plan(solver.value)
        return view.cost(plan), plan


def _first_loss(instance: Instance, plan: Plan, from_day: int) -> int | None:
    stocks = check(instance, plan).stocks
    days = stocks["day"][
        (stocks["shortage"] + stocks["excess"] > TOLERANCE) & (stocks["day"] >= from_day)
    ]
    return int(days.min()) if len(days) else None


def _cut_back(instance: Instance, plan: Plan) -> Plan:
    """Drops the last days' calls where a transfer that has come into view needs their room or stock."""
    while plan.rows and not check(instance, plan).feasible:
        plan = Plan(call for call in plan.rows if call.day < plan.rows[-1].day)
    return plan
