"""An LP that is solved again and again, first with more cuts and then within new limits.

Its bounds are worked out anew from the solver's prices, so no tolerance can make them false.
"""

from math import inf
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from mirp.solvers.program import Program, Terms
from mirp.solvers.run import Run

ROUNDING = 1e-11  # of the sizes of all terms that are added up
DEVEX = 1  # a pricing rule that needs no setting up at a new basis
Status = highspy.HighsModelStatus
Floats = NDArray[np.float64]
Limits = dict[int, tuple[float, float]]  # by variable


class Cut(NamedTuple):
    """The terms add up to at least `least`."""

    terms: Terms
    least: float

    def slack(self, values: Floats) -> float:
        return float(sum(values[column] * factor for column, factor in self.terms) - self.least)


class Solution(NamedTuple):
    """`bound` is infinity if there is no solution. `values` is None unless the LP was solved."""

    bound: float
    values: Floats | None = None
    basis: Any = None


class SafeLp:
    """Every variable of the program must have finite bounds."""

    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run = program, run
        self.highs = program.load(run.remaining, relaxed=True)
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        self.costs, self.bounds = np.array(program.costs, float), np.array(program.bounds, float)
        self.limits: Limits = {}
        self._read_rows()

    def solve_afresh(self, with_basis: bool = False) -> Solution:
        """By the interior point method, which is several times faster on a first solve."""
        return self._solve(solver="ipm", run_crossover="on" if with_basis else "off")

    def solve_from(self, basis: Any, limits: Limits) -> Solution:
        """Within these limits. It stops where the bound reaches the best plan's cost."""
        for column in self.limits | limits:
            self.bounds[column] = limits.get(column, self.program.bounds[column])
            self.highs.changeColBounds(column, *self.bounds[column])
        self.limits = limits
        self.highs.setBasis(basis)
        return self._solve(solver="simplex", objective_bound=self.run.cost)

    def add(self, cuts: list[Cut]) -> None:
        for terms, least in cuts:
            columns, where = np.unique([column for column, _ in terms], return_inverse=True)
            factors = np.bincount(where, [factor for _, factor in terms])
            self.highs.addRow(least, inf, len(columns), columns.astype(np.int32), factors)
        self._read_rows()

    def drop_slack_cuts(self, values: Floats, slack: float) -> None:
        rows = np.flatnonzero(self.rows @ values > self.row_limits[:, 0] + slack)
        cuts = rows[rows >= len(self.program.rows)].astype(np.int32)
        self.highs.deleteRows(len(cuts), cuts)
        self._read_rows()

    def _read_rows(self) -> None:
        lp = self.highs.getLp()
        entries, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
        layout = csc_array if entries.format_ == highspy.MatrixFormat.kColwise else csr_array
        self.rows = layout((entries.value_, entries.index_, entries.start_), shape)
        self.row_limits = np.array([lp.row_lower_, lp.row_upper_]).T

    def _solve(self, **options: Any) -> Solution:
        highs = self.highs
        self.run.keep_time()
        options["time_limit"] = highs.getRunTime() + self.run.remaining
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.run()
        status, solution = highs.getModelStatus(), highs.getSolution()
        if status == Status.kInfeasible:
            _, has_ray, ray = highs.getDualRay()
            is_proved = has_ray and self.least_cost(0 * self.costs, ray) > 0
            return Solution(inf if is_proved else -inf)
        bound = self.least_cost(self.costs, solution.row_dual) if solution.dual_valid else -inf
        if status != Status.kOptimal:
            return Solution(bound)
        return Solution(bound, np.array(solution.col_value), highs.getBasis())

    def least_cost(self, costs: Floats, row_prices: Any) -> float:
        """With a price on each row in place of the row, every variable goes to its cheaper bound."""
        prices = np.array(row_prices)
        limits = np.where(prices > 0, *self.row_limits.T)
        unlimited = np.isinf(limits)
        prices[unlimited] = limits[unlimited] = 0
        reduced = costs - prices @ self.rows
        values = np.where(reduced > 0, *self.bounds.T)
        sizes = abs(prices) @ (abs(limits) + abs(self.rows) @ abs(values)) + abs(costs) @ abs(
            values
        )
        return float(prices @ limits + reduced @ values - ROUNDING * sizes)
