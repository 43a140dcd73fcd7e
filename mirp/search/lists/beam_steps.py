"""One layer of a beam search: every partial list gets one more voyage, and is scored by its outlook."""

from typing import Any, NamedTuple

import numpy as np

from mirp.search.compiled import Floats, Integers, inlined, kernel, record
from mirp.search.lists.list_tables import DAY_SHIFT, LADEN, NEVER, RANK_SHIFT, State, Tables
from mirp.search.lists.outlook import BARRED, Outlook
from mirp.search.lists.replay import (
    BELOW_DAY,
    DROPPED,
    SLACK,
    close,
    copy_state,
    loss_cost,
    lost_before,
    sail,
)

CHILD = record("score", "parent entry")
# `today` is the day of the latest loading, and `laden` counts the opening cargoes still on board.
NODE = record("cost score final_cost", "today laden")


class Nodes(NamedTuple):
    """The fields of `State`, and a `NODE`, with a row for each partial list."""

    tanks: Any
    keys: Any
    last_call: Any
    facts: Any


class Branching(NamedTuple):
    voyages: Integers  # those from a source, by pool and source; then those of opening cargoes
    first_opening: int
    slack: float  # how much better than its parent a child is assumed to be at most
    scratch: State
    parts: Floats  # each tank's share of a score, and then each vessel's


@inlined
def _state(nodes: Nodes, node: int) -> State:
    return State(nodes.tanks[node], nodes.keys[node], nodes.last_call[node])


@inlined
def _tank_value(t: Tables, outlook: Outlook, state: State, tank: int, today: int) -> float:
    """The losses until a cargo loaded today could be there, and the outlook from then on."""
    row = np.uint64(tank)
    now, fixed, stages = state.tanks[row], t.tanks[row], outlook.stages[row]
    day = min(t.horizon, max(t.free_from, today + fixed.lead, now.day + fixed.gap))
    lost, value = lost_before(t, state, tank, day), 0.0
    if lost > SLACK:
        value = loss_cost(t, state, tank, day, lost)
    value += (fixed.worth + outlook.surcharge[row]) * (now.relieved - now.moved + lost)
    stage = min(now.calls, stages) if day == now.day else 0
    line = np.uint64(outlook.first_row[row] + day * (stages + 1) + stage)
    steps = (now.relieved + lost) / outlook.step[row] - outlook.base[row, np.uint64(day)]
    point = min(np.int64(steps), outlook.values.shape[1] - 2)
    low, high = outlook.values[line, np.uint64(point)], outlook.values[line, np.uint64(point + 1)]
    return value + low + (steps - point) * (high - low)


@inlined
def _vessel_value(
    t: Tables, outlook: Outlook, state: State, pool: int, vessel: int, today: int
) -> float:
    """What an empty vessel's best future costs, or 0 if its schedule had best end here."""
    least, slot = BARRED, np.uint64(vessel)
    for source in range(np.uint64(t.sources)):
        key = state.keys[source, slot]
        day = np.uint64(min(t.horizon, max(today, key >> DAY_SHIFT)))
        if t.has_calendar:
            day = np.uint64(t.next_in_service[slot, day])
        back = t.return_cost[np.uint64(pool), source, np.uint64((key & BELOW_DAY) >> RANK_SHIFT)]
        least = min(least, back + outlook.ready[day, np.uint64(pool * len(t.tanks)) + source])
    return min(0.0, least - t.finish_reward * state.last_call[slot])


@inlined
def _is_laden(state: State, vessel: int) -> bool:
    return state.keys[0, vessel] >> DAY_SHIFT == LADEN


@inlined
def _rest(
    t: Tables, outlook: Outlook, state: State, today: int, how: Branching, voyages: int
) -> float:
    """The outlook of all tanks and vessels, if nothing more is loaded before `today`."""
    total, tanks, parts = 0.0, len(t.tanks), how.parts
    for tank in range(tanks):
        parts[tank] = _tank_value(t, outlook, state, tank, today)
        total += parts[tank]
    for pool in range(len(t.pools)):
        for vessel in range(t.pools[pool].first, t.pools[pool].end):
            value = _vessel_value(t, outlook, state, pool, vessel, today)
            parts[np.uint64(tanks + vessel)] = value
            total += value
    for k in range(how.first_opening, voyages):
        voyage = t.voyages[how.voyages[k]]
        vessel = voyage.laden_vessel
        if _is_laden(state, vessel):
            day = min(t.horizon, max(voyage.days, today + t.tanks[voyage.destination].lead))
            value = voyage.cost + outlook.ready[day, voyage.pool * tanks + voyage.destination]
            gain = min(
                0.0, value - t.finish_reward * state.last_call[vessel] - parts[tanks + vessel]
            )
            parts[tanks + vessel] += gain
            total += gain
    return total


@inlined
def _today(t: Tables, voyage: Any, load_day: int, day: int) -> int:
    """An opening cargo counts as loaded on the last day from which another could arrive with it."""
    return load_day if voyage.laden_vessel < 0 else day - t.tanks[voyage.destination].lead


@kernel
def branch(
    t: Tables,
    outlook: Outlook,
    how: Branching,
    nodes: Nodes,
    first: int,
    count: int,
    cutoff: float,
    children: Any,
    found: int,
) -> tuple[int, int]:
    """Lists the children that score below `cutoff`, while there is room. Returns `first` and `found` anew."""
    tanks, scratch, hopeless = len(t.tanks), how.scratch, cutoff + how.slack
    for node in range(first, count):
        if found + len(how.voyages) > len(children):
            return node, found
        state, parent = _state(nodes, node), nodes.facts[node]
        if parent.score > hopeless:
            continue
        copy_state(state, scratch)
        voyages = len(how.voyages) if parent.laden else how.first_opening
        # The voyages of one pool from one source share their day of loading, and so most of a score.
        valued, base, place, loading = -NEVER, 0.0, -1, 0
        for k in range(voyages):
            entry = how.voyages[k]
            voyage = t.voyages[np.uint64(entry)]
            if voyage.laden_vessel >= 0:
                if not _is_laden(state, voyage.laden_vessel):
                    continue
            elif voyage.pool * tanks + voyage.source == place and voyage.destination >= 0:
                arrival = min(t.horizon, loading + voyage.days)
                way = voyage.cost + outlook.ready[arrival, voyage.pool * tanks + voyage.destination]
                if base + max(0.0, way - outlook.onward[loading, place]) > hopeless:
                    continue
            cost, loss, vessel, load_day, day = sail(t, scratch, entry, t.horizon)
            if vessel == DROPPED:
                continue
            if day < NEVER or voyage.destination < 0:
                today = max(parent.today, _today(t, voyage, load_day, day))
                if today != valued:
                    valued = today
                    base = parent.cost + _rest(t, outlook, state, today, how, voyages)
                if voyage.laden_vessel < 0 and not (t.has_calendar and voyage.restricted):
                    place, loading = voyage.pool * tanks + voyage.source, load_day
                way_on = _vessel_value(t, outlook, scratch, voyage.pool, vessel, today)
                score = base + cost + loss + way_on - how.parts[tanks + vessel]
                for tank in (voyage.source, voyage.destination):
                    if tank >= 0:
                        score += _tank_value(t, outlook, scratch, tank, today) - how.parts[tank]
                if score < cutoff:
                    child, found = children[found], found + 1
                    child.score, child.parent, child.entry = score, node, entry
            for tank in (voyage.source, voyage.destination):
                scratch.tanks[tank] = state.tanks[tank]
            for source in range(t.sources):
                scratch.keys[source, vessel] = state.keys[source, vessel]
            scratch.last_call[vessel] = state.last_call[vessel]
    return count, found


@inlined
def _mixed(value: Any) -> np.uint64:
    x = np.uint64(value) * np.uint64(0x9E3779B97F4A7C15)
    x ^= x >> np.uint64(29)
    return x * np.uint64(0xBF58476D1CE4E5B9)


@inlined
def _mark(t: Tables, state: State, today: int, blur: float) -> np.uint64:
    """Equal for states with the same future. With a `blur`, for all whose tanks are that near."""
    mark, fineness = np.uint64(today + NEVER), 1 / blur if blur else 16.0
    for tank in range(len(t.tanks)):
        now = state.tanks[tank]
        mark = _mixed(mark + np.uint64(np.int64(now.relieved * fineness + 0.5)))
        mark += np.uint64(now.taken) * np.uint64(now.window + 1)
        if not blur:
            busy = now.day + t.tanks[tank].gap - today - t.tanks[tank].lead
            mark = _mixed(mark + np.uint64(max(0, busy + 1)))
    for pool in range(0 if blur else len(t.pools)):
        for vessel in range(t.pools[pool].first, t.pools[pool].end):
            day = min(t.horizon, max(today, state.keys[0, vessel] >> DAY_SHIFT))
            mark += _mixed((day + 1) << RANK_SHIFT | pool)
    return mark


@kernel
def grow(
    t: Tables, parents: Nodes, children: Any, nodes: Nodes, width: int, blur: float, seen: Any
) -> int:
    """Makes nodes of the first `width` distinct children, moves those to the front, and counts them."""
    count = 0
    for k in range(len(children)):
        child, state, node = children[k], _state(nodes, count), nodes.facts[count]
        parent, voyage = parents.facts[child.parent], t.voyages[child.entry]
        copy_state(_state(parents, child.parent), state)
        cost, loss, _, load_day, day = sail(t, state, child.entry, t.horizon)
        node.today = max(parent.today, _today(t, voyage, load_day, day))
        mark = _mark(t, state, node.today, blur)
        slot = mark >> np.uint64(32) & np.uint64(len(seen) - 1)
        if seen[slot] == mark:
            continue
        seen[slot], children[count] = mark, child
        node.cost, node.score = parent.cost + cost + loss, child.score
        node.laden = parent.laden - (voyage.laden_vessel >= 0)
        cost, loss = close(t, state, t.horizon)
        node.final_cost = node.cost + cost + loss
        count += 1
        if count == width:
            break
    return count
