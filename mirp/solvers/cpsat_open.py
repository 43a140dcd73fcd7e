"""A CP model as `mirp.build` hands it to the user."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import Any, Protocol

import numpy as np
from ortools.sat.python import cp_model

from mirp.checker import check
from mirp.core.errors import InputError
from mirp.core.plan import Plan
from mirp.core.records import Tank
from mirp.solvers import cpsat
from mirp.solvers.cpsat_linear import Linear
from mirp.solvers.cpsat_names import OpenedModel, family_of
from mirp.solvers.formulation import unit_for
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling

BETWEEN_STEPS = "its quantities are whole steps, and an added constraint may favour some in between"


class Tally(Protocol):
    """What a model knows of each day, as expressions in scaled units."""

    def calls_on(self, port: str, day: int) -> list[tuple[str, Any]]:
        """Each call that may end on that day: its vessel, and whether it does."""

    def moved_on(self, tank: Tank, day: int) -> Any: ...

    def relieved_by(self, tank: Tank, day: int) -> Any:
        """All that has been moved or lost by the day's close."""


class OpenModel:
    """The `Formulation` of every CP model.

    `free_quantities` are the families of variables that are whole only because CP-SAT needs it.
    `guess` makes a plan to hint at when there is no start.
    """

    def __init__(
        self,
        built: cpsat.Model,
        tally: Tally,
        scaling: Scaling,
        free_quantities: Collection[str] = (),
        guess: Callable[[], Plan] = Plan,
    ) -> None:
        self.built, self.tally, self.scaling, self.guess = built, tally, scaling, guess
        self.native, self.free_quantities = built.model, free_quantities
        self.native.write_names()
        self.native.__class__ = OpenedModel
        self.objective_unit: float | None = None
        self._cost = Linear.of(built.objective.exact) * scaling.cost
        self._objective = str(self.native.proto.objective)
        self._first_added = len(self.native.proto.constraints)
        self._restrictions = list(built.restrictions)
        self._counts: dict[tuple[Any, ...], Any] = {}

    def calls(self, port: str, day: int) -> Any:
        return self._count("calls", (port, day), self.scaling.instance.vessel)

    def vessel_calls(self, vessel: str, port: str, day: int) -> Any:
        return self._count("vessel_calls", (vessel, port, day), [vessel])

    def _count(self, family: str, index: tuple[Any, ...], vessels: Collection[str]) -> Any:
        if index not in self._counts:
            chosen = [call for name, call in self.tally.calls_on(*index[-2:]) if name in vessels]
            name = f"{family}[{','.join(map(str, index))}]"
            count = self._counts[index] = self.native.new_int_var(0, len(vessels), name)
            self.native.add(count == cp_model.LinearExpr.sum(chosen)).with_name(name)
        return self._counts[index]

    def moved(self, port: str, product: str, day: int) -> Any:
        tank = self.scaling.instance.tank[port, product]
        return Linear.of(self.tally.moved_on(tank, day)) * self.scaling.quantity

    def stock(self, port: str, product: str, day: int) -> Any:
        instance, scaling = self.scaling.instance, self.scaling
        tank = instance.tank[port, product]
        untouched = tank.initial + instance.inflow(tank)[: day + 1].sum()
        relieved = Linear.of(self.tally.relieved_by(tank, day))
        stock = untouched - relieved if tank.supplies else untouched + relieved
        return stock * scaling.quantity + scaling.idle_stock.get((port, product), 0)

    def cost(self) -> Any:
        return self._cost

    def require(self, constraint: Any) -> None:
        if not isinstance(constraint, cp_model.BoundedLinearExpression | bool | np.bool_):
            raise TypeError(f"{constraint!r} is no comparison of linear expressions.")
        self.native.add(constraint).with_name("required")

    def minimise(self, expression: Any) -> None:
        expression = Linear.of(expression)
        self.objective_unit = unit_for(c for _, c in expression.terms.values())
        scaled = expression / self.objective_unit
        self.built.objective = cpsat.Objective(self.native, [scaled.native])
        self._objective = str(self.native.proto.objective)

    def search(self, run: Run, start: Plan | None) -> None:
        built = self.built
        if str(self.native.proto.objective) != self._objective:
            raise InputError("The objective was changed on `native`. Set it with `minimise`.")
        built.restrictions = self._restrictions + [BETWEEN_STEPS] * self._leaves_the_grid()
        cpsat.describe(built, run)
        self.native.clear_hints()
        if check(self.scaling.instance, hint := start or self.guess()).feasible:
            cpsat.set_hint(built, hint, run)
        cpsat.search(built, run)

    def families(self) -> Counter[tuple[str, str]]:
        return Counter(self.native.families())

    def _leaves_the_grid(self) -> bool:
        """Quantities form a network flow, which stays whole only under whole bounds on single arcs."""
        proto = self.native.proto
        free = {
            i for i, v in enumerate(proto.variables) if family_of(v.name) in self.free_quantities
        }
        for number in range(self._first_added, len(proto.constraints) if free else 0):
            added = proto.constraints[number]
            if added.has_linear():
                linear = added.linear
                ends = set(linear.domain) - {cp_model.INT_MIN, cp_model.INT_MAX}
                whole = len(linear.vars) == 1 and not any(end % linear.coeffs[0] for end in ends)
                if not whole and not free.isdisjoint(linear.vars):
                    return True
            elif not (added.has_bool_or() or added.has_bool_and() or added.has_at_most_one()):
                return True
        return False
