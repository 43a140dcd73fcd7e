"""A quick lower bound for any rules: an LP over the horizon's totals, with no days in it.

It counts the legs that each pool of vessels sails and the cargo that they carry. Every plan's
totals satisfy it, at no more than the plan's cost.
"""

from collections import defaultdict
from math import ceil
from typing import NamedTuple

import numpy as np

from mirp.bounds.fleet_totals import PoolTotals, pools_of
from mirp.bounds.proving import prove_by_lp
from mirp.bounds.safe_lp import Floats
from mirp.core.instance import Instance
from mirp.core.pressure import closing_span, most_lost, pressure_of
from mirp.core.reach import earliest_calls
from mirp.core.records import Tank
from mirp.solvers.program import Program, Terms, times
from mirp.solvers.run import Run

MOST_FLOWS = 200_000
LEAST_REMAINDER = 1e-4  # of a load; a smaller one may be rounding, and needs no further call
WIDEST_PRICES = 1e5  # the ratio of penalties that one row may hold


def bound(instance: Instance, run: Run) -> None:
    if flows(instance) <= MOST_FLOWS:
        prove_by_lp(Totals(instance, run).program, run)


def flows(instance: Instance) -> int:
    """The most variables that the cargo can need."""
    return len(list(pools_of(instance))) * len(instance.products) * len(instance.ports) ** 2


class Need(NamedTuple):
    """Vessels move `quantity` at a tank, or the variables in `short` make up for it."""

    quantity: float
    short: Terms


class Totals:
    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.program = instance, Program()
        self.pools: list[PoolTotals] = []
        self.handled: dict[tuple[str, str], Terms] = defaultdict(list)
        self.stays: dict[str, Terms] = defaultdict(list)
        self.lingering: dict[str, Terms] = defaultdict(list)
        for vessels in pools_of(instance):
            run.keep_time()
            self._add_pool(PoolTotals(instance, self.program, vessels))
        first = earliest_calls(instance)
        self.needs = {
            key: self._add_tank(tank, int(min(first[key], instance.horizon)))
            for key, tank in instance.tank.items()
        }

    def _add_pool(self, pool: PoolTotals) -> None:
        self.pools.append(pool)
        for (port, product), quantity in pool.handled.items():
            for tank, share in self.instance.tanks_used(port, product):
                self.handled[port, tank.product].append((quantity, share))
        for port in self.instance.port:
            self.stays[port] += pool.stays[port]
            self.lingering[port] += pool.lingering[port]

    def _add_tank(self, tank: Tank, first_call: int) -> Need:
        """Returns the greatest of the tank's needs."""
        instance, program = self.instance, self.program
        level, span = pressure_of(instance, tank)
        due, prices = level - span, instance.penalties(tank)
        moved = program.variable(max(0, level[-1]), -instance.daily(tank.revenue).max())
        program.require([(moved, -1), *self.handled[tank.port, tank.product]], 0, 0)
        lost: Terms = []
        if tank.breach == "backlog":
            certain = program.variable(1, prices[:first_call] @ due[:first_call].clip(0), low=1)
            layers = self._layers(due[first_call:], prices[first_call:])
            needs = [self._need(moved, due[first_call:].max(initial=0), layers)]
            missed = self._days_of_backlog([(certain, 1), *layers], prices.min())
        else:
            most = most_lost(instance, tank)[-1]
            least = min(most, due[:first_call].max(initial=0))
            missed = lost = [(program.variable(most, prices.min(), least), 1)]
            needs = [self._need(moved, due.max(), lost)]
        self._add_stays(tank.port, level, span, missed)
        needs.append(self._orders(tank, moved))
        if tank.contract_penalty:
            needs.append(self._need(moved, tank.contract, self._shortfall(tank.contract_penalty)))
        if tank.closing_stock is not None:
            short = lost + self._shortfall(tank.closing_penalty)
            needs.append(self._need(moved, level[-1] - closing_span(instance, tank), short))
        for quantity, short in needs:
            if quantity:  # with no stay at the port, all of it is short
                program.require(times(quantity, self.stays[tank.port]) + short, quantity)
        return max(needs, key=lambda need: need.quantity)

    def _need(self, moved: int, quantity: float, short: Terms) -> Need:
        if quantity <= LEAST_REMAINDER * self.instance.smallest_quantity:
            return Need(0.0, [])
        self.program.require([(moved, 1), *short], quantity)
        return Need(float(quantity), short)

    def _layers(self, due: Floats, prices: Floats) -> Terms:
        """A shortfall in layers. The first is missed only on the day of the peak, the next on two."""
        days = np.argsort(-due)[: np.count_nonzero(due > 0)]
        layers = zip(-np.diff(due[days], append=0), np.cumsum(prices[days]), strict=True)
        return [(self.program.variable(depth, price), 1) for depth, price in layers if depth]

    def _days_of_backlog(self, priced: Terms, least_price: float) -> Terms:
        """At least the sum of a tank's daily backlogs: its whole penalty over its least price."""
        costs = [(variable, self.program.costs[variable]) for variable, _ in priced]
        if not least_price or max(cost for _, cost in costs) > WIDEST_PRICES * least_price:
            return self._shortfall(0.0)
        return times(1 / least_price, costs) + self._shortfall(least_price)

    def _add_stays(self, port: str, level: Floats, span: Floats, missed: Terms) -> None:
        """A stay moves at most one tankful, a backlog, and what the rate adds while it lasts.

        So a tank needs a whole number of stays, or the last part of a tankful is missed.
        """
        rises, need = np.diff(level), (level - span).max()
        tankful = (span[:-1] + rises).max(initial=level[0])
        if 0 < tankful < need:
            stays = ceil(need / tankful - LEAST_REMAINDER)
            rest = min(tankful, need - (stays - 1) * tankful)
            more = times(rises.max(initial=0), self.lingering[port]) + missed
            self.program.require(times(rest, self.stays[port]) + more, rest * stays)

    def _orders(self, tank: Tank, moved: int) -> Need:
        program, served, short = self.program, Terms(), Terms()
        orders = self.instance.orders_at.get((tank.port, tank.product), ())
        for order in orders:
            served.append((program.variable(order.quantity, -order.revenue), 1))
            own = self._shortfall(None if order.firm else order.penalty or 0.0)
            program.require([served[-1], *own], order.quantity)
            short += own
        if orders:
            program.require([(moved, 1), *times(-1, served)], 0)
        return Need(sum(order.quantity for order in orders), short)

    def _shortfall(self, price: float | None) -> Terms:
        """Without a price, there may be none."""
        return [] if price is None else [(self.program.variable(cost=price), 1)]
