"""The time-indexed master over voyages, kept warm in HiGHS."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from mirp.arcflow.cuts.features import Row, row
from mirp.arcflow.cuts.tank_limits import Limits
from mirp.charter.pricing import Pricer, Voyage

TRIAL_STEPS = 30
MOST_VOYAGES, VOYAGES_KEPT = 400, 200


class Unsolved(ArithmeticError):
    """HiGHS gave up on the master."""


class Master:
    """Columns: each tank's total moved by each day, artificial ones, and then the voyages.

    Artificial columns move cargo without a vessel, and one more satisfies any other row. So the LP
    always has a solution, and `artificial` says whether it is a real one.
    """

    def __init__(self, limits: Limits, seed: int = 0) -> None:
        f = self.features = limits.features
        self.pricers = [Pricer(limits, v) for v in range(len(f.fleets))]
        self.lp = highspy.Highs()
        self.lp.silent()
        self.lp.setOptionValue("random_seed", seed)
        self.lp.setOptionValue("presolve", "off")
        self.lp.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex needs no set-up
        self.totals = f.moved.size
        self.first_voyage = 2 * self.totals + 1
        self.voyages: list[Voyage] = []
        self.known: set[Voyage] = set()
        self.costs, self.columns = np.zeros(0), csr_array((0, f.count))
        self.keys: list[Hashable] = []  # of the rows; None for one that is never removed
        self.lows, self.rows = np.zeros(0), csr_array((0, f.count))
        self.lp.addVars(
            self.totals, np.minimum(limits.low, limits.high).ravel(), limits.high.ravel()
        )
        self.lp.addVars(
            self.totals + 1, np.zeros(self.totals + 1), np.full(self.totals + 1, np.inf)
        )
        self.unit = 1 / max(vessel.capacity for vessel in f.fleets)
        self.add_rows(list(self._balances()), equal=True)
        self.add_rows(list(self._vessels_and_berths()))
        dearest = max(
            [leg.cost for leg in f.instance.legs] + [v.hire + v.demurrage for v in f.fleets]
        )
        self.penalty = 200 * (1 + dearest + max(port.fee for port in f.instance.ports))
        self.set_costs(1.0)

    def _balances(self) -> Iterator[Row]:
        """A day's loads or discharges add to the tank's total. The slides print the wrong sign for discharges."""
        f = self.features
        for k, day in np.ndindex(f.moved.shape):
            yield row(
                "balance",
                0,
                (f.quantity[:, k, day], 1),
                (f.moved[k, day], -1),
                (f.moved[k, max(0, day - 1) : day], 1),
            )

    def _vessels_and_berths(self) -> Iterator[Row]:
        f = self.features
        for v, vessel in enumerate(f.fleets):
            yield row("one voyage", -1, (f.first[v], -1))
            if vessel.must_call and vessel.start_day < f.instance.horizon:
                yield row("must call", 1, (f.first[v], 1))
        can_call = np.zeros(f.work.shape[1:], int)  # how many vessels, by port and day
        for pricer in self.pricers:
            can_call[pricer.ports, : pricer.days] += np.isfinite(pricer.graph.work)
        for p, port in enumerate(f.instance.ports):
            if port.berths is not None:
                for day in np.flatnonzero(can_call[p] > port.berths):
                    yield row("berths", -port.berths, (f.work[:, p, day], -1))

    def set_costs(self, weight: float) -> None:
        """With a weight of 0 on the voyages, the LP's value is the least use of the artificial columns."""
        self.weight, penalty = weight, self.penalty if weight else 1 / self.unit
        costs = np.concatenate(
            [np.full(self.totals, penalty * self.unit), [penalty], weight * self.costs]
        )
        self.lp.changeColsCost(len(costs), np.arange(len(costs)) + self.totals, costs)

    def add_rows(
        self, rows: Sequence[Row], keys: Sequence[Hashable] | None = None, equal: bool = False
    ) -> None:
        if not rows:
            return
        matrix, lows = self.features.matrix(rows), np.array([r.low for r in rows])
        artificial = (
            eye_array(len(rows), self.totals + 1)
            if equal
            else csr_array(np.outer(np.ones(len(rows)), np.arange(self.totals + 1) == self.totals))
        )
        block = hstack(
            [matrix[:, : self.totals], artificial, matrix @ self.columns.T], format="csr"
        )
        self.lp.addRows(
            len(rows),
            lows,
            lows if equal else np.full(len(rows), np.inf),
            block.nnz,
            block.indptr,
            block.indices,
            block.data,
        )
        self.rows, self.lows = vstack([self.rows, matrix], format="csr"), np.append(self.lows, lows)
        self.keys += keys or [None] * len(rows)

    def switch(self, key: Hashable, on: bool) -> None:
        index = self.keys.index(key)
        self.lp.changeRowBounds(index, self.lows[index] if on else -np.inf, np.inf)

    def drop_rows(self, unwanted: Any) -> None:
        """Drops the rows whose key is unwanted, if that leaves the basis whole."""
        status = self.lp.getBasis().row_status
        drop = np.array(
            [
                key is not None and unwanted(key) and s == highspy.HighsBasisStatus.kBasic
                for key, s in zip(self.keys, status, strict=True)
            ]
        )
        self.lp.deleteRows(int(drop.sum()), np.flatnonzero(drop))
        self.rows, self.lows = self.rows[~drop], self.lows[~drop]
        self.keys = [key for key, gone in zip(self.keys, drop, strict=True) if not gone]

    def add_voyages(self, voyages: Sequence[Voyage]) -> bool:
        """Adds those that the master lacks, and says whether there were any."""
        if not (voyages := [voyage for voyage in voyages if voyage not in self.known]):
            return False
        self.known.update(voyages)
        values = [self.features.of_route(*voyage) for voyage in voyages]
        columns = self.features.matrix(
            [Row(np.array(list(x)), np.array(list(x.values()), float), 0, "") for x in values]
        )
        block = (self.rows @ columns.T).tocsc()
        costs = np.array([self.pricers[voyage.vessel].cost(voyage) for voyage in voyages])
        count = len(voyages)
        self.lp.addCols(
            count,
            self.weight * costs,
            np.zeros(count),
            np.full(count, np.inf),
            block.nnz,
            block.indptr,
            block.indices,
            block.data,
        )
        self.voyages += voyages
        self.costs = np.append(self.costs, costs)
        self.columns = vstack([self.columns, columns], format="csr")
        return True

    def drop_dear_voyages(self) -> None:
        if len(self.voyages) > MOST_VOYAGES:
            reduced = np.array(self.lp.getSolution().col_dual[self.first_voyage :])
            drop = reduced > max(1e-6, np.partition(reduced, VOYAGES_KEPT)[VOYAGES_KEPT])
            self.lp.deleteCols(int(drop.sum()), np.flatnonzero(drop) + self.first_voyage)
            self.voyages = [
                voyage for voyage, gone in zip(self.voyages, drop, strict=True) if not gone
            ]
            self.known = set(self.voyages)
            self.costs, self.columns = self.costs[~drop], self.columns[~drop]

    def solve(self, after_columns: bool = False) -> float:
        """New columns leave the basis feasible, and new rows leave it optimal, so the simplex differs."""
        self.lp.setOptionValue("simplex_strategy", 4 if after_columns else 1)
        self.lp.run()
        if self.lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.lp.clearSolver()
            self.lp.setOptionValue("simplex_strategy", 1)
            self.lp.run()
        if self.lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise Unsolved(self.lp.modelStatusToString(self.lp.getModelStatus()))
        return self.lp.getObjectiveValue()

    def estimate(self, basis: Any) -> float:
        """The LP's value after a few steps of the dual simplex from a basis."""
        self.lp.setBasis(basis)
        self.lp.setOptionValue("simplex_strategy", 1)
        self.lp.setOptionValue("simplex_iteration_limit", TRIAL_STEPS)
        self.lp.run()
        self.lp.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        return self.lp.getObjectiveValue()

    def prices(self) -> Any:
        """What each feature adds to a voyage's reduced cost."""
        return -(np.array(self.lp.getSolution().row_dual) @ self.rows)

    def used(self) -> tuple[Voyage, ...]:
        """The voyages that the solution uses."""
        values = np.array(self.lp.getSolution().col_value[self.first_voyage :])
        return tuple(self.voyages[index] for index in np.flatnonzero(values > 1e-9))

    def point(self) -> tuple[Any, float]:
        """The solution in features, and its use of the artificial columns, as a quantity."""
        values = np.array(self.lp.getSolution().col_value)
        point = values[self.first_voyage :] @ self.columns
        point[: self.totals] = values[: self.totals]
        artificial = values[self.totals : self.first_voyage]
        return point, float(artificial[:-1].sum() + artificial[-1] / self.unit)
