"""Anneals the ships' lists of stops."""

import math
from typing import Any, NamedTuple

from mirp.refinery.voyage_decoding import GENE, PORT, Sheet, timetable
from mirp.refinery.voyage_quantities import RANKS_A_GENE, allocate
from mirp.refinery.voyage_tables import Tables
from mirp.search.compiled import Floats, Random, below, inlined, kernel, uniform

NOW, TRIAL, BEST, PROMISING = range(4)
MOVES_A_ROUND = 100
RISE, FALL = 1.05, 0.99  # of a port's weight in a round, with a penalty there and without
LONGEST_SEGMENT = 6


class Walk(NamedTuple):
    """BEST is cheapest at the true penalty. PROMISING is cheapest at a light one, for the MIP to mend."""

    lists: Any  # [NOW and so on, ship, place, PORT or GENE]
    lengths: Any
    costs: Floats  # [BEST or PROMISING]
    weights: Floats  # [port]: the share of its penalty that counts
    segment: Any
    sheet: Sheet
    random: Random


class Heat(NamedTuple):
    temperature: float
    light: float  # the least weight of a penalty
    idle_cost: float  # of a stop that gets nothing


@inlined
def _copy(walk: Walk, source: int, target: int) -> None:
    for ship in range(walk.lengths.shape[1]):
        walk.lengths[target, ship] = walk.lengths[source, ship]
        for k in range(walk.lengths[source, ship]):
            for part in range(2):
                walk.lists[target, ship, k, part] = walk.lists[source, ship, k, part]


@inlined
def _replace(walk: Walk, ship: int, k: int, removed: int, first: int, added: int) -> None:
    """Puts a part of the segment in place of some entries of the trial list."""
    own, length = walk.lists[TRIAL, ship], walk.lengths[TRIAL, ship]
    shift = added - removed
    for step in range(length - k - removed):
        index = length - 1 - step if shift > 0 else k + removed + step
        own[index + shift, PORT], own[index + shift, GENE] = own[index, PORT], own[index, GENE]
    for step in range(added):
        own[k + step, PORT] = walk.segment[first + step, PORT]
        own[k + step, GENE] = walk.segment[first + step, GENE]
    walk.lengths[TRIAL, ship] += shift


@inlined
def _take(walk: Walk, ship: int, k: int, count: int, first: int, backwards: bool) -> None:
    for step in range(count):
        for part in range(2):
            walk.segment[first + step, part] = walk.lists[
                TRIAL, ship, k + (count - 1 - step if backwards else step), part
            ]


@inlined
def _extent(walk: Walk, ship: int, k: int, whole_voyage: bool) -> tuple[int, int]:
    own, length = walk.lists[TRIAL, ship], walk.lengths[TRIAL, ship]
    if not whole_voyage or k == length:
        return k, min(length - k, 1 + below(walk.random, 3) // 2)
    end = k + 1
    while k > 0 and own[k, PORT] != 0:
        k -= 1
    while end < length and own[end, PORT] != 0:
        end += 1
    return k, min(end - k, LONGEST_SEGMENT)


@inlined
def _change(t: Tables, walk: Walk) -> bool:
    random, lengths = walk.random, walk.lengths[TRIAL]
    ship, other, kind = below(random, len(lengths)), below(random, len(lengths)), below(random, 20)
    k, own = below(random, lengths[ship] + 1), walk.lists[TRIAL, ship]
    port = 1 + below(random, len(t.first_tank) - 2)
    if max(lengths[ship], lengths[other]) + LONGEST_SEGMENT > len(own):
        kind, k = 4, below(random, lengths[ship])
    if kind < 4 or k == lengths[ship]:
        walk.segment[:3, :] = 0
        walk.segment[1, PORT] = port
        first = below(random, 3) > 0
        _replace(walk, ship, k, 0, int(first), 1 if first else 1 + below(random, 2))
    elif kind < 6:
        _replace(walk, ship, k, 1, 0, 0)
    elif kind < 8:
        own[k, PORT], own[k, GENE] = port, 0
    elif kind < 9 and own[k, PORT] == 0:
        own[k, GENE] = below(random, 2) * below(random, t.horizon)
    elif kind < 9:
        tanks = t.first_tank[own[k, PORT] + 1] - t.first_tank[own[k, PORT]]
        shift = 2 * below(random, min(tanks, RANKS_A_GENE))
        own[k, GENE] = own[k, GENE] & ~(3 << shift) | below(random, 3) << shift
    elif kind < 11:
        count = min(lengths[ship] - k, 2 + below(random, 3))
        _take(walk, ship, k, count, 0, True)
        _replace(walk, ship, k, count, 0, count)
    else:
        whole_voyage, swaps = below(random, 4) == 0, kind >= 15
        k, count = _extent(walk, ship, k, whole_voyage)
        near = k * lengths[other] // lengths[ship] + below(random, 13) - 6
        _take(walk, ship, k, count, 0, not whole_voyage and below(random, 2) == 0)
        if not swaps:
            _replace(walk, ship, k, count, 0, 0)
        m = (
            min(max(near, 0), lengths[other])
            if below(random, 2)
            else below(random, lengths[other] + 1)
        )
        m, taken = _extent(walk, other, m, whole_voyage)
        if not swaps:
            _replace(walk, other, m, 0, 0, count)
        elif other == ship and m < k + count and k < m + taken:
            return False
        else:
            _take(walk, other, m, taken, LONGEST_SEGMENT, False)
            _replace(walk, ship, k, count, LONGEST_SEGMENT, taken)
            _replace(walk, other, m + (taken - count) * (other == ship and m > k), taken, 0, count)
    for changed in (ship, other):
        own = walk.lists[TRIAL, changed]
        for index in range(lengths[changed] - 1, 0, -1):
            if own[index, PORT] == 0 and own[index - 1, PORT] == 0:
                _replace(walk, changed, index - 1, 1, 0, 0)
    return True


@inlined
def _is_unchanged(walk: Walk) -> bool:
    for ship in range(walk.lengths.shape[1]):
        if walk.lengths[NOW, ship] != walk.lengths[TRIAL, ship]:
            return False
        for k in range(walk.lengths[NOW, ship]):
            for part in range(2):
                if walk.lists[NOW, ship, k, part] != walk.lists[TRIAL, ship, k, part]:
                    return False
    return True


@kernel
def anneal(t: Tables, walk: Walk, heat: Heat, rounds: int) -> int:
    """Each round begins by pricing the present lists, and by adapting the weights to them."""
    sheet, weights = walk.sheet, walk.weights
    for _ in range(rounds):
        current = math.inf
        for move in range(MOVES_A_ROUND):
            _copy(walk, NOW, TRIAL)
            if move and (not _change(t, walk) or _is_unchanged(walk)):
                continue
            allowed = current - heat.temperature * math.log(uniform(walk.random))
            legs = timetable(t, sheet, walk.lists[TRIAL], walk.lengths[TRIAL])
            if legs > allowed or legs == math.inf:
                continue
            weighted, idle = allocate(t, sheet, weights, heat.idle_cost, allowed - legs)
            if weighted > allowed - legs:
                continue
            current, penalty = legs + idle * heat.idle_cost, 0.0
            for port in range(len(weights)):
                if not move:
                    factor = RISE if sheet.penalty[port] else FALL
                    weights[port] = min(1.0, max(heat.light, weights[port] * factor))
                current += weights[port] * sheet.penalty[port]
                penalty += sheet.penalty[port]
            _copy(walk, TRIAL, NOW)
            for kept, cost in ((BEST, legs + penalty), (PROMISING, legs + heat.light * penalty)):
                if not idle and cost < walk.costs[kept] - 1e-6:
                    walk.costs[kept] = cost
                    _copy(walk, TRIAL, kept)
    return rounds * MOVES_A_ROUND
