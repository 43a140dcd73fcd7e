"""Extends a list of voyages by always serving the tank that must be served soonest."""

from typing import Any

from mirp.search.compiled import kernel
from mirp.search.lists.list_tables import NEVER, State, Tables
from mirp.search.lists.replay import day_peaking, open_day, sail, schedule


@kernel
def extend(
    t: Tables, state: State, entries: Any, count: int, end: int, pending: Any, day_cost: float
) -> int:
    """Appends to `entries[:count]`, which led to `state`, and returns the new count.

    `pending` holds a voyage for each opening cargo that is not yet in the list, or -1.
    """
    today = t.free_from
    while count < len(entries):
        for tank in range(t.sources):
            today = max(today, state.tanks[tank].day)
        chosen = _due_cargo(t, pending, today)
        if chosen < 0:
            chosen = _best_voyage(t, state, end, today, day_cost)
        if chosen < 0:
            chosen = _due_cargo(t, pending, end)
        if chosen < 0:
            break
        sail(t, state, chosen, end)
        entries[count] = chosen
        count += 1
    return count


@kernel
def _due_cargo(t: Tables, pending: Any, today: int) -> int:
    """Takes the first opening cargo that arrives before anything loaded today could."""
    first, soonest = -1, NEVER
    for index in range(len(pending)):
        if pending[index] >= 0:
            voyage = t.voyages[pending[index]]
            if voyage.days <= min(soonest, today + t.tanks[voyage.destination].lead):
                first, soonest = index, voyage.days
    if first < 0:
        return -1
    chosen, pending[first] = pending[first], -1
    return chosen


@kernel
def _best_voyage(t: Tables, state: State, end: int, today: int, day_cost: float) -> int:
    best, least = -1, 1e300
    for tank in range(t.sources, len(t.tanks) + 1):
        if tank < len(t.tanks):
            dry = day_peaking(t, tank, state.tanks[tank].relieved + t.tanks[tank].span)
            urgency = max(dry - t.tanks[tank].lead, today - 3) if dry < t.horizon else t.horizon
        else:
            dry, urgency = NEVER, 2 * t.horizon
        if urgency * day_cost > least:
            continue
        for pool in range(len(t.pools)):
            for source in range(t.sources):
                index = t.voyage_of[pool, source, tank]
                if index < 0:
                    continue
                voyage = t.voyages[index]
                _, load_day, day = schedule(t, state, voyage, end)
                if load_day == NEVER or (day == NEVER and tank < len(t.tanks)):
                    continue
                wait = day - load_day - voyage.days if day < NEVER else 0
                late = load_day - min(load_day, _first_chance(t, state, voyage.loaded))
                score = day_cost * (urgency + 2 * late + 0.2 * wait) + voyage.reduced_cost
                if score < least:
                    best, least = index, score
    return best


@kernel
def _first_chance(t: Tables, state: State, quantity: float) -> int:
    """The first day on which any source could load this much."""
    day = NEVER
    for source in range(t.sources):
        day = min(day, open_day(t, state, source, quantity))
    return day
