"""Cautious copies of an instance. Their plans have slack, and can mostly be sailed in the original."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mirp.core.instance import Instance
from mirp.core.records import Tank
from mirp.search.delays.lateness import Lateness


def padded(instance: Instance, lateness: Lateness, times: float, up: bool = True) -> Instance:
    """Every leg takes longer by so many times its mean delay, rounded `up` or to the nearest day."""
    both_ways = {(x.vessel_class, x.destination, x.origin): x for x in instance.legs}
    both_ways |= {(x.vessel_class, x.origin, x.destination): x for x in instance.legs}
    legs = []
    for (_, origin, port), leg in both_ways.items():
        extra = min(times * lateness.mean_days(origin, port, leg.days), instance.horizon)
        days = leg.days + (math.ceil(extra - 1e-9) if up else round(extra))
        legs.append(replace(leg, origin=origin, destination=port, days=days))
    return replace(instance, legs=tuple(legs))


def buffered(instance: Instance, days: float) -> Instance:
    """Every tank keeps so many days of its rate in reserve, as far as a cargo still fits in."""
    largest = max((vessel.capacity for vessel in instance.vessels), default=0.0)

    def with_reserve(tank: Tank) -> Tank:
        span = float(np.min(np.subtract(tank.capacity, tank.minimum)))
        spare = span - largest if tank.full_cargo else span / 2
        reserve = max(0.0, min(days * float(np.mean(tank.rate)), spare / 2))
        if tank.supplies:
            capacity: Any = instance.daily(tank.capacity) - reserve
            return replace(tank, capacity=capacity, initial=min(tank.initial, float(capacity[0])))
        minimum: Any = instance.daily(tank.minimum) + reserve
        return replace(tank, minimum=minimum)

    return replace(instance, tanks=tuple(map(with_reserve, instance.own_tanks)))
