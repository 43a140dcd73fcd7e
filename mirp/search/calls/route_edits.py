"""Random changes to one route or two. Each keeps what a trip loads equal to what it discharges."""

import math
from typing import Any

from mirp.search.calls.call_routes import trip_around
from mirp.search.calls.call_tables import LEAST, MOST, NO_LEG, TINY, Tables, whole_lots
from mirp.search.compiled import Random, below, inlined, uniform

(
    SHIFT, HURRY, REBALANCE, SPLIT, REMOVE, RETARGET, REORDER, NEW_TRIP, NEW_HALF, NEW_PRODUCT,
    DROP_TRIP, FREE, SERVE_ORDER, SWAP_TAILS, SWAP_TRIPS, MOVE_TRIP, SWAP_PLACES,
) = range(17)  # fmt: skip
FAILED = -1
LONGEST_HALF = 8
"""A route has room for twice this many operations more than it is allowed to keep."""


@inlined
def insert(route: Any, count: int, k: int, slot: int, day: int, quantity: float) -> int:
    for index in range(count, k, -1):
        route[index] = route[index - 1]
    route[k].slot, route[k].day, route[k].quantity = slot, day, quantity
    return count + 1


@inlined
def erase(route: Any, count: int, first: int, end: int) -> int:
    for index in range(end, count):
        route[index - end + first] = route[index]
    return count - end + first


@inlined
def peer(t: Tables, random: Random, slot: int) -> int:
    own = t.slots[slot]
    return t.peers[own.first_peer + below(random, own.end_peer - own.first_peer)]


@inlined
def _between(t: Tables, random: Random, least: float, most: float) -> float:
    return most - t.step * math.floor(uniform(random) * (most - least) / t.step + 0.5)


@inlined
def sibling(
    t: Tables, random: Random, route: Any, first: int, end: int, k: int, same_sign: bool
) -> int:
    """Another operation of the trip with the same product."""
    own, offset = t.slots[route[k].slot], below(random, end - first)
    for step in range(end - first):
        index = first + (offset + step) % (end - first)
        other = t.slots[route[index].slot]
        if (
            index != k
            and other.product == own.product
            and (other.sign == own.sign or not same_sign)
        ):
            return index
    return FAILED


@inlined
def fill(
    t: Tables,
    random: Random,
    v: int,
    route: Any,
    count: int,
    k: int,
    slot: int,
    day: int,
    amount: float,
) -> int:
    """Inserts operations at `k` that move `amount`, at `slot` and then perhaps at its peers."""
    for _ in range(LONGEST_HALF):
        least, most = t.limits[v, slot, LEAST], min(amount, t.limits[v, slot, MOST])
        quantity = most
        if TINY < amount - most < least or (
            not t.slots[slot].full and most >= 2 * least and below(random, 4) == 0
        ):
            quantity = _between(t, random, least, min(most, amount - least))
        if quantity < least - TINY:
            return FAILED
        count, k, amount = insert(route, count, k, slot, day, quantity), k + 1, amount - quantity
        if amount <= TINY:
            return count
        if below(random, 2):
            slot = peer(t, random, slot)
    return FAILED


@inlined
def _shift(t: Tables, random: Random, v: int, route: Any, count: int, k: int, end: int) -> None:
    """Moves a call, the rest of its trip or the rest of the route. Earlier calls give way."""
    change = (1 + below(random, 1 + below(random, 5))) * (2 * below(random, 2) - 1)
    while k > 0 and route[k - 1].day == route[k].day:
        k -= 1
    extent, day = below(random, 4), route[k].day
    for index in range(k, count):
        if route[index].day == day or extent == 0 or (extent == 1 and index < end):
            route[index].day += change
    for index in range(k - 1, -1, -1):
        origin, port = t.slots[route[index].slot].port, t.slots[route[index + 1].slot].port
        days = 1 if origin == port else t.leg_days[t.vessels[v].kind, origin, port]
        latest = route[index + 1].day - (
            0 if route[index].day == day else days % NO_LEG + t.terms[v, port].days - 1
        )
        if route[index].day <= latest:
            break
        day, route[index].day = route[index].day, latest


@inlined
def add_to(t: Tables, v: int, route: Any, k: int, other: int, change: float) -> bool:
    """Adds to one operation. Another of the same sign gives it up; one of the other sign follows."""
    follows = 1 if other < 0 else -t.slots[route[k].slot].sign * t.slots[route[other].slot].sign
    for index, sign in ((k, 1), (other, follows)):
        if index >= 0:
            least, most = (
                t.limits[v, route[index].slot, LEAST],
                t.limits[v, route[index].slot, MOST],
            )
            change = sign * (
                min(max(route[index].quantity + sign * change, least), most) - route[index].quantity
            )
    route[k].quantity += change
    if other >= 0:
        route[other].quantity += follows * change
    return abs(change) > TINY


@inlined
def _new_trip(t: Tables, random: Random, v: int, route: Any, count: int, k: int) -> int:
    slot = t.some_slot[below(random, len(t.some_slot)), 1]
    if slot < 0:
        return FAILED
    slot, day = peer(t, random, slot), route[k - 1].day if k else t.vessels[v].first_day
    if below(random, 2):
        day += below(random, max(1, (route[k].day if k < count else t.horizon) - day))
    amount = t.limits[v, slot, MOST] if t.slots[slot].full else whole_lots(t, t.vessels[v].capacity)
    if not t.slots[slot].full and below(random, 2):
        amount = (
            t.limits[v, slot, MOST]
            if below(random, 3) == 0
            else _between(t, random, t.limits[v, slot, LEAST], amount)
        )
    longer = fill(t, random, v, route, count, k, slot, day, amount)
    taker = t.some_slot[t.slots[slot].product, 0]
    if (
        longer < 0
        or taker < 0
        or (k == count and not t.vessels[v].ends_empty and below(random, 4) == 0)
    ):
        return longer
    day += below(random, 2) * below(random, 1 + t.horizon // 4)
    return fill(
        t, random, v, route, longer, k + longer - count, peer(t, random, taker), day, amount
    )


@inlined
def _new_half(
    t: Tables, random: Random, v: int, route: Any, count: int, first: int, middle: int, end: int
) -> int:
    """Draws anew the loads or the discharges of a trip with one product."""
    ship = t.vessels[v]
    amount, product = ship.cargo * (first == 0), ship.product
    for index in range(first, middle):
        amount, product = amount + route[index].quantity, t.slots[route[index].slot].product
    loads = middle > first and below(random, 3) == 0
    slot = t.some_slot[product, int(loads)]
    if slot < 0 or amount <= TINY:
        return FAILED
    k, end = (first, middle) if loads else (middle, end)
    day = (
        route[k].day - below(random, 3) if k < end else below(random, 2) * below(random, t.horizon)
    )
    count = erase(route, count, k, end)
    if k == count and k < end and below(random, 3) == 0:
        return count
    return fill(
        t,
        random,
        v,
        route,
        count,
        k,
        peer(t, random, slot),
        day,
        amount - ship.cargo * (loads and first == 0),
    )


@inlined
def _new_product(
    t: Tables, random: Random, v: int, route: Any, count: int, middle: int, end: int
) -> int:
    """Adds a parcel to a trip, at the port where its loading ends."""
    port = t.ports[t.slots[route[middle - 1].slot].port]
    slot = port.first_slot + below(random, port.end_slot - port.first_slot)
    taker = t.some_slot[t.slots[slot].product, 0]
    if t.slots[slot].sign < 0 or taker < 0:
        return FAILED
    taker, k = peer(t, random, taker), middle + below(random, end - middle + 1)
    for index in range(middle, end):
        if t.slots[route[index].slot].port == t.slots[taker].port:
            k = index + 1
    least = max(t.limits[v, slot, LEAST], t.limits[v, taker, LEAST])
    quantity = _between(
        t, random, least, max(least, min(t.limits[v, slot, MOST], t.limits[v, taker, MOST]) / 2)
    )
    quantity = t.step * math.ceil(quantity / t.step - TINY)
    count = insert(route, count, k, taker, route[k - 1].day, quantity)
    return insert(route, count, middle, slot, route[middle - 1].day, quantity)


@inlined
def edit_one(t: Tables, random: Random, kind: int, v: int, route: Any, count: int, k: int) -> int:
    """Changes a route around place `k`, and returns its new length, or FAILED."""
    first, middle, end = trip_around(t, v, route, count, k)
    if k == count:
        laden = first < end or (count == 0 and t.vessels[v].cargo > 0)
        kind = NEW_HALF if laden else NEW_TRIP
    if kind == NEW_HALF:
        return _new_half(t, random, v, route, count, first, middle, end)
    if kind == NEW_TRIP:
        if k < count and below(random, 3) == 0:
            count = erase(route, count, first, end)
        return _new_trip(t, random, v, route, count, first)
    slot, day, quantity = route[k].slot, route[k].day, route[k].quantity
    if kind == SHIFT:
        _shift(t, random, v, route, count, k, end)
    elif kind == HURRY:
        for index in range(k, min(count, k + 1 + below(random, 6))):
            route[index].day = 0
    elif kind == REBALANCE:
        steps = math.floor((2 * t.limits[v, slot, MOST] / t.step) ** uniform(random))
        other = sibling(t, random, route, first, end, k, False)
        if not add_to(t, v, route, k, other, t.step * steps * (2 * below(random, 2) - 1)):
            return FAILED
    elif kind == SPLIT:
        other = peer(t, random, slot)
        least = t.limits[v, other, LEAST]
        most = min(t.limits[v, other, MOST], quantity - t.limits[v, slot, LEAST])
        if most < least:
            return FAILED
        part, after = _between(t, random, least, most), below(random, 2)
        route[k].quantity -= part
        return insert(
            route, count, k + after, other, day + (2 * after - 1) * below(random, 4), part
        )
    elif kind == REMOVE:
        other = sibling(t, random, route, first, end, k, below(random, 3) > 0)
        if other < 0:
            return FAILED
        route[other].quantity += quantity * t.slots[slot].sign * t.slots[route[other].slot].sign
        if route[other].quantity <= TINY:
            return erase(
                route,
                erase(route, count, max(k, other), max(k, other) + 1),
                min(k, other),
                min(k, other) + 1,
            )
        return erase(route, count, k, k + 1)
    elif kind == RETARGET:
        route[k].slot, route[k].day = peer(t, random, slot), day - below(random, 4)
    elif kind == REORDER and k + 1 < end:
        route[k].slot, route[k].quantity = route[k + 1].slot, route[k + 1].quantity
        route[k + 1].slot, route[k + 1].quantity = slot, quantity
    elif kind == NEW_PRODUCT and middle > first:
        return _new_product(t, random, v, route, count, middle, end)
    elif kind == DROP_TRIP:
        count = erase(route, count, first, end)
        for index in range(first, min(count, first + below(random, 4))):
            route[index].day = 0
    else:
        return FAILED
    return count


@inlined
def _copy(
    t: Tables,
    source: Any,
    first: int,
    end: int,
    target: Any,
    count: int,
    ratio: float,
    capacity: float,
) -> int:
    """Appends operations, scaled to another vessel. Each run of one sign keeps its exact share."""
    if count < 0 or count + end - first > len(target):
        return FAILED
    exact = rounded = 0.0
    for index in range(first, end):
        target[count] = source[index]
        if ratio != 1.0:
            if (
                index > first
                and t.slots[source[index].slot].sign != t.slots[source[index - 1].slot].sign
            ):
                exact = rounded = 0.0
            exact += ratio * source[index].quantity
            fills = abs(exact - capacity) < TINY  # a full load may be off the grid
            target[count].quantity = (
                exact if fills else t.step * math.floor(exact / t.step + 0.5)
            ) - rounded
            rounded += target[count].quantity
        count += 1
    return count


@inlined
def _nearest_peer(t: Tables, route: Any, count: int, slot: int, day: int) -> int:
    """The operation that is nearest in time among those at a peer of the slot, or `count`."""
    nearest = count
    for k in range(count):
        if t.slots[route[k].slot].first_peer == t.slots[slot].first_peer and (
            nearest == count or abs(route[k].day - day) < abs(route[nearest].day - day)
        ):
            nearest = k
    return nearest


@inlined
def _trade(
    t: Tables, random: Random, v: int, route: Any, count: int, k: int, quantity: float
) -> None:
    """Brings an operation near to a quantity, at the expense of another of its trip."""
    first, _, end = trip_around(t, v, route, count, k)
    other = sibling(t, random, route, first, end, k, True)
    if other >= 0:
        add_to(t, v, route, k, other, quantity - route[k].quantity)


@inlined
def edit_two(
    t: Tables,
    random: Random,
    kind: int,
    v: int,
    w: int,
    routes: Any,
    counts: Any,
    k: int,
    trials: Any,
) -> tuple[int, int]:
    """Writes both vessels' new routes to `trials`, and returns their lengths."""
    a, b, count_a, count_b = routes[v], routes[w], counts[v], counts[w]
    day, m = (a[k].day if k < count_a else t.horizon) + below(random, 13) - 6, 0
    while m < count_b and b[m].day < day:
        m += 1
    if kind == SWAP_PLACES:
        if k < count_a:
            m = _nearest_peer(t, b, count_b, a[k].slot, day)
        if k == count_a or m == count_b:
            return FAILED, FAILED
        _copy(t, a, 0, count_a, trials[0], 0, 1.0, 0.0)
        _copy(t, b, 0, count_b, trials[1], 0, 1.0, 0.0)
        trials[0, k].slot = b[m].slot
        trials[0, k].day = b[m].day
        trials[1, m].slot = a[k].slot
        trials[1, m].day = a[k].day
        if below(random, 2):
            _trade(t, random, v, trials[0], count_a, k, b[m].quantity)
            _trade(t, random, w, trials[1], count_b, m, a[k].quantity)
        return count_a, count_b
    first_a, middle_a, end_a = trip_around(t, v, a, count_a, k)
    first_b, middle_b, end_b = trip_around(t, w, b, count_b, m)
    if kind == MOVE_TRIP:
        end_b = first_b
    elif below(random, 2):
        first_a, first_b = middle_a, middle_b
    if kind == SWAP_TAILS:
        end_a, end_b = count_a, count_b
    ratio = t.vessels[v].capacity / t.vessels[w].capacity if below(random, 4) else 1.0
    new_a = _copy(
        t,
        b,
        first_b,
        end_b,
        trials[0],
        _copy(t, a, 0, first_a, trials[0], 0, 1.0, 0.0),
        ratio,
        t.vessels[v].capacity,
    )
    new_b = _copy(
        t,
        a,
        first_a,
        end_a,
        trials[1],
        _copy(t, b, 0, first_b, trials[1], 0, 1.0, 0.0),
        1 / ratio,
        t.vessels[w].capacity,
    )
    return _copy(t, a, end_a, count_a, trials[0], new_a, 1.0, 0.0), _copy(
        t, b, end_b, count_b, trials[1], new_b, 1.0, 0.0
    )
