"""Finds what makes an instance meaningless: bad numbers, unknown names, contradictions."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import fields
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from mirp.core.errors import Fault, unknown
from mirp.core.limits import size_faults
from mirp.core.lookups import InstanceData
from mirp.core.records import DAILY_FIELDS, TABLES, Tank

LARGEST = 1e12
SIGNED = {"revenue", "quantity", "latitude", "longitude"}
DEGREES = {"latitude": 90, "longitude": 180}
MAY_BE_UNLIMITED = {"max_load", "max_quantity", "daily_loss_share", "total_loss_limit"}
AT_LEAST_ONE = {"days", "operating_days", "horizon"}
CHOICES = {
    "role": ("supply", "demand"),
    "breach": ("hard", "lost", "backlog"),
    "direction": ("deliver", "lift"),
}
OPTIONAL_WORDS = {("orders", "direction"), ("orders", "name")}
KEYS: dict[str, tuple[str, ...]] = {
    "ports": ("name",),
    "tanks": ("port", "product"),
    "vessels": ("name",),
    "legs": ("origin", "destination", "vessel_class"),
    "access": ("vessel", "port"),
    "compartments": ("vessel", "name", "product"),
    "recipes": ("product", "base"),
}


def find_faults(instance: InstanceData) -> list[Fault]:
    if faults := size_faults(instance.horizon, {t: len(getattr(instance, t)) for t in TABLES}):
        return faults
    faults = [*_settings(instance), *_values(instance), *_duplicates(instance), *_names(instance)]
    if any(fault.table == "settings" or "values for" in fault.problem for fault in faults):
        return faults  # the checks of stock need a sound horizon
    faults += [f for i, tank in enumerate(instance.tanks) for f in _tank(instance, i, tank)]
    return faults or [
        *_vessels(instance),
        *_periods(instance),
        *_orders(instance),
        *_outlets(instance),
    ]


def _records(instance: InstanceData) -> Iterator[tuple[str, int, Any]]:
    for table in TABLES:
        for index, record in enumerate(getattr(instance, table)):
            yield table, index, record


def _value_problem(column: str, value: Any, whole: bool, unlimited: bool) -> str | None:
    if column in CHOICES:
        return None if value in CHOICES[column] else unknown(column, str(value), CHOICES[column])
    if column == "name" and not str(value).strip():
        return "is empty. Give a name."
    if value is None or isinstance(value, str | bool):
        return None
    if whole and not isinstance(value, Integral):
        return f"{value} is not a whole number. Round it."
    for number in value if isinstance(value, tuple) else (value,):
        if number != number or (abs(number) == np.inf and not unlimited):
            return f"{number} is not a finite number. Give one."
        if abs(number) > DEGREES.get(column, np.inf):
            return f"{number:g} is off the globe. Give degrees within ±{DEGREES[column]}."
        if LARGEST < abs(number) < np.inf:
            return f"{number:g} is too large for a solver. Use larger units, to stay below {LARGEST:g}."
        least = 1 if column in AT_LEAST_ONE else 0
        if number < least and column not in SIGNED:
            return (
                f"{number:g} is {'negative' if number < 0 else 'too small'}. Give {least} or more."
            )
    return None


def _settings(instance: InstanceData) -> Iterator[Fault]:
    for field in fields(instance):
        if field.name not in (*TABLES, "start_date", "doubts"):
            value = getattr(instance, field.name)
            if problem := _value_problem(field.name, value, field.type is int, False):
                yield Fault("settings", None, field.name, problem)
    if not 0 < instance.penalty_discount <= 1:
        yield Fault("settings", None, "penalty_discount", "must be above 0 and at most 1.")
    for table in ("ports", "tanks"):
        if not (getattr(instance, table) or (table == "tanks" and instance.orders)):
            yield Fault(table, None, fields(TABLES[table])[0].name, "has no rows. Add one.")


def _values(instance: InstanceData) -> Iterator[Fault]:
    whole = {
        t: {f.name for f in fields(c) if f.type in (int, int | None)} for t, c in TABLES.items()
    }
    for table, index, record in _records(instance):
        for column, value in vars(record).items():
            if (table, column) in OPTIONAL_WORDS and value == "":
                continue
            unlimited = column in MAY_BE_UNLIMITED or (table, column) == ("tanks", "capacity")
            problem = _value_problem(column, value, column in whole[table], unlimited)
            if (
                column in DAILY_FIELDS
                and isinstance(value, tuple)
                and len(value) != instance.horizon
            ):
                problem = f"has {len(value)} values for {instance.horizon} days. Give one a day."
            if problem:
                yield Fault(table, index, column, problem)


def _duplicates(instance: InstanceData) -> Iterator[Fault]:
    for table, columns in KEYS.items():
        seen: set[Hashable] = set()
        for index, record in enumerate(getattr(instance, table)):
            key = tuple(getattr(record, column) for column in columns)
            if key in seen:
                shown = ", ".join(repr(part) for part in key if part)
                problem = f"duplicate: {shown} stands in an earlier row. Rename or remove one."
                yield Fault(table, index, columns[0], problem)
            seen.add(key)


def _names(instance: InstanceData) -> Iterator[Fault]:
    classes = dict.fromkeys(v.vessel_class for v in instance.vessels if v.vessel_class)
    ports, products = ("port", instance.port), ("product", dict.fromkeys(instance.products))
    fleet = ("vessel or class", instance.vessel | classes)
    references: dict[str, dict[str, tuple[str, Any]]] = {
        "tanks": {"port": ports},
        "vessels": {"start_port": ports, "cargo_product": products},
        "legs": {"origin": ports, "destination": ports, "vessel_class": ("class", classes)},
        "access": {"vessel": fleet, "port": ports},
        "compartments": {"vessel": fleet, "product": products},
        "recipes": {"base": ("product", {tank.product: None for tank in instance.tanks})},
        "windows": {"port": ports},
        "outages": {"vessel": ("vessel", instance.vessel)},
        "transfers": {"port": ports},
        "closures": {"port": ports},
        "orders": {"port": ports},
    }
    optional = {"cargo_product", "vessel_class", "product"}
    for table, index, record in _records(instance):
        for column, (kind, known) in references.get(table, {}).items():
            name = getattr(record, column)
            if name not in known and (name or column not in optional):
                yield Fault(table, index, column, unknown(kind, str(name), known))
    for index, leg in enumerate(instance.legs):
        if leg.origin == leg.destination:
            yield Fault("legs", index, "destination", "is the same as the origin. Remove the row.")
    for index, row in enumerate(instance.transfers):
        if row.port in instance.port and (row.port, row.product) not in instance.tank:
            problem = f"{row.port} has no tank for {row.product!r}. Add it to the tanks."
            yield Fault("transfers", index, "product", problem)


def _tank(instance: InstanceData, index: int, tank: Tank) -> Iterator[Fault]:
    capacity, minimum = instance.daily(tank.capacity), instance.daily(tank.minimum)
    if capacity.min() < 0:
        return
    rising = bool((np.diff(instance.penalties(tank)) > 0).any())
    limited = min(tank.daily_loss_share, tank.total_loss_limit) < np.inf
    overfull = f"the stock of {tank.initial:g} is above the tank's capacity of {capacity[0]:g}."
    closing, firm = tank.closing_stock, tank.closing_penalty is None
    out_of_reach = closing is not None and (
        closing < minimum[-1] if tank.supplies else closing > capacity[-1]
    )
    checks = [
        (tank.initial > capacity[0], "initial", overfull + " Lower it, or raise the capacity."),
        ((minimum > capacity).any(), "minimum", "is above the capacity. Lower it."),
        (tank.min_quantity > tank.max_quantity, "min_quantity", "is above max_quantity. Lower it."),
        (
            tank.breach == "hard" and np.any(tank.penalty),
            "breach",
            "a hard limit has no penalty. Set breach to lost or backlog, or clear the penalty.",
        ),
        (limited and tank.breach != "lost", "breach", "limits on losses need breach = lost."),
        (
            rising and tank.daily_loss_share < np.inf,
            "daily_loss_share",
            "cannot go with a penalty that rises over time. Clear one of them.",
        ),
        (
            closing is None and not firm,
            "closing_stock",
            "is empty, but there is a closing_penalty. Give the stock, or clear the penalty.",
        ),
        (
            out_of_reach and firm,
            "closing_stock",
            "is below the minimum. Raise it."
            if tank.supplies
            else "is above the capacity. Lower it.",
        ),
    ]
    yield from (Fault("tanks", index, column, text) for bad, column, text in checks if bad)


def _vessels(instance: InstanceData) -> Iterator[Fault]:
    plain = len(instance.products) == 1 and not instance.compartments
    may_boil = plain and all(tank.full_cargo for tank in instance.tanks)
    may_boil = may_boil and instance.orders_at.keys() <= instance.tank.keys()
    special_ports = {instance.ports[0].name} | {a.port for a in instance.access if a.boil_off}
    for index, vessel in enumerate(instance.vessels):
        product = vessel.cargo_product or instance.products[0]
        boil_off = max(
            vessel.boil_off, *(instance.terms(vessel, p).boil_off for p in special_ports)
        )
        checks = [
            (vessel.capacity <= 0, "capacity", "is 0. Give more, or remove the vessel."),
            (
                vessel.cargo > instance.full_load(vessel, product) * (1 + 1e-12),
                "cargo",
                f"{vessel.cargo:g} is more than the vessel holds. Lower it.",
            ),
            (
                vessel.cargo and not vessel.cargo_product and len(instance.products) > 1,
                "cargo_product",
                "is empty. Say which product is on board.",
            ),
            (
                vessel.end_day is not None and vessel.end_day < vessel.start_day,
                "end_day",
                "is before start_day. Correct one of them.",
            ),
            (
                vessel.lost_day is not None and vessel.lost_day <= vessel.start_day,
                "lost_day",
                "is not after start_day. Correct it, or remove the vessel.",
            ),
            (
                vessel.lost_day is not None and (vessel.must_call or vessel.ends_empty),
                "lost_day",
                "cannot go with must_call or ends_empty, as a lost vessel owes nothing. Clear them.",
            ),
            (
                boil_off and not may_boil,
                "boil_off",
                "needs one product, full cargoes at every tank and no compartments."
                + " A port with orders needs such a tank too." * bool(instance.orders),
            ),
            (
                vessel.single_voyage and (len(instance.products) > 1 or vessel.round_trip),
                "single_voyage",
                "needs one product, and no round_trip. Clear it.",
            ),
            (vessel.speed == 0, "speed", "is 0. Give knots, or leave it empty."),
            (boil_off >= vessel.capacity > 0, "boil_off", "is the whole cargo. Lower it."),
        ]
        yield from (Fault("vessels", index, column, text) for bad, column, text in checks if bad)


def _periods(instance: InstanceData) -> Iterator[Fault]:
    days = f"the horizon, days 0 to {instance.horizon - 1}"
    describe: dict[str, Callable[[Any], str]] = {
        "windows": lambda x: f"the window at {x.port}, days {x.first_day} to {x.last_day},",
        "closures": lambda x: f"the closure of {x.port}, days {x.first_day} to {x.last_day},",
        "outages": lambda x: f"the outage of {x.vessel}, days {x.first_day} to {x.last_day},",
        "orders": lambda x: f"the order at {x.port}, days {x.first_day} to {x.last_day},",
    }
    must_end_within = ("windows", "orders")
    for table, name in describe.items():
        for index, row in enumerate(getattr(instance, table)):
            if row.last_day < row.first_day:
                yield Fault(table, index, "last_day", f"{name(row)} ends before it begins.")
            elif (row.last_day if table in must_end_within else row.first_day) >= instance.horizon:
                problem = f"{name(row)} lies outside {days}. Shorten or remove it."
                yield Fault(table, index, "last_day", problem)
    for vessel in instance.vessels:
        for before, after in pairwise(instance.outages_of(vessel)):
            if after.first_day <= before.last_day:
                problem = f"{describe['outages'](after)} overlaps another. Merge them."
                yield Fault("outages", instance.outages.index(after), "first_day", problem)
    for index, transfer in enumerate(instance.transfers):
        if transfer.day >= instance.horizon:
            yield Fault("transfers", index, "day", f"lies outside {days}. Remove the row.")


def _orders(instance: InstanceData) -> Iterator[Fault]:
    for index, order in enumerate(instance.resolved_orders):
        port, product = key = order.port, order.product
        choice = [tank.product for tank in instance.tanks_at[port]] or instance.products
        tank, lifts = instance.tank.get(key), order.direction == "lift"
        checks = [
            (order.quantity < 0, "quantity", "is negative. To fetch cargo, set direction to lift."),
            (order.revenue < 0, "revenue", "is negative. Give 0 or more."),
            (
                not instance.orders[index].product and len(choice) > 1,
                "product",
                f"is empty. Say which is ordered: {', '.join(choice)}.",
            ),
            (
                tank and tank.supplies != lifts,
                "direction",
                f"is {order.direction}, but vessels {'discharge into' if lifts else 'load from'} "
                f"the {product} tank at {port}. Clear it, or give the order a port of its own.",
            ),
            (
                not tank and order.direction != instance.orders_at[key][0].direction,
                "direction",
                f"{product} is both delivered and lifted at {port}. Give one a port of its own.",
            ),
            (
                not tank and instance.tanks_used(port, product),
                "product",
                f"{product} is blended at {port}, and has no tank there. Order its bases.",
            ),
        ]
        yield from (Fault("orders", index, column, text) for bad, column, text in checks if bad)


def _outlets(instance: InstanceData) -> Iterator[Fault]:
    taken = {tank.product for tank in instance.tanks if not tank.supplies}
    taken |= {recipe.base for recipe in instance.recipes}
    taken |= {transfer.product for transfer in instance.transfers if transfer.quantity < 0}
    taken |= {order.product for order in instance.resolved_orders if order.direction == "deliver"}
    known = {tank.product for tank in instance.tanks} | instance.blends.keys()
    known |= {order.product for order in instance.resolved_orders if order.direction == "lift"}
    known |= {v.cargo_product or instance.products[0] for v in instance.vessels if v.cargo}
    for index, order in enumerate(instance.resolved_orders):
        if known and order.product not in known:
            problem = unknown("product", order.product, sorted(known))
            yield Fault("orders", index, "product", problem)
        elif order.product not in taken and (order.port, order.product) not in instance.tank:
            problem = f"no place takes {order.product!r}. Add a demand tank or an order for it."
            yield Fault("orders", index, "product", problem)
    for index, tank in enumerate(instance.tanks):
        if tank.product not in taken:
            problem = (
                f"no place takes {tank.product!r}, which {tank.port} supplies. "
                "Add a demand tank, an order, a recipe or a pickup for it."
            )
            yield Fault("tanks", index, "product", problem)
