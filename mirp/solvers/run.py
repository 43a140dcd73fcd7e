"""What a method gets besides the instance: its limits, and the place to report plans and bounds."""

import copy
import math
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers.scaling import Scaling

ABSOLUTE_GAP = 1e-4  # in scaled costs
RELATIVE_GAP = 1e-7
SOLVER_NOISE = 10  # how many such gaps a bound may pass a plan's cost before it counts as false


class RejectedPlanWarning(UserWarning):
    """A method offered a plan that the checker refused, which is a bug in that method."""


class FalseProofWarning(UserWarning):
    """A checked plan contradicts a method's bound, which is a bug in that method or its solver."""


class OutOfTime(Exception):
    """Ends a method from deep inside a model that is still being built."""


@dataclass(frozen=True)
class Reference:
    """The calls of an earlier plan, as (vessel, port, day), and the price of each change to them."""

    calls: frozenset[tuple[str, str, int]]
    price: float  # scaled like any cost
    last_day: float = math.inf  # `calls` has none after it, and a plan's later calls are free

    def changes(self, plan: Plan) -> int:
        """The calls that are moved to another day, dropped or added. Quantities are free."""
        new = {call[:3] for call in plan.rows if call.day <= self.last_day}
        longer = Counter(call[:2] for call in self.calls) | Counter(call[:2] for call in new)
        return longer.total() - len(self.calls & new)

    def charge(self, plan: Plan) -> float:
        return self.price * self.changes(plan)


@dataclass
class Findings:
    """The best plan and bound so far. Every view of a run shares them."""

    plan: Plan | None = None
    cost: float = math.inf
    bound: float = -math.inf
    trusts_proofs: bool = True
    trace: list[tuple[float, float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    lock: threading.RLock = field(default_factory=threading.RLock)


@dataclass
class Run:
    """A method's link to `solve`.

    Call `offer(plan)` with each plan and `prove(bound)` with each bound, and stop when `over`.
    `seed`, `workers`, `iterations` and `remaining` are the limits. `plan` and `cost` are the best so
    far, which at first is the start.
    """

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
    refusals: list[str] = field(default_factory=list)  # also those of subproblems
    scaling: Scaling | None = None  # how `instance` came from the user's
    absolute_gap: float = ABSOLUTE_GAP
    own_objective: bool = False  # an open model's, in place of the checker's cost
    reference: Reference | None = None  # with one, every cost here includes its charge

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        return max(0.0, self.deadline - time.monotonic())

    @property
    def plan(self) -> Plan | None:
        """The best plan so far."""
        return self.best.plan

    @property
    def cost(self) -> float:
        """The cost of the best plan so far, or infinity."""
        return self.best.cost

    @property
    def proved(self) -> bool:
        if self.best.plan is None:
            return self.best.bound == math.inf
        return self.best.cost - self.best.bound <= self._gap

    @property
    def over(self) -> bool:
        """Whether to stop: time is up, the user pressed Ctrl-C, or the best plan is proved optimal."""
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
        view.instance, view.best, view.listener, view.scaling = instance, Findings(), None, None
        view.reference = None
        return view

    def in_currency(self, cost: float) -> float:
        """A cost as the user counts it, for notes and details."""
        return cost * self.scaling.cost if self.scaling else cost

    def offer(
        self, plan: Plan, *, may_break_rules: bool = False, objective: float | None = None
    ) -> float:
        """Checks a plan, keeps it if it is the best so far, and returns its cost.

        A plan that breaks a rule costs infinity, and gets a warning unless `may_break_rules`.
        """
        if self.scaling:
            verdict = check(self.scaling.original, self.scaling.to_user(plan))
        else:
            verdict = check(self.instance, plan)
        if not verdict.feasible:
            if not may_break_rules:
                self.refuse(str(verdict))
            return math.inf
        cost = verdict.cost / self.in_currency(1)
        if self.own_objective and objective is not None:
            cost = objective
        if self.reference:
            cost += self.reference.charge(plan)
        with self.best.lock:
            if cost < self.best.cost - 1e-5 * self.absolute_gap:
                self.best.plan, self.best.cost = plan, cost
                self._withdraw_if_false()
                if cost <= (0 if self._doubt else self._gap):
                    self.best.bound = max(self.best.bound, self._least_cost)
                self._record("plan", plan)
        return cost

    def refuse(self, reason: str) -> None:
        self.refusals.append(reason)
        if self.listener:
            self.listener("refusal", reason)
        else:
            warnings.warn(f"A plan was discarded. {reason}", RejectedPlanWarning, stacklevel=3)

    def prove(self, bound: float) -> None:
        """Reports a bound that holds for the whole instance; infinity means that it has no plan."""
        if self.reference and bound < math.inf:
            return  # the method may have closed its search on plans whose charge it did not see
        with self.best.lock:
            is_news = bound > self.best.bound + 1e-5 * self.absolute_gap
            if not (is_news and bound >= self._least_cost and self.best.trusts_proofs):
                return
            if self._doubt:
                self.note(self._doubt)
                return
            self.best.bound = bound
            if self.listener:
                self.listener("bound", bound)
            self._withdraw_if_false()
            self._record()

    def note(self, text: str) -> None:
        """Adds a sentence to the result's notes."""
        if text not in self.best.notes:
            self.best.notes.append(text)
            if self.listener:
                self.listener("note", text)

    def detail(self, **facts: Any) -> None:
        """Adds to the result's details."""
        self.best.details.update(facts)
        if self.listener:
            self.listener("details", facts)

    @property
    def _gap(self) -> float:
        return self.absolute_gap + RELATIVE_GAP * abs(self.best.cost)

    @property
    def _doubt(self) -> str:
        return self.scaling.doubt if self.scaling else ""

    @property
    def _least_cost(self) -> float:
        return -math.inf if self.instance.can_earn or self.own_objective else 0.0

    def _withdraw_if_false(self) -> None:
        """The last line of defence: a checked plan outweighs any proof, and all that follow it."""
        best = self.best
        if best.plan is None or best.bound <= best.cost + SOLVER_NOISE * self._gap:
            return
        claim = "there is no plan"
        if best.bound < math.inf:
            claim = f"no plan costs less than {self.in_currency(best.bound):.10g}"
        text = (
            f"A proof was withdrawn. It said that {claim}, but the checker accepts one that "
            f"costs {self.in_currency(best.cost):.10g}."
        )
        best.bound, best.trusts_proofs = -math.inf, False
        best.trace[:] = [(seconds, cost, -math.inf) for seconds, cost, _ in best.trace]
        best.details["withdrawn_proof"] = True
        self.note(text)
        warnings.warn(text, FalseProofWarning, stacklevel=4)

    def _record(self, kind: str = "", value: Any = None) -> None:
        best = self.best
        best.trace.append((time.monotonic() - self.started, best.cost, min(best.bound, best.cost)))
        if self.listener and kind:
            self.listener(kind, value)
