"""A model as plain arrays, which any solver can take and another process can receive."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from mirp.solvers.highs import Matrix, Value

LONGEST_SECONDS = 2_000_000  # in milliseconds, this still fits a solver's 32 bits


class Arrays(NamedTuple):
    """Minimise `cost @ x + offset`, with `row_low <= rows @ x <= row_high` and `low <= x <= high`."""

    cost: Any
    offset: float
    rows: Any
    row_low: Any
    row_high: Any
    low: Any
    high: Any
    integer: Any

    def is_solution(self, x: Any) -> bool:
        """A solver that is stopped early may hand over a point of its LP instead."""
        sums, slack = self.rows @ x, 1e-4 * (1 + abs(self.rows) @ abs(x))
        whole = np.all(abs(x - np.round(x))[self.integer] < 1e-4)
        return bool(
            whole and np.all((self.row_low - slack <= sums) & (sums <= self.row_high + slack))
        )


def as_arrays(matrix: Matrix) -> Arrays:
    lp, entries, integer = matrix.lp, matrix.lp.a_matrix_, matrix.integer
    shape = lp.num_row_, lp.num_col_
    return Arrays(
        np.array(lp.col_cost_),
        lp.offset_,
        csc_array((entries.value_, entries.index_, entries.start_), shape).tocsr(),
        np.array(lp.row_lower_),
        np.array(lp.row_upper_),
        np.where(integer, np.ceil(matrix.low - 1e-9), matrix.low),
        np.where(integer, np.floor(matrix.high + 1e-9), matrix.high),
        integer,
    )


def hand_over(matrix: Matrix, solution: Any, found: Callable[[Value], bool]) -> None:
    if not found(matrix.reader(solution)):
        found(matrix.reader(matrix.polished(solution)))
