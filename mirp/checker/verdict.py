"""What the checker found."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from mirp.core.display import as_html

COMPONENTS = (
    "sailing", "fees", "hire", "demurrage", "shortage", "excess", "contracts", "windows",
    "timing", "revenue",
)  # fmt: skip


class Violation(NamedTuple):
    rule: str
    message: str


class Activity(NamedTuple):
    """What a vessel does on days `start` to `end` - 1, and its cargo once that is done."""

    vessel: str
    activity: str
    start: int
    end: int
    origin: str
    port: str
    cargo: float


class Service(NamedTuple):
    """What one call does for the order at this place in `instance.orders`."""

    order: int
    vessel: str
    day: int
    quantity: float


@dataclass(repr=False)
class Verdict:
    """What `check` found: the broken rules in `violations`, and the `costs` by component."""

    violations: list[Violation] = field(default_factory=list)
    costs: dict[str, float] = field(default_factory=lambda: dict.fromkeys(COMPONENTS, 0.0))
    _activities: list[Activity] = field(default_factory=list)
    _stocks: list[dict[str, Any]] = field(default_factory=list)
    _services: list[Service] = field(default_factory=list)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        return float(sum(self.costs.values()))

    @property
    def stocks(self) -> pd.DataFrame:
        """Each tank's closing stock, limits, cargo moved, shortage and excess on each day."""
        return pd.concat(map(pd.DataFrame, self._stocks), ignore_index=True)

    @property
    def activities(self) -> pd.DataFrame:
        """Each vessel's spells of sailing, waiting, working and outage; `end` is exclusive."""
        return pd.DataFrame(self._activities, columns=list(Activity._fields))

    @property
    def orders(self) -> pd.DataFrame:
        """The vessel, day and quantity of each call that serves an order; `order` counts from 0."""
        return pd.DataFrame(self._services, columns=list(Service._fields))

    def broken(self, rule: str, message: str) -> None:
        self.violations.append(Violation(rule, message))

    def __repr__(self) -> str:
        if self.feasible:
            return f"The plan keeps every rule. Cost: {self.cost:.2f}"
        count = len(self.violations)
        lines = [f"  {rule}: {message}" for rule, message in self.violations]
        return "\n".join([f"The plan has {count} broken rule{'s' * (count > 1)}:", *lines])

    def _repr_html_(self) -> str:
        if not self.feasible:
            return as_html(repr(self).split(":")[0], pd.DataFrame(self.violations))
        costs = {component: cost for component, cost in self.costs.items() if cost}
        return as_html("The plan keeps every rule", costs | {"total": self.cost})
