"""What `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from mirp.checker import Verdict, check
from mirp.core.instance import Instance
from mirp.core.plan import Plan

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
TRACE_COLUMNS = ["seconds", "cost", "bound"]


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A plan, if one was found, with a lower bound, if one holds for the whole instance."""

    instance: Instance
    status: Status
    plan: Plan | None
    bound: float | None = None
    method: str = ""
    seconds: float = 0.0
    trace: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=TRACE_COLUMNS))
    options: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @cached_property
    def verdict(self) -> Verdict | None:
        return None if self.plan is None else check(self.instance, self.plan)

    @property
    def cost(self) -> float | None:
        return None if self.verdict is None else self.verdict.cost

    @property
    def costs(self) -> dict[str, float]:
        return {} if self.verdict is None else dict(self.verdict.costs)

    @property
    def stocks(self) -> pd.DataFrame:
        return pd.DataFrame() if self.verdict is None else self.verdict.stocks

    @property
    def gap(self) -> float | None:
        """The most by which the plan can be above the optimum, as a share of its cost."""
        if self.cost is None or self.bound is None:
            return None
        return max(0.0, self.cost - self.bound) / max(abs(self.cost), 1e-9)

    def __repr__(self) -> str:
        parts = [f"{self.instance.name}: {self.status}"]
        if self.cost is not None:
            parts.append(f"cost {self.cost:.2f}")
        if self.bound is not None:
            parts.append(f"bound {self.bound:.2f}")
        if self.status == "feasible" and self.gap is not None and self.gap < 1:
            parts.append(f"within {self.gap:.2%} of optimal")
        return "\n".join([f"{', '.join(parts)} ({self.method}, {self.seconds:.1f} s)", *self.notes])
