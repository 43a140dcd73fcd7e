"""The quantities of one region's calls, as a flow.

The calls stand in a row, by port and then by day, and a mark closes each port. A unit can pass from
a call to another of its stay, or along a tank while that has the stock and the room. So a fault in
one tank is mended by a shortest augmenting path, which may lead through several vessels and tanks.
"""

import math
from typing import Any

from mirp.search.calls.call_tables import TINY
from mirp.search.compiled import inlined, record

# `cell` is its port and day in `port_days`. The mark that closes a port has the vessel -1.
CALL = record("quantity least most", "cell port day vessel stay")
# By a call's day, the total could rise by `up`, and before that day it could fall by `down`. The tank
# passes its span by `breach` before the call, and the call moves `excess` beyond its stock or room.
SLACK = record("up down breach excess flow", "sibling parent by_stay")
# What a path mends: an excess, a breach, or a breach beyond the tank's limit on losses.
EXCESS, BREACH, FORBIDDEN = range(3)
MOST_PATHS = 12


@inlined
def _replay(
    port_days: Any, calls: Any, count: int, slack: Any, may_lose: Any
) -> tuple[float, float, float, float]:
    """The cost, all breaches, the forbidden ones and the excess. A fault is clipped off on its day.

    `may_lose` gets what each tank could still lose or, below zero, its forbidden breaches.
    """
    cost = breaches = forbidden = excess = total = lost = beyond = 0.0
    early = (
        math.inf
    )  # with `paced_before`: the most that could be lost, and leave the calls their cargo
    for n in range(count):
        call, own = calls[n], slack[n]
        today = port_days[call.cell]
        before = total if total > today.due else today.due
        own.breach, own.down = before - total, before - today.due
        after = before + call.quantity
        total = after if after < today.available else today.available
        own.excess, own.up = after - total, today.available - total
        cost += own.breach * today.price + call.quantity * today.forgone
        excess, lost = excess + own.excess, lost + own.breach
        spare = min(today.most_lost, early + today.paced_before) - lost
        beyond, early = max(beyond, -spare), min(early, lost + own.up - today.paced)
        if call.vessel < 0:
            may_lose[call.port] = -beyond if beyond > TINY else today.most_lost - lost
            breaches, forbidden = breaches + lost, forbidden + beyond
            own.up = total = lost = beyond = 0.0
            early = math.inf
    return cost, breaches, forbidden, excess


@inlined
def _reach(
    slack: Any, queue: Any, size: int, n: int, parent: int, flow: float, by_stay: int
) -> int:
    if flow > TINY and slack[n].flow == 0:
        slack[n].flow, slack[n].parent, slack[n].by_stay, queue[size] = flow, parent, by_stay, n
        size += 1
    return size


@inlined
def _augment(calls: Any, count: int, slack: Any, may_lose: Any, queue: Any, fault: int) -> bool:
    """Searches from all faults of one kind at once, and shifts quantity along the first path found."""
    size, sheds = 0, fault == EXCESS
    for n in range(count):
        flow = slack[n].excess if sheds else min(slack[n].up, slack[n + 1].breach)
        if fault == FORBIDDEN:
            flow = min(flow, -may_lose[calls[n].port])
        slack[n].flow = 0.0
        size = _reach(slack, queue, size, n, -1, flow, 0)
    head = 0
    while head < size:
        n, head = queue[head], head + 1
        call, own = calls[n], slack[n]
        flow = own.flow
        if call.vessel >= 0:
            ends = min(own.up, slack[n + 1].breach) if sheds else own.excess
            flow = min(flow, may_lose[call.port] if fault == FORBIDDEN else ends)
        if flow > TINY:
            while slack[n].parent >= 0:
                change = (flow if sheds else -flow) * slack[n].by_stay
                calls[n].quantity += change
                n = slack[n].parent
                calls[n].quantity -= change
            return True
        later = own.up if sheds else slack[n + 1].down
        size = _reach(slack, queue, size, n + 1, n, min(own.flow, later), 0)
        if n:
            earlier = own.down if sheds else slack[n - 1].up
            size = _reach(slack, queue, size, n - 1, n, min(own.flow, earlier), 0)
        flow = min(own.flow, call.quantity - call.least if sheds else call.most - call.quantity)
        m = own.sibling
        while m != n:
            other = calls[m]
            takes = other.most - other.quantity if sheds else other.quantity - other.least
            size, m = _reach(slack, queue, size, m, n, min(flow, takes), 1), slack[m].sibling
    return False


@inlined
def balance(
    port_days: Any,
    calls: Any,
    count: int,
    slack: Any,
    may_lose: Any,
    queue: Any,
    most_excess: float,
) -> tuple[float, float, float]:
    """Sets the quantities, and returns the cost, the forbidden breaches and the excess.

    It gives up if more than `most_excess` cannot be mended.
    """
    fault, paths = EXCESS, 0
    while True:
        cost, breaches, forbidden, excess = _replay(port_days, calls, count, slack, may_lose)
        while fault <= FORBIDDEN and paths < MOST_PATHS:
            size = excess if fault == EXCESS else breaches if fault == BREACH else forbidden
            if size > TINY and _augment(calls, count, slack, may_lose, queue, fault):
                break
            fault = fault + 1 if excess <= most_excess else FORBIDDEN + 1
        else:
            return cost, forbidden, excess
        paths += 1
