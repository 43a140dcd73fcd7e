"""The voyages that can fit into a ship's days, and the calls that can fit into each."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from mirp.core.fleet_facts import movable, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Vessel
from mirp.solvers.cpsat_empty_calls import detour_may_pay


class Stop(NamedTuple):
    """A voyage's first, second or later call at a port."""

    port: str
    number: int = 0


class Reach(NamedTuple):
    """The days on which a voyage can call at a port, and the fewest days between two such calls."""

    days: range
    apart: int

    @property
    def firsts(self) -> range:
        """The earliest day of each call that fits."""
        return self.days[:: self.apart]


def passing_product(instance: Instance, vessel: Vessel, port: str) -> str | None:
    """The product of an empty call at a customer's port, if one is allowed and can be of use."""
    free = [tank.product for tank in instance.tanks_at[port] if not tank.min_quantity]
    return free[0] if free and detour_may_pay(instance, vessel, port) else None


def possible_voyages(
    instance: Instance, vessel: Vessel, among: Collection[str], back_by: int, after: Call | None
) -> list[dict[str, Reach]]:
    """Each voyage that can follow the call `after`, with the refinery as its first port."""
    home = vessel.start_port
    ports = [home] + [
        port
        for port in among
        if port != home
        and instance.terms(vessel, port).allowed
        and (movable(instance, vessel, port) or passing_product(instance, vessel, port))
    ]
    work = np.array([instance.terms(vessel, port).operating_days - 1 for port in ports])
    legs = [[(passage(instance, vessel, a, b) or (np.inf,))[0] for b in ports] for a in ports]
    direct = np.array(legs, float) + work  # from one call's end to the next's
    least = shortest_path(direct)
    apart = (direct[:, 1:] + least[1:].T).min(axis=1, initial=instance.horizon)
    if instance.repeat_calls:
        apart = work + 1
    apart[0] = instance.horizon
    first = vessel.start_day + int(work[0])
    if after:
        first = after.day + int(least[ports.index(after.port), 0])
    last = np.minimum(back_by + work[0] - least[:, 0], instance.last_day(vessel))
    shortest = (least[0, 1:] + least[1:, 0]).min(initial=np.inf)
    voyages = []
    while first + shortest <= back_by + work[0] and instance.terms(vessel, home).allowed:
        voyages.append(
            {
                port: Reach(range(first + int(least[0, i]), int(last[i]) + 1), int(apart[i]))
                for i, port in enumerate(ports)
                if first + least[0, i] <= last[i]
            }
        )
        first += int(shortest)
    return [voyage for voyage in voyages if len(voyage) > 1]


def stops_within(voyage: dict[str, Reach], calls_a_port: int) -> dict[Stop, range]:
    return {
        Stop(port, number): range(first, reach.days.stop)
        for port, reach in voyage.items()
        for number, first in enumerate(reach.firsts[:calls_a_port])
    }


def stops_of(calls: list[Call]) -> dict[Stop, range]:
    """The stops of a voyage that has been planned, each with its one day."""
    stops, seen = {}, Counter[str]()
    for port, day in dict.fromkeys((call.port, call.day) for call in calls):
        stops[Stop(port, seen[port])] = range(day, day + 1)
        seen[port] += 1
    return stops
