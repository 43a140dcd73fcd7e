"""Random changes to the ports and days of one route or two. Quantities are left to the flow."""

from typing import Any

from mirp.search.calls.route_edits import FAILED, erase, insert
from mirp.search.calls.stays.stay_routes import begins_stay, near_port
from mirp.search.calls.stays.stay_tables import Tables
from mirp.search.compiled import Random, below, inlined

(
    EARLIER, LATER, RETARGET, ADD_CALL, DROP_CALL, REORDER, NEW_STAY, ADD_STAYS, DROP_STAYS,
    SWAP_CALLS, PASS_CALL, SWAP_TAILS, SWAP_STAYS, PASS_TRIP,
) = range(14)  # fmt: skip


@inlined
def _stay_start(ports: Any, route: Any, count: int, k: int) -> int:
    while not begins_stay(ports, route, count, k):
        k -= 1
    return k


@inlined
def _after_stays(ports: Any, route: Any, count: int, k: int, stays: int) -> int:
    """The end of so many stays, of which the first holds place `k`."""
    while stays and k < count:
        k += 1
        stays -= begins_stay(ports, route, count, k)
    return k


@inlined
def _few(random: Random, most: int) -> int:
    """From 0 to `most`, and mostly small."""
    return below(random, 1 + below(random, most + 1))


@inlined
def edit_one(t: Tables, random: Random, kind: int, v: int, route: Any, count: int, k: int) -> int:
    """Changes a route around place `k`, and returns its new length, or FAILED."""
    ports, ship = t.ports, t.ships[v]
    first, end = _stay_start(ports, route, count, k), _after_stays(ports, route, count, k, 1)
    slot, day, stays = route[k].slot, route[k].day, 0
    if k == count or kind == ADD_STAYS:
        k = count if below(random, 3) else end
        slot, day = (route[k - 1].slot, route[k - 1].day) if k else (ship.port, ship.first_day)
        stays = 2 if k < count else 1 + (below(random, 3) == 0)
        if k or ship.may_leave:
            slot = len(ports) - 1 if ports[slot].loads else 0
        day = (day + below(random, max(1, t.horizon - day))) * (k == count) * below(random, 2)
    elif kind <= LATER:
        change = (1 + _few(random, 4)) * (1 if kind == LATER else -1)
        for index in range(k, k + 1 if below(random, 2) else end if below(random, 4) else count):
            route[index].day += change
    elif kind == RETARGET:
        route[k].slot = near_port(ports, random, slot)
        route[k].day += _few(random, 3) * (2 * below(random, 2) - 1)
    elif kind == ADD_CALL:
        after = below(random, 2)
        day += (after + _few(random, 4)) * (2 * after - 1) - (1 - after) * below(random, 2)
        count = insert(route, count, k + after, near_port(ports, random, slot), day, 0.0)
    elif kind == DROP_CALL and end - first > 1:
        count = erase(route, count, k, k + 1)
    elif kind == REORDER and k + 1 < end:
        route[k].slot, route[k + 1].slot = route[k + 1].slot, slot
        route[k].quantity, route[k + 1].quantity = route[k + 1].quantity, route[k].quantity
    elif kind == NEW_STAY:
        count, k, stays = erase(route, count, first, end), first, 1
        day += _few(random, 5) * (2 * below(random, 2) - 1)
    elif kind == DROP_STAYS:
        count = erase(route, count, first, _after_stays(ports, route, count, k, 2))
    else:
        return FAILED
    for _ in range(stays):
        if k or ship.may_leave:
            like = ports[slot]
            slot = like.first_like + below(random, like.end_like - like.first_like)
        for _ in range(1 + (below(random, 3) == 0)):
            count, k = insert(route, count, k, near_port(ports, random, slot), day, 0.0), k + 1
        slot = len(ports) - 1 if ports[slot].loads else 0
    return count


@inlined
def partner(
    t: Tables, random: Random, kind: int, v: int, routes: Any, counts: Any, k: int
) -> tuple[int, int]:
    """Of a few other vessels, the one with a like call nearest in time, and that call's place."""
    port = t.ports[routes[v, k].slot]
    first, end = (port.first_like, port.end_like)
    if kind <= PASS_CALL:
        first, end = port.first_near, port.end_near
    day, nearest, w, m = routes[v, k].day + below(random, 7) - 3, 2 * t.horizon + 9, -1, 0
    for _ in range(1 + below(random, 4)):
        other = below(random, len(counts) - 1)
        other += other >= v
        if w < 0 and counts[other] == 0 and kind == SWAP_TAILS:
            return other, 0
        for index in range(counts[other]):
            call = routes[other, index]
            if first <= call.slot < end and abs(call.day - day) < nearest:
                nearest, w, m = abs(call.day - day), other, index
    return w, m


@inlined
def _splice(target: Any, own: Any, first: int, end: int, count: int, other: Any) -> int:
    """Writes a route in which `other` stands for its places from `first` to `end`."""
    if count - end + first + len(other) > len(target):
        return FAILED
    for index in range(len(other)):
        target[first + index] = other[index]
    for index in range(end, count):
        target[index - end + first + len(other)] = own[index]
    return count - end + first + len(other)


@inlined
def edit_two(
    t: Tables, random: Random, kind: int, v: int, k: int, w: int, m: int, routes: Any, counts: Any,
    trials: Any,
) -> tuple[int, int]:  # fmt: skip
    """Changes `trials`, which are copies of the two routes, and returns their lengths."""
    ports, a, b, count_a, count_b = t.ports, routes[v], routes[w], counts[v], counts[w]
    end_a, end_b = k + 1, m + 1
    if kind == PASS_CALL:
        end_b = m = m + (b[m].day < a[k].day)
    elif kind > PASS_CALL:
        if count_b and below(random, 2):
            k, m = _after_stays(ports, a, count_a, k, 1), _after_stays(ports, b, count_b, m, 1)
        k, m = _stay_start(ports, a, count_a, k), _stay_start(ports, b, count_b, m)
        stays = 1 + _few(random, 3) if kind == SWAP_STAYS else 2
        if kind == SWAP_TAILS:
            stays = t.horizon
        end_a = _after_stays(ports, a, count_a, k, stays)
        end_b = _after_stays(ports, b, count_b, m, stays * (kind != PASS_TRIP))
    count_a = _splice(trials[0], a, k, end_a, count_a, b[m:end_b])
    count_b = _splice(trials[1], b, m, end_b, count_b, a[k:end_a])
    if kind == SWAP_CALLS and below(random, 2):
        trials[0, k].day, trials[1, m].day = a[k].day, b[m].day
    if kind == PASS_CALL and below(random, 2):
        trials[1, m].day = (
            b[max(0, m - 1)].day if below(random, 2) else b[min(m, counts[w] - 1)].day
        )
    return count_a, count_b
