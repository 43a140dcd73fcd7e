"""Anneals all routes together. A vessel's own rules always hold; those ashore are priced.

Places are the tanks and then the ports. Each has a weight for its violation, which rises while the
place is violated and sinks while it is not.
"""

import math
from typing import Any, NamedTuple

from mirp.search.calls.call_routes import TOO_LATE, UNFINISHED, settle, trip_around
from mirp.search.calls.call_stowage import Deck
from mirp.search.calls.call_tables import BACKLOG, TINY, Tables
from mirp.search.calls.free_edits import change_calls, count_in, fit_quantities
from mirp.search.calls.route_edits import FREE, LONGEST_HALF, SWAP_TAILS, edit_one, edit_two
from mirp.search.compiled import Floats, Random, below, inlined, kernel, uniform

DUTY = 1e30  # the cost of a vessel that owes a call, so that any route is better


class Fleet(NamedTuple):
    routes: Any  # [vessel, place in the route]
    counts: Any


class Walk(NamedTuple):
    now: Fleet
    best: Fleet
    best_cost: Floats
    kept: Any  # [vessel]: how many operations must stay as they are
    trials: Any  # [0 or 1, place in the route]
    vessel_cost: Floats
    moved: Floats  # [tank, day]
    calls: Any  # [port, day]
    berthed: Any
    prices: Floats  # [place]: cost, violation, and both for the move on trial
    weights: Floats
    touched: Any  # places, with their count last
    deck: Deck
    others: Floats  # [tank, day]: what all vessels but one move
    pressures: Floats  # [day]: of the tank that is being priced
    unmatched: Any
    random: Random


class Heat(NamedTuple):
    temperature: float
    rise: float
    fall: float
    least_weights: Floats
    moves_a_round: int
    tries: int  # to draw a move that the vessels can make; above 1, quantities are refitted too
    free_from: int
    kinds: Any


@inlined
def _price_early_losses(
    t: Tables, walk: Walk, tank: int, first: int, last: int
) -> tuple[float, float]:
    """What passes a day's limit is lost on the days before. Returns the cost and violation that adds."""
    cost = violation = early = 0.0
    for day in range(last, -1, -1):
        today, pressure = t.tank_days[tank, day], walk.pressures[day]
        if early > TINY or pressure > today.span:
            over = max(0.0, pressure - today.span)
            violation += max(0.0, early - (pressure - over))
            lost = min(early + over, today.may_lose)
            cost, early = cost + today.price * (lost - over), early + over - lost
        elif day < first:
            break
    return cost, violation


@inlined
def _price_tank(t: Tables, walk: Walk, tank: int) -> tuple[float, float]:
    """A breach is clipped off, so that it counts once and does not spoil every later day."""
    cost = violation = pressure = lost = total = 0.0
    first, last = t.horizon, -1  # of the days that lose more than a day may
    if not t.tanks[tank].binds:
        return 0.0, 0.0
    for day in range(t.horizon):
        today, moved = t.tank_days[tank, day], walk.moved[tank, day]
        pressure += today.inflow - moved
        walk.pressures[day] = pressure
        total += moved
        cost -= moved * today.revenue
        if pressure < -TINY:
            violation, pressure = violation - pressure, 0.0
        elif pressure > today.span + TINY:
            over = pressure - today.span
            cost += today.price * over
            if t.tanks[tank].breach != BACKLOG:
                allowed = min(over, today.most_lost - lost + TINY)
                if over > today.may_lose + TINY:
                    first, last = min(first, day), day
                violation, lost, pressure = violation + over - allowed, lost + allowed, today.span
    if last >= 0 and violation <= 10 * TINY:
        dearer, violation = _price_early_losses(t, walk, tank, first, last)
        cost += dearer
    return cost + t.tanks[tank].contract_penalty * max(
        0.0, t.tanks[tank].contract - total
    ), violation


@inlined
def _price_port(t: Tables, walk: Walk, index: int) -> tuple[float, float]:
    port, violation, outside = t.ports[index], 0, 0
    for day in range(t.horizon):
        violation += max(0, walk.berthed[index, day] - t.berths[index, day])
    free = 0
    for day in range(t.horizon if port.gap else 0):
        if walk.calls[index, day]:
            violation, free = violation + walk.calls[index, day] - (day >= free), day + port.gap
    if port.end_window > port.first_window:
        for day in range(t.horizon):
            walk.unmatched[day] = walk.calls[index, day]
            outside += walk.calls[index, day]
        for window in range(port.first_window, port.end_window):
            for day in range(t.windows[window, 0], t.windows[window, 1] + 1):
                if walk.unmatched[day]:
                    walk.unmatched[day] -= 1
                    outside -= 1
                    break
    if t.window_penalty < 0:
        return 0.0, float(violation + outside)
    return t.window_penalty * outside, float(violation)


@inlined
def _price(t: Tables, walk: Walk, place: int) -> tuple[float, float]:
    return (
        _price_tank(t, walk, place)
        if place < len(t.tanks)
        else _price_port(t, walk, place - len(t.tanks))
    )


@inlined
def _touch(walk: Walk, place: int) -> None:
    for index in range(walk.touched[-1]):
        if walk.touched[index] == place:
            return
    walk.touched[walk.touched[-1]] = place
    walk.touched[-1] += 1


@kernel
def _book(t: Tables, walk: Walk, v: int, route: Any, first: int, end: int, sign: int) -> None:
    for k in range(first, end):
        slot, day = t.slots[route[k].slot], route[k].day
        quantity = route[k].quantity - t.terms[v, slot.port].boil_off * (slot.sign < 0)
        for use in range(slot.first_use, slot.end_use):
            walk.moved[t.uses[use].tank, day] += sign * t.uses[use].share * quantity
            _touch(walk, t.uses[use].tank)
        if k == 0 or route[k - 1].day != day:
            walk.calls[slot.port, day] += sign
            for working in range(day - t.terms[v, slot.port].days + 1, day + 1):
                walk.berthed[slot.port, working] += sign
            _touch(walk, len(t.tanks) + slot.port)


@inlined
def _same(a: Any, b: Any) -> bool:
    return a.slot == b.slot and a.day == b.day and a.quantity == b.quantity


@kernel
def _exchange(t: Tables, walk: Walk, v: int, trial: Any, count: int, sign: int) -> None:
    """Books a trial route in place of the vessel's own, or the reverse. Only what differs is touched."""
    route, old, first = walk.now.routes[v], walk.now.counts[v], 0
    while first < min(old, count) and _same(route[first], trial[first]):
        first += 1
    while min(old, count) > first and _same(route[old - 1], trial[count - 1]):
        opens = old == 1 or route[old - 2].day != route[old - 1].day
        if opens != (count == 1 or trial[count - 2].day != trial[count - 1].day):
            break
        old, count = old - 1, count - 1
    _book(t, walk, v, route, first, old, -sign)
    _book(t, walk, v, trial, first, count, sign)


@kernel
def _settled(
    t: Tables, walk: Walk, heat: Heat, v: int, route: Any, count: int
) -> tuple[int, float]:
    """The route's length and cost, once it is cut back to the horizon; a length of -1 if it is invalid."""
    while 0 <= count <= len(route) - 2 * LONGEST_HALF:
        status, value = settle(t, v, route, count, walk.kept[v], heat.free_from, walk.deck)
        if status == TOO_LATE:
            first, middle, _ = trip_around(t, v, route, count, int(value))
            count = middle if value >= middle and not t.vessels[v].ends_empty else first
            continue
        if status == UNFINISHED and count == walk.kept[v]:
            status, value = 0, DUTY
        if status < 0 or count < walk.kept[v]:
            break
        for k in range(walk.kept[v]):
            if not _same(route[k], walk.now.routes[v, k]):
                return -1, 0.0
        return count, value
    return -1, 0.0


@kernel
def _recount(t: Tables, walk: Walk, heat: Heat) -> None:
    walk.moved[:, :], walk.calls[:, :], walk.berthed[:, :], walk.touched[-1] = 0.0, 0, 0, 0
    for v in range(len(t.vessels)):
        walk.now.counts[v], walk.vessel_cost[v] = _settled(
            t, walk, heat, v, walk.now.routes[v], walk.now.counts[v]
        )
        _book(t, walk, v, walk.now.routes[v], 0, walk.now.counts[v], 1)
    for place in range(len(walk.weights)):
        walk.prices[place, 0], walk.prices[place, 1] = _price(t, walk, place)


@kernel
def _note_if_best(t: Tables, walk: Walk) -> None:
    cost = 0.0
    for place in range(len(walk.weights)):
        if walk.prices[place, 1] > 10 * TINY:
            return
        cost += walk.prices[place, 0]
    for v in range(len(t.vessels)):
        cost += walk.vessel_cost[v]
    if cost < min(walk.best_cost[0] - TINY, DUTY / 2):
        walk.best_cost[0] = cost
        for v in range(len(t.vessels)):
            walk.best.counts[v] = walk.now.counts[v]
            for k in range(walk.now.counts[v]):
                walk.best.routes[v, k] = walk.now.routes[v, k]


@kernel
def _mended(
    t: Tables, walk: Walk, heat: Heat, v: int, w: int, route: Any, count: int, has_wishes: bool
) -> tuple[int, float]:
    """As `_settled`, but fits the quantities where needed. The move may also change vessel `w`."""
    if not has_wishes:
        settled, cost = _settled(t, walk, heat, v, route, count)
        if settled >= 0 or count < 0 or heat.tries == 1:
            return settled, cost
    for tank in range(len(t.tanks)):
        for day in range(t.horizon):
            walk.others[tank, day] = walk.moved[tank, day]
    for vessel in (v, w):
        for k in range(walk.now.counts[vessel] if vessel >= 0 else 0):
            old = walk.now.routes[vessel, k]
            count_in(t, vessel, walk.others, old.slot, old.day, -old.quantity)
    board = walk.deck.board
    count = fit_quantities(t, walk.random, v, route, count, walk.kept[v], board, walk.others)
    return _settled(t, walk, heat, v, route, count)


@kernel
def _try_move(t: Tables, walk: Walk, heat: Heat) -> bool:
    """Whether it drew a change that the vessels can make, accepted or not."""
    random, routes, counts = walk.random, walk.now.routes, walk.now.counts
    kind, v, w = heat.kinds[below(random, len(heat.kinds))], below(random, len(counts)), -1
    k = walk.kept[v] + below(random, counts[v] - walk.kept[v] + (below(random, 3) == 0))
    count_w, cost_w = 0, 0.0
    if kind < SWAP_TAILS:
        for index in range(counts[v]):
            walk.trials[0, index] = routes[v, index]
        if kind == FREE:
            count_v = change_calls(t, random, v, walk.trials[0], counts[v], k, walk.kept[v])
        else:
            count_v = edit_one(t, random, kind, v, walk.trials[0], counts[v], k)
    else:
        w = below(random, len(counts))
        if w == v:
            return False
        count_v, count_w = edit_two(t, random, kind, v, w, routes, counts, k, walk.trials)
    count_v, cost_v = _mended(t, walk, heat, v, w, walk.trials[0], count_v, kind == FREE)
    if count_v < 0:
        return False
    change = cost_v - walk.vessel_cost[v]
    if w >= 0:
        count_w, cost_w = _mended(t, walk, heat, w, v, walk.trials[1], count_w, False)
        if count_w < 0:
            return False
        change += cost_w - walk.vessel_cost[w]

    walk.touched[-1] = 0
    trials = ((v, 0, count_v, cost_v), (w, 1, count_w, cost_w))
    for vessel, row, count, _ in trials:
        if vessel >= 0:
            _exchange(t, walk, vessel, walk.trials[row], count, 1)
    for index in range(walk.touched[-1]):
        place = walk.touched[index]
        cost, violation = walk.prices[place, 2], walk.prices[place, 3] = _price(t, walk, place)
        change += (
            cost - walk.prices[place, 0] + walk.weights[place] * (violation - walk.prices[place, 1])
        )
    accepted = change <= 0 or change < -heat.temperature * math.log(uniform(random))
    for vessel, row, count, cost in trials:
        if vessel >= 0 and accepted:
            counts[vessel], walk.vessel_cost[vessel] = count, cost
            for index in range(count):
                routes[vessel, index] = walk.trials[row, index]
        elif vessel >= 0:
            _exchange(t, walk, vessel, walk.trials[row], count, -1)
    if accepted:
        for index in range(walk.touched[-1]):
            place = walk.touched[index]
            walk.prices[place, 0], walk.prices[place, 1] = (
                walk.prices[place, 2],
                walk.prices[place, 3],
            )
        _note_if_best(t, walk)
    return walk.touched[-1] > 0


@kernel
def anneal(t: Tables, walk: Walk, heat: Heat, rounds: int) -> int:
    _recount(t, walk, heat)
    _note_if_best(t, walk)
    for _ in range(rounds):
        for _ in range(heat.moves_a_round):
            for _ in range(heat.tries):
                if _try_move(t, walk, heat):
                    break
        for place in range(len(walk.weights)):
            weight = walk.weights[place] * (
                heat.rise if walk.prices[place, 1] > 10 * TINY else heat.fall
            )
            walk.weights[place] = min(
                max(weight, heat.least_weights[place]), 200 * heat.least_weights[place]
            )
    return rounds * heat.moves_a_round
