"""What a method gets besides the instance: its limits, and the place to report plans and bounds."""

import copy
import math
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Plan

ABSOLUTE_GAP = 1e-4
RELATIVE_GAP = 1e-7


class RejectedPlanWarning(UserWarning):
    """A method offered a plan that the checker refused, which is a bug in that method."""


class OutOfTime(Exception):
    """Ends a method from deep inside a model that is still being built."""


@dataclass
class Findings:
    """The best plan and bound so far. Every view of a run shares them."""

    plan: Plan | None = None
    cost: float = math.inf
    bound: float = -math.inf
    trace: list[tuple[float, float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)


@dataclass
class Run:
    instance: Instance
    deadline: float = math.inf
    seed: int = 0
    workers: int = 1
    solver: str = "highs"
    iterations: int | None = None
    started: float = field(default_factory=time.monotonic)
    interrupted: threading.Event = field(default_factory=threading.Event)
    best: Findings = field(default_factory=Findings)
    listener: Callable[[str, Any], None] | None = None

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def proved(self) -> bool:
        cost, bound = self.best.cost, self.best.bound
        if self.best.plan is None:
            return bound == math.inf
        return cost - bound <= ABSOLUTE_GAP + RELATIVE_GAP * abs(cost)

    @property
    def over(self) -> bool:
        return self.interrupted.is_set() or self.remaining <= 0 or self.proved

    def keep_time(self) -> None:
        if self.over:
            raise OutOfTime

    def within(self, seconds: float) -> "Run":
        """The same run with an earlier deadline."""
        view = copy.copy(self)
        view.deadline = min(self.deadline, time.monotonic() + seconds)
        return view

    def apart(self, instance: Instance, seconds: float = math.inf) -> "Run":
        """A run for a subproblem, whose plans and bounds say nothing about this one."""
        view = self.within(seconds)
        view.instance, view.best, view.listener = instance, Findings(), None
        return view

    def offer(self, plan: Plan, *, may_break_rules: bool = False) -> float:
        """Checks a plan, keeps it if it is the best so far, and returns its cost or infinity."""
        verdict = check(self.instance, plan)
        if not verdict.feasible:
            if not may_break_rules:
                warnings.warn(f"A plan was discarded. {verdict}", RejectedPlanWarning, stacklevel=2)
            return math.inf
        with self.best.lock:
            if verdict.cost < self.best.cost - 1e-9:
                self.best.plan, self.best.cost = plan, verdict.cost
                if verdict.cost <= 0 and not _can_earn(self.instance):
                    self.best.bound = 0.0
                self._record("plan", plan)
        return verdict.cost

    def prove(self, bound: float) -> None:
        """Reports a bound that holds for the whole instance; infinity means that it has no plan."""
        with self.best.lock:
            if bound > self.best.bound + 1e-9 and (bound >= 0 or _can_earn(self.instance)):
                self.best.bound = bound
                self._record("bound", bound)

    def note(self, text: str) -> None:
        if text not in self.best.notes:
            self.best.notes.append(text)
            if self.listener:
                self.listener("note", text)

    def detail(self, **facts: Any) -> None:
        self.best.details.update(facts)
        if self.listener:
            self.listener("details", facts)

    def _record(self, kind: str, value: Any) -> None:
        best = self.best
        best.trace.append((time.monotonic() - self.started, best.cost, min(best.bound, best.cost)))
        if self.listener:
            self.listener(kind, value)


def _can_earn(instance: Instance) -> bool:
    return bool(instance.early_finish_reward) or any(np.any(t.revenue) for t in instance.tanks)
