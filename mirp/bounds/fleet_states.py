"""Raises the dual's bound by following the whole fleet, day by day.

A state holds each vessel's node and each tank's relief. Its *outlook* is its cost so far plus what
the dual says the rest must cost, and never falls along a plan. All states below a ceiling are
followed. If none lasts to the end, the ceiling is a bound; else the best one's outlook is. The
ceiling is lowered whenever a day's states outgrow their table.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from mirp.bounds.dual import Dual, Prices
from mirp.bounds.whole_cargoes import NEVER, Grid
from mirp.search.compiled import Floats, Integers, inlined, kernel
from mirp.solvers.run import Run

FIRST_WIDTH, GROWTH = 2000, 5  # of the table, from pass to pass
TRIAL_WIDTH, LEAST_GAIN = 50_000, 0.02  # by then the passes must have closed this share of the gap
MOST_BYTES = 150e6
KEPT = 0.7  # the share of a full table that stays
MOVES_AT_A_TIME = 1_000_000  # between looks at the clock

# A vessel is written as its node, times 4, plus these flags. One that could have called and did not
# is idle. It may not call until another has, as a plan in which it calls at once is no worse.
WAITED, IDLE = 1, 2


class Rules(NamedTuple):
    """Only tanks whose cargoes lie on their grid are followed. The others keep their prices."""

    vessels: int
    day: Integers  # by node
    first_arc: Integers
    waits_at: Integers  # the tank at which a vessel may be idle, or -1
    waits_with: Integers  # its cargo, in steps
    head: Integers  # by arc
    regret: Floats  # how much dearer than the vessel's best arc, at the dual's prices
    tank: Integers  # or -1
    steps: Integers
    price: Floats
    declines: Integers  # 1 if it passes up a call at a tank where sooner is better
    low: Integers  # by tank and day
    high: Integers
    berths: Integers
    penalty: Floats
    place: Integers  # plus a relief, the place in `to_go` for the start of that day
    to_go: Floats


class Table(NamedTuple):
    states: Integers
    outlook: Floats
    slots: Integers  # a hash table of rows, with -1 where free
    filled: Integers  # one number: the rows in use


def follow_fleet(dual: Dual, prices: Prices, run: Run) -> None:
    """Makes passes with ever wider tables, while they gain and the next should end in time."""
    if all(tank.surplus for tank in dual.whole.values()):
        return
    start, rules = dual.bound(prices), _rules(dual, prices)
    widest = MOST_BYTES / (8 * (rules.vessels + len(rules.low)) + 56)
    if run.remaining == math.inf:
        widest = min(widest, TRIAL_WIDTH)
    width: float = FIRST_WIDTH
    while True:
        began = time.monotonic()
        bound, is_final = _pass(rules, start, int(width), run)
        run.prove(math.inf if bound >= NEVER / 2 else bound)
        is_futile = (
            width >= TRIAL_WIDTH and bound - start < LEAST_GAIN * (run.cost - start) < math.inf
        )
        passes_left = run.remaining / max(time.monotonic() - began, 1e-3)
        growth = min(GROWTH, widest / width, 0.7 * passes_left)
        if is_final or is_futile or growth < 1.2:
            return
        width *= growth


def _pass(rules: Rules, start: float, width: int, run: Run) -> tuple[float, bool]:
    """A bound, and whether a wider table would give the same."""
    tanks, days = rules.high.shape
    today, tomorrow = (_table(width, rules.vessels + tanks) for _ in range(2))
    today.states[0, : rules.vessels] = 4 * np.arange(rules.vessels)
    today.outlook[0], today.filled[0] = start, 1
    depth = 3 * rules.vessels * np.diff(rules.first_arc).max() + 1
    stack = (
        np.zeros((depth, rules.vessels + 2 * tanks), np.int32),
        np.zeros((depth, 2)),
        np.zeros(1, np.int64),
    )
    ceiling = highest = min(run.cost, NEVER / 2)
    for day in range(days):
        _keep_below(tomorrow, -math.inf)
        while today.filled[0] or stack[-1][0]:
            run.keep_time()
            _advance(rules, day, ceiling, today, tomorrow, *stack)
            if tomorrow.filled[0] == width:
                ceiling = _thin(tomorrow)
        today, tomorrow = tomorrow, today
    best = float(today.outlook[: today.filled[0]].min(initial=ceiling))
    return best, best < ceiling or ceiling == highest


def _table(width: int, columns: int) -> Table:
    slots = np.zeros(2 ** (2 * width).bit_length(), np.int32)
    return Table(
        np.zeros((width, columns), np.int32), np.zeros(width), slots, np.zeros(1, np.int64)
    )


def _thin(table: Table) -> float:
    """Drops the states with the worst outlook, and gives the new ceiling."""
    rank = int(KEPT * len(table.outlook))
    ceiling = np.partition(table.outlook, rank)[rank]
    _keep_below(table, ceiling)
    return float(ceiling)


@kernel
def _keep_below(table: Table, ceiling: float) -> None:
    rows = table.filled[0]
    table.slots[:], table.filled[0] = -1, 0
    for row in range(rows):
        if table.outlook[row] < ceiling:
            _insert(table, table.states[row], table.outlook[row])


@kernel
def _advance(
    rules: Rules,
    day: int,
    ceiling: float,
    today: Table,
    tomorrow: Table,
    stack: Integers,
    costs: Floats,
    height: Integers,
) -> None:
    """Turns today's states into tomorrow's, until none is left, the table is full, or a while is up.

    The stack has states in which only some vessels have moved, with the day's calls at each tank.
    Their `costs` are the outlook, and the tanks' part of the day, which is added at its close.
    """
    vessels, tanks, top = rules.vessels, len(rules.low), height[0]
    for _ in range(MOVES_AT_A_TIME):
        if tomorrow.filled[0] == len(tomorrow.outlook) or not (top or today.filled[0]):
            break
        if not top:
            today.filled[0] -= 1
            _open_day(rules, day, today.states[today.filled[0]], stack[0], costs[0])
            costs[0, 0], top = today.outlook[today.filled[0]], 1
        top -= 1
        state, outlook, paid = stack[top], costs[top, 0], costs[top, 1]
        vessel = 0
        while vessel < vessels and rules.day[state[vessel] >> 2] > day:
            vessel += 1
        if vessel == vessels:
            outlook = max(outlook, outlook + paid + _close_day(rules, day, state))
            if outlook < ceiling:
                _insert(tomorrow, state[: vessels + tanks], outlook)
            continue
        # Each move gets a copy of the state. The first takes its row, and so must be made last.
        node, idle, bottom = state[vessel] >> 2, state[vessel] & IDLE, top
        first = -1
        for arc in range(rules.first_arc[node], rules.first_arc[node + 1]):
            if outlook + rules.regret[arc] < ceiling and _may_take(rules, day, state, arc, idle):
                if first < 0:
                    first = arc
                else:
                    for column in range(len(state)):
                        stack[top, column] = state[column]
                    _take(rules, stack[top], vessel, arc, idle)
                costs[top, 0], costs[top, 1] = outlook + rules.regret[arc], paid + rules.price[arc]
                top += 1
        if first >= 0:
            _take(rules, stack[bottom], vessel, first, idle)
    height[0] = top


@inlined
def _open_day(rules: Rules, day: int, state: Integers, copy: Integers, costs: Floats) -> None:
    for column in range(len(state)):
        copy[column] = state[column]
    costs[1] = 0.0
    for tank in range(len(rules.low)):
        copy[len(state) + tank] = 0
        costs[1] -= rules.to_go[rules.place[tank, day] + state[rules.vessels + tank]]


@inlined
def _may_take(rules: Rules, day: int, state: Integers, arc: int, idle: int) -> bool:
    tank = rules.tank[arc]
    return tank < 0 or (not idle and _has_room(rules, day, state, tank, rules.steps[arc]))


@inlined
def _has_room(rules: Rules, day: int, state: Integers, tank: int, steps: int) -> bool:
    relief, calls = state[rules.vessels + tank], state[rules.vessels + len(rules.low) + tank]
    return calls < rules.berths[tank, day] and relief + steps <= rules.high[tank, day]


@inlined
def _take(rules: Rules, state: Integers, vessel: int, arc: int, idle: int) -> None:
    state[vessel] = 4 * rules.head[arc] + rules.declines[arc] * (WAITED + idle)
    tank = rules.tank[arc]
    if tank >= 0:
        state[rules.vessels + tank] += rules.steps[arc]
        state[rules.vessels + len(rules.low) + tank] += 1


@inlined
def _close_day(rules: Rules, day: int, state: Integers) -> float:
    """Takes the day's losses, and gives their cost with the tanks' cost to go."""
    vessels, tanks = rules.vessels, len(rules.low)
    for vessel in range(vessels):
        entry = state[vessel]
        if entry & WAITED:
            node = entry >> 2
            tank = rules.waits_at[node]
            stays_idle = entry & IDLE != 0 and state[vessels + tanks + tank] == 0
            could_call = _has_room(rules, day, state, tank, rules.waits_with[node])
            entry = 4 * node + IDLE * (stays_idle or could_call)
        # In order, so that like vessels that have changed places make the same state.
        place = vessel
        while place and state[place - 1] > entry:
            state[place] = state[place - 1]
            place -= 1
        state[place] = entry
    cost = 0.0
    for tank in range(tanks):
        lost = max(0, rules.low[tank, day + 1] - state[vessels + tank])
        state[vessels + tank] += lost
        cost += lost * rules.penalty[tank, day]
        cost += rules.to_go[rules.place[tank, day + 1] + state[vessels + tank]]
    return cost


@inlined
def _insert(table: Table, state: Integers, outlook: float) -> None:
    key = 0
    for column in range(len(state)):
        key = (key + state[column]) * 0x2545F4914F6CDD1D
    slot = (key >> 32) & (len(table.slots) - 1)
    while table.slots[slot] >= 0:
        row, differs = table.slots[slot], False
        for column in range(len(state)):
            differs |= table.states[row, column] != state[column]
        if not differs:
            table.outlook[row] = min(table.outlook[row], outlook)
            return
        slot = (slot + 1) & (len(table.slots) - 1)
    new = table.filled[0]
    table.slots[slot], table.outlook[new], table.filled[0] = new, outlook, new + 1
    for column in range(len(state)):
        table.states[new, column] = state[column]


def _rules(dual: Dual, prices: Prices) -> Rules:
    paths, sizes = dual.fleet.paths, dual.fleet.sizes
    shape = (*prices.unit.shape, sizes.shape[1])
    tank, steps, price, sooner = (
        np.full(shape, -1),
        np.zeros(shape, int),
        np.zeros(shape),
        np.zeros(shape, int),
    )
    grids: list[Grid] = []
    to_go, place, used = [], [], 0
    for extra, (k, whole) in zip(prices.extra, dual.whole.items(), strict=True):
        if whole.surplus:
            continue
        grid = whole.grid
        tank[k], steps[k] = len(grids), np.round(sizes[k] / whole.step)
        price[k] = prices.unit[k, :, None] * sizes[k] + extra
        falling = (np.diff([grid.penalty, dual.revenue[k]]) <= 0).all()
        sooner[k] = falling and not grid.closing.any()
        grids.append(grid)
        to_go.append(whole.costs_to_go(prices.unit[k], extra))
        place.append(used + grid.place)
        used += len(to_go[-1])
    tank, steps, price, sooner = (
        np.append(table, spare)[paths.call]
        for table, spare in ((tank, -1), (steps, 0), (price, 0), (sooner, 0))
    )
    # A node with a call has at most one other arc: the wait that passes it up, which comes first.
    tail = np.repeat(np.arange(len(paths.first_arc) - 1), np.diff(paths.first_arc))
    waits = np.flatnonzero(sooner[1:] & (tail[1:] == tail[:-1]))
    declines = np.zeros(len(tail), int)
    waits_at, waits_with = np.full((2, len(paths.first_arc)), -1)
    declines[waits] = 1
    waits_at[paths.head[waits]], waits_with[paths.head[waits]] = tank[waits + 1], steps[waits + 1]
    low, high, berths, penalty = (
        np.array([getattr(grid, name) for grid in grids])
        for name in ("low", "high", "berths", "penalty")
    )
    return Rules(
        paths.vessels, paths.day, paths.first_arc, waits_at, waits_with,
        paths.head, dual.fleet.regrets(dual.earned(prices)), tank, steps, price, declines,
        low, high, berths, penalty, np.array(place), np.concatenate([*to_go, []]),
    )  # fmt: skip
