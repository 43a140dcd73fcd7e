"""A small LP or MIP, given straight to HiGHS. Pyomo would take ten times as long as the solve."""

from math import inf

import highspy
import numpy as np

Terms = list[tuple[int, float]]  # variables and their coefficients
OPTIONS = {
    "mip_max_nodes": 100,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


class Program:
    def __init__(self) -> None:
        self.bounds: list[tuple[float, float]] = []
        self.costs: list[float] = []
        self.whole: list[int] = []
        self.rows: list[tuple[float, float, int]] = []  # bounds, and the first of its terms
        self.terms: Terms = []

    def variable(self, high: float, cost: float = 0, low: float = 0, whole: bool = False) -> int:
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

    def solve(self, seconds: float) -> list[float] | None:
        """The best values found, or None."""
        highs = highspy.Highs()
        highs.silent()
        for name, value in (OPTIONS | {"time_limit": max(seconds, 0.01)}).items():
            highs.setOptionValue(name, value)
        count, whole = len(self.costs), np.array(self.whole, np.int32)
        highs.addVars(count, *np.array(self.bounds, float).T.copy())
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.array(self.costs, float))
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        low, high, starts = np.array(self.rows, float).T.copy()
        variables, values = np.array(self.terms, float).T.copy()
        highs.addRows(
            len(low),
            low,
            high,
            len(values),
            starts.astype(np.int32),
            variables.astype(np.int32),
            values,
        )
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        solution = np.array(highs.getSolution().col_value)
        solution[whole] = solution[whole].round()
        return solution.tolist()
