"""What the two LNG models have in common."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil, floor
from typing import Any

from ortools.sat.python import cp_model

from mirp.core.errors import InputError
from mirp.core.fleet_facts import full_cargo_quantity
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Tank, Vessel
from mirp.lng.excerpt import Excerpt
from mirp.lng.terminals import Terminal
from mirp.search.lists.voyage_lists import greedy_plan
from mirp.solvers import cpsat
from mirp.solvers.cpsat_grid import ROUNDED, Grid, fine_grid, grid_of
from mirp.solvers.cpsat_names import NamedModel
from mirp.solvers.cpsat_open import OpenModel
from mirp.solvers.scaling import Scaling

FEW_CARGOES = 100
NEW_CALLS = 2  # that a neighbourhood may add for each ship or terminal


@dataclass(frozen=True)
class Build:
    complementarity: bool = True
    stock: str = "steps"
    phases: bool = False  # whether the model says in which order to search
    excerpt: Excerpt | None = None  # whose instance is to be modelled
    radius: int | None = None  # by how many days a call of the excerpt's plan may move
    grid: Grid | None = None
    keep_time: Callable[[], None] = lambda: None
    is_open: bool = False  # to the user's constraints

    def __post_init__(self) -> None:
        if self.stock not in ("steps", "daily"):
            raise InputError(f"The option stock is {self.stock!r}. Give steps or daily.")


class Shipping:
    """The terminals, and what each ship can move at each. A model adds cargoes and costs."""

    def __init__(self, instance: Instance, build: Build) -> None:
        self.instance, self.build, self.excerpt = instance, build, build.excerpt
        self.model, self.grid = NamedModel(), build.grid or grid_of(instance, full_cargoes=True)
        if build.is_open and not self.grid.whole:
            self.grid = fine_grid(instance)  # so that the stock is true
        self.restrictions = [ROUNDED] * (not self.grid.whole)
        self.terminals = {
            t.port: Terminal(self.model, instance, t, self.grid) for t in instance.tanks
        }
        self._between: dict[tuple[str, int, int], list[tuple[str, Any]]] = {}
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
        """Off the grid, loads round down and discharges up, so that nothing gathers on board."""
        steps = self.grid.scale * self.quantities[vessel.name][port]
        return floor(steps + 0.01) if self.terminals[port].tank.supplies else ceil(steps - 0.01)

    def possible(self, vessel: Vessel, port: str) -> Iterator[tuple[Any, Any]]:
        """The start of each call that the ship might make at a terminal, and whether it does."""
        raise NotImplementedError

    def ports(self, vessel: Vessel, loading: bool) -> list[str]:
        return [
            p for p in self.quantities[vessel.name] if self.terminals[p].tank.supplies == loading
        ]

    def span(self, calls: list[Call], number: int) -> tuple[int, int] | None:
        """The first and last day of a ship's or a terminal's call of this number, if it may have one."""
        days = self.excerpt.days if self.excerpt else range(self.instance.horizon)
        if (radius := self.build.radius) is None or 0 <= number - len(calls) < NEW_CALLS:
            return days[0], days[-1]
        if number >= len(calls):
            return None
        return max(days[0], calls[number].day - radius), min(days[-1], calls[number].day + radius)

    def lead(self, port: str) -> int:
        """The days by which a call at a terminal follows the ship's departure from a plant."""
        plants = [t.port for t in self.instance.tanks if t.supplies]
        legs = (
            self.instance.leg(v, plant, port) for v in self.instance.vessels for plant in plants
        )
        return 0 if port in plants else min((leg.days for leg in legs if leg), default=0)

    def branch_on_calls(self) -> None:
        """The first search phase of section 7. The losses, which follow from the calls, are the second."""
        raise NotImplementedError

    def branch(self, variables: list[Any], value: Any, choice: Any = cp_model.CHOOSE_FIRST) -> None:
        self.model.add_decision_strategy(variables, choice, value)

    def close(self) -> None:
        daily = self.build.stock == "daily"
        for terminal in self.terminals.values():
            self.build.keep_time()
            left = self.excerpt and self.excerpt.berths_left[terminal.tank.port]
            self.costs.append(terminal.close(self.build.complementarity, daily, left))
        if self.build.phases:
            self.branch_on_calls()
            losses = [lost for terminal in self.terminals.values() for lost in terminal.lost]
            self.branch(losses, cp_model.SELECT_MIN_VALUE)
        self.objective = cpsat.Objective(self.model, self.costs, self.grid.whole)
        cargoes = sum(len(terminal.cargoes) for terminal in self.terminals.values())
        self.small = cargoes <= FEW_CARGOES
        # An expanded reservoir has a Boolean for each pair of events.
        self.parameters: dict[str, Any] = cpsat.QUICK_PRESOLVE | {
            "expand_reservoir_constraints": False
        }

    def beat(self, model: Any, cost: float) -> None:
        """(52), turned to demand a better cost."""
        model.add(self.objective.expression <= self.objective.value(cost) - 1)

    def bound_losses(self, model: Any, most: dict[str, int]) -> None:
        """The volume bounds (43) and (45), for these losses in steps."""
        for port, lost in most.items():
            terminal = self.terminals[port]
            terminal.keep_pace(model, [lost] * terminal.horizon)
            model.add(terminal.lost[-1] <= lost)  # implied, by Theorem 1

    def plan(self, value: cpsat.Value) -> Plan:
        product, scale = self.instance.products[0], self.grid.scale
        return Plan(
            Call(vessel.name, port, value(start), self.volume(vessel, port) / scale, product)
            for vessel in self.instance.vessels
            for port in self.quantities[vessel.name]
            for start, chosen in self.possible(vessel, port)
            if value(chosen)
        )

    def hint(self, plan: Plan) -> cpsat.Hint:
        raise NotImplementedError

    def opened(self, scaling: Scaling) -> OpenModel:
        return OpenModel(self, self, scaling, guess=partial(greedy_plan, self.instance))

    def calls_on(self, port: str, day: int) -> list[tuple[str, Any]]:
        return self._calls_between(port, day, day)

    def moved_on(self, tank: Tank, day: int) -> Any:
        return self._moved_between(tank.port, day, day)

    def relieved_by(self, tank: Tank, day: int) -> Any:
        lost = self.terminals[tank.port].lost[day] * (1 / self.grid.scale)
        return self._moved_between(tank.port, 0, day) + lost

    def _moved_between(self, port: str, first: int, last: int) -> Any:
        calls = self._calls_between(port, first, last)
        quantities = [self.quantities[name][port] for name, _ in calls]
        return cp_model.LinearExpr.weighted_sum([within for _, within in calls], quantities)

    def _calls_between(self, port: str, first: int, last: int) -> list[tuple[str, Any]]:
        """Each call that may fall on these days: its ship, and a Boolean for whether it does."""
        if (port, first, last) in self._between:
            return self._between[port, first, last]
        model, days = self.model, cp_model.Domain(first, last)
        calls = self._between[port, first, last] = []
        for vessel in self.instance.vessels:
            for number, (start, chosen) in enumerate(self.possible(vessel, port)):
                if start.domain.min() <= last:
                    name = f"within[{vessel.name},{port},{number},{first},{last}]"
                    calls.append((vessel.name, within := model.new_bool_var(name)))
                    inside = model.add_linear_expression_in_domain(start, days)
                    outside = model.add_linear_expression_in_domain(start, days.complement())
                    inside.with_name(name).only_enforce_if(within)
                    outside.with_name(name).only_enforce_if([~within, chosen])
                    model.add_implication(within, chosen).with_name(name)
        return calls


def calls_by(plan: Plan, field: str) -> dict[str, list[Call]]:
    grouped = defaultdict(list)
    for call in plan.rows:
        grouped[getattr(call, field)].append(call)
    return grouped
