"""Anneals the ports and days of all routes. After each move, a flow sets the quantities.

Regions share no quantity, so a move prices only those that it touches. Each has two rows of calls:
the accepted one, and one in which a move is tried.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mirp.search.calls.call_annealing import DUTY, Fleet
from mirp.search.calls.call_ledger import HEAVIEST, KEPT
from mirp.search.calls.call_tables import OPERATION, TINY
from mirp.search.calls.stays.stay_edits import (
    EARLIER,
    LATER,
    SWAP_CALLS,
    edit_one,
    edit_two,
    partner,
)
from mirp.search.calls.stays.stay_flow import CALL, SLACK, balance
from mirp.search.calls.stays.stay_routes import (
    SPARE_PLACES,
    begins_stay,
    pull_forward,
    sail,
    share_out,
)
from mirp.search.calls.stays.stay_tables import Tables
from mirp.search.compiled import Floats, Random, below, inlined, kernel, merged, record, uniform

# Forbidden breaches, cargo beyond a tank's stock or room, and calls that have no berth.
COST, TOO_LITTLE, TOO_MUCH, CROWDED = range(4)
REGION = record("revenue", "row touched")
# One vessel's part in a move. Its trial differs from its route from `first` to the two ends.
CHANGE = record("cost", "vessel count first old_end new_end first_day last_day")


class Walk(NamedTuple):
    now: Fleet
    best: Fleet
    best_cost: Floats
    vessel_cost: Floats
    trials: Any  # [0 or 1, place in the route]
    changes: Any  # [0 or 1]
    regions: Any
    calls: Any  # [row, place]: rows 2r and 2r + 1 are those of region r
    sizes: Any  # [row]
    prices: Floats  # [row, COST and so on]
    weights: Floats  # [region, COST and so on]
    added: Any  # the move's new calls, in order
    holders: Any  # [port, day]: a vessel that calls, or -1
    places: Any  # [vessel, day]: of its call in its route
    last_of_stay: Any
    slack: Any
    may_lose: Floats
    queue: Any
    random: Random


def new_walk(t: Tables, random: Random) -> Walk:
    """No vessel has a route yet, and each row holds only the marks that close its ports."""
    vessels, ports, regions = len(t.ships), len(t.ports), t.ports["region"][-1] + 1
    longest, most_calls = t.horizon + 2 * SPARE_PLACES, vessels * t.horizon + ports + 1
    routes, counts = np.zeros((2, vessels, longest), OPERATION), np.zeros((2, vessels), np.int64)
    walk = Walk(
        Fleet(routes[0], counts[0]), Fleet(routes[1], counts[1]), np.full(8, np.inf),
        np.full(vessels, DUTY), np.zeros((2, longest), OPERATION), np.zeros(2, CHANGE),
        np.zeros(regions, REGION), np.zeros((2 * regions, most_calls), CALL),
        np.zeros(2 * regions, np.int64), np.zeros((2 * regions, 4)), np.ones((regions, 4)),
        np.zeros(2 * longest, CALL), np.full((ports, t.horizon), -1, np.int32),
        np.zeros((vessels, t.horizon), np.int32), np.zeros(most_calls, np.int32),
        np.zeros(most_calls, SLACK), np.zeros(ports), np.zeros(most_calls, np.int32), random,
    )  # fmt: skip
    for p, port in enumerate(t.ports):
        row, cell = 2 * port["region"], p * (t.horizon + 1) + t.horizon
        walk.regions[port["region"]] = (max(0.0, port["revenue"]), row, False)
        walk.calls[row, walk.sizes[row]] = (
            0,
            0,
            0,
            cell,
            p,
            t.horizon,
            -1,
            vessels * t.horizon + p,
        )
        walk.sizes[row] += 1
    return walk


class Heat(NamedTuple):
    temperature: float
    rise: float
    fall: float
    least_weights: Floats
    moves_a_round: int
    kinds: Any
    pulls: int
    hurries: int
    waits: int


@inlined
def _same(a: Any, b: Any) -> bool:
    return a.slot == b.slot and a.day == b.day and a.quantity == b.quantity


@merged
def _compare(t: Tables, walk: Walk, change: Any, trial: Any, size: int) -> int:
    """Finds the stays that differ, enters the new ones in `added`, and returns its new size."""
    v, ports, added = change.vessel, t.ports, walk.added
    route, old, new = walk.now.routes[v], walk.now.counts[v], change.count
    first, old_end, new_end = 0, old, new
    while first < min(old, new) and _same(route[first], trial[first]):
        first += 1
    while not (begins_stay(ports, route, old, first) and begins_stay(ports, trial, new, first)):
        first -= 1
    while min(old_end, new_end) > first and _same(route[old_end - 1], trial[new_end - 1]):
        old_end, new_end = old_end - 1, new_end - 1
    while not (begins_stay(ports, route, old, old_end) and begins_stay(ports, trial, new, new_end)):
        old_end, new_end = old_end + 1, new_end + 1
    change.first, change.old_end, change.new_end = first, old_end, new_end
    change.first_day = route[first].day
    change.last_day = route[old_end - 1].day if old_end > first else -1
    for k in range(first, old_end):
        walk.regions[ports[route[k].slot].region].touched = True
    stay = 0
    for k in range(first, new_end):
        port, day, quantity = trial[k].slot, trial[k].day, trial[k].quantity
        walk.regions[ports[port].region].touched = True
        if begins_stay(ports, trial, new, k):
            stay = v * t.horizon + day
        cell, n, size = port * (t.horizon + 1) + day, size, size + 1
        while n and added[n - 1].cell > cell:
            added[n], n = added[n - 1], n - 1
        call, limits = added[n], t.limits[v, port]
        call.cell, call.port, call.day, call.vessel, call.stay = cell, port, day, v, stay
        call.quantity, call.least, call.most = quantity, limits.least, limits.most
    return size


@merged
def _line_up(t: Tables, walk: Walk, row: int, new: int, size: int) -> int:
    """Writes a region's other row: its calls less those given up, and those of `added` from `new` on.

    It also links the calls of each stay in a ring, and counts those that have no berth.
    """
    old, calls, added, count = walk.calls[row], walk.calls[row ^ 1], walk.added, 0
    one, two = walk.changes[0], walk.changes[1]
    for n in range(walk.sizes[row]):
        call = old[n]
        while new < size and added[new].cell < call.cell:
            calls[count], count, new = added[new], count + 1, new + 1
        calls[count] = call
        count += not (
            ((call.vessel == one.vessel) & (one.first_day <= call.day) & (call.day <= one.last_day))
            | (
                (call.vessel == two.vessel)
                & (two.first_day <= call.day)
                & (call.day <= two.last_day)
            )
        )
    crowded = 0
    for n in range(count):
        call = calls[n]
        walk.last_of_stay[call.stay] = n
        ahead = n - t.ports[call.port].berths
        if ahead >= 0:
            crowded += (
                (calls[ahead].port == call.port)
                & (call.vessel >= 0)
                & (call.day < t.port_days[calls[ahead].cell].free)
            )
    for n in range(count):
        walk.slack[n].sibling = walk.last_of_stay[calls[n].stay]
        walk.last_of_stay[calls[n].stay] = n
    walk.sizes[row ^ 1], walk.prices[row ^ 1, CROWDED] = count, crowded
    return new


@inlined
def _weighted(prices: Floats, weights: Floats) -> float:
    faults = prices[TOO_LITTLE] * weights[TOO_LITTLE] + prices[TOO_MUCH] * weights[TOO_MUCH]
    return prices[COST] + faults + prices[CROWDED] * weights[CROWDED]


@merged
def _rises_by_at_most(t: Tables, walk: Walk, size: int, allowed: float) -> bool:
    """Whether the weighted price of the touched regions does. None is negative, so it stops early."""
    for r in range(len(walk.regions)):
        if walk.regions[r].touched:
            allowed += _weighted(walk.prices[walk.regions[r].row], walk.weights[r])
    new = 0
    for r in range(len(walk.regions)):
        region = walk.regions[r]
        if region.touched and allowed >= 0:
            new, row = _line_up(t, walk, region.row, new, size), region.row ^ 1
            prices, weights = walk.prices[row], walk.weights[r]
            left = allowed - prices[CROWDED] * weights[CROWDED]
            if left < 0:
                return False
            cost, prices[TOO_LITTLE], prices[TOO_MUCH] = balance(
                t.port_days, walk.calls[row], walk.sizes[row], walk.slack, walk.may_lose,
                walk.queue, left / (weights[TOO_MUCH] + region.revenue),
            )  # fmt: skip
            prices[COST] = cost + region.revenue * prices[TOO_MUCH]  # an excess earns nothing
            allowed -= _weighted(prices, weights)
    return allowed >= 0


@merged
def _accept(t: Tables, walk: Walk, sides: int) -> None:
    routes, counts = walk.now
    for side in range(sides):
        change, trial = walk.changes[side], walk.trials[side]
        v = change.vessel
        for k in range(change.first, counts[v]):
            if walk.holders[routes[v, k].slot, routes[v, k].day] == v:
                walk.holders[routes[v, k].slot, routes[v, k].day] = -1
        for k in range(change.first, change.count):
            routes[v, k], walk.places[v, trial[k].day] = trial[k], k
            walk.holders[trial[k].slot, trial[k].day] = v
        counts[v], walk.vessel_cost[v] = change.count, change.cost
    cost = faults = 0.0
    for region in walk.regions:
        region.row ^= region.touched
        for n in range(walk.sizes[region.row] * region.touched):
            call = walk.calls[region.row, n]
            if call.vessel >= 0:
                routes[call.vessel, walk.places[call.vessel, call.day]].quantity = call.quantity
        prices = walk.prices[region.row]
        cost += prices[COST]
        faults += prices[TOO_LITTLE] + prices[TOO_MUCH] + prices[CROWDED]
    if faults <= KEPT:
        for v in range(len(counts)):
            cost += walk.vessel_cost[v]
        if cost < min(walk.best_cost[0] - TINY, DUTY / 2):
            walk.best_cost[0] = cost
            for v in range(len(counts)):
                walk.best.counts[v] = counts[v]
                for k in range(counts[v]):
                    walk.best.routes[v, k] = routes[v, k]


@merged
def _draw(t: Tables, walk: Walk, heat: Heat, kind: int) -> int:
    """Writes an edit to the trials and the changes, and returns how many vessels it concerns."""
    random, (routes, counts), changes = walk.random, walk.now, walk.changes
    v = below(random, len(counts))
    k, w, m = below(random, counts[v]), -1, 0
    if kind >= SWAP_CALLS and k < counts[v]:
        w, m = partner(t, random, kind, v, routes, counts, k)
        if w < 0:
            return 0
    sides = 1 + (w >= 0)
    changes[0].vessel, changes[1].vessel = v, w
    for side in range(sides):
        own = changes[side].vessel
        for index in range(counts[own]):
            walk.trials[side, index] = routes[own, index]
    if w < 0:
        changes[0].count = edit_one(t, random, kind, v, walk.trials[0], counts[v], k)
    else:
        changes[0].count, changes[1].count = edit_two(
            t, random, kind, v, k, w, m, routes, counts, walk.trials
        )
    for side in range(sides):
        if kind > LATER and below(random, 100) < heat.hurries:
            first, days = m if side else k, 1 + below(random, 6)
            for index in range(first, min(changes[side].count, first + 1 + below(random, 6))):
                walk.trials[side, index].day -= days
    return sides


@merged
def _take(walk: Walk, start: Fleet, v: int) -> int:
    """As `_draw`, but the edit is to take the vessel's route from `start`."""
    walk.changes[0].vessel, walk.changes[0].count, walk.changes[1].vessel = v, start.counts[v], -1
    for k in range(start.counts[v]):
        walk.trials[0, k] = start.routes[v, k]
    return 1


@merged
def _try(t: Tables, walk: Walk, sides: int, pulls: bool, waits: bool, allowed: float) -> None:
    """Accepts the trials if the vessels can sail them, and the weighted cost rises by at most `allowed`."""
    changes, size = walk.changes, 0
    changes[1].last_day = -1
    for r in range(len(walk.regions)):
        walk.regions[r].touched = allowed == math.inf
    for side in range(sides):
        change, trial = changes[side], walk.trials[side]
        v, other = change.vessel, changes[sides - 1 - side].vessel if waits else -1
        count = share_out(t, walk.random, v, trial, change.count)
        if count < 0:
            return
        if pulls:
            pull_forward(t, v, trial, count)
        change.count, change.cost = sail(t, v, trial, count, walk.holders, other)
        if change.count < 0:
            return
        allowed += walk.vessel_cost[v] - change.cost
        size = _compare(t, walk, change, trial, size)
    differs = size > 0 or changes[0].last_day >= 0 or allowed == math.inf
    if sides > 0 and differs and _rises_by_at_most(t, walk, size, allowed):
        _accept(t, walk, sides)


@merged
def _reweigh(walk: Walk, heat: Heat) -> None:
    for r in range(len(walk.regions)):
        for fault in range(TOO_LITTLE, CROWDED + 1):
            factor = heat.rise if walk.prices[walk.regions[r].row, fault] > KEPT / 3 else heat.fall
            weight, least = walk.weights[r, fault] * factor, heat.least_weights[r, fault]
            walk.weights[r, fault] = min(max(weight, least), HEAVIEST * least)


@kernel
def anneal(t: Tables, walk: Walk, heat: Heat, rounds: int, start: Fleet) -> int:
    """Returns the number of moves. The vessels of `start`, if it has any, first take its routes."""
    random = walk.random
    for move in range(-len(start.counts), rounds * heat.moves_a_round):
        if move < 0:
            sides, allowed = _take(walk, start, move + len(start.counts)), math.inf
            pulls = waits = False
        else:
            kind = heat.kinds[below(random, len(heat.kinds))]
            sides = _draw(t, walk, heat, kind)
            allowed = -heat.temperature * math.log(uniform(random))
            pulls = kind == EARLIER or (kind > LATER and below(random, 100) < heat.pulls)
            waits = below(random, 100) < heat.waits
            if move % heat.moves_a_round == 0:
                _reweigh(walk, heat)
        _try(t, walk, sides, pulls, waits, allowed)
    return rounds * heat.moves_a_round
