"""An instance and a plan as arrays for the replay under delays."""

import math
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.checker.tolerance import dust, tolerance
from mirp.core.fleet_facts import full_cargo_quantity
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.pressure import closing_span, pressure_of
from mirp.core.records import Tank, Vessel
from mirp.core.rules import rules_used
from mirp.search.compiled import record
from mirp.search.delays.lateness import Lateness

NEVER = 1 << 20
ROUND_TRIPS_A_BREACH = 10
# With one of these, a call's quantity does not follow from its vessel and port.
FIXED_ROUTES = {"split_cargo", "several_products", "compartments", "lot_size"}


# A call is not made before `hold` on paper, which gives its `day`. `ticket` picks its random number.
STOP = record("", "port visit hold day ticket")
# A vessel that sits out outages before the call is home from `home_by` to `home_until`.
VISIT = record("", "first_move end_move latest home_by home_until idle_days")
MOVE = record("quantity", "tank")
LEG = record("cost mean on_time", "days may_follow may_begin work_days")
VESSEL = record("entry_cost demurrage", "port first_day last_day reroutes loads_first")
PORT = record("", "gap first_window end_window")
TANK = record(
    "noise contract contract_penalty most_lost closing_level closing_price",
    "hard backlog loses_early closes_hard has_orders for_orders",
)
TANK_DAY = record("peak highest_peak movable price revenue may_lose", "")
ORDER = record("quantity", "first_day last_day")
# The orders of one tank that are worth at least so much. Its ranks follow each other, dearest first.
RANK = record("worth firm_quantity", "tank first_order end_order is_last")


class Tables(NamedTuple):
    vessels: NDArray[Any]
    ports: NDArray[Any]
    legs: NDArray[Any]  # [vessel, from, to]
    visits: NDArray[Any]  # first a full cargo for each vessel and port, then the plan's own calls
    moves: NDArray[Any]
    tanks: NDArray[Any]
    tank_days: NDArray[Any]
    berths: NDArray[np.int32]  # [port, day]
    in_service: NDArray[np.bool_]  # [vessel, day]
    windows: NDArray[np.int32]  # first and last day, by port and then by last day
    orders: NDArray[Any]
    ranks: NDArray[Any]
    horizon: int
    tolerance: float
    unserved_cost: float  # if no order is served
    attempt_cost: float
    finish_reward: float
    window_penalty: float  # negative where windows are hard


class Routes(NamedTuple):
    stops: NDArray[Any]  # [vessel, place in its route]
    counts: NDArray[np.int64]

    def copy(self) -> "Routes":
        return Routes(self.stops.copy(), self.counts.copy())


def breach_price(instance: Instance) -> float:
    """The price of a unit by which a delay breaks a hard limit, a hard closing stock or a firm order."""
    prices = [float(np.max(tank.penalty)) for tank in instance.tanks]
    prices += [tank.closing_penalty or 0.0 for tank in instance.tanks]
    prices += [order.worth for order in instance.orders if not order.firm]
    leg = max((leg.cost for leg in instance.legs), default=0) + max(p.fee for p in instance.ports)
    cargo = np.mean([vessel.capacity for vessel in instance.vessels] or [1])
    return float(max(*prices, ROUND_TRIPS_A_BREACH * 2 * leg / cargo)) or 1.0


class Layout:
    """The tables, the plan's own routes, and the way back from routes to a plan."""

    def __init__(self, instance: Instance, plan: Plan, lateness: Lateness) -> None:
        self.instance, self.ports = instance, list(instance.port)
        self._tank_index = {key: index for index, key in enumerate(instance.tank)}
        self._full = rules_used(instance).isdisjoint(FIXED_ROUTES)
        self._rows: list[list[Call]] = []
        self._visits: list[tuple[int, ...]] = []
        self._moves: list[tuple[float, int]] = []
        for vessel, port in product(instance.vessels, self.ports):
            self._add_visit(self._full_cargo(vessel, port))
        self.routes = self._routes(plan)
        price = breach_price(instance)
        ports, windows = _ports(instance)
        orders, ranks, unserved_cost = _orders(instance, price)
        self.tables = Tables(
            np.array([self._vessel(vessel) for vessel in instance.vessels], VESSEL),
            ports,
            self._legs(lateness),
            np.array(self._visits, VISIT),
            np.array(self._moves, MOVE),
            np.array([_tank(instance, tank, price) for tank in instance.tanks], TANK),
            np.array([_tank_days(instance, tank, price) for tank in instance.tanks]),
            _berths(instance),
            _in_service(instance),
            windows,
            orders,
            ranks,
            instance.horizon,
            float(tolerance(instance)),
            unserved_cost,
            float(instance.attempt_cost),
            float(instance.early_finish_reward),
            -1.0 if instance.window_penalty is None else float(instance.window_penalty),
        )

    def plan(self, routes: Routes) -> Plan:
        return Plan(
            row._replace(day=int(stop["day"]))
            for stops, count in zip(*routes, strict=True)
            for stop in stops[:count]
            for row in self._rows[stop["visit"]]
        )

    def _reroutes(self, vessel: Vessel) -> bool:
        """Whether the search may change its ports. Of other vessels it changes only the days."""
        owes = vessel.round_trip or vessel.ends_empty or vessel.single_voyage or vessel.must_call
        return self._full and not owes

    def _full_cargo(self, vessel: Vessel, port: str) -> list[Call]:
        if not (self._full and (tanks := self.instance.tanks_at[port])):
            return []
        quantity = full_cargo_quantity(self.instance, vessel, tanks[0])
        if not quantity or (self.instance.port[port].arrive_empty and not tanks[0].supplies):
            return []
        return [Call(vessel.name, port, 0, quantity, tanks[0].product)]

    def _add_visit(
        self, rows: list[Call], latest: int = NEVER, at_home: tuple[int, int, int] = (-1, -1, 0)
    ) -> int:
        moved: dict[int, float] = {}
        for row in rows:
            for tank, share in self.instance.tanks_used(row.port, row.product):
                index = self._tank_index[tank.port, tank.product]
                moved[index] = moved.get(index, 0.0) + share * row.quantity
        first = len(self._moves)
        self._moves += [(quantity, index) for index, quantity in moved.items() if quantity]
        self._visits.append((first, len(self._moves), latest, *at_home))
        self._rows.append(rows)
        return len(self._rows) - 1

    def _routes(self, plan: Plan) -> Routes:
        calls: dict[str, list[list[Call]]] = {name: [] for name in self.instance.vessel}
        for (name, _, _), rows in groupby(plan.rows, key=lambda call: call[:3]):
            calls[name].append(list(rows))
        counts = np.array([len(own) for own in calls.values()], np.int64)
        stops = np.zeros((len(counts), 2 * counts.max(initial=0) + 8), STOP)
        ticket = 0
        for index, vessel in enumerate(self.instance.vessels):
            for place, visit in enumerate(self._own_visits(vessel, calls[vessel.name])):
                _, port, day, *_ = self._rows[visit][0]
                stops[index, place] = (self.ports.index(port), visit, day, day, ticket)
                ticket += 2  # one more for a way home
        return Routes(stops, counts)

    def _own_visits(self, vessel: Vessel, calls: list[list[Call]]) -> list[int]:
        """A call that the way home follows may not be put off, as the replay does not time that way."""
        outages = self.instance.outages_of(vessel) if vessel.round_trip else []
        days = [-1, *(rows[0].day for rows in calls), NEVER]
        visits = []
        for rows, before, day, after in zip(calls, days, days[1:], days[2:], strict=False):
            recalls = [o for o in outages if not o.anywhere and before < o.last_day < day]
            at_home = (-1, -1, 0)
            if recalls:
                first, last = recalls[0].first_day, recalls[-1].last_day
                out = sum(o.last_day - o.first_day + 1 for o in recalls)
                at_home = (first, last, last - first + 1 - out)
            goes_home = after == NEVER or any(day < o.last_day < after for o in outages)
            latest = day if vessel.round_trip and goes_home else NEVER
            visits.append(self._add_visit(rows, latest, at_home))
        return visits

    def _vessel(self, vessel: Vessel) -> tuple[Any, ...]:
        return (
            vessel.hire + self.instance.port[vessel.start_port].fee,
            vessel.demurrage,
            self.ports.index(vessel.start_port),
            vessel.start_day,
            self.instance.last_day(vessel),
            self._reroutes(vessel),
            not vessel.cargo,
        )

    def _legs(self, lateness: Lateness) -> NDArray[Any]:
        instance, ports = self.instance, self.ports
        loads = {port: tanks[0].supplies for port, tanks in instance.tanks_at.items() if tanks}
        legs = np.zeros((len(instance.vessels), len(ports), len(ports)), LEG)
        for (v, vessel), (b, port) in product(enumerate(instance.vessels), enumerate(ports)):
            work_days = instance.terms(vessel, port).operating_days
            for a, origin in enumerate(ports):
                leg = instance.leg(vessel, origin, port)
                mean = lateness.mean_days(origin, port, leg.days if leg else 0)
                may_call = bool(self._rows[v * len(ports) + b] and (leg or a == b))
                turns = loads.get(origin) != loads.get(port)
                stays = instance.region(origin) == instance.region(port)
                may_leave = turns or stays or not instance.full_between_regions
                legs[v, a, b] = (
                    leg.cost + instance.port[port].fee if leg else 0.0,
                    mean,
                    math.exp(-mean),
                    leg.days if leg else 1,
                    may_call and turns,
                    may_call and may_leave and loads[port] == (not vessel.cargo),
                    work_days,
                )
        return legs


def _tank(instance: Instance, tank: Tank, price: float) -> tuple[Any, ...]:
    hard = tank.breach == "hard"
    noise = tolerance(instance) + 1e-14 * tank.initial if hard else dust(instance)
    return (
        noise,
        tank.contract,
        tank.contract_penalty,
        tank.total_loss_limit,
        pressure_of(instance, tank).level[-1] - closing_span(instance, tank),
        price if tank.closing_penalty is None else tank.closing_penalty,
        hard,
        tank.breach == "backlog" or tank.for_orders,
        tank.daily_loss_share < math.inf,
        tank.closing_penalty is None,
        (tank.port, tank.product) in instance.orders_at,
        tank.for_orders,
    )


def _tank_days(instance: Instance, tank: Tank, price: float) -> NDArray[Any]:
    """`peak` is what must have been moved or lost by a day, and `movable` the most that may have been."""
    level, span = pressure_of(instance, tank)
    days = np.zeros(instance.horizon, TANK_DAY)
    days["peak"] = level - span
    days["highest_peak"] = np.maximum.accumulate(level - span)
    days["movable"] = np.minimum.accumulate(level[::-1])[::-1] + 1e-14 * tank.initial
    if not tank.for_orders:  # whose limits only restate its orders
        days["price"] = price if tank.breach == "hard" else instance.penalties(tank)
    days["revenue"] = instance.daily(tank.revenue)
    if tank.daily_loss_share < math.inf:
        days["may_lose"] = tank.daily_loss_share * instance.daily(tank.rate)
    return days


def _ports(instance: Instance) -> tuple[NDArray[Any], NDArray[np.int32]]:
    ports, windows = [], list[tuple[int, int]]()
    for port in instance.ports:
        own = sorted((w.last_day, w.first_day) for w in instance.windows if w.port == port.name)
        ports.append((port.min_gap, len(windows), len(windows) + len(own)))
        windows += [(first, last) for last, first in own]
    return np.array(ports, PORT), np.array(windows, np.int32).reshape(-1, 2)


def _berths(instance: Instance) -> NDArray[np.int32]:
    berths = np.zeros((len(instance.ports), instance.horizon), np.int32)
    for row, port in zip(berths, instance.ports, strict=True):
        row[:] = NEVER if port.berths is None else min(port.berths, NEVER)
        row[list(instance.closed_days(port.name))] = 0
    return berths


def _in_service(instance: Instance) -> NDArray[np.bool_]:
    in_service = np.ones((len(instance.vessels), instance.horizon), np.bool_)
    for row, vessel in zip(in_service, instance.vessels, strict=True):
        for outage in instance.outages_of(vessel):
            row[outage.first_day : outage.last_day + 1] = False
    return in_service


def _orders(instance: Instance, price: float) -> tuple[NDArray[Any], NDArray[Any], float]:
    orders, ranks, unserved_cost = list[tuple[float, int, int]](), [], 0.0
    for index, key in enumerate(instance.tank):
        book = sorted(instance.orders_at.get(key, ()), key=lambda order: order.last_day)
        firm = sum(order.quantity for order in book if order.firm)
        unserved_cost += price * firm + sum((o.penalty or 0.0) * o.quantity for o in book)
        worths = sorted({order.worth for order in book}, reverse=True)
        for worth in worths:
            first = len(orders)
            orders += [(o.quantity, o.first_day, o.last_day) for o in book if o.worth >= worth]
            terms = (price, firm) if worth == math.inf else (worth, 0.0)
            ranks.append((*terms, index, first, len(orders), worth == worths[-1]))
    return np.array(orders, ORDER), np.array(ranks, RANK), float(unserved_cost)
