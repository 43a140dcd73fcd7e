"""What `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from mirp.checker import Verdict, check
from mirp.core.display import as_html
from mirp.core.instance import Instance
from mirp.core.plan import Plan

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
TRACE_COLUMNS = ["seconds", "cost", "bound"]
# A wider distance from plan to bound is mostly the bound's fault, and would read as the plan's.
WIDEST_TELLING_SHARE = 0.5
TOO_WEAK = "too weak to judge the plan"


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A plan, if one was found, with a lower bound, if one holds for the whole instance.

    `status` is optimal or infeasible where that is proved, feasible with a checked plan, and else
    unknown. `trace` has the cost and bound over time, and `notes` what the reader should know.
    """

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
        """What the checker says of the plan."""
        return None if self.plan is None else check(self.instance, self.plan)

    @property
    def cost(self) -> float | None:
        """The plan's cost, by the checker."""
        return None if self.verdict is None else self.verdict.cost

    @property
    def costs(self) -> dict[str, float]:
        """The cost by component."""
        return {} if self.verdict is None else dict(self.verdict.costs)

    @property
    def stocks(self) -> pd.DataFrame:
        """Each tank's closing stock, limits, cargo moved, shortage and excess on each day."""
        return pd.DataFrame() if self.verdict is None else self.verdict.stocks

    @property
    def objective(self) -> float | None:
        """What was minimised: the cost, unless you gave an open model another objective."""
        return self.details.get("objective", self.cost)

    @property
    def gap(self) -> float | None:
        """The distance from the cost down to the bound, as a share of the cost."""
        if self.objective is None or self.bound is None:
            return None
        distance = max(0.0, self.objective - self.bound)
        return distance and distance / max(abs(self.objective), 1e-9 * distance)

    @property
    def most_above_optimal(self) -> float | None:
        """The most by which the cost can exceed the optimum, as a share of the optimum.

        None if the bound does not limit that, as when it is 0.
        """
        if self.objective is None or self.bound is None:
            return None
        if self.status == "optimal":
            return 0.0
        same_sign = self.objective * self.bound > 0
        return max(0.0, self.objective - self.bound) / abs(self.bound) if same_sign else None

    def __repr__(self) -> str:
        parts = [f"{self.instance.name}: {self.status}"]
        for name, value in self._figures().items():
            if value is not None:
                parts.append(
                    f"{name} {value:.2f}" if abs(value) >= 1 or not value else f"{name} {value:.3g}"
                )
        if (share := telling_share(self)) is not None:
            parts.append(f"at most {share:.2%} above optimal")
        elif has_weak_bound(self):
            parts[-1] += f", which is {TOO_WEAK}"
        return "\n".join([f"{', '.join(parts)} ({self.method}, {self.seconds:.1f} s)", *self.notes])

    def _figures(self) -> dict[str, float | None]:
        return {"cost": self.cost, "objective": self.details.get("objective"), "bound": self.bound}

    def _repr_html_(self) -> str:
        facts: dict[str, Any] = {"status": self.status, **self._figures()}
        if (share := telling_share(self)) is not None:
            facts["above optimal"] = f"at most {share:.2%}"
        elif has_weak_bound(self):
            facts["above optimal"] = f"unknown: the bound is {TOO_WEAK}"
        facts |= {"method": self.method, "seconds": round(self.seconds, 1)}
        return as_html(f"Result for {self.instance.name}", facts, self.notes)


def telling_share(result: Result) -> float | None:
    """`most_above_optimal` of a plan without a proof, if it is small enough to say something."""
    share = result.most_above_optimal if result.status == "feasible" else None
    return share if share is not None and share <= WIDEST_TELLING_SHARE else None


def has_weak_bound(result: Result) -> bool:
    return result.status == "feasible" and bool(result.gap) and telling_share(result) is None
