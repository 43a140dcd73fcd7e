"""Anneals all routes together. A vessel's own rules always hold; those ashore are priced.

Each violation has a weight, which rises while it lasts and sinks while it does not.

A call of a compiled function copies the descriptions of all the arrays that it is given, which takes
longer than most moves. So all that a common move needs is inlined, from one place each.
"""

import math
from typing import Any, NamedTuple

from mirp.search.calls.call_ledger import (
    COST,
    KEPT,
    TOO_LITTLE,
    TOO_MUCH,
    Ledger,
    accept,
    book,
    clear,
    forget_touches,
    reweigh,
    rises_by_at_most,
)
from mirp.search.calls.call_routes import TOO_LATE, UNFINISHED, changes, settle, trip_around
from mirp.search.calls.call_stowage import Deck
from mirp.search.calls.call_tables import TINY, Tables
from mirp.search.calls.day_edits import put_back, wait_for_room
from mirp.search.calls.free_edits import change_calls, count_in, fit_quantities
from mirp.search.calls.order_edits import serve_order
from mirp.search.calls.route_edits import (
    FREE,
    LONGEST_HALF,
    SERVE_ORDER,
    SWAP_TAILS,
    edit_one,
    edit_two,
)
from mirp.search.compiled import Floats, Random, below, inlined, kernel, merged, uniform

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
    ledger: Ledger
    deck: Deck
    others: Floats  # [tank, day]: what all vessels but one move
    spare_calls: Any  # [port]: room to work in
    random: Random


class Heat(NamedTuple):
    temperature: float
    rise: float
    fall: float
    least_weights: Floats  # [place, COST and so on]
    moves_a_round: int
    tries: int  # to draw a move that the vessels can make; above 1, quantities are refitted too
    free_from: int
    kinds: Any
    waiting: Any  # [kind]: the percentage of its moves that then take the first days with room


@inlined
def _same(a: Any, b: Any) -> bool:
    return a.slot == b.slot and a.day == b.day and a.quantity == b.quantity


@inlined
def _first_change(walk: Walk, v: int, trial: Any, count: int) -> int:
    first = 0
    while first < min(walk.now.counts[v], count) and _same(walk.now.routes[v, first], trial[first]):
        first += 1
    return first


@inlined
def _differences(walk: Walk, v: int, side: int, count: int) -> tuple[Any, Any]:
    """A vessel's route and its trial, from where they part. Both are empty if `v` is -1."""
    trial = walk.trials[side]
    first = _first_change(walk, v, trial, count)
    return walk.now.routes[v][first : walk.now.counts[v] * (v >= 0)], trial[first:count]


@inlined
def _exchange(t: Tables, walk: Walk, v: int, trial: Any, count: int, sign: int) -> None:
    """Books a trial route in place of the vessel's own, or the reverse. Only what differs is touched."""
    route, old, first = walk.now.routes[v], walk.now.counts[v], _first_change(walk, v, trial, count)
    while min(old, count) > first and _same(route[old - 1], trial[count - 1]):
        opens = old == 1 or route[old - 2].day != route[old - 1].day
        if opens != (count == 1 or trial[count - 2].day != trial[count - 1].day):
            break
        old, count = old - 1, count - 1
    book(t, walk.ledger, v, route, first, old, -sign)
    book(t, walk.ledger, v, trial, first, count, sign)


@inlined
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
        if t.change_price:
            value += t.change_price * changes(t, v, route, count, walk.spare_calls)
        return count, value
    return -1, 0.0


@inlined
def _note_if_best(t: Tables, walk: Walk) -> None:
    cost, prices = -t.sales, walk.ledger.prices
    for place in range(len(prices)):
        if prices[place, TOO_LITTLE] + prices[place, TOO_MUCH] > KEPT:
            return
        cost += prices[place, COST]
    for v in range(len(t.vessels)):
        cost += walk.vessel_cost[v]
    if cost < min(walk.best_cost[0] - TINY, DUTY / 2):
        walk.best_cost[0] = cost
        for v in range(len(t.vessels)):
            walk.best.counts[v] = walk.now.counts[v]
            for k in range(walk.now.counts[v]):
                walk.best.routes[v, k] = walk.now.routes[v, k]


@kernel
def recount(t: Tables, walk: Walk, heat: Heat) -> None:
    """Prices the routes from scratch, as they may be new, and as rounding errors add up."""
    clear(walk.ledger)
    for v in range(len(t.vessels)):
        walk.now.counts[v], walk.vessel_cost[v] = _settled(
            t, walk, heat, v, walk.now.routes[v], walk.now.counts[v]
        )
        book(t, walk.ledger, v, walk.now.routes[v], 0, walk.now.counts[v], 1)
    accept(t, walk.ledger)
    _note_if_best(t, walk)


@inlined
def _leave_out(t: Tables, walk: Walk, v: int, w: int) -> None:
    """Enters in `others` what the vessels move, but for `v` and for `w`, if that is not -1."""
    for tank in range(len(t.tanks)):
        for day in range(t.horizon):
            walk.others[tank, day] = walk.ledger.moved[tank, day]
    for vessel in (v, w):
        for k in range(walk.now.counts[vessel] if vessel >= 0 else 0):
            old = walk.now.routes[vessel, k]
            count_in(t, vessel, walk.others, old.slot, old.day, -old.quantity)


@merged
def _mended(
    t: Tables, walk: Walk, heat: Heat, v: int, w: int, route: Any, count: int, refits: bool
) -> tuple[int, float]:
    """As `_settled`, but fits the quantities where needed. The move may also change vessel `w`."""
    while True:
        if refits:
            _leave_out(t, walk, v, w)
            kept, board = walk.kept[v], walk.deck.board
            count = fit_quantities(t, walk.random, v, route, count, kept, board, walk.others)
        settled, cost = _settled(t, walk, heat, v, route, count)
        if settled >= 0 or refits or heat.tries == 1:
            return settled, cost
        refits = True


@merged
def _edit(t: Tables, walk: Walk, kind: int, v: int, w: int) -> tuple[int, int]:
    """Writes the changed routes to the trials, and returns their lengths."""
    random, routes, counts = walk.random, walk.now.routes, walk.now.counts
    k = walk.kept[v] + below(random, counts[v] - walk.kept[v] + (below(random, 3) == 0))
    if w >= 0:
        return edit_two(t, random, kind, v, w, routes, counts, k, walk.trials)
    for index in range(counts[v]):
        walk.trials[0, index] = routes[v, index]
    if kind == FREE:
        return change_calls(t, random, v, walk.trials[0], counts[v], k, walk.kept[v]), 0
    if kind == SERVE_ORDER:
        moved = walk.ledger.moved
        return serve_order(t, random, moved, v, walk.trials[0], counts[v], walk.kept[v]), 0
    return edit_one(t, random, kind, v, walk.trials[0], counts[v], k), 0


@merged
def _try_move(t: Tables, walk: Walk, heat: Heat) -> bool:
    """Whether it drew a change that the vessels can make, accepted or not."""
    random, routes, counts = walk.random, walk.now.routes, walk.now.counts
    kind, v = heat.kinds[below(random, len(heat.kinds))], below(random, len(counts))
    w, sides = (-1, 1) if kind < SWAP_TAILS else (below(random, len(counts)), 2)
    if w == v:
        return False
    count_v, count_w = _edit(t, walk, kind, v, w)
    if count_v < 0 or count_w < 0:
        return False
    waits = below(random, 100) < heat.waiting[kind]
    puts_back = t.change_price > 0 and below(random, 3) == 0
    cost_v = cost_w = change = 0.0
    for side in range(sides):
        own, other, count = (w, v, count_w) if side else (v, w, count_v)
        trial = walk.trials[side]
        if puts_back or waits:
            first = max(walk.kept[own], _first_change(walk, own, trial, count))
            if puts_back:
                put_back(t, random, own, trial, first, count)
            else:
                end = min(count, first + 1 + below(random, 6))
                others = _differences(walk, other, 1 - side, count_v if side else count_w)
                unbooked = routes[own][first : counts[own]], others[0], others[1]
                wait_for_room(t, walk.ledger, own, trial, first, end, unbooked)
        count, cost = _mended(t, walk, heat, own, other, trial, count, kind == FREE)
        if count < 0:
            return False
        change += cost - walk.vessel_cost[own]
        if side:
            count_w, cost_w = count, cost
        else:
            count_v, cost_v = count, cost

    for side in range(sides):
        own, count = (w, count_w) if side else (v, count_v)
        _exchange(t, walk, own, walk.trials[side], count, 1)
    if walk.ledger.touched[-1] == 0:
        return False
    allowed = -heat.temperature * math.log(uniform(random))
    accepted = rises_by_at_most(t, walk.ledger, allowed - change)
    for side in range(sides):
        own, count, cost = (w, count_w, cost_w) if side else (v, count_v, cost_v)
        if accepted:
            counts[own], walk.vessel_cost[own] = count, cost
            for index in range(count):
                routes[own, index] = walk.trials[side, index]
        else:
            _exchange(t, walk, own, walk.trials[side], count, -1)
    if accepted:
        accept(t, walk.ledger)
        _note_if_best(t, walk)
    forget_touches(walk.ledger)
    return True


@kernel
def anneal(t: Tables, walk: Walk, heat: Heat, rounds: int) -> int:
    """Goes on from the last `recount`, and returns the number of moves."""
    for _ in range(rounds):
        for _ in range(heat.moves_a_round):
            for _ in range(heat.tries):
                if _try_move(t, walk, heat):
                    break
        reweigh(walk.ledger, heat.least_weights, heat.rise, heat.fall)
    return rounds * heat.moves_a_round
