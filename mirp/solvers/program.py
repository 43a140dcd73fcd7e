"""An LP or MIP, given straight to HiGHS. Pyomo would take ten times as long as the solve."""

from math import inf
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

Terms = list[tuple[int, float]]  # variables and their coefficients
BRIEF_ROOT: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}
OPTIONS = BRIEF_ROOT | {
    "mip_max_nodes": 100,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
}


class Program:
    def __init__(self) -> None:
        self.bounds: list[tuple[float, float]] = []
        self.costs: list[float] = []
        self.whole: list[int] = []
        self.rows: list[tuple[float, float, int]] = []  # bounds, and the first of its terms
        self.terms: Terms = []

    def variable(
        self, high: float = inf, cost: float = 0, low: float = 0, whole: bool = False
    ) -> int:
        if whole:
            self.whole.append(len(self.costs))
        self.bounds.append((low, np.floor(high + 1e-9) if whole else high))
        self.costs.append(cost)
        return len(self.costs) - 1

    def charge(self, terms: Terms, price: float) -> None:
        for variable, coefficient in terms:
            self.costs[variable] += price * coefficient

    def require(self, terms: Terms, low: float = -inf, high: float = inf) -> None:
        self.rows.append((low, high, len(self.terms)))
        self.terms += terms

    def load(self, seconds: float, relaxed: bool = False) -> Any:
        """HiGHS with this program, not yet run. A variable may be in a row more than once."""
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("time_limit", max(seconds, 0.01))
        count, whole = len(self.costs), np.array([] if relaxed else self.whole, np.int32)
        highs.addVars(count, *np.array(self.bounds, float).reshape(-1, 2).T.copy())
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.array(self.costs, float))
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        low, high, starts = np.array(self.rows, float).reshape(-1, 3).T.copy()
        variables, values = np.array(self.terms, float).reshape(-1, 2).T.copy()
        starts = np.append(starts, len(values)).astype(np.int32)
        rows = csr_array((values, variables.astype(np.int32), starts), (len(low), count))
        rows.sum_duplicates()
        highs.addRows(len(low), low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        return highs

    def solve(self, seconds: float) -> list[float] | None:
        """The best values that a brief search finds, or None."""
        highs = self.load(seconds)
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        solution = np.array(highs.getSolution().col_value)
        solution[self.whole] = solution[self.whole].round()
        return solution.tolist()


def times(factor: float, terms: Terms) -> Terms:
    return [(variable, factor * coefficient) for variable, coefficient in terms]
