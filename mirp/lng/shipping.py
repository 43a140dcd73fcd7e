"""What the two LNG models have in common."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from mirp.core.errors import InputError
from mirp.core.fleet_facts import full_cargo_quantity
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.lng.terminals import Terminal
from mirp.solvers import cpsat
from mirp.solvers.scaling import whole_scale

FEW_CARGOES = 100


@dataclass(frozen=True)
class Near:
    """A neighbourhood of a plan: these ships' calls in `days` may change, and move by `radius` days."""

    plan: Plan
    ships: frozenset[str]
    days: range
    radius: int

    def frees(self, call: Call) -> bool:
        return call.vessel in self.ships and call.day in self.days

    def span(self, call: Call | None, horizon: int) -> tuple[int, int] | None:
        """The days that a call may take. Without a call: the days of a new one at the end, if any."""
        if call is None:
            return (self.days.start, horizon) if self.days.stop >= horizon else None
        radius = self.radius * self.frees(call)
        return call.day - radius, call.day + radius


@dataclass(frozen=True)
class Build:
    complementarity: bool = True
    stock: str = "steps"
    near: Near | None = None
    keep_time: Callable[[], None] = lambda: None

    def __post_init__(self) -> None:
        if self.stock not in ("steps", "daily"):
            raise InputError(f"The option stock is {self.stock!r}. Give steps or daily.")


class Shipping:
    """The terminals, and what each ship can move at each. A model adds cargoes and costs."""

    def __init__(self, instance: Instance, build: Build) -> None:
        self.instance, self.build, self.near = instance, build, build.near
        self.model = cp_model.CpModel()
        self.scale, whole = whole_scale(instance)
        self.exact = whole and build.near is None
        self.terminals = {
            t.port: Terminal(self.model, instance, t, self.scale) for t in instance.tanks
        }
        self.costs: list[Any] = []
        self.quantities = {
            vessel.name: {
                tank.port: quantity
                for tank in instance.tanks
                if (quantity := full_cargo_quantity(instance, vessel, tank))
            }
            for vessel in instance.vessels
        }

    def volume(self, vessel: Vessel, port: str) -> int:
        return round(self.scale * self.quantities[vessel.name][port])

    def ports(self, vessel: Vessel, loading: bool) -> list[str]:
        return [
            p for p in self.quantities[vessel.name] if self.terminals[p].tank.supplies == loading
        ]

    def close(self) -> None:
        daily = self.build.stock == "daily"
        for terminal in self.terminals.values():
            self.build.keep_time()
            self.costs.append(terminal.close(self.build.complementarity, daily))
        self.objective = cpsat.Objective(self.model, self.costs)
        self.small = (
            sum(len(terminal.cargoes) for terminal in self.terminals.values()) <= FEW_CARGOES
        )
        # An expanded reservoir has a Boolean for each pair of events.
        self.parameters: dict[str, Any] = cpsat.QUICK_PRESOLVE | {
            "expand_reservoir_constraints": False
        }

    def call(self, vessel: Vessel, port: str, day: int) -> Call:
        return Call(
            vessel.name, port, day, self.quantities[vessel.name][port], self.instance.products[0]
        )


def calls_by(plan: Plan, field: str) -> dict[str, list[Call]]:
    grouped = defaultdict(list)
    for call in plan.rows:
        grouped[getattr(call, field)].append(call)
    return grouped
