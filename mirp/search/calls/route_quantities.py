"""The best quantities and stowage for calls whose vessels, ports and days are fixed.

This is an LP, with whole numbers only for lots, compartments, the choice of a call's products, and
losses where it would pay to take them early.
"""

from collections import defaultdict
from math import inf

import numpy as np

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.pressure import closing_span, pressure_of
from mirp.core.records import Tank, Vessel
from mirp.search.calls.call_tables import SMALLEST_DISCHARGE
from mirp.search.compiled import Floats
from mirp.solvers.program import Program, Terms

Visits = dict[str, list[tuple[int, str]]]  # each vessel's days and ports, in order


def best_quantities(instance: Instance, visits: Visits, past: Plan, seconds: float) -> Plan | None:
    """None if no quantities keep the rules. The visits must keep those on days and berths.

    The calls of `past` are among the visits, and stay as they are.
    """
    program, moved = Program(), defaultdict[tuple[str, str, int], Terms](list)
    journeys = [
        _Journey(instance, instance.vessel[name], own, program, moved)
        for name, own in visits.items()
        if own
    ]
    for tank in instance.tanks:
        days = [moved[tank.port, tank.product, day] for day in range(instance.horizon)]
        _add_tank(instance, tank, days, program)
        _add_orders(instance, tank, days, program)
    fixed = {(call.vessel, call.day) for call in past.rows}
    quantities = defaultdict[Call, float](float)
    for call in past.rows:
        quantities[call._replace(quantity=0.0)] += call.quantity
    for call, variable in (row for journey in journeys for rows in journey.rows for row in rows):
        if (call.vessel, call.day) in fixed:
            program.require(
                [(variable, instance.lot_size or 1)], quantities[call], quantities[call]
            )
    values = program.solve(seconds)
    if values is None:
        return None
    calls = (call for journey in journeys for call in journey.calls(values))
    return Plan([*past.rows, *(call for call in calls if (call.vessel, call.day) not in fixed)])


def _add_tank(instance: Instance, tank: Tank, moved: list[Terms], program: Program) -> None:
    level, span = pressure_of(instance, tank)
    prices, revenue = instance.penalties(tank), instance.daily(tank.revenue)
    most = np.maximum(0, level - span) * (tank.breach != "hard")
    if tank.breach == "lost" and tank.daily_loss_share < inf:
        most = tank.daily_loss_share * instance.daily(tank.rate)
    # Losing more than it must would also help a tank to its closing stock.
    has_closing = tank.closing_stock is not None
    pays_to_lose_early = tank.breach == "lost" and (has_closing or (np.diff(prices) > 0).any())
    yesterday: Terms = []
    withins, losses = list[int](), list[int]()
    for day, inflow in enumerate(np.diff(level, prepend=0)):
        within, beyond = program.variable(span[day]), program.variable(most[day], prices[day])
        program.require([(within, 1), (beyond, 1), *moved[day], *yesterday], inflow, inflow)
        program.charge(moved[day], -revenue[day])
        yesterday = [(within, -1), (beyond, -1)] if tank.breach == "backlog" else [(within, -1)]
        withins.append(within)
        losses.append(beyond)
    if pays_to_lose_early:
        _lose_late(program, withins, losses, span, most, tank.daily_loss_share < inf)
    if tank.breach == "lost":
        program.require([(loss, 1) for loss in losses], high=tank.total_loss_limit)
    if has_closing:
        gap = program.variable(
            0 if tank.closing_penalty is None else inf, tank.closing_penalty or 0
        )
        program.require([*yesterday, (gap, 1)], low=-closing_span(instance, tank))
    short = program.variable(inf, tank.contract_penalty)
    program.require([(short, 1), *(term for day in moved for term in day)], low=tank.contract)


def _lose_late(
    program: Program, withins: list[int], losses: list[int], span: Floats, most: Floats, paced: bool
) -> None:
    """A tank loses only at its limit or, with a daily limit, ahead of a day that loses all it may."""
    tomorrow: Terms = []  # 1 only if the next day loses all that it may, and must
    for day in reversed(range(len(losses))):
        at_limit = program.variable(1, whole=True)
        program.require([(withins[day], 1), (at_limit, -span[day])], low=0)
        reasons = [(at_limit, 1), *tomorrow]
        program.require([(losses[day], 1), *((x, -most[day]) for x, _ in reasons)], high=0)
        if paced:
            at_most = program.variable(1, whole=True)
            program.require([(losses[day], 1), (at_most, -most[day])], low=0)
            program.require([*reasons, (at_most, -1)], low=0)
            tomorrow = [(at_most, 1)]


def _add_orders(instance: Instance, tank: Tank, moved: list[Terms], program: Program) -> None:
    """Each unit serves at most one order, and exactly one where the tank only stands in for them."""
    if not (orders := instance.orders_at.get((tank.port, tank.product))):
        return
    spare = [list(terms) for terms in moved]
    for order in orders:
        served = [
            (program.variable(0 if order.firm else inf, 0 if order.firm else order.worth), 1.0)
        ]
        for day in range(order.first_day, order.last_day + 1):
            if moved[day]:
                served.append((share := program.variable(order.quantity), 1))
                spare[day].append((share, -1))
        program.require(served, order.quantity, order.quantity)
    for terms in filter(None, spare):
        program.require(terms, 0, 0 if tank.for_orders else inf)


class _Journey:
    """Adds one vessel's rules. `held` has the variable of each compartment and product so far."""

    def __init__(
        self,
        instance: Instance,
        vessel: Vessel,
        visits: list[tuple[int, str]],
        program: Program,
        moved: dict[tuple[str, str, int], Terms],
    ) -> None:
        self.instance, self.vessel, self.program, self.moved = instance, vessel, program, moved
        self.holds = instance.holds(vessel) or {
            "": dict.fromkeys(instance.products, vessel.capacity)
        }
        self.port, self.unit = vessel.start_port, instance.lot_size or 1.0
        self.rows: list[list[tuple[Call, int]]] = []  # of each call; without their quantities
        self.held, opening = {}, instance.opening_cargo(vessel)
        for hold in self.holds:
            for product in instance.products:
                cargo = opening.get((hold, product), 0.0)
                self.held[hold, product] = program.variable(cargo, low=cargo)
        recalls = [o for o in instance.outages_of(vessel) if vessel.round_trip and not o.anywhere]
        for day, port in visits:
            while recalls and recalls[0].last_day < day:
                recalls.pop(0)
                self._sail(vessel.start_port)
            self._sail(port)
            self._call(day)
        if vessel.lost_day is None:
            self._leave_region()
        if vessel.round_trip and (recalls or vessel.lost_day is None):
            self._sail(vessel.start_port)
        if vessel.ends_empty:
            program.require(self._on_board(), high=0)

    def calls(self, values: list[float]) -> list[Call]:
        calls = []
        for rows in self.rows:
            moving = [
                call._replace(quantity=round(values[variable] * self.unit, 10))
                for call, variable in rows
                if values[variable] > 1e-8
            ]
            calls += moving or [next(call for call, _ in rows if self._may_be_empty(call))]
        return calls

    def _may_be_empty(self, call: Call) -> bool:
        tank = self.instance.tank.get((call.port, call.product))
        return not (tank and (tank.min_quantity or tank.full_cargo))

    def _on_board(self) -> Terms:
        return [(variable, 1) for variable in self.held.values()]

    def _sail(self, port: str) -> None:
        instance = self.instance
        if instance.region(port) != instance.region(self.port):
            self._leave_region()
        if port != self.port:
            self.port = port
            self._enter()

    def _enter(self) -> None:
        limit = self.instance.terms(self.vessel, self.port).max_load
        self.program.require(
            self._on_board(), high=0 if self.instance.port[self.port].arrive_empty else limit
        )

    def _leave_region(self) -> None:
        tanks = self.instance.tanks_at[self.port]
        if self.instance.full_between_regions and tanks:
            due = self.vessel.capacity * all(tank.supplies for tank in tanks)
            self.program.require(self._on_board(), due, due)

    def _call(self, day: int) -> None:
        instance, vessel, program = self.instance, self.vessel, self.program
        self._enter()
        self.rows.append([])
        products = [k for k in instance.products if instance.tanks_used(self.port, k)]
        amounts = {product: self._move(day, product) for product in products}
        limit = min(vessel.capacity, instance.terms(vessel, self.port).max_load)
        program.require(self._on_board(), high=limit)
        rows: Terms = []
        for product, amount in amounts.items():
            if tank := instance.tank.get((self.port, product)):
                rows += self._limit(tank, amount, len(products) == 1)
        if len(rows) == len(products):
            program.require(rows, low=1)
        for hold, room in self.holds.items() if len(instance.products) > 1 else ():
            if hold:
                meant = {product: program.variable(1, whole=True) for product in room}
                program.require([(variable, 1) for variable in meant.values()], high=1)
                for product, variable in meant.items():
                    program.require(
                        [(self.held[hold, product], 1), (variable, -room[product])], high=0
                    )

    def _move(self, day: int, product: str) -> Terms:
        instance, program = self.instance, self.program
        used = instance.tanks_used(self.port, product)
        tank = used[0][0]
        sign = 1 if tank.supplies else -1
        boil_off = 0 if tank.supplies else instance.terms(self.vessel, self.port).boil_off
        must_empty = tank.full_cargo and not tank.supplies
        amount: Terms = []
        for hold, room in self.holds.items():
            lots = program.variable(room[product] / self.unit, whole=bool(instance.lot_size))
            before, after = (
                self.held[hold, product],
                program.variable(0 if must_empty else room[product]),
            )
            program.require(
                [(before, 1), (lots, sign * self.unit), (after, -1)], boil_off, boil_off
            )
            self.held[hold, product] = after
            self.rows[-1].append((Call(self.vessel.name, self.port, day, 0.0, product, hold), lots))
            amount.append((lots, self.unit))
        for tank, share in used:
            self.moved[tank.port, tank.product, day] += [(x, share * unit) for x, unit in amount]
        return amount

    def _limit(self, tank: Tank, amount: Terms, is_only_product: bool) -> Terms:
        """Limits a product's row. If that cannot be empty, returns whether the call has it."""
        program, capacity = self.program, self.vessel.capacity
        full = self.instance.full_load(self.vessel, tank.product)
        least, most = tank.min_quantity, min(tank.max_quantity, full)
        if tank.full_cargo:
            least = max(least, full * tank.supplies, SMALLEST_DISCHARGE)
        if not least:
            program.require(amount, high=most)
            return []
        has_row = program.variable(1, low=is_only_product, whole=not is_only_product)
        program.require([*amount, (has_row, -least)], low=0)
        program.require([*amount, (has_row, -most)], high=0)
        if tank.full_cargo and tank.supplies:
            program.require([*self._on_board(), (has_row, capacity - full)], high=capacity)
        return [(has_row, 1)]
