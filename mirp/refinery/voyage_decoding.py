"""From each ship's list of stops to days, quantities and penalties.

A list holds (port, gene) pairs. Port 0 begins a voyage, and its gene is the first day on which that
may load. At any other port the gene is the days of extra cover that count as urgent there.
"""

import math
from typing import Any, NamedTuple

from mirp.refinery.voyage_tables import Tables
from mirp.search.compiled import Floats, inlined, kernel

PORT, GENE = 0, 1
SHIP, DAY, FIRST, END = range(4)  # of a voyage
AT, ON, COVER, NEXT, AFTER_NEXT = range(5)  # of a stop
# What a unit is worth if it is due before the next call, before the one after, by the horizon, or never.
TIER_WORTH = (1000.0, 3.0, 1.0, 0.3)
TINY = 1e-7


class Sheet(NamedTuple):
    """The work sheet of one evaluation."""

    counts: Any  # voyages, stops
    voyages: Any
    stops: Any
    by_loading: Any
    by_day: Any
    later: Any  # [port, the next call's day or the one after]
    tiers: Floats  # [stop, tank at its port, tier]: cumulative wants
    wants: Floats  # [product, tier]
    space: Floats  # [product]
    weight_left: Floats  # [stop]
    quantity: Floats  # [stop, tank at its port]
    stowed: Any  # [voyage, compartment]: a product, or -1
    moved: Floats  # [tank]
    priced_until: Any  # [tank]
    taker: Any  # [window]: the voyage that has it, or -1


@inlined
def _work_ends(t: Tables, sheet: Sheet, ship: int, port: int, ready: int, number: int) -> int:
    """The day of a call, after any wait for the port. Voyage `number` takes a window, if it needs one."""
    day = t.first_end[ship, port, min(ready, t.horizon)]
    if t.first_window[port] == t.first_window[port + 1]:
        return day
    chosen, soonest = -1, t.horizon
    for window in range(t.first_window[port], t.first_window[port + 1]):
        if sheet.taker[window] < 0 and t.windows[window, 1] >= day:
            begins = max(ready, t.windows[window, 0] - t.work_days[ship, port] + 1)
            ends = t.first_end[ship, port, begins]
            if ends <= t.windows[window, 1] and ends < soonest:
                chosen, soonest = window, ends
    if chosen >= 0:
        sheet.taker[chosen] = number
    return soonest


@inlined
def _date(
    t: Tables, sheet: Sheet, ship: int, ready: int, number: int, first: int, end: int
) -> tuple[int, int]:
    """Gives days to the stops of a voyage that begins on `ready`. Returns its loading and its return."""
    for window in range(len(sheet.taker)):
        if sheet.taker[window] == number:
            sheet.taker[window] = -1
    at, loads = 0, _work_ends(t, sheet, ship, 0, ready, number)
    day = loads
    for stop in range(first, end):
        port = sheet.stops[stop, AT]
        day = _work_ends(t, sheet, ship, port, day + t.leg_days[ship, at, port], number)
        at, sheet.stops[stop, ON] = port, day
    return loads, day + t.leg_days[ship, at, 0]


@kernel
def timetable(t: Tables, sheet: Sheet, lists: Any, lengths: Any) -> float:
    """Sails each voyage as early as it may. Returns the cost of legs, or infinity if one does not fit."""
    cost, voyages, stops = 0.0, 0, 0
    sheet.taker[:] = -1
    for ship in range(len(lengths)):
        ready, k, used = t.service[ship, 0], 0, False
        while k < lengths[ship]:
            if lists[ship, k, PORT] == 0:
                ready, k = max(ready, lists[ship, k, GENE]), k + 1
                continue
            first, at = stops, 0
            while k < lengths[ship] and lists[ship, k, PORT] != 0:
                port = lists[ship, k, PORT]
                cost += t.leg_cost[ship, at, port]
                sheet.stops[stops, AT] = port
                sheet.stops[stops, COVER] = lists[ship, k, GENE]
                at, stops, k = port, stops + 1, k + 1
            while True:
                if ready >= t.horizon:
                    return math.inf
                ready = t.outage_end[ship, ready]
                loads, back = _date(t, sheet, ship, ready, voyages, first, stops)
                if back <= t.next_outage[ship, ready]:
                    break
                ready = t.next_outage[ship, ready]
            if sheet.stops[stops - 1, ON] > t.service[ship, 1]:
                return math.inf
            voyage = sheet.voyages[voyages]
            voyage[SHIP] = ship
            voyage[DAY] = loads
            voyage[FIRST] = first
            voyage[END] = stops
            cost = cost + t.leg_cost[ship, at, 0]
            ready = back
            voyages = voyages + 1
            used = True
        cost += t.entry_cost[ship] * used
    sheet.counts[0], sheet.counts[1] = voyages, stops
    return cost


@inlined
def _sort(order: Any, rows: Any, count: int, column: int) -> None:
    for index in range(count):
        place = index
        while place and rows[order[place - 1], column] > rows[index, column]:
            order[place], place = order[place - 1], place - 1
        order[place] = index


@inlined
def _penalty_until(t: Tables, sheet: Sheet, tank: int, end: int) -> float:
    penalty, moved = 0.0, sheet.moved[tank]
    for day in range(end - 1, sheet.priced_until[tank] - 1, -1):
        if t.peak_due[tank, day] <= moved + TINY:
            break
        penalty += t.price[tank, day] * max(0.0, t.due[tank, day] - moved)
    sheet.priced_until[tank] = end
    return penalty


@inlined
def _lifts_excess(t: Tables, sheet: Sheet, product: int) -> bool:
    lifts = False
    for base in range(t.draws.shape[1]):
        lifts |= t.draws[product, base] > 0 and sheet.moved[base] < t.peak_due[base, -1]
    return lifts


@inlined
def _list_wants(t: Tables, sheet: Sheet, voyage: Any) -> None:
    sheet.wants[:, :] = 0.0
    for index in range(voyage[FIRST], voyage[END]):
        stop = sheet.stops[index]
        first = t.first_tank[stop[AT]]
        for tank in range(first, t.first_tank[stop[AT] + 1]):
            room = min(t.allowed[tank, stop[ON]] - sheet.moved[tank], t.quantity[tank, 1])
            ends, before = (stop[NEXT] + stop[COVER], stop[AFTER_NEXT], t.horizon, 0), 0.0
            for tier in range(4):
                if tier < 3:
                    want = (
                        t.peak_due[tank, max(0, min(ends[tier], t.horizon) - 1)] - sheet.moved[tank]
                    )
                else:
                    want = room * _lifts_excess(t, sheet, t.product[tank])
                if want > TINY and room >= t.quantity[tank, 0]:
                    want = max(
                        before,
                        min(
                            room, max(t.step * math.ceil(want / t.step - TINY), t.quantity[tank, 0])
                        ),
                    )
                    sheet.wants[t.product[tank], tier] += want - before
                    before = want
                sheet.tiers[index, tank - first, tier] = before
            sheet.quantity[index, tank - first] = 0.0


@inlined
def _choose_products(t: Tables, sheet: Sheet, number: int, ship: int) -> None:
    """Each compartment, largest first, goes to the product whose next units are worth most."""
    sheet.space[:] = 0.0
    for hold in range(t.holds.shape[1]):
        best, most = -1, 0.0
        for product in range(len(sheet.space)):
            worth, left = 0.0, t.holds[ship, hold, product]
            for tier in range(4):
                part = min(left, sheet.wants[product, tier])
                worth, left = worth + TIER_WORTH[tier] * part, left - part
            if worth > most:
                best, most = product, worth
        sheet.stowed[number, hold] = best
        if best >= 0:
            left = t.holds[ship, hold, best]
            sheet.space[best] += left
            for tier in range(4):
                part = min(left, sheet.wants[best, tier])
                sheet.wants[best, tier], left = sheet.wants[best, tier] - part, left - part


@inlined
def _share_out(t: Tables, sheet: Sheet, voyage: Any) -> None:
    """Meets the wants tier by tier, within the space, the weight limits and the refinery's stock."""
    ship, bases = voyage[SHIP], t.draws.shape[1]
    for index in range(voyage[FIRST], voyage[END]):
        sheet.weight_left[index] = min(
            t.max_load[ship, 0], t.max_load[ship, sheet.stops[index, AT]]
        )
    for tier in range(4):
        for index in range(voyage[FIRST], voyage[END]):
            first = t.first_tank[sheet.stops[index, AT]]
            for tank in range(first, t.first_tank[sheet.stops[index, AT] + 1]):
                product, has = t.product[tank], sheet.quantity[index, tank - first]
                more = min(sheet.tiers[index, tank - first, tier] - has, sheet.space[product])
                if more <= TINY:
                    continue
                more = min(more, t.allowed[tank, sheet.stops[index, ON]] - sheet.moved[tank])
                for earlier in range(voyage[FIRST], index + 1):
                    more = min(more, sheet.weight_left[earlier])
                for base in range(bases):
                    if t.draws[product, base] > 0:
                        more = min(
                            more,
                            (t.allowed[base, voyage[DAY]] - sheet.moved[base])
                            / t.draws[product, base],
                        )
                more = t.step * math.floor(more / t.step + TINY)
                if more <= 0 or has + more < t.quantity[tank, 0] - TINY:
                    continue
                sheet.quantity[index, tank - first] += more
                sheet.space[product] -= more
                sheet.moved[tank] += more
                for earlier in range(voyage[FIRST], index + 1):
                    sheet.weight_left[earlier] -= more
                for base in range(bases):
                    sheet.moved[base] += more * t.draws[product, base]


@kernel
def allocate(t: Tables, sheet: Sheet) -> tuple[float, int]:
    """Sets quantities greedily. Returns the penalty, and the number of stops that get nothing."""
    voyages, stops, bases = sheet.counts[0], sheet.counts[1], t.draws.shape[1]
    _sort(sheet.by_loading, sheet.voyages, voyages, DAY)
    _sort(sheet.by_day, sheet.stops, stops, ON)
    sheet.later[:, :] = t.horizon
    for place in range(stops - 1, -1, -1):
        stop = sheet.stops[sheet.by_day[place]]
        later = sheet.later[stop[AT]]
        stop[NEXT], stop[AFTER_NEXT], later[0], later[1] = later[0], later[1], stop[ON], later[0]
    sheet.moved[:], sheet.priced_until[:] = 0.0, 0
    penalty, idle = 0.0, 0
    for place in range(voyages):
        voyage = sheet.voyages[sheet.by_loading[place]]
        for base in range(bases):
            penalty += _penalty_until(t, sheet, base, voyage[DAY])
        _list_wants(t, sheet, voyage)
        _choose_products(t, sheet, sheet.by_loading[place], voyage[SHIP])
        _share_out(t, sheet, voyage)
    for tank in range(bases, len(sheet.moved)):
        sheet.moved[tank] = 0.0
    for place in range(stops):
        index, total = sheet.by_day[place], 0.0
        first = t.first_tank[sheet.stops[index, AT]]
        for tank in range(first, t.first_tank[sheet.stops[index, AT] + 1]):
            penalty += _penalty_until(t, sheet, tank, sheet.stops[index, ON])
            sheet.moved[tank] += sheet.quantity[index, tank - first]
            total += sheet.quantity[index, tank - first]
        idle += total == 0
    for tank in range(len(sheet.moved)):
        penalty += _penalty_until(t, sheet, tank, t.horizon)
    return penalty, idle
