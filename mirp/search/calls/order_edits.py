"""A change that aims at an order, whose days and quantity other edits would seldom hit."""

from typing import Any

from mirp.search.calls.call_routes import trip_around
from mirp.search.calls.call_tables import LEAST, MOST, TINY, Tables, whole_lots
from mirp.search.calls.route_edits import FAILED, add_to, fill, insert, peer, sibling
from mirp.search.compiled import Floats, Random, below, kernel


@kernel
def serve_order(
    t: Tables, random: Random, moved: Floats, v: int, route: Any, count: int, kept: int
) -> int:
    """Moves what an order lacks: by a call that is there, by a call of a trip, or by a new trip."""
    order = t.orders[below(random, len(t.orders))]
    slot, lacking = t.slots[order.slot], order.quantity
    for day in range(order.first_day, order.last_day + 1):
        lacking -= moved[order.tank, day]
    lacking = -whole_lots(t, -lacking)
    day = order.first_day + below(random, 2) * below(random, order.last_day + 1 - order.first_day)
    k = kept
    while k < count and route[k].day < day:
        k += 1
    k -= k > kept and below(random, 2) == 0
    first, _, end = trip_around(t, v, route, count, k)
    amount = lacking if lacking > TINY else whole_lots(t, order.quantity)
    amount = min(max(amount, t.limits[v, order.slot, LEAST]), t.limits[v, order.slot, MOST])

    if k < count and t.slots[route[k].slot].first_peer == slot.first_peer and below(random, 4):
        serves = route[k].slot == order.slot and order.first_day <= route[k].day <= order.last_day
        if not serves and route[k].quantity > amount + TINY and below(random, 2):
            route[k].quantity -= amount
            return insert(route, count, k + (route[k].day < day), order.slot, day, amount)
        other = sibling(t, random, route, first, end, k, False)
        add_to(t, v, route, k, other, lacking if serves else amount - route[k].quantity)
        route[k].slot, route[k].day = order.slot, day
        return count

    loads = slot.sign > 0
    other = t.some_slot[slot.product, int(not loads)]
    if other < 0:
        return FAILED
    other, k = peer(t, random, other), first if first >= kept and below(random, 2) else end
    if t.slots[other].full and not loads:
        amount = t.limits[v, other, MOST]
    apart = below(random, 2) * below(random, 1 + t.horizon // 4)
    other_day = day + apart if loads else (day - apart) * (apart > 0)
    count = insert(route, count, k, order.slot, day, amount)
    return fill(t, random, v, route, count, k + loads, other, other_day, amount)
