"""A place is a port, or all ports of a region that have one role, with their tanks as one.

Each fact about a place is the most lenient of its ports', so whatever a plan does at ports it can
do at places, at no higher cost.
"""

from collections import defaultdict
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.bounds.safe_lp import Floats
from mirp.core.fleet_facts import passage
from mirp.core.instance import Instance
from mirp.core.pressure import closing_span, most_lost, pressure_of
from mirp.core.records import Tank, Vessel


class Range(NamedTuple):
    """What a vessel may have on board."""

    least: float
    most: float

    def __and__(self, other: "Range") -> "Range":
        return Range(max(self.least, other.least), min(self.most, other.most))


class Way(NamedTuple):
    days: int
    cost: float
    cargo: Range


@dataclass(frozen=True, eq=False)
class Place:
    """The series have a value for each day. `level` and `span` are those of the pressure."""

    ports: tuple[str, ...]
    region: str
    supplies: bool
    level: Floats
    span: Floats
    revenue: Floats
    penalty: Floats
    most_lost_a_day: Floats
    most_lost: float
    least_call: float
    most_call: Floats
    is_open: NDArray[np.bool_]

    def before_a_call(self, vessel: Vessel) -> Range:
        room = vessel.capacity - self.least_call
        return Range(0, room) if self.supplies else Range(self.least_call, vessel.capacity)

    def after_a_call(self, vessel: Vessel) -> Range:
        room = vessel.capacity - self.least_call
        return Range(self.least_call, vessel.capacity) if self.supplies else Range(0, room)


def places_of(instance: Instance, by_region: bool) -> list[Place]:
    """For an instance with one product. No vessel can call at a port without a tank."""
    groups = defaultdict(list)
    for tank in instance.tanks:
        groups[instance.region(tank.port) if by_region else tank.port, tank.role].append(tank)
    return [_merged([_port(instance, tank) for tank in tanks]) for tanks in groups.values()]


def _port(instance: Instance, tank: Tank) -> Place:
    level, span = pressure_of(instance, tank)
    if tank.closing_penalty is None:
        span[-1] = min(span[-1], closing_span(instance, tank))
    span = np.minimum(span, level).clip(0)
    most_pressure = (np.append(0, span[:-1]) + np.diff(level, prepend=0)).clip(0)
    losses = np.minimum(most_pressure, most_lost(instance, tank))
    if tank.daily_loss_share < inf:
        losses = np.minimum(losses, tank.daily_loss_share * instance.daily(tank.rate))
    return Place(
        ports=(tank.port,),
        region=instance.region(tank.port),
        supplies=tank.supplies,
        level=level,
        span=span,
        revenue=instance.daily(tank.revenue),
        penalty=instance.penalties(tank),
        most_lost_a_day=losses,
        most_lost=min(losses.sum(), tank.total_loss_limit),
        least_call=tank.min_quantity,
        most_call=np.minimum(most_pressure, tank.max_quantity),
        is_open=_open_days(instance, tank.port),
    )


def _open_days(instance: Instance, port: str) -> NDArray[np.bool_]:
    windows = [window for window in instance.windows if window.port == port]
    is_open = np.full(instance.horizon, not windows or instance.window_penalty is not None)
    for window in windows:
        is_open[window.first_day : window.last_day + 1] = True
    is_open[list(instance.closed_days(port))] = False
    return is_open


def _merged(places: list[Place]) -> Place:
    return Place(
        ports=tuple(port for place in places for port in place.ports),
        region=places[0].region,
        supplies=places[0].supplies,
        level=np.sum([place.level for place in places], axis=0),
        span=np.sum([place.span for place in places], axis=0),
        revenue=np.max([place.revenue for place in places], axis=0),
        penalty=np.min([place.penalty for place in places], axis=0),
        most_lost_a_day=np.sum([place.most_lost_a_day for place in places], axis=0),
        most_lost=sum(place.most_lost for place in places),
        least_call=min(place.least_call for place in places),
        most_call=np.max([place.most_call for place in places], axis=0),
        is_open=np.max([place.is_open for place in places], axis=0),
    )


def way_to(
    instance: Instance, vessel: Vessel, origins: tuple[str, ...], place: Place
) -> Way | None:
    """The fewest days, the lowest cost and the widest range of cargo, from any of these ports."""
    ways = [way for a in origins for b in place.ports if (way := _way(instance, vessel, a, b))]
    if not ways:
        return None
    cargo = Range(min(way.cargo.least for way in ways), max(way.cargo.most for way in ways))
    days, cost = min(way.days for way in ways), min(way.cost for way in ways)
    return Way(days, cost, cargo & place.before_a_call(vessel))


def _way(instance: Instance, vessel: Vessel, origin: str, port: str) -> Way | None:
    terms = instance.terms(vessel, port)
    sailing = (0, 0.0) if origin == port else passage(instance, vessel, origin, port)
    if sailing is None or not terms.allowed:
        return None
    cargo = Range(0, 0 if instance.port[port].arrive_empty else terms.max_load)
    if instance.region(origin) != instance.region(port):
        cargo &= _on_leaving_region(instance, vessel, origin)
    return Way(*sailing, cargo)


def cargo_at_the_end(instance: Instance, vessel: Vessel, place: Place) -> Range:
    cargo = place.after_a_call(vessel) & Range(0, 0 if vessel.ends_empty else inf)
    if vessel.lost_day is None:
        cargo &= _on_leaving_region(instance, vessel, place.ports[0])
    return cargo


def _on_leaving_region(instance: Instance, vessel: Vessel, port: str) -> Range:
    tanks = instance.tanks_at[port]
    if not (instance.full_between_regions and tanks):
        return Range(0, inf)
    due = vessel.capacity if tanks[0].supplies else 0
    return Range(due, due)
