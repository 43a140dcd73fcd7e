"""What every CP model shares: the objective, hints, and the solver itself."""

import threading
from collections.abc import Callable, Iterable
from math import floor, inf, log10
from typing import Any, NamedTuple, Protocol

import numpy as np
from ortools.sat.python import cp_model

from mirp.core.errors import InputError
from mirp.core.plan import Plan
from mirp.solvers.cpsat_linear import LARGEST_SUM
from mirp.solvers.run import Run

Value = Callable[[Any], int]
Hint = Iterable[tuple[Any, int]]
# The number of workers decides which strategies run, so more of them than cores can pay.
LEAST_WORKERS = 4
# On a large model, probing and symmetry detection take most of a minute and find little.
QUICK_PRESOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
# A lone worker would otherwise creep towards the optimum one small step at a time.
SMALL_STEPS = {"binary_search_num_conflicts": 50, "linearization_level": 2}


class Objective:
    """Minimises a sum of costs in whole numbers. Prices are rounded down, so bounds stay valid."""

    def __init__(self, model: Any, costs: list[Any], whole: bool = True) -> None:
        """Rounded quantities, which are not `whole`, have small steps and so need more digits."""
        self.exact = cp_model.LinearExpr.sum(costs)
        flat = cp_model.FlatFloatExpr(self.exact)
        prices, self.offset = np.array(flat.coeffs), flat.offset
        sizes = [max(1, v.domain.max(), -v.domain.min()) for v in flat.vars]
        largest = 1 + np.abs(prices) @ np.array(sizes, float)
        self.unit = min(1.0, 10.0 ** floor(log10(LARGEST_SUM / largest)))
        while np.abs(
            prices * self.unit - np.round(prices * self.unit)
        ).sum() > 1e-9 and largest * self.unit < LARGEST_SUM / (1000 if whole else 10):
            self.unit *= 10
        weights = np.floor(prices * self.unit + 1e-9).astype(np.int64).tolist()
        self.expression = cp_model.LinearExpr.weighted_sum(flat.vars, weights)
        model.minimize(self.expression)

    def cost(self, value: float) -> float:
        return value / self.unit + self.offset

    def value(self, cost: float) -> int:
        return floor((cost - self.offset) * self.unit + 1e-6)


class Outcome(NamedTuple):
    solution: list[int] | None
    finished: bool
    conflicts: int = 0


class Model(Protocol):
    model: Any
    objective: Objective
    parameters: dict[str, Any]
    restrictions: list[str]
    """Why a plan of the instance may have no solution that costs as little."""

    def plan(self, value: Value) -> Plan: ...

    def hint(self, plan: Plan) -> Hint: ...


def size(model: Any) -> dict[str, int]:
    return {"variables": len(model.proto.variables), "constraints": len(model.proto.constraints)}


def describe(built: Model, run: Run) -> None:
    run.detail(**size(built.model))
    if reasons := "; ".join(built.restrictions):
        run.note(f"The model is a restriction, so it proves no bound: {reasons}.")


def set_hint(built: Model, plan: Plan, run: Run) -> None:
    """Hints every variable. CP-SAT improves on a complete hint at once, and may never finish a partial one."""
    model = built.model
    model.clear_hints()
    for variable, value in {v.index: (v, x) for v, x in built.hint(plan)}.values():
        model.add_hint(variable, int(value))
    solver = _solver(
        run.within(run.remaining / 2),
        built.parameters | {"fix_variables_to_their_hinted_value": True},
    )
    solver.parameters.num_workers, solver.parameters.cp_model_probing_level = 1, 0
    if _solve(solver, model, run, None) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        values = list(solver.response_proto.solution)
        model.clear_hints()
        model.proto.solution_hint.vars.extend(range(len(values)))
        model.proto.solution_hint.values.extend(values)


def search(built: Model, run: Run, model: Any = None, **parameters: Any) -> Outcome:
    """Offers the run each solution. A `model` of its own is a restricted one, which proves nothing."""
    proves = not built.restrictions and model is None
    solver = _solver(run, built.parameters | parameters)

    class Offer(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            objective = self.float_value(built.objective.exact) if run.own_objective else None
            run.offer(built.plan(self.value), objective=objective)

    if proves:
        solver.best_bound_callback = lambda bound: run.prove(built.objective.cost(bound))
    status = _solve(solver, built.model if model is None else model, run, Offer())
    if status == cp_model.MODEL_INVALID:
        raise InputError(
            f"CP-SAT cannot hold this instance's numbers: {solver.solution_info()[:200]}. Use larger units."
        )
    if status == cp_model.INFEASIBLE and proves:
        run.prove(inf)
    elif status == cp_model.INFEASIBLE and model is None and run.best.plan is None:
        run.note("The restricted model has no solution. The method mip may still find a plan.")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(None, status == cp_model.INFEASIBLE, solver.num_conflicts)
    bound = built.objective.cost(solver.best_objective_bound)
    if proves:
        run.prove(bound)
    elif model is None:
        run.detail(model_bound=run.in_currency(bound), model_solved=status == cp_model.OPTIMAL)
    solution = list(solver.response_proto.solution)
    return Outcome(solution, status == cp_model.OPTIMAL, solver.num_conflicts)


def _solver(run: Run, parameters: dict[str, Any]) -> Any:
    solver = cp_model.CpSolver()
    settings = {
        "max_time_in_seconds": max(0.01, run.remaining),
        "num_workers": max(LEAST_WORKERS, run.workers),
        "random_seed": run.seed,
        "catch_sigint_signal": False,
    }
    if run.iterations is not None:
        settings |= {"num_workers": 1, "max_number_of_conflicts": run.iterations}
    for name, value in (settings | parameters).items():
        setattr(solver.parameters, name, value)
    return solver


def _solve(solver: Any, model: Any, run: Run, callback: Any) -> Any:
    done = threading.Event()

    def stop_when_over() -> None:
        while not done.wait(0.05):
            if run.over:
                solver.stop_search()

    watcher = threading.Thread(target=stop_when_over, daemon=True)
    watcher.start()
    try:
        return solver.solve(model, callback)
    finally:
        done.set()
        watcher.join()
