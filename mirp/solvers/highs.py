"""Solves a Pyomo model with HiGHS, and reports each plan and bound as it is found."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from mirp.solvers.run import ABSOLUTE_GAP, RELATIVE_GAP, Run

Variable = Any
Value = Callable[[Variable], float]
Status = highspy.HighsModelStatus
NO_SOLUTION = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # no model here is unbounded
LARGE_ROOT = 30_000


class Matrix:
    """A model in HiGHS's own form, with the way back from columns to variables."""

    def __init__(self, model: Any) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self.variables, self.rows = form.columns, form.rows
        self.column = {id(variable): index for index, variable in enumerate(form.columns)}
        self.integer = np.array([variable.is_integer() for variable in form.columns])
        bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
        self.low = np.nan_to_num(bounds[:, 0], nan=-inf, neginf=-inf)
        self.high = np.nan_to_num(bounds[:, 1], nan=inf, posinf=inf)
        sense = np.array([row.bound_type for row in form.rows])
        rhs = np.array(form.rhs, dtype=float)
        matrix = form.A.tocsc()
        lp = self.lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
        lp.col_lower_, lp.col_upper_ = self.low, self.high
        lp.row_lower_, lp.row_upper_ = np.where(sense > 0, -inf, rhs), np.where(sense < 0, inf, rhs)
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data

    def relaxed(self, seconds: float = inf) -> Any:
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("time_limit", max(seconds, 0.01))
        highs.passModel(self.lp)
        return highs

    def whole(self, seconds: float) -> Any:
        highs, columns = self.relaxed(seconds), np.flatnonzero(self.integer)
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        return highs

    def completed(
        self, hint: Sequence[tuple[Variable, float]], seconds: float, threads: int
    ) -> Any:
        """A solution with these values, or None.

        HiGHS can do this itself, but then reports that subproblem's bounds as the model's.
        """
        highspy.Highs.resetGlobalScheduler(True)
        highs = self.whole(seconds)
        highs.setOptionValue("threads", threads)
        highs.setOptionValue("mip_max_nodes", 200)
        for variable, value in hint:
            if id(variable) in self.column:
                highs.changeColBounds(self.column[id(variable)], value, value)
        highs.run()
        return (
            highs.getSolution()
            if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
            else None
        )

    def reader(self, solution: Sequence[float]) -> Value:
        values = np.asarray(solution).tolist()
        return lambda variable: (
            values[self.column[id(variable)]] if id(variable) in self.column else 0.0
        )

    def duals(self, by_row: Sequence[float]) -> dict[tuple[Any, ...], float]:
        """The price of each constraint, by its family's name and its index."""
        duals: dict[tuple[Any, ...], float] = defaultdict(float)
        for (constraint, _), dual in zip(self.rows, by_row, strict=True):
            index = constraint.index()
            index = index if isinstance(index, tuple) else (index,)
            duals[constraint.parent_component().name, *index] += dual
        return duals

    def polished(self, solution: Sequence[float]) -> Sequence[float]:
        """Rounds the integers and solves for the rest: a binary of 1e-6 can let real cargo through."""
        highs, columns = self.relaxed(5), np.flatnonzero(self.integer)
        whole = np.round(solution)[columns]
        highs.changeColsBounds(len(columns), columns, whole, whole)
        highs.run()
        return (
            highs.getSolution().col_value if highs.getModelStatus() == Status.kOptimal else solution
        )


def solve_highs(
    model: Any,
    run: Run,
    found: Callable[[Value], bool],
    bounded: Callable[[float], None],
    hint: Sequence[tuple[Variable, float]] = (),
) -> None:
    matrix = Matrix(model)
    run.keep_time()
    start = matrix.completed(hint, run.remaining / 3, run.workers) if hint else None
    highspy.Highs.resetGlobalScheduler(True)  # else the first solve's thread count would stay
    highs, columns = matrix.whole(run.remaining), np.flatnonzero(matrix.integer)
    options = {
        "presolve": "on" if model.wants_presolve or len(columns) > LARGE_ROOT else "off",
        "threads": run.workers,
        "random_seed": run.seed,
        "mip_rel_gap": RELATIVE_GAP / 2,
        "mip_abs_gap": ABSOLUTE_GAP / 2,
        "mip_max_nodes": min(run.iterations or 2**31 - 1, 2**31 - 1),
        "mip_lp_solver": "ipm" if len(columns) > LARGE_ROOT else "choose",
    }
    for name, value in (options | getattr(model, "highs_options", {})).items():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(start)

    def accept(solution: Sequence[float]) -> None:
        if not found(matrix.reader(solution)):
            found(matrix.reader(matrix.polished(solution)))

    def tick(event: Any) -> None:
        bounded(event.data_out.mip_dual_bound)
        if run.over:
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(lambda event: accept(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(tick)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        accept(highs.getSolution().col_value)
    if run.own_objective and status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        run.note("Either the objective has no least value, or the model has no solution.")
    elif status in NO_SOLUTION:
        bounded(inf)
    elif status == Status.kOptimal:
        bounded(info.mip_dual_bound if len(columns) else info.objective_function_value)
    elif len(columns) and info.mip_node_count > 0:
        bounded(info.mip_dual_bound)
