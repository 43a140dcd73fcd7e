"""A quick lower bound for any rules: an LP over the horizon's totals, with no days in it.

It counts the legs that each pool of vessels sails and the cargo that they carry. Every plan's
totals satisfy it, at no more than the plan's cost.
"""

from collections import defaultdict
from itertools import permutations
from math import inf

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from mirp.core.fleet_facts import interchangeable, is_obliged, passage
from mirp.core.instance import Instance
from mirp.core.pressure import closing_span, most_lost, pressure_of
from mirp.core.records import Tank, Vessel
from mirp.solvers.run import Run

MOST_FLOWS = 200_000
MARGIN = 1e-6  # for the solver's tolerances

Terms = list[tuple[float, int]]


def bound(instance: Instance, run: Run) -> None:
    pools = interchangeable(
        instance, (v for v in instance.vessels if v.start_day < instance.horizon)
    )
    if len(pools) * len(instance.products) * len(instance.ports) ** 2 > MOST_FLOWS:
        return
    totals = _Totals(instance)
    for pool in pools:
        run.keep_time()
        totals.add_pool(pool)
    for tank in instance.tanks:
        totals.add_tank(tank)
    if (value := totals.least_cost(run.remaining)) is not None:
        run.prove(value - MARGIN * abs(value))


class _Totals:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.columns: list[tuple[float, float, float]] = []
        self.entries: list[tuple[float, int, int]] = []
        self.limits: list[float] = []
        self.moved: dict[tuple[str, str], Terms] = defaultdict(list)

    def variable(self, cost: float = 0.0, low: float = 0.0, high: float = inf) -> int:
        self.columns.append((cost, low, high))
        return len(self.columns) - 1

    def at_least(self, terms: Terms, limit: float = 0.0) -> None:
        self.entries += [(factor, len(self.limits), column) for factor, column in terms]
        self.limits.append(limit)

    def add_pool(self, pool: list[Vessel]) -> None:
        instance, like = self.instance, pool[0]
        # What comes to a port less what leaves it: vessels, and cargo by product.
        staying: dict[str, Terms] = defaultdict(list)
        kept: dict[tuple[str, str], Terms] = defaultdict(list)
        spare_days: Terms = []
        for vessel in pool:
            reward = instance.early_finish_reward * (instance.horizon - 1 - vessel.start_day)
            cost = vessel.hire + instance.port[vessel.start_port].fee - reward
            used = self.variable(cost, is_obliged(instance, vessel), 1)
            spare_days.append((self._days_of(vessel), used))
            staying[vessel.start_port].append((1, used))
            for (_, product), quantity in instance.opening_cargo(vessel).items():
                kept[vessel.start_port, product].append((quantity, used))
        for origin, port in permutations(instance.port, 2):
            if way := passage(instance, like, origin, port):
                legs = self.variable(way[1])
                spare_days.append((-way[0], legs))
                staying[origin].append((-1, legs))
                staying[port].append((1, legs))
                for product, carried in self._cargo(like, origin, port, legs).items():
                    kept[origin, product].append((-1, carried))
                    kept[port, product].append((1, carried))
        self.at_least(spare_days)
        for port in instance.port:
            self._add_port(like, port, staying[port], kept)

    def _days_of(self, vessel: Vessel) -> int:
        instance = self.instance
        recalls = [outage.first_day for outage in instance.outages_of(vessel)]
        end = max([instance.horizon, *recalls]) if vessel.round_trip else instance.last_day(vessel)
        return end - vessel.start_day

    def _cargo(self, vessel: Vessel, origin: str, port: str, legs: int) -> dict[str, int]:
        instance, tanks = self.instance, self.instance.tanks_at[origin]
        least, most = 0.0, min(vessel.capacity, instance.terms(vessel, port).max_load)
        crosses = instance.region(origin) != instance.region(port)
        if instance.full_between_regions and crosses and tanks:
            least = most = vessel.capacity * all(tank.supplies for tank in tanks)
        if instance.port[port].arrive_empty or not most:
            return {}
        cargo = {product: self.variable() for product in instance.products}
        self.at_least([(most, legs), *((-1, carried) for carried in cargo.values())])
        if least:
            self.at_least([(-least, legs), *((1, carried) for carried in cargo.values())])
        return cargo

    def _add_port(
        self, vessel: Vessel, port: str, staying: Terms, kept: dict[tuple[str, str], Terms]
    ) -> None:
        instance, terms = self.instance, self.instance.terms(vessel, port)
        self.at_least(staying)
        if vessel.round_trip and vessel.lost_day is None and port != vessel.start_port:
            self.at_least(_times(-1, staying))
        on_board: Terms = []
        for product in instance.products:
            left = kept[port, product]
            if terms.allowed and (used := instance.tanks_used(port, product)):
                quantity = self.variable()
                left.append((1 if used[0][0].supplies else -1, quantity))
                for tank, share in used:
                    self.moved[tank.port, tank.product].append((share, quantity))
            self.at_least(left)
            on_board += left
        # Cargo stays only in a vessel that ends here, unless it boils off.
        if not terms.boil_off:
            room = 0 if vessel.ends_empty else vessel.capacity
            self.at_least(_times(room, staying) + _times(-1, on_board))

    def add_tank(self, tank: Tank) -> None:
        instance = self.instance
        level, span = pressure_of(instance, tank)
        due, prices = level - span, instance.penalties(tank)
        moved = self.variable(-instance.daily(tank.revenue).max(), high=max(0, level[-1]))
        by_vessels = self.moved[tank.port, tank.product]
        self.at_least([(-1, moved), *by_vessels])
        self.at_least([(1, moved), *_times(-1, by_vessels)])
        self.at_least([(1, moved), (1, self.variable(tank.contract_penalty))], tank.contract)
        relieved: Terms = [(1, moved)]
        if tank.breach == "backlog":
            for day in np.flatnonzero(due > 0):
                self.at_least([(1, moved), (1, self.variable(prices[day]))], due[day])
        else:
            lost = self.variable(prices.min(), high=most_lost(instance, tank)[-1])
            relieved.append((1, lost))
            self.at_least(relieved, due.max())
        if tank.closing_stock is not None:
            gap = self._shortfall(tank.closing_penalty)
            self.at_least([*relieved, (1, gap)], level[-1] - closing_span(instance, tank))
        self._add_orders(tank, moved)

    def _add_orders(self, tank: Tank, moved: int) -> None:
        spare: Terms = [(1, moved)]
        for order in self.instance.orders_at.get((tank.port, tank.product), ()):
            served = self.variable(-order.revenue, high=order.quantity)
            short = self._shortfall(None if order.firm else order.penalty or 0.0)
            self.at_least([(1, served), (1, short)], order.quantity)
            spare.append((-1, served))
        self.at_least(spare)

    def _shortfall(self, price: float | None) -> int:
        """Without a price, there may be none."""
        return self.variable(high=0) if price is None else self.variable(price)

    def least_cost(self, seconds: float) -> float | None:
        if not self.entries:
            return None
        factors, rows, columns = zip(*self.entries, strict=True)
        table = np.array(self.columns, float)
        solved = linprog(
            table[:, 0],
            -coo_array((factors, (rows, columns)), (len(self.limits), len(table)), dtype=float),
            -np.array(self.limits, float),
            bounds=table[:, 1:],
            options={"time_limit": seconds} if seconds < inf else {},
        )
        return float(solved.fun) if solved.status == 0 else None


def _times(factor: float, terms: Terms) -> Terms:
    return [(factor * own, column) for own, column in terms]
