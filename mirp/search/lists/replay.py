"""Turns an ordered list of voyages into days and costs, each voyage in constant time.

A voyage takes the vessel of its pool that can load first, loads on the first day with stock and a
berth, and discharges on the first day with room and a berth. It waits out closures and outages,
and waits for a port's pickup window. A window of the search ends on `end`: later loads are
dropped and, unless that is the horizon, what it leaves behind is valued.

Costs come in two parts. `loss` is what losses cost beyond the worth of the cargo that they save,
so a search can lighten it without making a loss look cheaper than a voyage.
"""

from typing import Any

import numpy as np

from mirp.search.compiled import inlined, inlined_kernel, kernel
from mirp.search.lists.list_tables import DAY_SHIFT, NEVER, RANK_SHIFT, RETIRES, State, Tables
from mirp.search.lists.pickup_windows import take_window, window_day

BELOW_DAY = (1 << DAY_SHIFT) - 1
BELOW_RANK = (1 << RANK_SHIFT) - 1
SLACK = 1e-7
DROPPED = -1


@inlined
def without_calendar(t: Tables) -> Tables:
    """For a loop that inlines this, the compiler drops the calendar's code, which slows it even unused."""
    return Tables(*(t[:-1] + (bool(0),)))  # a literal False would be of another type


@inlined
def copy_state(source: State, target: State) -> None:
    for tank in range(len(source.tanks)):
        target.tanks[tank] = source.tanks[tank]
    for row in range(source.keys.shape[0]):
        for vessel in range(source.keys.shape[1]):
            target.keys[row, vessel] = source.keys[row, vessel]
    for vessel in range(len(source.last_call)):
        target.last_call[vessel] = source.last_call[vessel]


@inlined
def _first_day(levels: Any, day_of_slot: Any, row: Any, slot_scale: float, level: float) -> Any:
    slot = min(max((level - levels[row, 0]) * slot_scale, 0.0), day_of_slot.shape[1] - 1.0)
    day = np.uint64(day_of_slot[row, np.uint64(np.int64(slot))])
    day += np.uint64(levels[row, day] < level)
    while levels[row, day] < level:
        day += np.uint64(1)
    return np.int64(day)


@inlined
def day_reaching(t: Tables, tank: int, level: float) -> Any:
    """The first day from which an uncalled tank's pressure stays at least `level`, or the horizon."""
    row = np.uint64(tank)
    return _first_day(t.pressure, t.day_of_slot, row, t.tanks[row].slot_scale, level)


@inlined
def day_peaking(t: Tables, tank: int, level: float) -> Any:
    """The first day on which an uncalled tank's peak is at least `level`, or the horizon."""
    row = np.uint64(tank)
    return _first_day(t.peak, t.day_of_peak_slot, row, t.tanks[row].slot_scale, level)


@inlined
def lost_before(t: Tables, state: State, tank: int, day: int) -> float:
    row = np.uint64(tank)
    if day == 0:
        return 0.0
    return max(0.0, t.peak[row, np.uint64(day - 1)] - state.tanks[row].relieved - t.tanks[row].span)


@inlined
def loss_cost(t: Tables, state: State, tank: int, day: int, lost: float) -> float:
    limit = state.tanks[tank].relieved + t.tanks[tank].span
    first = min(day_peaking(t, tank, limit + SLACK), day - 1)
    cost = t.price[tank, first] * (t.peak[tank, first] - limit)
    return cost + t.priced[tank, day - 1] - t.priced[tank, first] - t.tanks[tank].worth * lost


@inlined
def open_day(t: Tables, state: State, tank: int, quantity: float) -> int:
    """The first day with a berth and enough pressure, if nothing is lost until then."""
    now, fixed = state.tanks[np.uint64(tank)], t.tanks[np.uint64(tank)]
    berth = now.day + max(fixed.gap, np.int32(now.calls >= fixed.berths))
    return max(berth, day_reaching(t, tank, now.relieved + quantity - SLACK))


@inlined
def fitting_day(t: Tables, state: State, tank: int, quantity: float, day: int) -> int:
    """A cargo larger than the tank needs a day whose own rate makes up the difference."""
    if quantity > t.tanks[np.uint64(tank)].narrowest:
        needed = state.tanks[tank].relieved + quantity - SLACK
        while day < t.horizon and t.pressure[tank, day] - lost_before(t, state, tank, day) < needed:
            day += 1
    return day


@inlined
def allowed_day(t: Tables, state: State, tank: int, vessel: int, quantity: float, day: int) -> int:
    """The first day from `day` that suits the port, the vessel and the cargo at once, or NEVER."""
    while day < t.horizon:
        later = np.int64(t.next_in_service[vessel, t.next_open[tank, day]])
        later = fitting_day(t, state, tank, quantity, window_day(t, state, tank, later))
        if later == day:
            return day
        day = later
    return NEVER


@inlined
def _first_in_service(t: Tables, state: State, voyage: Any, first_day: int) -> Any:
    """The key of the vessel that can load first, if an outage at the far end counts as a delay too."""
    pool, room = t.pools[np.uint64(voyage.pool)], 0
    if voyage.destination >= 0:
        room = open_day(t, state, voyage.destination, voyage.discharged)
    key = least = np.int64(NEVER) << DAY_SHIFT
    for vessel in range(np.uint64(pool.first), np.uint64(pool.end)):
        own = state.keys[np.uint64(voyage.source), vessel]
        day = np.int64(t.next_in_service[vessel, min(max(own >> DAY_SHIFT, first_day), t.horizon)])
        arrival = min(max(day + voyage.days, room), t.horizon)
        delay = t.next_in_service[vessel, arrival] - arrival
        own = day << DAY_SHIFT | (own & BELOW_DAY)
        if day < t.horizon and own + (delay << DAY_SHIFT) < least:
            key, least = own, own + (delay << DAY_SHIFT)
    return key


@inlined_kernel
def call(t: Tables, state: State, tank: int, quantity: float, day: int) -> tuple[float, float]:
    now = state.tanks[np.uint64(tank)]
    lost, loss = lost_before(t, state, tank, day), 0.0
    if lost > SLACK:
        loss = loss_cost(t, state, tank, day, lost)
    now.relieved += lost + quantity
    now.moved += quantity
    now.calls = now.calls * (day == now.day) + 1
    now.day = day
    cost = t.attempt_cost * day - t.revenue[np.uint64(tank), np.uint64(day)] * quantity
    if t.has_calendar and t.tanks[np.uint64(tank)].end_window:
        cost += take_window(t, state, tank, day)
    return cost, loss


@inlined
def schedule(t: Tables, state: State, voyage: Any, end: int) -> tuple[Any, int, int]:
    """The vessel's key, the day of loading and the day of discharge; NEVER where there is none."""
    pool = t.pools[np.uint64(voyage.pool)]
    key, load_day = np.int64(voyage.laden_vessel), 0
    if key < 0:
        floor = np.int64(open_day(t, state, voyage.source, voyage.loaded)) << DAY_SHIFT
        key = np.int64(NEVER) << DAY_SHIFT
        if t.has_calendar and pool.has_outages:
            key = _first_in_service(t, state, voyage, floor >> DAY_SHIFT)
        else:
            for vessel in range(np.uint64(pool.first), np.uint64(pool.end)):
                own = state.keys[np.uint64(voyage.source), vessel]
                key = min(key, max(own, floor | (own & BELOW_DAY)))
        load_day = fitting_day(t, state, voyage.source, voyage.loaded, key >> DAY_SHIFT)
        if t.has_calendar and voyage.restricted:
            load_day = allowed_day(
                t, state, voyage.source, key & BELOW_RANK, voyage.loaded, load_day
            )
        if load_day >= end or load_day > pool.last_day:
            return key, NEVER, NEVER
    day = NEVER
    if voyage.destination >= 0:
        day = max(load_day + voyage.days, open_day(t, state, voyage.destination, voyage.discharged))
        day = fitting_day(t, state, voyage.destination, voyage.discharged, day)
        if t.has_calendar and voyage.restricted:
            day = allowed_day(
                t, state, voyage.destination, key & BELOW_RANK, voyage.discharged, day
            )
    if day <= pool.last_day:
        return key, load_day, day
    dropped = pool.ends_empty or voyage.laden_vessel >= 0 or end < t.horizon
    return key, NEVER if dropped else load_day, NEVER


@inlined
def sail(t: Tables, state: State, entry: int, end: int) -> tuple[float, float, Any, int, int]:
    """Makes one voyage: its cost, its loss, its vessel or DROPPED, and its two days."""
    voyage = t.voyages[np.uint64(entry & (RETIRES - 1))]
    key, load_day, day = schedule(t, state, voyage, end)
    if load_day == NEVER:
        return 0.0, 0.0, DROPPED, NEVER, NEVER
    vessel, pool = np.uint64(key & BELOW_RANK), np.uint64(voyage.pool)
    cost = loss = 0.0
    if voyage.laden_vessel < 0:
        cost, loss = call(t, state, voyage.source, voyage.loaded, load_day)
        rank = np.uint64((key & BELOW_DAY) >> RANK_SHIFT)
        cost += t.return_cost[pool, np.uint64(voyage.source), rank]
    last = load_day
    if day < NEVER:
        more_cost, more_loss = call(t, state, voyage.destination, voyage.discharged, day)
        cost, loss, last = cost + voyage.cost + more_cost, loss + more_loss, day
    for source in range(np.uint64(t.sources)):
        back = np.int64(NEVER) << DAY_SHIFT
        if day < NEVER and entry < RETIRES:
            back = (np.int64(day) << DAY_SHIFT) + t.return_key[
                pool, source, np.uint64(voyage.destination)
            ]
        state.keys[source, vessel] = back | np.int64(vessel)
    cost += t.finish_reward * (last - state.last_call[vessel])
    state.last_call[vessel] = last
    return cost, loss, np.int64(vessel), load_day, day


@inlined
def close(t: Tables, state: State, end: int) -> tuple[float, float]:
    """Losses after each tank's last call, unmet contracts and closing stocks, and the worth of what is left."""
    cost = loss = 0.0
    for tank in range(len(t.tanks)):
        fixed, now = t.tanks[tank], state.tanks[tank]
        day = min(t.horizon, end + fixed.lead)
        lost = lost_before(t, state, tank, day)
        if lost > SLACK:
            loss += loss_cost(t, state, tank, day, lost)
        if fixed.contract > 0:
            # Inside the horizon, a contract is behind by what the tank's own rate cannot make up.
            due = fixed.contract - (t.pressure[tank, t.horizon - 1] - t.pressure[tank, day - 1])
            loss += fixed.contract_penalty * max(0.0, due - now.moved)
        if day == t.horizon and fixed.closing - now.relieved - lost > SLACK:
            loss += fixed.closing_penalty * (fixed.closing - now.relieved - lost)
        if end == t.horizon:
            cost += fixed.worth * (now.relieved - now.moved + lost)
        elif not fixed.source:
            cost -= fixed.worth * now.moved
    if end < t.horizon:
        for pool in range(len(t.pools)):
            for vessel in range(t.pools[pool].first, t.pools[pool].end):
                key, nearest = state.keys[0, vessel], 0
                for source in range(1, t.sources):
                    if state.keys[source, vessel] < key:
                        key, nearest = state.keys[source, vessel], source
                day = key >> DAY_SHIFT
                if day < NEVER:
                    cost += t.return_cost[pool, nearest, (key & BELOW_DAY) >> RANK_SHIFT]
                cost += t.pools[pool].day_worth * max(0, min(day, end + t.horizon) - end)
    return cost, loss


@kernel
def replay(t: Tables, state: State, entries: Any, end: int, days: Any) -> float:
    """Advances `state` over a list, and returns its cost. `days` gets each vessel and its two days."""
    total = 0.0
    for index in range(len(entries)):
        cost, loss, days[index, 0], days[index, 1], days[index, 2] = sail(
            t, state, entries[index], end
        )
        total += cost + loss
    cost, loss = close(t, state, end)
    return total + cost + loss
