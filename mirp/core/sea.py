"""Legs from the ports' positions and the vessels' speeds, by way of sea distances."""

import warnings
from dataclasses import replace
from functools import cache
from itertools import combinations
from math import ceil
from typing import NamedTuple

from mirp.core.errors import Fault, InstanceError
from mirp.core.instance import Instance
from mirp.core.records import Leg, Port, Vessel

MOST_PORTS_AT_SEA = 100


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


def with_sea_legs(instance: Instance) -> Instance:
    """Adds each leg that the table lacks, where both ports have a position and the vessel a speed."""
    located = [port for port in instance.ports if is_located(port)]
    if len(located) < 2 or not any(vessel.speed for vessel in instance.vessels):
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
    legs = []
    for vessel in (vessel for vessel in classes.values() if vessel.speed):
        for origin, destination in combinations(located, 2):
            if instance.leg(vessel, origin.name, destination.name):
                continue
            if len(located) > MOST_PORTS_AT_SEA:
                problem = f"sea distances serve at most {MOST_PORTS_AT_SEA} ports. Give the legs."
                raise InstanceError([Fault("ports", None, "latitude", problem)])
            miles = sea_route(origin, destination).miles
            days = 1 + ceil(
                miles / (24 * (vessel.speed or 1))
            )  # the day of work, then whole days at sea
            cost = round(miles * vessel.cost_per_mile, 2)
            legs.append(Leg(origin.name, destination.name, days, cost, vessel.vessel_class))
    return (
        replace(instance, vessels=tuple(vessels), legs=(*instance.legs, *legs))
        if legs
        else instance
    )


def _classed(vessel: Vessel) -> Vessel:
    """Legs belong to classes, so a vessel with a speed needs one."""
    if vessel.vessel_class or not vessel.speed:
        return vessel
    return replace(vessel, vessel_class=f"{vessel.speed:g} knots at {vessel.cost_per_mile:g}")
