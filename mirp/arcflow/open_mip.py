"""The arc-flow model as `mirp.build` hands it over."""

from collections import Counter
from collections.abc import Iterable
from math import inf
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn

from mirp.arcflow.arcflow_model import ArcFlow
from mirp.arcflow.ledger import Terms, linear
from mirp.arcflow.shore_rules import lose_as_late_as_possible
from mirp.checker import check
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers.formulation import unit_for
from mirp.solvers.highs import Matrix, Value
from mirp.solvers.mip_solvers import solve_model
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling

WIDEST_ROW = 1e6


class OpenMip:
    """A `Formulation`, whose methods are described there."""

    def __init__(self, instance: Instance, scaling: Scaling, pooled: bool) -> None:
        self.instance, self.scaling = instance, scaling
        self.arc_flow = ArcFlow(instance, pooled=pooled)
        self.ledger, self.native = self.arc_flow.ledger, self.arc_flow.model
        self._plain_objective, self._unit = self.native.cost.expr, scaling.cost

    @property
    def objective_unit(self) -> float | None:
        active = list(self.native.component_data_objects(pyo.Objective, active=True))
        if len(active) != 1 or active[0].sense != pyo.minimize:
            raise InputError("The model needs one objective, to be minimised. Use `minimise`.")
        if active[0].expr is self._plain_objective:
            return None
        return self._unit if active[0] is self.native.cost else 1.0

    def _sum(self, terms: Iterable[tuple[float, Any]], factor: float = 1.0) -> Any:
        # `one` keeps an empty sum an expression, which Pyomo takes in a constraint.
        return linear((factor * c, v) for c, v in terms) if terms else self.ledger.one - 1

    def calls(self, port: str, day: int) -> Any:
        return self._sum(self.ledger.calls[port, day])

    def vessel_calls(self, vessel: str, port: str, day: int) -> Any:
        for routes in (fleet.routes for fleet in self.arc_flow.fleets):
            names = [other.name for other in routes.network.vessels]
            if names == [vessel]:
                return self._sum(
                    [(1, routes.work[port, day])] if (port, day) in routes.work else []
                )
        raise InputError(
            f"{vessel} shares one flow with the vessels that are like it, so it has no calls of "
            "its own. Build the model with pooled=False."
        )

    def moved(self, port: str, product: str, day: int) -> Any:
        return self._sum(self.ledger.moved[(port, product), day], self.scaling.quantity)

    def stock(self, port: str, product: str, day: int) -> Any:
        if (tank := self.instance.tank[port, product]).breach == "lost":
            # Else the solver could meet a limit on stock by a loss that never happens.
            lose_as_late_as_possible(self.ledger, tank)
        stock = self.scaling.quantity * self.ledger.stock[port, product][day]
        return stock + self.scaling.idle_stock.get((port, product), 0.0)

    def cost(self) -> Any:
        return self._sum(self.ledger.cost, self.scaling.cost)

    def require(self, constraint: Any) -> None:
        if isinstance(constraint, bool):
            self.ledger.require("required", [], low=0 if constraint else 1)
            return
        strict = getattr(constraint, "strict", False)
        if not isinstance(constraint, RelationalExpression):
            raise TypeError("it is no comparison")
        if any(strict) if isinstance(strict, tuple) else strict:
            raise TypeError("it has < or >")
        row = pyo.Constraint(expr=constraint)
        row.construct()
        terms, constant = self._terms(row.body)
        sizes = [abs(coefficient) for coefficient, _ in terms] or [1.0]
        unit = max(min(sizes), max(sizes) / WIDEST_ROW)
        low = -inf if row.lb is None else (row.lb - constant) / unit
        high = inf if row.ub is None else (row.ub - constant) / unit
        self.ledger.require("required", [(c / unit, v) for c, v in terms], low, high)

    def minimise(self, expression: Any) -> None:
        terms, constant = self._terms(expression)
        self._unit = unit_for(c for c, variable in terms if variable is not self.ledger.one)
        self.native.cost.expr = self._sum([*terms, (constant, self.ledger.one)], 1 / self._unit)

    def _terms(self, expression: Any) -> tuple[Terms, float]:
        if not (isinstance(expression, int | float) or hasattr(expression, "is_numeric_type")):
            raise TypeError("it is no expression of this model")
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise TypeError("it is not linear")
        if any(variable.model() is not self.native for variable in form.linear_vars):
            raise TypeError("it has a variable that is no part of this model")
        return list(zip(form.linear_coefs, form.linear_vars, strict=True)), float(form.constant)

    def search(self, run: Run, start: Plan | None) -> None:
        variables = list(self.native.component_data_objects(pyo.Var))
        objective = next(self.native.component_data_objects(pyo.Objective, active=True))
        form = generate_standard_repn(objective.expr)
        refused: list[Plan] = []

        def found(solution: Value) -> bool:
            def value(variable: Any) -> float:
                return variable.value if variable.fixed else solution(variable)

            plan, before = self.arc_flow.plan(value), run.cost
            terms = zip(form.linear_coefs, form.linear_vars, strict=True)
            reached = form.constant + sum(c * value(variable) for c, variable in terms)
            refused[:] = [plan] * (run.offer(plan, may_break_rules=True, objective=reached) == inf)
            if run.cost < before:  # so that `pyo.value` reads the best plan
                for variable in variables:
                    variable.set_value(value(variable), skip_validation=True)
            return not refused

        # The start counts only as a solution of the model, with the user's constraints.
        hint, matrix = self.arc_flow.hint(start or Plan()), Matrix(self.native)
        if completed := matrix.completed(hint, run.remaining / 3, run.workers):
            found(matrix.reader(completed.col_value))
        elif start is not None:
            run.note(
                "The start was not used, as no solution of the model was found with its calls."
            )
        solve_model(self.native, run, found, run.prove, hint if completed and start else ())
        for plan in refused:
            first = check(self.scaling.original, self.scaling.to_user(plan)).violations[0]
            run.note(f"The checker refused the model's best solution: {first.message}")

    def families(self) -> Counter[tuple[str, str]]:
        kinds = {"variables": pyo.Var, "constraints": pyo.Constraint}
        return Counter(
            {
                (kind, family.name): len(family)
                for kind, component in kinds.items()
                for family in self.native.component_objects(component, active=True)
            }
        )
