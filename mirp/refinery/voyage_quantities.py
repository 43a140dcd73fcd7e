"""A greedy rule for the quantities and stowage of dated voyages, and the penalties that it leaves."""

import math
from typing import Any

from mirp.refinery.voyage_decoding import (
    AFTER_NEXT,
    AT,
    DAY,
    END,
    FIRST,
    NEXT,
    ON,
    RANKS,
    SHIP,
    Sheet,
)
from mirp.refinery.voyage_tables import Tables
from mirp.search.compiled import Floats, inlined, kernel

# A unit is due before the port's next call, before the one after (at a tank that is ranked up, or
# at another), by the horizon, or never.
URGENT, RANKED_UP, SOON, LATER, SURPLUS = range(5)
TIER_WORTH = (1000.0, 20.0, 3.0, 1.0, 0.3)
TIERS = len(TIER_WORTH)
UP, DOWN, RANKS_A_GENE = 1, 2, 31
TINY = 1e-7


@inlined
def _sort(order: Any, rows: Any, count: int, column: int) -> None:
    for index in range(count):
        place = index
        while place and rows[order[place - 1], column] > rows[index, column]:
            order[place], place = order[place - 1], place - 1
        order[place] = index


@inlined
def _penalty(t: Tables, tank: int, moved: float, first: int, end: int) -> float:
    penalty = 0.0
    for day in range(end - 1, first - 1, -1):
        if t.peak_due[tank, day] <= moved + TINY:
            break
        penalty += t.price[tank, day] * max(0.0, t.due[tank, day] - moved)
    return penalty


@inlined
def _in_stock(t: Tables, sheet: Sheet, product: int, day: int) -> float:
    most = math.inf
    for base in range(t.draws.shape[1]):
        if t.draws[product, base] > 0:
            most = min(most, (t.allowed[base, day] - sheet.moved[base]) / t.draws[product, base])
    return most


@inlined
def _in_excess(t: Tables, sheet: Sheet, product: int, next_load: int) -> float:
    """How much of a product the refinery wants to be rid of, whether a port needs it or not."""
    most = 0.0
    for base in range(t.draws.shape[1]):
        if t.draws[product, base] > 0:
            excess = t.peak_due[base, max(0, next_load - 1)] - sheet.moved[base]
            most = max(most, max(excess, sheet.surplus[base]) / t.draws[product, base])
    return most


@inlined
def _rounded_up(t: Tables, quantity: float) -> float:
    return t.step * math.ceil(quantity / t.step - TINY)


@kernel
def _list_wants(t: Tables, sheet: Sheet, voyage: Any, next_load: int) -> None:
    sheet.wants[:, :] = 0.0
    for index in range(voyage[FIRST], voyage[END]):
        stop = sheet.stops[index]
        first = t.first_tank[stop[AT]]
        for tank in range(first, t.first_tank[stop[AT] + 1]):
            room = min(t.allowed[tank, stop[ON]] - sheet.moved[tank], t.quantity[tank, 1])
            rank, before = stop[RANKS] >> 2 * ((tank - first) % RANKS_A_GENE) & 3, 0.0
            ends = (
                stop[NEXT],
                stop[AFTER_NEXT if rank == UP else NEXT],
                stop[AFTER_NEXT],
                t.horizon,
            )
            for tier in range(TIERS):
                if rank == DOWN and tier > URGENT:
                    want = 0.0
                elif tier < SURPLUS:
                    want = t.peak_due[tank, max(0, ends[tier] - 1)] - sheet.moved[tank]
                else:
                    want = before + _in_excess(t, sheet, t.product[tank], next_load)
                if want > before + TINY and room >= t.quantity[tank, 0]:
                    want = min(room, max(_rounded_up(t, want), t.quantity[tank, 0]))
                    sheet.wants[t.product[tank], tier] += want - before
                    before = want
                sheet.tiers[index, tank - first, tier] = before
            sheet.quantity[index, tank - first] = 0.0


@inlined
def _cut_to_stock(t: Tables, sheet: Sheet, day: int) -> int:
    """Lists the products that are wanted and in stock, and returns their number."""
    count = 0
    for product in range(len(sheet.space)):
        sheet.space[product], total = 0.0, 0.0
        for tier in range(TIERS):
            total += sheet.wants[product, tier]
        if total > 0:
            left = _in_stock(t, sheet, product, day)
            for tier in range(TIERS):
                sheet.wants[product, tier] = min(left, sheet.wants[product, tier])
                left -= sheet.wants[product, tier]
            sheet.wanted[count], count = product, count + 1
    return count


@inlined
def _worth(sheet: Sheet, product: int, more: float) -> float:
    """What a product gains by more space, or loses by less."""
    worth, top, space = 0.0, 0.0, sheet.space[product]
    for tier in range(TIERS):
        top += sheet.wants[product, tier]
        step = TIER_WORTH[tier] - (TIER_WORTH[tier + 1] if tier < SURPLUS else 0.0)
        worth += step * (min(space + more, top) - min(space, top))
    return worth


@kernel
def _stow(t: Tables, sheet: Sheet, number: int) -> None:
    """Each compartment, largest first, goes to the product whose next units are worth most.

    While an urgent product then lacks space, it trades compartments with others.
    """
    holds, stowed = t.holds[sheet.voyages[number, SHIP]], sheet.stowed[number]
    count = _cut_to_stock(t, sheet, sheet.voyages[number, DAY])
    for hold in range(len(holds)):
        stowed[hold], most = -1, 0.0
        for product in sheet.wanted[:count]:
            worth = _worth(sheet, product, holds[hold, product])
            if worth > most:
                stowed[hold], most = product, worth
        if stowed[hold] >= 0:
            sheet.space[stowed[hold]] += holds[hold, stowed[hold]]
    traded = True
    while traded:
        traded = False
        for own in range(len(holds)):
            for other in range(len(holds)):
                a, b = stowed[own], stowed[other]
                if a < 0 or sheet.space[a] >= sheet.wants[a, URGENT]:
                    break
                more = holds[other, a] - holds[own, a]
                if b < 0 or a == b or more <= 0:
                    continue
                less = holds[own, b] - holds[other, b]
                if (
                    _worth(sheet, a, more) + _worth(sheet, b, less)
                    > TIER_WORTH[URGENT] * t.step / 2
                ):
                    stowed[own], stowed[other], traded = b, a, True
                    sheet.space[a] += more
                    sheet.space[b] += less


@kernel
def _share_out(t: Tables, sheet: Sheet, voyage: Any, next_load: int) -> None:
    """Meets the wants tier by tier, within the space, the weight limits and the refinery's stock."""
    ship = voyage[SHIP]
    for index in range(voyage[FIRST], voyage[END]):
        sheet.weight_left[index] = min(
            t.max_load[ship, 0], t.max_load[ship, sheet.stops[index, AT]]
        )
    for tier in range(TIERS):
        for index in range(voyage[FIRST], voyage[END]):
            first = t.first_tank[sheet.stops[index, AT]]
            for tank in range(first, t.first_tank[sheet.stops[index, AT] + 1]):
                product, has = t.product[tank], sheet.quantity[index, tank - first]
                more = min(sheet.tiers[index, tank - first, tier] - has, sheet.space[product])
                if more <= TINY:
                    continue
                if tier == SURPLUS and _in_excess(t, sheet, product, next_load) <= TINY:
                    continue
                more = min(more, t.allowed[tank, sheet.stops[index, ON]] - sheet.moved[tank])
                more = min(more, _in_stock(t, sheet, product, voyage[DAY]))
                for earlier in range(voyage[FIRST], index + 1):
                    more = min(more, sheet.weight_left[earlier])
                more = t.step * math.floor(more / t.step + TINY)
                if more <= 0 or has + more < t.quantity[tank, 0] - TINY:
                    continue
                sheet.quantity[index, tank - first] += more
                sheet.space[product] -= more
                sheet.moved[tank] += more
                for earlier in range(voyage[FIRST], index + 1):
                    sheet.weight_left[earlier] -= more
                for base in range(t.draws.shape[1]):
                    sheet.moved[base] += more * t.draws[product, base]
                    sheet.surplus[base] -= more * t.draws[product, base] * (tier == SURPLUS)


@inlined
def _price_first_calls(t: Tables, sheet: Sheet, weights: Floats) -> float:
    """Until its first call, a port's penalty depends on no quantity."""
    firsts, weighted = sheet.later[:, 0], 0.0
    firsts[:] = t.horizon
    for voyage in sheet.voyages[: sheet.counts[0]]:
        firsts[0] = min(firsts[0], voyage[DAY])
    for stop in sheet.stops[: sheet.counts[1]]:
        firsts[stop[AT]] = min(firsts[stop[AT]], stop[ON])
    for port in range(len(firsts)):
        sheet.penalty[port] = t.unserved[port, firsts[port]]
        weighted += weights[port] * sheet.penalty[port]
    return weighted


@kernel
def allocate(
    t: Tables, sheet: Sheet, weights: Floats, idle_cost: float, limit: float
) -> tuple[float, int]:
    """Sets quantities and each port's penalty, but gives up once their weighted sum passes `limit`.

    Returns that sum, with `idle_cost` for each stop that gets nothing, and the number of such stops.
    """
    voyages, stops = sheet.counts[0], sheet.counts[1]
    weighted, idle, priced = _price_first_calls(t, sheet, weights), 0, 0
    if weighted > limit:
        return weighted, idle
    _sort(sheet.by_loading, sheet.voyages, voyages, DAY)
    _sort(sheet.by_day, sheet.stops, stops, ON)
    sheet.later[:, :] = t.horizon
    for place in range(stops - 1, -1, -1):
        stop = sheet.stops[sheet.by_day[place]]
        later = sheet.later[stop[AT]]
        stop[NEXT], stop[AFTER_NEXT], later[0], later[1] = later[0], later[1], stop[ON], later[0]
    sheet.moved[:], sheet.arrived[:] = 0.0, 0.0
    for base in range(len(t.surplus)):
        sheet.surplus[base] = t.surplus[base]
    for place in range(voyages):
        voyage, next_load = sheet.voyages[sheet.by_loading[place]], t.horizon
        if place + 1 < voyages:
            next_load = sheet.voyages[sheet.by_loading[place + 1], DAY]
        _list_wants(t, sheet, voyage, next_load)
        _stow(t, sheet, sheet.by_loading[place])
        _share_out(t, sheet, voyage, next_load)
        for base in range(len(t.surplus)):
            penalty = _penalty(t, base, sheet.moved[base], voyage[DAY], next_load)
            sheet.penalty[0] += penalty
            weighted += weights[0] * penalty
        # No later voyage can call before the next load, so the stops until then are settled.
        while priced < stops and sheet.stops[sheet.by_day[priced], ON] <= next_load:
            stop, quantities = (
                sheet.stops[sheet.by_day[priced]],
                sheet.quantity[sheet.by_day[priced]],
            )
            first, total, penalty = t.first_tank[stop[AT]], 0.0, 0.0
            for tank in range(first, t.first_tank[stop[AT] + 1]):
                sheet.arrived[tank] += quantities[tank - first]
                total += quantities[tank - first]
                penalty += _penalty(t, tank, sheet.arrived[tank], stop[ON], stop[NEXT])
            sheet.penalty[stop[AT]] += penalty
            weighted += weights[stop[AT]] * penalty + idle_cost * (total == 0)
            idle, priced = idle + (total == 0), priced + 1
        if weighted > limit:
            break
    return weighted, idle
