"""Gives the changed part of a route better days than an edit would hit on by chance."""

from typing import Any

from mirp.search.calls.call_ledger import Ledger
from mirp.search.calls.call_tables import NO_LEG, TINY, Tables
from mirp.search.compiled import Random, below, inlined

LONGEST_WAIT = 15


@inlined
def _days_before(t: Tables, v: int, route: Any, k: int) -> int:
    """The least days to an operation from the one before, or from the vessel's start."""
    ship, port = t.vessels[v], t.slots[route[k].slot].port
    origin = t.slots[route[k - 1].slot].port if k else ship.port
    if origin != port:
        return t.leg_days[ship.kind, origin, port] % NO_LEG + t.terms[v, port].days - 1
    if k == 0:
        return t.terms[v, port].days - 1
    return t.terms[v, port].days * (route[k - 1].slot == route[k].slot)


@inlined
def _follow(route: Any, k: int, slot: int, day: int) -> tuple[int, float, int]:
    """Goes on from `k` to a day's close: the next place, what the slot moved, and whether on that day."""
    total, today = 0.0, 0
    while k < len(route) and route[k].day <= day:
        if route[k].slot == slot:
            total, today = total + route[k].quantity, route[k].day == day
        k += 1
    return k, total, today


@inlined
def wait_for_room(
    t: Tables, ledger: Ledger, v: int, trial: Any, first: int, end: int, unbooked: Any
) -> None:
    """Puts each operation on the first day with a berth, and with stock or room in its tank.

    `unbooked` has what the ledger does not know yet: the operations that this vessel gives up, and
    those that the move's other vessel gives up and takes on. This is an estimate, as `settle` and
    the ledger have the last word.
    """
    own, given_up, taken_on = unbooked
    for k in range(first, end):
        slot = trial[k].slot
        port, use = t.slots[slot].port, t.uses[t.slots[slot].first_use]
        days = _days_before(t, v, trial, k)
        trial[k].day = day = days + (max(0, trial[k - 1].day) if k else t.vessels[v].first_day)
        if k and not days:  # another product of the same call
            continue
        needed, a, b, c = _follow(trial[: k + 1], first, slot, day)[1], 0, 0, 0
        for later in range(day, min(day + LONGEST_WAIT, t.horizon)):
            a, freed, left = _follow(own, a, slot, later)
            b, also_freed, also_left = _follow(given_up, b, slot, later)
            c, taken, came = _follow(taken_on, c, slot, later)
            needed += taken - freed - also_freed
            has_room = use.share * needed <= ledger.levels[use.tank, later + 1].pressure + TINY
            berthed = ledger.berthed[port, later] + came - left - also_left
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
