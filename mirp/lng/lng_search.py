"""Solves either LNG model: whole if it is small, else neighbourhood by neighbourhood.

The paper's solver searches large neighbourhoods of a schedule by itself. CP-SAT's neighbourhoods
also fix the daily losses, so that no call can move; ours free calls, and leave every loss free.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.lng.shipping import Build, Near
from mirp.search.lists.voyage_lists import greedy_plan
from mirp.solvers import cpsat
from mirp.solvers.run import Run

SHARE_OF_THE_WHOLE_MODEL = 0.05
SECONDS_A_NEIGHBOURHOOD = 1.5
CONFLICTS_A_NEIGHBOURHOOD = 1000
Restriction = Callable[[Any, Any], None]  # adds constraints for a built model to a model


class LngSearch:
    def __init__(
        self, kind: Callable[[Instance, Build], Any], run: Run, build: Build, construct: bool
    ) -> None:
        self.kind, self.run, self.build = kind, run, replace(build, keep_time=run.keep_time)
        self.whole = kind(run.instance, self.build)
        self.random = np.random.default_rng(run.seed)
        self.calls_freed, self.searched = 10.0, 0
        cpsat.describe(self.whole, run)
        if run.best.plan is None and construct:
            run.offer(greedy_plan(run.instance), may_break_rules=True)
            if run.best.plan is not None:
                run.detail(start_cost=run.in_currency(run.best.cost))
                run.note(
                    f"CP-SAT started from a constructed plan, which costs {run.in_currency(run.best.cost):.2f}."
                )
        run.offer(Plan(), may_break_rules=True)

    def solve(self, neighbourhoods: bool) -> None:
        run = self.run
        briefly = neighbourhoods and not self.whole.small and run.best.plan is not None
        first = run.within(SHARE_OF_THE_WHOLE_MODEL * run.remaining) if briefly else run
        if run.best.plan is not None:
            cpsat.set_hint(self.whole, run.best.plan, first)
        cpsat.search(self.whole, first)
        if briefly:
            self.improve(run, run.iterations)

    def improve(
        self,
        run: Run,
        conflicts: int | None,
        restriction: Restriction | None = None,
        focus: Callable[[], list[str]] | None = None,
    ) -> None:
        """Each round, every core solves one neighbourhood of the best plan.

        `focus` names the terminals whose losses to work on, and ends the search by naming none.
        """
        rounds = np.inf if conflicts is None else conflicts / CONFLICTS_A_NEIGHBOURHOOD
        with ThreadPoolExecutor(run.workers) as threads:
            while (
                rounds > 0
                and not run.over
                and (ports := focus() if focus else list(run.instance.port))
            ):
                draws = [self.draw(ports) for _ in range(run.workers)]
                for finished in threads.map(
                    lambda near: self.explore(run, near, restriction), draws
                ):
                    self.calls_freed = max(4.0, self.calls_freed * (1.15 if finished else 0.85))
                rounds, self.searched = rounds - 1, self.searched + len(draws)
                run.detail(neighbourhoods=self.searched)

    def draw(self, ports: list[str]) -> Near:
        """Some ships over the days before a loss, with about as many calls as can be solved."""
        instance, plan, random = self.run.instance, self.run.best.plan or Plan(), self.random
        stocks = check(instance, plan).stocks
        stocks = stocks[stocks["port"].isin(ports)]
        weights = np.sqrt(stocks["shortage"] + stocks["excess"]).to_numpy() + 0.01
        loss = stocks.iloc[random.choice(len(stocks), p=weights / weights.sum())]
        count = int(random.integers(2, max(3, int(self.calls_freed / 2))))
        days_a_call = (
            instance.horizon * len(instance.vessels) / max(len(plan.rows), len(instance.vessels))
        )
        length = round(days_a_call * max(2, self.calls_freed / min(count, len(instance.vessels))))
        first = max(0, loss["day"] - round(length * random.uniform(0.4, 0.9)))
        days = range(first, first + length)
        nearby = {
            call.vessel for call in plan.rows if call.port == loss["port"] and call.day in days
        }
        odds = np.array([1 + 9 * (name in nearby) for name in instance.vessel])
        ships = random.choice(len(odds), min(count, len(odds)), replace=False, p=odds / odds.sum())
        radius = max(2, round(days_a_call * random.uniform(0.3, 1)))
        return Near(plan, frozenset(instance.vessels[index].name for index in ships), days, radius)

    def explore(self, run: Run, near: Near, restriction: Restriction | None) -> bool:
        built = self.kind(run.instance, replace(self.build, near=near, stock="daily"))
        built.model.add(built.objective.expression <= built.objective.value(run.best.cost) - 1)
        if restriction:
            restriction(built, built.model)
        limits: dict[str, Any] = {
            "num_workers": 1,
            "linearization_level": 2,
            "expand_reservoir_constraints": True,
        }
        brief = (
            run
            if run.iterations
            else run.within(SECONDS_A_NEIGHBOURHOOD * (1 + len(near.plan.rows) / 1000))
        )
        return cpsat.search(
            built,
            brief,
            built.model,
            **limits,
            max_number_of_conflicts=10 * CONFLICTS_A_NEIGHBOURHOOD,
        ).finished
