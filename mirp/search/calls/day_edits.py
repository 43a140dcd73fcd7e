"""Gives the changed part of a route better days than an edit would hit on by chance."""

from typing import Any

from mirp.search.calls.call_ledger import Ledger
from mirp.search.calls.call_tables import NO_LEG, TINY, Tables
from mirp.search.calls.inlining import inlined
from mirp.search.compiled import Random, below

LONGEST_WAIT = 15


@inlined
def _moved_by(route: Any, count: int, slot: int, day: int) -> tuple[float, int]:
    """What a route has moved in a slot by a day's close, and whether it does so on that day."""
    total, today = 0.0, 0
    for k in range(count):
        if route[k].slot == slot and route[k].day <= day:
            total, today = total + route[k].quantity, route[k].day == day
    return total, today


@inlined
def wait_for_room(
    t: Tables,
    ledger: Ledger,
    routes: Any,
    counts: Any,
    v: int,
    w: int,
    trial: Any,
    first: int,
    end: int,
) -> None:
    """Puts each operation on the first day with a berth, and with stock or room in its tank.

    The ledger still holds the old routes of `v` and of `w`, if that is not -1, so they are taken
    off. This is an estimate, as `settle` and the ledger have the last word.
    """
    ship = t.vessels[v]
    for k in range(first, end):
        index = trial[k].slot
        port, use = t.slots[index].port, t.uses[t.slots[index].first_use]
        at, day = ship.port, ship.first_day
        if k:
            at, day = t.slots[trial[k - 1].slot].port, max(0, trial[k - 1].day)
        if k and at == port and trial[k - 1].slot != index:  # another product of the same call
            trial[k].day = day
            continue
        day += int(k > 0) if at == port else t.leg_days[ship.kind, at, port] % NO_LEG
        day += t.terms[v, port].days - 1
        needed = trial[k].quantity + _moved_by(trial, k, index, t.horizon)[0]
        trial[k].day = day
        for later in range(day, min(day + LONGEST_WAIT, t.horizon)):
            lacking, berthed = needed, ledger.berthed[port, later]
            for vessel in (v, w):
                if vessel >= 0:
                    total, today = _moved_by(routes[vessel], counts[vessel], index, later)
                    lacking, berthed = lacking - total, berthed - today
            has_room = use.share * lacking <= ledger.levels[use.tank, later + 1].pressure + TINY
            if berthed < t.berths[port, later] and (has_room or not t.tanks[use.tank].binds):
                trial[k].day = later
                break


@inlined
def put_back(t: Tables, random: Random, v: int, route: Any, first: int, count: int) -> None:
    """Gives each of some operations the day and port of the nearest old call that could be its own."""
    ship, keeps_ports = t.vessels[v], below(random, 2) == 0
    end = count if below(random, 2) else min(count, first + 1 + below(random, 4))
    for k in range(first, end):
        own, day, nearest = t.slots[route[k].slot], route[k].day, 2 * t.horizon
        for index in range(ship.first_old, ship.end_old):
            port, old_day = t.ports[t.old_calls[index, 1]], t.old_calls[index, 0]
            if abs(old_day - day) >= nearest or (keeps_ports and t.old_calls[index, 1] != own.port):
                continue
            for slot in range(port.first_slot, port.end_slot):
                if t.slots[slot].first_peer == own.first_peer:
                    route[k].slot, route[k].day, nearest = slot, old_day, abs(old_day - day)
