"""Legs from the ports' positions or a table of distances, and the vessels' speeds."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from itertools import combinations
from math import ceil, cos, hypot, radians
from typing import NamedTuple

from mirp.core.errors import Fault, InstanceError, doubt
from mirp.core.instance import Instance
from mirp.core.records import Leg, Port, Vessel

MOST_PORTS_AT_SEA = 100
MILES_FROM_A_LANE = 50


class SeaRoute(NamedTuple):
    miles: float
    points: list[list[float]]  # longitude, latitude


def is_located(port: Port) -> bool:
    return port.latitude is not None and port.longitude is not None


@cache
def sea_route(origin: Port, destination: Port) -> SeaRoute:
    import searoute

    ends = [[port.longitude, port.latitude] for port in (origin, destination)]
    with warnings.catch_warnings(action="ignore"):
        route = searoute.searoute(*ends, units="naut", append_orig_dest=True)
    return SeaRoute(route["properties"]["length"], route["geometry"]["coordinates"])


def with_sea_legs(
    instance: Instance, distances: Mapping[tuple[str, str], float], strict: bool = True
) -> Instance:
    """Adds each leg that the table lacks, for a vessel with a speed.

    Its nautical miles are those of `distances`, or else follow from the two ports' positions.
    If `strict`, half a position is refused where a leg depends on it.
    """
    has_a_place = _has_a_coordinate if strict else is_located
    if not any(vessel.speed for vessel in instance.vessels):
        return instance
    listed = {name for pair in distances for name in pair}
    placed = [port for port in instance.ports if port.name in listed or has_a_place(port)]
    if len(placed) < 2:
        return instance
    vessels = [_classed(vessel) for vessel in instance.vessels]
    classes: dict[str, Vessel] = {}
    for index, vessel in enumerate(vessels):
        first = classes.setdefault(vessel.vessel_class, vessel)
        if (first.speed, first.cost_per_mile) != (vessel.speed, vessel.cost_per_mile):
            problem = (
                f"or cost_per_mile differs from {first.name}'s, of the same class. Split the class."
            )
            raise InstanceError([Fault("vessels", index, "speed", problem)])
    legs: list[Leg] = []
    routed: set[Port] = set()
    for vessel in (vessel for vessel in classes.values() if vessel.speed):
        for origin, destination in combinations(placed, 2):
            there, back = (origin.name, destination.name), (destination.name, origin.name)
            if instance.leg(vessel, *there):
                continue
            miles = {pair: distances[pair] for pair in (there, back) if pair in distances}
            if not miles and has_a_place(origin) and has_a_place(destination):
                for port in (port for port in (origin, destination) if port not in routed):
                    _require_a_position(instance, port)
                    routed.add(port)
                miles = {there: sea_route(origin, destination).miles}
            if len(set(miles.values())) == 1:  # one row serves both ways
                miles = {there: miles.popitem()[1]}
            legs += [_leg(vessel, *pair, length) for pair, length in miles.items()]
    for port in (port for port in placed if port in routed):
        if (off := _miles_from_a_lane(port)) > MILES_FROM_A_LANE:
            doubt(
                f"{port.name} lies {off:,.0f} nautical miles from the nearest sea lane, so legs from "
                "its position may be far off. Check the position; for an inland port, give the legs "
                "or the distances."
            )
    if not legs:
        return instance
    return replace(instance, vessels=tuple(vessels), legs=(*instance.legs, *legs))


def _has_a_coordinate(port: Port) -> bool:
    return port.latitude is not None or port.longitude is not None


def _require_a_position(instance: Instance, port: Port) -> None:
    if not is_located(port):
        column = "latitude" if port.latitude is None else "longitude"
        problem = f"is empty, so {port.name} has half a position and gets no legs. Fill it in."
        raise InstanceError([Fault("ports", instance.ports.index(port), column, problem)])
    if sum(map(is_located, instance.ports)) > MOST_PORTS_AT_SEA:
        problem = f"sea distances serve at most {MOST_PORTS_AT_SEA} ports. Give the legs."
        raise InstanceError([Fault("ports", None, "latitude", problem)])


def _leg(vessel: Vessel, origin: str, destination: str, miles: float) -> Leg:
    days = 1 + ceil(miles / (24 * (vessel.speed or 1)))  # the day of work, then whole days at sea
    return Leg(
        origin, destination, days, round(miles * vessel.cost_per_mile, 2), vessel.vessel_class
    )


@cache
def _miles_from_a_lane(port: Port) -> float:
    import searoute

    assert port.latitude is not None and port.longitude is not None
    here = [port.longitude, port.latitude]
    with warnings.catch_warnings(action="ignore"):
        longitude, latitude = searoute.searoute(here, here)["geometry"]["coordinates"][0]
    east = ((longitude - port.longitude + 180) % 360 - 180) * cos(radians(port.latitude))
    return 60 * hypot(east, latitude - port.latitude)  # a degree is 60 nautical miles


def _classed(vessel: Vessel) -> Vessel:
    """Legs belong to classes, so a vessel with a speed needs one."""
    if vessel.vessel_class or not vessel.speed:
        return vessel
    return replace(vessel, vessel_class=f"{vessel.speed:g} knots at {vessel.cost_per_mile:g}")
