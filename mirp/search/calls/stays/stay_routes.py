"""Makes an edited route one that its vessel can sail. An operation's slot is its port here."""

from typing import Any

from mirp.search.calls.call_tables import NO_LEG, TINY
from mirp.search.calls.route_edits import FAILED, erase, insert
from mirp.search.calls.stays.stay_tables import Tables
from mirp.search.compiled import Random, below, inlined

SPARE_PLACES = 4  # that a route leaves free for an edit


@inlined
def near_port(ports: Any, random: Random, port: int) -> int:
    return ports[port].first_near + below(random, ports[port].end_near - ports[port].first_near)


@inlined
def begins_stay(ports: Any, route: Any, count: int, k: int) -> bool:
    """True at the route's end too."""
    return k == 0 or k >= count or ports[route[k].slot].region != ports[route[k - 1].slot].region


@inlined
def share_out(t: Tables, random: Random, v: int, route: Any, count: int) -> int:
    """Makes each stay fill or empty the vessel, with more or fewer calls if need be."""
    ship, limits = t.ships[v], t.limits[v]
    if count and not ship.may_leave and t.ports[route[0].slot].region != t.ports[ship.port].region:
        return FAILED
    cargo, first, grown = ship.cargo, 0, False
    while first < count:
        port = t.ports[route[first].slot]
        amount = ship.capacity - cargo if port.loads else cargo
        end, least, most, total = first, 0.0, 0.0, 0.0
        while end < count and port.first_near <= route[end].slot < port.end_near:
            call, own = route[end], limits[route[end].slot]
            if own.most < own.least:
                return FAILED
            call.quantity = min(max(call.quantity, own.least), own.most)
            least, most = least + own.least, most + own.most
            total, end = total + call.quantity, end + 1
        lacking = amount - total
        if amount <= TINY or count > len(route) - SPARE_PLACES:
            return FAILED
        if amount > most + TINY:
            slot = near_port(t.ports, random, route[first].slot)
            count, grown = insert(route, count, end, slot, 0, lacking), True
        elif amount < least - TINY:
            if grown or end - first < 2:
                return FAILED
            k = first + below(random, end - first)
            count = erase(route, count, k, k + 1)
        else:
            for k in range(first, end if abs(lacking) > TINY / 100 else 0):
                own, was = limits[route[k].slot], route[k].quantity
                route[k].quantity = min(max(was + lacking, own.least), own.most)
                lacking -= route[k].quantity - was
            cargo, first, grown = ship.capacity * port.loads, end, False
    return count


@inlined
def pull_forward(t: Tables, v: int, route: Any, count: int) -> None:
    """Makes calls early enough for those that follow, and for the horizon."""
    latest = t.horizon - 1
    for k in range(count - 1, -1, -1):
        route[k].day = min(route[k].day, latest)
        if k:
            latest = route[k].day - t.legs[v, route[k - 1].slot, route[k].slot].days % NO_LEG


@inlined
def sail(t: Tables, v: int, route: Any, count: int, holders: Any, w: int) -> tuple[int, float]:
    """Puts off the calls that the vessel cannot make in time, and cuts off stays beyond the horizon.

    Returns the route's length, or FAILED, and its cost less its revenue. Unless `w` is -1, a call
    also waits for a single berth that a vessel other than `v` and `w` holds.
    """
    ship = t.ships[v]
    at, day, cost = ship.port, ship.first_day, ship.entry_cost
    whole, whole_cost = 0, ship.idle_cost  # of the stays that are complete
    for k in range(count):
        call = route[k]
        port, leg = t.ports[call.slot], t.legs[v, at, call.slot]
        if k and port.region != t.ports[at].region:
            whole, whole_cost = k, cost - t.finish_reward * (t.horizon - 1 - day)
        if leg.days == NO_LEG:
            return FAILED, 0.0
        day = max(call.day, day + leg.days * (k > 0 or call.slot != at))
        while day < t.horizon:
            day = t.next_open[v, call.slot, day]
            if w < 0 or day >= t.horizon or port.berths > 1:
                break
            holder = holders[call.slot, day]
            if (holder < 0) | (holder == v) | (holder == w):
                break
            day += 1
        if day >= t.horizon:
            break
        at, call.day = call.slot, day
        cost += leg.cost + t.attempt_cost * day - port.revenue * call.quantity
    else:
        if count:
            whole, whole_cost = count, cost - t.finish_reward * (t.horizon - 1 - day)
    return FAILED if whole < ship.obliged else whole, whole_cost
