"""Facts about vessels that several methods need."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from mirp.core.instance import Instance
from mirp.core.records import Tank, Vessel


def interchangeable(instance: Instance, vessels: Iterable[Vessel]) -> list[list[Vessel]]:
    """Groups of vessels that differ only in where, when and on what terms they start."""
    groups = defaultdict(list)
    for vessel in vessels:
        alike = replace(
            vessel, name="", start_port="", start_day=0, cargo=0, hire=0, must_call=False
        )
        terms = tuple(instance.terms(vessel, port) for port in instance.port)
        alone = vessel.name if vessel.round_trip or instance.outages_of(vessel) else None
        groups[alike, terms, alone].append(vessel)
    return list(groups.values())


def is_obliged(instance: Instance, vessel: Vessel) -> bool:
    """Whether every plan has a call of this vessel."""
    must_discharge = vessel.ends_empty and vessel.cargo > 0
    return vessel.start_day < instance.horizon and (vessel.must_call or must_discharge)


def full_cargo_quantity(instance: Instance, vessel: Vessel, tank: Tank) -> float | None:
    """What a full-cargo call moves, or None if the vessel cannot make one at this tank."""
    terms = instance.terms(vessel, tank.port)
    quantity = vessel.capacity - (0 if tank.supplies else terms.boil_off)
    noise = 1e-9 * vessel.capacity
    fits = tank.min_quantity - noise <= quantity <= tank.max_quantity + noise
    fits = fits and vessel.capacity <= terms.max_load + noise
    return quantity if terms.allowed and fits else None


def passage(instance: Instance, vessel: Vessel, origin: str, port: str) -> tuple[int, float] | None:
    """Days and cost of a leg with the fee at its end, or None if there is no such leg."""
    leg = instance.leg(vessel, origin, port)
    return None if leg is None else (leg.days, leg.cost + instance.port[port].fee)


def shortest_days(instance: Instance, vessel: Vessel) -> NDArray[np.float64]:
    """The fewest days from each port to each, in the order of the instance's ports."""
    ports = instance.port
    days = [[(passage(instance, vessel, a, b) or (np.inf,))[0] for b in ports] for a in ports]
    return shortest_path(np.array(days, float))


def entry(instance: Instance, vessel: Vessel, port: str) -> tuple[int, float] | None:
    """The first day and the cost of a first call at a port, with hire and fees."""
    way = (
        (0, 0.0)
        if port == vessel.start_port
        else passage(instance, vessel, vessel.start_port, port)
    )
    if way is None:
        return None
    return vessel.start_day + way[0], way[1] + vessel.hire + instance.port[vessel.start_port].fee


class Move(NamedTuple):
    """How a vessel can move one product at one port: `sign` is 1 to load and -1 to discharge."""

    sign: int
    least: float
    most: float
    full: bool


def empty_call_product(instance: Instance, port: str) -> str | None:
    """A product of which a call at this port may move nothing, or None if every call must move something."""
    for product in instance.products:
        tank = instance.tank.get((port, product))
        demanding = tank and (tank.min_quantity or tank.full_cargo)
        if instance.tanks_used(port, product) and not demanding:
            return product
    return None


def movable(instance: Instance, vessel: Vessel, port: str) -> dict[str, Move]:
    """The products that a call can usefully move."""
    moves = {}
    taken = {tank.product for tank in instance.tanks if not tank.supplies}
    for product in instance.products:
        used = instance.tanks_used(port, product)
        if not used or (vessel.ends_empty and product not in taken):
            continue
        room = instance.full_load(vessel, product)
        least, most, full = 0.0, min(room, instance.terms(vessel, port).max_load), False
        if tank := instance.tank.get((port, product)):
            least, most, full = tank.min_quantity, min(most, tank.max_quantity), tank.full_cargo
            if full and tank.supplies:
                least = max(least, room)
        if room:
            moves[product] = Move(1 if used[0][0].supplies else -1, least, most, full)
    return moves
