"""Sails a plan day by day while its vessels run late, and prices what comes of it.

A vessel keeps its calls, their order and their quantities. It never calls early, and it waits
until the port, its own outages and the tanks allow the call.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.search.compiled import Floats, inlined, kernel, record
from mirp.search.delays.delay_tables import NEVER, Routes, Tables

VESSEL_STATE = record("", "made ready next_in_queue rank")
TANK_STATE = record("moved lost breach", "settled")


class Voyage(NamedTuple):
    """The state of one replay."""

    vessels: NDArray[Any]
    tanks: NDArray[Any]
    queue: NDArray[np.int64]  # the first vessel that tries to call on each day, or -1
    berthed: NDArray[np.int32]  # [port, day]
    last_call: NDArray[np.int32]  # by port
    window_taken: NDArray[np.bool_]
    moved: Floats  # [tank, day], where there are orders
    lost: Floats  # [tank, day], where losses have a daily limit
    unserved: Floats  # by day
    broken: NDArray[np.bool_]  # one flag: whether a hard rule was broken


def new_voyage(t: Tables) -> Voyage:
    return Voyage(
        np.zeros(len(t.vessels), VESSEL_STATE),
        np.zeros(len(t.tanks), TANK_STATE),
        np.zeros(t.horizon, np.int64),
        np.zeros_like(t.berths),
        np.zeros(len(t.ports), np.int32),
        np.zeros(len(t.windows), np.bool_),
        np.zeros(t.tank_days.shape),
        np.zeros(t.tank_days.shape),
        np.zeros(t.horizon),
        np.zeros(1, np.bool_),
    )


@kernel
def replay(t: Tables, routes: Routes, voyage: Voyage, luck: Floats, on_paper: bool) -> float:
    """All costs but legs, fees and hire. `luck` has a number between 0 and 1 for each ticket.

    `on_paper` nobody is late, and each call gets as its `day` the first possible from its `hold`.
    """
    _begin(t, voyage)
    cost = 0.0
    for v in range(len(t.vessels)):
        cost += _set_off(t, routes, voyage, luck, on_paper, v, np.int64(t.vessels[v].first_day))
    for day in range(t.horizon):
        while voyage.queue[day] >= 0:
            v = voyage.queue[day]
            state = voyage.vessels[v]
            voyage.queue[day] = state.next_in_queue
            stop = routes.stops[v, state.made]
            visit = t.visits[stop.visit]
            begin = day - t.legs[v, 0, stop.port].work_days + 1
            window = _open_window(t, voyage, stop.port, day)
            may_call = window != -1 or t.window_penalty >= 0
            may_call &= day - voyage.last_call[stop.port] >= t.ports[stop.port].gap
            for working in range(begin, day + 1):
                may_call &= voyage.berthed[stop.port, working] < t.berths[stop.port, working]
                may_call &= t.in_service[v, working]
            for index in range(visit.first_move, visit.end_move):
                move = t.moves[index]
                cost += _settle(t, voyage, np.int64(move.tank), day)
                tank = voyage.tanks[move.tank]
                spare = t.tank_days[move.tank, day].movable - tank.moved - tank.lost
                may_call &= move.quantity <= spare + t.tolerance
            if not may_call:
                _join_queue(t, voyage, v, day + 1)
                continue

            voyage.last_call[stop.port] = day
            for working in range(begin, day + 1):
                voyage.berthed[stop.port, working] += 1
            if window >= 0:
                voyage.window_taken[window] = True
            elif window == -1:
                cost += t.window_penalty
            for index in range(visit.first_move, visit.end_move):
                move = t.moves[index]
                voyage.tanks[move.tank].moved += move.quantity
                if t.tanks[move.tank].has_orders:
                    voyage.moved[move.tank, day] += move.quantity
                cost -= move.quantity * t.tank_days[move.tank, day].revenue
            cost += t.attempt_cost * day
            if state.made:
                cost += t.vessels[v].demurrage * (begin - state.ready)
            if on_paper:
                stop.day = day
            state.made += 1
            if state.made == routes.counts[v]:
                cost -= t.finish_reward * (t.horizon - 1 - day)
            cost += _set_off(t, routes, voyage, luck, on_paper, v, day)
    for index in range(len(t.tanks)):
        cost += _close(t, voyage, index)
    return cost + _serve_orders(t, voyage, on_paper)


@inlined
def _begin(t: Tables, voyage: Voyage) -> None:
    voyage.broken[0] = False
    for v in range(len(t.vessels)):
        voyage.vessels[v].made = 0
    for day in range(t.horizon):
        voyage.queue[day] = -1
    for port in range(len(t.ports)):
        voyage.last_call[port] = -NEVER
        for day in range(t.horizon):
            voyage.berthed[port, day] = 0
    for window in range(len(t.windows)):
        voyage.window_taken[window] = False
    for index in range(len(t.tanks)):
        tank = voyage.tanks[index]
        tank.moved = tank.lost = tank.breach = 0.0
        tank.settled = 0
        if t.tanks[index].has_orders or t.tanks[index].loses_early:
            for day in range(t.horizon):
                voyage.moved[index, day] = voyage.lost[index, day] = 0.0


@inlined
def _set_off(
    t: Tables, routes: Routes, voyage: Voyage, luck: Floats, on_paper: bool, v: int, day: int
) -> float:
    """Sends a vessel to its next call. Returns the demurrage of a wait at home for an outage."""
    vessel, state = t.vessels[v], voyage.vessels[v]
    if state.made == routes.counts[v]:
        return 0.0
    stop = routes.stops[v, state.made]
    visit, cost = t.visits[stop.visit], 0.0
    port = routes.stops[v, state.made - 1].port if state.made else vessel.port
    if visit.home_by >= 0:
        leg = t.legs[v, port, vessel.port]
        home = day + leg.days if state.made else day
        if port != vessel.port and not on_paper:
            home += _days_late(t, leg, luck[stop.ticket + 1])
        if state.made:
            cost = vessel.demurrage * (max(0, visit.home_by - home) + visit.idle_days)
        port, day = vessel.port, max(visit.home_until, home - 1)
    elif state.made == 0 and port == stop.port:
        day -= 1  # it may work on its first day
    leg = t.legs[v, port, stop.port]
    state.ready = day + leg.days + (0 if on_paper else _days_late(t, leg, luck[stop.ticket]))
    state.rank = stop.hold if on_paper else stop.day
    _join_queue(t, voyage, v, max(state.rank, state.ready + leg.work_days - 1))
    return cost


@inlined
def _days_late(t: Tables, leg: Any, luck: float) -> int:
    """The Poisson distribution's quantile, so that the same luck serves any leg."""
    days, chance = 0, leg.on_time
    while luck > chance and days < t.horizon:
        luck -= chance
        days += 1
        chance *= leg.mean / days
    return days


@inlined
def _join_queue(t: Tables, voyage: Voyage, v: int, day: int) -> None:
    """Of the vessels that try on one day, the one that was planned first goes first."""
    if day > t.vessels[v].last_day:
        return
    state, ahead, behind = voyage.vessels[v], -1, voyage.queue[day]
    while behind >= 0 and voyage.vessels[behind].rank <= state.rank:
        ahead, behind = behind, voyage.vessels[behind].next_in_queue
    state.next_in_queue = behind
    if ahead < 0:
        voyage.queue[day] = v
    else:
        voyage.vessels[ahead].next_in_queue = v


@inlined
def _open_window(t: Tables, voyage: Voyage, port: int, day: int) -> int:
    """The unused window that closes first; -1 if there is none, and -2 if the port needs none."""
    first, end = t.ports[port].first_window, t.ports[port].end_window
    for window in range(first, end):
        if t.windows[window, 0] <= day <= t.windows[window, 1] and not voyage.window_taken[window]:
            return window
    return -1 if first < end else -2


@inlined
def _settle(t: Tables, voyage: Voyage, index: int, until: int) -> float:
    """Prices what a tank has lost or backlogged since it was last looked at, before a day."""
    terms, tank = t.tanks[index], voyage.tanks[index]
    first, cost = until, 0.0
    safe = tank.moved + tank.lost + terms.noise
    while first > tank.settled and t.tank_days[index, first - 1].highest_peak > safe:
        first -= 1
    for day in range(first, until):
        beyond = t.tank_days[index, day].peak - tank.moved - tank.lost
        if beyond > terms.noise:
            cost += beyond * t.tank_days[index, day].price
            tank.breach = max(tank.breach, beyond) if terms.for_orders else tank.breach + beyond
            if not terms.backlog:
                tank.lost += beyond
                voyage.lost[index, day] = beyond
    tank.settled = until
    return cost


@inlined
def _close(t: Tables, voyage: Voyage, index: int) -> float:
    """The last days of a tank, its contract, its closing stock and its limits on losses."""
    cost = _settle(t, voyage, index, t.horizon)
    terms, tank = t.tanks[index], voyage.tanks[index]
    cost += terms.contract_penalty * max(0.0, terms.contract - tank.moved)
    broken = tank.lost > (0.0 if terms.hard else terms.most_lost + t.tolerance)
    gap = terms.closing_level - tank.moved - tank.lost
    if gap > (t.tolerance if terms.closes_hard else 0.0):
        cost += gap * terms.closing_price
        broken |= terms.closes_hard != 0
    if terms.loses_early and tank.lost:
        # A daily limit brings losses forward, to days with another price.
        needed, taken, change = tank.lost, tank.lost, 0.0
        for day in range(t.horizon - 1, -1, -1):
            needed -= voyage.lost[index, day]
            before = max(needed, taken - t.tank_days[index, day].may_lose)
            change += (taken - before - voyage.lost[index, day]) * t.tank_days[index, day].price
            taken = before
        broken |= taken > t.tolerance
        cost += change if taken <= t.tolerance else 0.0
    voyage.broken[0] |= broken
    return cost


@inlined
def _serve_orders(t: Tables, voyage: Voyage, on_paper: bool) -> float:
    """Within a rank, the order that ends first takes the earliest cargo that it can."""
    cost, by_dearer = t.unserved_cost, 0.0
    for index in range(len(t.ranks)):
        rank, served = t.ranks[index], 0.0
        for day in range(t.horizon):
            voyage.unserved[day] = voyage.moved[rank.tank, day]
        for place in range(rank.first_order, rank.end_order):
            order = t.orders[place]
            missing = order.quantity
            for day in range(order.first_day, order.last_day + 1):
                taken = min(missing, voyage.unserved[day])
                voyage.unserved[day] -= taken
                missing -= taken
            served += order.quantity - missing
        cost -= rank.worth * (served - by_dearer)
        by_dearer = 0.0 if rank.is_last else served
        voyage.broken[0] |= served < rank.firm_quantity - t.tolerance
        if on_paper and rank.is_last and t.tanks[rank.tank].for_orders:
            voyage.broken[0] |= served < voyage.tanks[rank.tank].moved - t.tolerance
    return cost
