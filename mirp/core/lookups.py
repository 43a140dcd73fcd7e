"""The tables and settings of an instance, and what can be looked up in them."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from mirp.core.records import (
    DEFAULT_PRODUCT,
    Access,
    Closure,
    Compartment,
    Daily,
    Leg,
    Order,
    Outage,
    Port,
    Recipe,
    Tank,
    Terms,
    Transfer,
    Vessel,
    Window,
)


@dataclass(frozen=True, repr=False)
class InstanceData:
    horizon: int
    ports: tuple[Port, ...]
    tanks: tuple[Tank, ...]
    vessels: tuple[Vessel, ...]
    legs: tuple[Leg, ...]
    access: tuple[Access, ...] = ()
    compartments: tuple[Compartment, ...] = ()
    recipes: tuple[Recipe, ...] = ()
    windows: tuple[Window, ...] = ()
    outages: tuple[Outage, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    closures: tuple[Closure, ...] = ()
    name: str = "instance"
    start_date: date | None = None
    unit: str = "units"
    currency: str = ""
    full_between_regions: bool = False
    repeat_calls: bool = True
    lot_size: float = 0.0
    penalty_discount: float = 1.0
    attempt_cost: float = 0.0
    early_finish_reward: float = 0.0
    window_penalty: float | None = None
    doubts: tuple[str, ...] = field(default=(), compare=False)  # what the reader warned of
    orders: tuple[Order, ...] = ()

    def daily(self, value: Daily) -> NDArray[np.float64]:
        return np.full(self.horizon, value, dtype=float)

    def penalties(self, tank: Tank) -> NDArray[np.float64]:
        """The price of a unit lost or backlogged on each day."""
        return self.daily(tank.penalty) * self.penalty_discount ** np.arange(self.horizon)

    def inflow(self, tank: Tank) -> NDArray[np.float64]:
        """The daily change in stock if no vessel calls and nothing is lost."""
        change = self.daily(tank.rate) * (1 if tank.supplies else -1)
        for transfer in self.transfers:
            if (transfer.port, transfer.product) == (tank.port, tank.product):
                change[transfer.day] += transfer.quantity
        return change

    @cached_property
    def port(self) -> dict[str, Port]:
        return {port.name: port for port in self.ports}

    @cached_property
    def vessel(self) -> dict[str, Vessel]:
        return {vessel.name: vessel for vessel in self.vessels}

    @cached_property
    def tank(self) -> dict[tuple[str, str], Tank]:
        return {(tank.port, tank.product): tank for tank in self.tanks}

    @cached_property
    def tanks_at(self) -> dict[str, list[Tank]]:
        return {p.name: [t for t in self.tanks if t.port == p.name] for p in self.ports}

    @cached_property
    def products(self) -> tuple[str, ...]:
        named = [x.product for x in (*self.tanks, *self.recipes)]  # type: ignore[attr-defined]
        named += [order.product for order in self.orders if order.product]
        return tuple(dict.fromkeys(named)) or (DEFAULT_PRODUCT,)

    @cached_property
    def resolved_orders(self) -> tuple[Order, ...]:
        """The orders, each with its product and direction."""
        resolved = []
        for order in self.orders:
            here = [t.product for t in self.tanks_at.get(order.port, ()) if not t.for_orders]
            product = order.product or (here or self.products)[0]
            tank = self.tank.get((order.port, product))
            lifts = tank and tank.supplies and not tank.for_orders
            direction = order.direction or ("lift" if lifts else "deliver")
            resolved.append(replace(order, product=product, direction=direction))
        return tuple(resolved)

    @cached_property
    def orders_at(self) -> dict[tuple[str, str], list[Order]]:
        """The orders by port and product, where there are any."""
        orders = defaultdict(list)
        for order in self.resolved_orders:
            orders[order.port, order.product].append(order)
        return dict(orders)

    def order_terms(self, index: int) -> str:
        """What an order asks for, as in "to lift 5 of oil at A on days 2 to 4"."""
        order = self.resolved_orders[index]
        return (
            f"to {order.direction} {order.quantity:.10g} of {order.product} at {order.port} "
            f"on days {order.first_day} to {order.last_day}" + f" ({order.name})" * bool(order.name)
        )

    @cached_property
    def can_earn(self) -> bool:
        """Whether a plan's cost can be negative."""
        sells = any(np.any(x.revenue) for x in (*self.tanks, *self.orders))  # type: ignore[attr-defined]
        return sells or bool(self.early_finish_reward)

    @cached_property
    def smallest_quantity(self) -> float:
        """The smallest vessel, compartment, tank, lot, order, limit on a call, or flow through a tank."""
        sizes = [self.lot_size, *(x.capacity for x in (*self.vessels, *self.compartments))]  # type: ignore[attr-defined]
        sizes += [x.max_load or 0 for x in (*self.ports, *self.access)]  # type: ignore[attr-defined]
        sizes += [order.quantity for order in self.orders]
        for tank in self.tanks:
            flow = np.abs(self.inflow(tank)).sum() or tank.initial
            sizes += [np.max(tank.capacity), flow, tank.max_quantity]
        return float(min((size for size in sizes if 0 < size < inf), default=1.0))

    @cached_property
    def blends(self) -> dict[str, dict[str, float]]:
        blends: dict[str, dict[str, float]] = defaultdict(dict)
        for recipe in self.recipes:
            blends[recipe.product][recipe.base] = recipe.share
        return dict(blends)

    def tanks_used(self, port: str, product: str) -> list[tuple[Tank, float]]:
        """The tanks that moving a unit of a product at a port draws on or fills, with shares."""
        if tank := self.tank.get((port, product)):
            return [(tank, 1.0)]
        used = []
        for base, share in self.blends.get(product, {}).items():
            tank = self.tank.get((port, base))
            if tank is None or not tank.supplies:
                return []
            used.append((tank, share))
        return used

    @cached_property
    def _legs(self) -> dict[tuple[str, str, str], Leg]:
        mirrored = {(x.vessel_class, x.destination, x.origin): x for x in self.legs}
        return mirrored | {(x.vessel_class, x.origin, x.destination): x for x in self.legs}

    def leg(self, vessel: Vessel, origin: str, destination: str) -> Leg | None:
        """The row that applies: a class's own before a common one; one row serves both ways."""
        legs = self._legs
        own = legs.get((vessel.vessel_class, origin, destination))
        return own or legs.get(("", origin, destination))

    @cached_property
    def _access(self) -> dict[tuple[str, str], Access]:
        return {(row.vessel, row.port): row for row in self.access}

    def terms(self, vessel: Vessel, port: str) -> Terms:
        usual = self.port[port]
        row = self._access.get((vessel.name, port)) or self._access.get((vessel.vessel_class, port))
        if row is None:
            return Terms(True, usual.max_load, usual.operating_days, vessel.boil_off)
        return Terms(
            row.allowed,
            usual.max_load if row.max_load is None else row.max_load,
            usual.operating_days if row.operating_days is None else row.operating_days,
            vessel.boil_off if row.boil_off is None else row.boil_off,
        )

    def holds(self, vessel: Vessel) -> dict[str, dict[str, float]]:
        """Capacity by compartment and product. Empty if the vessel has no compartments."""
        rows = [c for c in self.compartments if c.vessel == vessel.name]
        rows = rows or [c for c in self.compartments if c.vessel == vessel.vessel_class]
        holds = {row.name: dict.fromkeys(self.products, 0.0) for row in rows}
        for row in sorted(rows, key=lambda row: bool(row.product)):
            for product in [row.product] if row.product else self.products:
                holds[row.name][product] = row.capacity
        return holds

    def full_load(self, vessel: Vessel, product: str) -> float:
        holds = self.holds(vessel).values()
        return min(vessel.capacity, sum(h[product] for h in holds) if holds else inf)

    def opening_cargo(self, vessel: Vessel) -> dict[tuple[str, str], float]:
        """Cargo at the start by (compartment, product). It fills compartments in their order."""
        product, left = vessel.cargo_product or self.products[0], vessel.cargo
        cargo = {}
        for name, hold in (self.holds(vessel) or {"": {product: inf}}).items():
            if (quantity := min(left, hold[product])) > 1e-12 * vessel.cargo:
                cargo[name, product] = quantity
                left -= quantity
        return cargo

    def outages_of(self, vessel: Vessel) -> list[Outage]:
        gone = inf if vessel.lost_day is None else vessel.lost_day
        own = (o for o in self.outages if o.vessel == vessel.name and o.first_day < gone)
        return sorted((o for o in own if o.last_day >= vessel.start_day), key=lambda o: o.first_day)

    def closed_days(self, port: str) -> set[int]:
        own = (closure for closure in self.closures if closure.port == port)
        return {day for c in own for day in range(c.first_day, min(c.last_day + 1, self.horizon))}

    def last_day(self, vessel: Vessel) -> int:
        """The last day on which a vessel may work."""
        last = self.horizon - 1 if vessel.end_day is None else min(vessel.end_day, self.horizon - 1)
        return last if vessel.lost_day is None else min(last, vessel.lost_day - 1)

    def region(self, port: str) -> str:
        return self.port[port].region or port
