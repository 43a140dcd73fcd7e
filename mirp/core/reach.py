"""How soon vessels can work at a tank, and so which orders are out of their reach."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from mirp.core.fleet_facts import shortest_days
from mirp.core.instance import Instance
from mirp.core.records import Vessel

FirstDays = dict[tuple[str, str], float]  # by port and product


def first_calls(instance: Instance) -> Iterator[tuple[Vessel, FirstDays]]:
    """No vessel can serve a tank sooner than by the shortest way, through a supplier if it is empty."""
    ports, ways = list(instance.port), dict[str, Any]()
    for vessel in instance.vessels:
        if vessel.vessel_class not in ways:
            ways[vessel.vessel_class] = shortest_days(instance, vessel)
        apart = ways[vessel.vessel_class]
        allowed = [
            instance.terms(vessel, port).allowed and instance.port[port].berths != 0
            for port in ports
        ]
        arrival = np.where(allowed, vessel.start_day + apart[ports.index(vessel.start_port)], inf)
        laden = {}
        for product in instance.products:
            loads = [
                any(tank.supplies for tank, _ in instance.tanks_used(port, product))
                for port in ports
            ]
            has_it = vessel.cargo and product == (vessel.cargo_product or instance.products[0])
            by_supplier = (arrival[loads, None] + apart[loads]).min(axis=0, initial=inf)
            laden[product] = arrival if has_it else np.where(allowed, by_supplier, inf)
        days = {}
        for key, tank in instance.tank.items():
            day = (arrival if tank.supplies else laden[tank.product])[ports.index(tank.port)]
            days[key] = day if day <= instance.last_day(vessel) else inf
        yield vessel, days


def earliest_calls(instance: Instance) -> FirstDays:
    fleet = [days for _, days in first_calls(instance)]
    return {key: min((days[key] for days in fleet), default=inf) for key in instance.tank}


def obstacles_to_orders(instance: Instance) -> Iterator[tuple[int, str]]:
    """The orders that no vessel can serve at all, each with the reason and a remedy."""
    fleet = list(first_calls(instance))
    for index, order in enumerate(instance.resolved_orders):
        spans = [(days[order.port, order.product], instance.last_day(v)) for v, days in fleet]
        own_days = set(range(order.first_day, order.last_day + 1))
        open_days = own_days - instance.closed_days(order.port)
        if not order.quantity or any(a <= day <= b for day in open_days for a, b in spans):
            continue
        earliest = min((first for first, _ in spans), default=inf)
        if earliest == inf:
            cargo = " with that product" * (order.direction == "deliver")
            why = f"None can get there{cargo} at all. Check the legs, the access and the vessels."
        elif earliest > order.last_day:
            why = f"The earliest is day {earliest:.0f}. Move the order, or start a vessel sooner."
        elif open_days:
            why = "The vessels that could get there have ended by then. Move the order."
        else:
            why = "The port is closed on all its days. Move the order."
        yield index, why
