"""One vessel's route: a list of operations, each a quantity of one product at one port.

Operations that follow each other at a port on one day are one call. A trip runs from one moment at
which the vessel is empty to the next.
"""

from typing import Any

from mirp.search.calls.call_stowage import Deck, stow, stow_route
from mirp.search.calls.call_tables import EMPTY, FLOOR, FULL, MOST, NO_LEG, TINY, Tables, whole_lots
from mirp.search.compiled import Floats, inlined, kernel

INVALID, TOO_LATE, UNFINISHED = -1, -2, -3


@inlined
def _may_leave(t: Tables, v: int, port: int, total: float) -> bool:
    rule = t.ports[port].leaves
    return not (
        (rule == FULL and total < t.vessels[v].capacity - TINY) or (rule == EMPTY and total > TINY)
    )


@inlined
def _may_sail(t: Tables, v: int, origin: int, port: int, total: float) -> bool:
    same_region = t.ports[origin].region == t.ports[port].region
    has_leg = t.leg_days[t.vessels[v].kind, origin, port] < NO_LEG
    return (
        has_leg
        and total <= t.terms[v, port].entering + TINY
        and (same_region or _may_leave(t, v, origin, total))
    )


@inlined
def _call_end(t: Tables, route: Any, count: int, first: int, day: int) -> int:
    """Later operations at the port join a call if they are due, and move another product."""
    for k in range(first + 1, count):
        slot, before = t.slots[route[k].slot], t.slots[route[k - 1].slot]
        if (
            slot.port != before.port
            or slot.sign < before.sign
            or (t.repeat_calls and route[k].day > day)
        ):
            return k
        for other in range(first, k):
            if route[other].slot == route[k].slot:
                return k
    return count


@inlined
def _work(
    t: Tables, v: int, route: Any, first: int, end: int, board: Floats, total: float
) -> float:
    """Moves a call's cargo, and returns the new total, or -1 if a rule is broken."""
    port = t.slots[route[first].slot].port
    for k in range(first, end):
        slot, quantity = t.slots[route[k].slot], route[k].quantity
        if (
            not t.limits[v, route[k].slot, FLOOR] - TINY
            <= quantity
            <= t.limits[v, route[k].slot, MOST] + TINY
        ):
            return -1.0
        row = quantity - t.terms[v, port].boil_off * (slot.sign < 0)
        if t.lot and row - whole_lots(t, row + TINY) > TINY:
            return -1.0
        if slot.full and slot.sign > 0 and (total > TINY or k + 1 < end):
            return -1.0
        board[slot.product] += slot.sign * quantity
        total += slot.sign * quantity
        if board[slot.product] < -TINY:
            return -1.0
    for index in range(t.ports[port].first_slot, t.ports[port].end_slot):
        if t.slots[index].full and t.slots[index].sign < 0 and board[t.slots[index].product] > TINY:
            return -1.0
    return (
        max(total, 0.0)
        if total <= min(t.vessels[v].capacity, t.terms[v, port].leaving) + TINY
        else -1.0
    )


@inlined
def settle(
    t: Tables, v: int, route: Any, count: int, kept: int, free_from: int, deck: Deck
) -> tuple[int, float]:
    """Moves each call to the first day, from its own on, that the vessel can make.

    Returns 0 and the vessel's own cost less its revenue, INVALID, TOO_LATE and the first operation
    that is, or UNFINISHED if the route may not end as it does.
    Calls after the first `kept` operations begin no earlier than `free_from`, and the first of them
    no earlier than its port's `not_before`.
    """
    ship, board = t.vessels[v], deck.board
    if count == 0:
        return UNFINISHED if ship.obliged else 0, 0.0
    board[:] = 0.0
    board[ship.product] = total = ship.cargo
    at, left, ready, outage = ship.port, ship.first_day, ship.first_day, ship.first_outage
    cost, first, discharging, discharged, just_called = ship.entry_cost, 0, total > 0, False, False
    # Unless a trip begins with cargo on board, it is enough that each trip's loads fit together.
    part_laden = kept > 0 or (total > 0 and t.lot > 0)
    while first < count:
        port = t.slots[route[first].slot].port
        days = t.terms[v, port].days
        earliest = max(free_from * (first >= kept), t.terms[v, port].not_before * (first == kept))
        while True:
            if (port != at and not _may_sail(t, v, at, port, total)) or total > t.terms[
                v, port
            ].entering + TINY:
                return INVALID, 0.0
            arrival = ready if port == at else left + t.leg_days[ship.kind, at, port]
            day = max(route[first].day, max(arrival, earliest) + days - 1)
            day = t.next_open[port, day] if day < t.horizon else day
            if day > ship.last_day:
                return TOO_LATE, float(first)
            if outage == ship.end_outage or day < t.outages[outage, 0]:
                break
            begins, ends = t.outages[outage, 0], t.outages[outage, 1]
            route[first].day, outage = max(day, ends + days), outage + 1
            if t.outages[outage - 1, 2]:
                if at != ship.port:
                    ready = left + t.leg_days[ship.kind, at, ship.port]
                    if ready > begins or not _may_sail(t, v, at, ship.port, total):
                        return INVALID, 0.0
                    cost += t.leg_cost[ship.kind, at, ship.port]
                cost += ship.demurrage * max(0, begins - ready) * (first > 0)
                at, left, ready, just_called = ship.port, ends, ends + 1, False
        if port != at:
            cost += t.leg_cost[ship.kind, at, port]
        elif just_called and not t.repeat_calls:
            return INVALID, 0.0
        cost += ship.demurrage * (day - days + 1 - arrival) * (first > 0) + t.attempt_cost * day
        end = _call_end(t, route, kept if first < kept else count, first, day)
        unloaded = 0.0
        for k in range(first, end):
            route[k].day = day
            discharges = t.slots[route[k].slot].sign < 0
            unloaded += route[k].quantity * discharges
            row = route[k].quantity - t.terms[v, port].boil_off * discharges
            cost -= row * t.revenue[route[k].slot, day]
        discharging = (discharging or unloaded > 0) and total - unloaded > TINY
        discharged = discharged or t.slots[route[first].slot].sign < 0
        total = _work(t, v, route, first, end, board, total)
        if total < 0:
            return INVALID, 0.0
        loads = t.slots[route[end - 1].slot].sign > 0
        if loads and ship.single_voyage and discharged:
            return INVALID, 0.0
        part_laden = part_laden or (loads and discharging)
        if (
            loads
            and ship.holds
            and not (part_laden or stow(t.holds[v], ship.holds, board, deck.choice))
        ):
            return INVALID, 0.0
        at, left, ready, first, just_called = port, day, day + 1, end, True
    if ship.holds and part_laden and not stow_route(t, v, route, count, kept, deck):
        return INVALID, 0.0
    lost = ship.lost_day >= 0
    if not (lost or _may_leave(t, v, at, total)) or (ship.ends_empty and total > TINY):
        return UNFINISHED, 0.0
    if ship.round_trip and at != ship.port:
        while outage < ship.end_outage and not t.outages[outage, 2]:
            outage += 1
        back = left + t.leg_days[ship.kind, at, ship.port]
        if lost and outage == ship.end_outage:  # it owes no return, but pays for one that it made
            cost += t.leg_cost[ship.kind, at, ship.port] * (back <= ship.lost_day)
        else:
            due = t.horizon if outage == ship.end_outage else t.outages[outage, 0]
            if not _may_sail(t, v, at, ship.port, total) or back > due:
                return UNFINISHED, 0.0
            cost += t.leg_cost[ship.kind, at, ship.port]
    return 0, cost - t.finish_reward * (t.horizon - 1 - left)


@kernel
def status_of(
    t: Tables, v: int, route: Any, count: int, kept: int, free_from: int, deck: Deck
) -> int:
    """`settle`, for a caller that is not compiled."""
    return settle(t, v, route, count, kept, free_from, deck)[0]


@inlined
def changes(t: Tables, v: int, route: Any, count: int, spare: Any) -> int:
    """How many calls of the reference plan a route moves or drops, and how many it adds."""
    first, end = t.vessels[v].first_old, t.vessels[v].end_old
    for index in range(first, end):
        spare[t.old_calls[index, 1]] += 1
    changed, old = end - first, first
    for k in range(count):
        port, day = t.slots[route[k].slot].port, route[k].day
        if (k and route[k - 1].day == day) or day > t.last_priced_day:
            continue
        if spare[port]:
            spare[port] -= 1
        else:
            changed += 1
        while old < end and t.old_calls[old, 0] <= day:
            changed -= t.old_calls[old, 0] == day and t.old_calls[old, 1] == port
            old += 1
    for index in range(first, end):
        spare[t.old_calls[index, 1]] = 0
    return changed


@inlined
def trip_around(t: Tables, v: int, route: Any, count: int, k: int) -> tuple[int, int, int]:
    """The first operation, the first discharge and the end of the trip that holds place `k`."""
    total, first, end = t.vessels[v].cargo, 0, count
    for index in range(count):
        total += t.slots[route[index].slot].sign * route[index].quantity
        if total <= TINY:
            if index >= k:
                end = index + 1
                break
            first = index + 1
    middle = first
    while middle < end and t.slots[route[middle].slot].sign > 0:
        middle += 1
    return first, middle, end
