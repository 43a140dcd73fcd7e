"""From each ship's list of stops to the days of its calls.

A list holds (port, gene) pairs. Port 0 begins a voyage, and its gene is the first day on which that
may load. At any other port the gene has two bits for each tank, which can rank it up or down.
"""

import math
from typing import Any, NamedTuple

from mirp.refinery.voyage_tables import Tables
from mirp.search.compiled import Floats, inlined, kernel

PORT, GENE = 0, 1
SHIP, DAY, FIRST, END = range(4)  # of a voyage
AT, ON, RANKS, NEXT, AFTER_NEXT = range(5)  # of a stop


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
    wanted: Any  # the products that a voyage's ports want
    space: Floats  # [product]
    weight_left: Floats  # [stop]
    quantity: Floats  # [stop, tank at its port]
    stowed: Any  # [voyage, compartment]: a product, or -1
    moved: Floats  # [tank]: by the voyages so far
    arrived: Floats  # [tank]: by the stops that have been priced
    surplus: Floats  # [tank of the refinery]: what is still to lift beyond all needs
    penalty: Floats  # [port]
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
                sheet.stops[stops, RANKS] = lists[ship, k, GENE]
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
