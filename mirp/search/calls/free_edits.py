"""Changes that add, drop or replace any operation, and then fit the route's quantities to it.

They reach what the edits of whole trips cannot: empty calls, top-ups, and cargo left on board.
"""

import math
from typing import Any

from mirp.search.calls.call_tables import (
    BACKLOG,
    EMPTY,
    FLOOR,
    LEAST,
    MOST,
    NO_LEG,
    TINY,
    Tables,
    whole_lots,
)
from mirp.search.calls.route_edits import FAILED, erase, insert, peer
from mirp.search.compiled import Floats, Random, below, inlined, kernel, uniform

ALL = math.inf  # as a quantity: as much as fits


@inlined
def _wish(t: Tables, random: Random, v: int, slot: int) -> float:
    kind = below(random, 8)
    if kind < 5:
        return ALL
    return (
        0.0 if kind == 5 else t.step * math.ceil(uniform(random) * t.limits[v, slot, MOST] / t.step)
    )


@inlined
def _add(t: Tables, random: Random, v: int, route: Any, count: int, k: int, after: int) -> int:
    """Inserts an operation at `k`. It often discharges what slot `after` loads."""
    slot, day = below(random, len(t.slots)), 0
    if after >= 0 and t.slots[after].sign > 0 and below(random, 3):
        taker = t.some_slot[t.slots[after].product, 0]
        if taker >= 0:
            slot = peer(t, random, taker)
    if below(random, 2):
        day = route[k - 1].day if k else t.vessels[v].first_day
        day += below(random, max(1, (route[k].day + 1 if k < count else t.horizon) - day))
    return insert(route, count, k, slot, day, _wish(t, random, v, slot))


@kernel
def change_calls(
    t: Tables, random: Random, v: int, route: Any, count: int, k: int, kept: int
) -> int:
    """Returns the route's new length. Its quantities are then only wishes."""
    kind = below(random, 8)
    if k == count or kind < 2:
        removed, added = 0, 1 + below(random, 2) * below(random, 3)
    elif kind < 4:
        removed, added = min(count - k, 1 + below(random, 2)), below(random, 2)
    elif kind < 5:
        removed, added = count - k, below(random, 5)
    else:
        removed = added = 0
        route[k].quantity = _wish(t, random, v, route[k].slot)
        if kind < 7:
            route[k].day += below(random, 5) - 2
    count = erase(route, count, k, k + removed)
    place, after, scatters = k, route[k - 1].slot if k else -1, below(random, 3) == 0
    for _ in range(added):
        count = _add(t, random, v, route, count, place, after)
        after, place = route[place].slot, place + 1
        place += scatters * below(random, count + 1 - place)
    if count > kept and below(random, 4) == 0:
        place = kept + below(random, count - kept)
        route[place].quantity = _wish(t, random, v, route[place].slot)
    hurry, refill = below(random, 8), below(random, 4)
    for place in range(kept, count):
        if (hurry == 0 and place < k) or (hurry == 1 and place >= k + added):
            route[place].day = 0
        discharges = t.slots[route[place].slot].sign < 0
        if (refill == 0 and place != k) or (refill == 1 and place >= k + added and discharges):
            route[place].quantity = ALL
    return count


@inlined
def count_in(t: Tables, v: int, moved: Floats, slot: int, day: int, quantity: float) -> None:
    """Adds an operation to what the tanks move or, with a negative quantity, takes it out."""
    own = t.slots[slot]
    if own.sign < 0:
        quantity -= math.copysign(t.terms[v, own.port].boil_off, quantity)
    for use in range(own.first_use, own.end_use):
        moved[t.uses[use].tank, day] += t.uses[use].share * quantity


@inlined
def _spare(t: Tables, moved: Floats, slot: int, first_day: int) -> float:
    """The most that the tanks have stock or room for on a day, without harm to later calls."""
    spare = math.inf
    for use in range(t.slots[slot].first_use, t.slots[slot].end_use):
        tank, pressure = t.uses[use].tank, 0.0
        for day in range(t.horizon):
            pressure += t.tank_days[tank, day].inflow - moved[tank, day]
            if day >= first_day:
                spare = min(spare, pressure / t.uses[use].share)
            elif t.tanks[tank].breach != BACKLOG:
                pressure = min(pressure, t.tank_days[tank, day].span)
    return spare


@inlined
def _lighten(
    t: Tables, v: int, route: Any, kept: int, end: int, board: Floats, product: int, excess: float
) -> float:
    """Loads less before `end`, latest first, of one product or with -1 of any. Returns how much less."""
    taken = 0.0
    for k in range(end - 1, kept - 1, -1):
        slot = t.slots[route[k].slot]
        if slot.sign > 0 and (product < 0 or product == slot.product) and taken < excess - TINY:
            above_least = route[k].quantity - t.limits[v, route[k].slot, FLOOR]
            less = min(-whole_lots(t, taken - excess), board[slot.product], above_least)
            less = max(0.0, whole_lots(t, less))
            route[k].quantity -= less
            board[slot.product] -= less
            taken += less
    return taken


@inlined
def _pass_through(
    t: Tables, random: Random, v: int, route: Any, count: int, kept: int, empty: bool
) -> int:
    """Adds a call where two ports have no leg, or at times where going by a third is quicker.

    A trip may need one on the way out and one on the way home, which single edits seldom hit on.
    The calls are `empty`, or else the least that is allowed where a call cannot be empty.
    """
    ship, hurries = t.vessels[v], below(random, 2) == 0
    days = t.leg_days[ship.kind]
    for k in range(count - (not ship.round_trip), kept - 1, -1):
        origin = t.slots[route[k - 1].slot].port if k else ship.port
        port = t.slots[route[k].slot].port if k < count else ship.port
        if origin == port or count == len(route) or not (hurries or days[origin, port] == NO_LEG):
            continue
        first = below(random, len(t.slots))
        for step in range(len(t.slots)):
            slot = (first + step) % len(t.slots)
            via = t.slots[slot].port
            is_quicker = days[origin, via] + days[via, port] < days[origin, port]
            if is_quicker and (t.limits[v, slot, FLOOR] <= TINY) == empty:
                count = insert(route, count, k, slot, 0, t.limits[v, slot, FLOOR])
                break
    return count


@inlined
def _supply(t: Tables, random: Random, v: int, route: Any, count: int, kept: int) -> int:
    """Adds a load for each discharge that cannot be empty, if its product has not been on board."""
    ship, k = t.vessels[v], kept
    while k < count < len(route):
        slot, place = t.slots[route[k].slot], kept
        source = t.some_slot[slot.product, 1]
        lacks = slot.sign < 0 and source >= 0 and t.limits[v, route[k].slot, FLOOR] > TINY
        lacks &= not (ship.cargo > 0 and ship.product == slot.product)
        for before in range(k if lacks else 0):
            if t.slots[route[before].slot].sign > 0:
                lacks &= t.slots[route[before].slot].product != slot.product
                place = max(place, before + 1)
        if lacks:
            count = insert(route, count, place, peer(t, random, source), 0, 0.0)
        k += 1 + lacks
    return count


@inlined
def _owed(t: Tables, v: int, route: Any, count: int, k: int) -> float:
    """The least that later discharges need of an operation's product, before more is loaded."""
    owed = 0.0
    for later in range(k + 1, count):
        slot = t.slots[route[later].slot]
        if slot.product == t.slots[route[k].slot].product:
            if slot.sign > 0:
                break
            owed += t.limits[v, route[later].slot, FLOOR]
    return owed


@inlined
def _room_owed(t: Tables, v: int, route: Any, count: int, k: int, board: Floats) -> float:
    """The least that the loads right after an operation need of the vessel's room."""
    room = 0.0
    for later in range(k + 1, count):
        slot = t.slots[route[later].slot]
        if slot.sign < 0:
            break
        if slot.product != t.slots[route[k].slot].product:
            lacking = _owed(t, v, route, count, later) - board[slot.product]
            room += max(t.limits[v, route[later].slot, FLOOR], lacking)
    return room


@kernel
def fit_quantities(
    t: Tables,
    random: Random,
    v: int,
    route: Any,
    count: int,
    kept: int,
    board: Floats,
    moved: Floats,
) -> int:
    """Cuts each wish down to what the vessel can do and, mostly, the tank. Returns the new length.

    `moved` is what the other vessels move. Days are estimates, as `settle` has the last word.
    Half of the time it plans ahead: it keeps cargo and room for the least that later calls must move.
    """
    ship, heeds_tanks, plans_ahead = t.vessels[v], below(random, 5) > 0, below(random, 2) == 0
    if plans_ahead:
        count = _pass_through(t, random, v, route, count, kept, False)
        count = _supply(t, random, v, route, count, kept)
    board[:] = 0.0
    board[ship.product] = total = ship.cargo
    at, day, k = ship.port, ship.first_day, 0
    while k < count:
        index, wish = route[k].slot, route[k].quantity
        slot = t.slots[index]
        terms, begin = t.terms[v, slot.port], day + (k > 0)
        if slot.port != at:
            begin = day + t.leg_days[ship.kind, at, slot.port] % NO_LEG
        joins = k > 0 and slot.port == at and route[k - 1].slot != index and route[k].day <= day
        on = day if joins else max(route[k].day, begin + terms.days - 1)
        on = t.next_open[slot.port, on] if on < t.horizon else on
        if k < kept:
            on = route[k].day
            if not 0 <= on < t.horizon:  # the edit has moved a kept call
                return FAILED
        elif on > ship.last_day:
            count = k
            break
        else:
            allowed = total if joins else terms.entering
            crosses = t.ports[at].region != t.ports[slot.port].region
            if (slot.full and slot.sign > 0) or (crosses and t.ports[at].leaves == EMPTY):
                allowed = 0.0
            total -= _lighten(t, v, route, kept, k, board, -1, total - allowed)
            most = t.limits[v, index, MOST]
            if heeds_tanks:
                most = min(most, _spare(t, moved, index, on) + terms.boil_off * (slot.sign < 0))
            owed = _owed(t, v, route, count, k) if plans_ahead else 0.0
            if slot.sign > 0:
                room = min(ship.capacity, terms.leaving) - total
                room -= _room_owed(t, v, route, count, k, board) if plans_ahead else 0.0
                wish = min(max(wish, owed - board[slot.product]), most, room)
            elif slot.full:
                excess = board[slot.product] - max(most, t.limits[v, index, LEAST])
                total -= _lighten(t, v, route, kept, k, board, slot.product, excess)
                wish = board[slot.product]
            else:
                wish = min(wish, most, board[slot.product] - owed)
            if not (slot.full and slot.sign < 0):
                wish = max(whole_lots(t, wish), t.limits[v, index, FLOOR])
            is_idle = wish <= TINY and (joins or below(random, 2) == 0)
            lacks = slot.sign < 0 and wish > board[slot.product] + TINY
            if (
                is_idle
                or lacks
                or not t.limits[v, index, FLOOR] - TINY <= wish <= t.limits[v, index, MOST] + TINY
            ):
                count = erase(route, count, k, k + 1)
                continue
            route[k].quantity = wish = wish * (wish > TINY)
        count_in(t, v, moved, index, on, wish)
        board[slot.product] += slot.sign * wish
        total += slot.sign * wish
        at, day, k = slot.port, on, k + 1
    allowed = t.terms[v, ship.port].entering if ship.round_trip and at != ship.port else total
    if ship.ends_empty or t.ports[at].leaves == EMPTY or below(random, 4) == 0:
        allowed = 0.0
    _lighten(t, v, route, kept, count, board, -1, total - allowed)
    return _pass_through(t, random, v, route, count, kept, True)
