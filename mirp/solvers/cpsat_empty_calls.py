"""Calls that move nothing, by which a vessel passes through a port."""

from itertools import permutations

from mirp.core.fleet_facts import passage
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Vessel


def detour_may_pay(instance: Instance, vessel: Vessel, port: str) -> bool:
    """Whether a call here can be of use even if it moves nothing, or next to nothing."""
    if not instance.repeat_calls:
        return True
    for origin, destination in permutations(instance.port, 2):
        there = passage(instance, vessel, origin, port)
        onward = passage(instance, vessel, port, destination)
        if there and onward:
            direct = passage(instance, vessel, origin, destination)
            if not direct or direct[0] > there[0] + onward[0] or direct[1] > there[1] + onward[1]:
                return True
    return False


def empty_call(instance: Instance, vessel: Vessel, port: str, day: int, product: str) -> Call:
    return Call(vessel.name, port, day, 0.0, product, next(iter(instance.holds(vessel)), ""))
