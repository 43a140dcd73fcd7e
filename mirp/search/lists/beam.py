"""Beam search, day by day. Where the fleet is small, it finds the tight cycles that annealing misses."""

from typing import Any, NamedTuple

import numpy as np

from mirp.search.compiled import Floats, inlined, kernel
from mirp.search.lists.list_tables import DAY_SHIFT, RANK_SHIFT, State, Tables
from mirp.search.lists.replay import close, copy_state, sail, schedule, without_calendar
from mirp.search.lists.voyage_lists import Entries, Lists
from mirp.solvers.run import Run

WAIT = -1
CHILD = np.dtype([("score", "f8"), ("mark", "u8"), ("parent", "i4"), ("entry", "i4")])
MOST_ROUNDS_A_DAY = 4
MOST_WORDS = 10_000_000


class Nodes(NamedTuple):
    """The fields of `State`, and the cost so far, with a row for each partial list."""

    tanks: Any
    keys: Any
    last_call: Any
    cost: Floats


@inlined
def _state(nodes: Nodes, node: int) -> State:
    return State(nodes.tanks[node], nodes.keys[node], nodes.last_call[node])


@inlined
def _mixed(value: Any) -> np.uint64:
    x = np.uint64(value) * np.uint64(0x9E3779B97F4A7C15)
    x ^= x >> np.uint64(29)
    return x * np.uint64(0xBF58476D1CE4E5B9)


@inlined
def _mark(t: Tables, state: State, day: int) -> np.uint64:
    """Equal for states with the same future, whichever vessel of a pool is where."""
    mark = np.uint64(0)
    for tank in range(len(t.tanks)):
        now = state.tanks[tank]
        busy = max(now.day - day - t.tanks[tank].lead, -1 - t.tanks[tank].gap)
        mark = _mixed(mark + np.uint64(np.int64(now.relieved * 16 + 0.5) * 1024 + busy))
        mark += np.uint64(now.taken) * np.uint64(now.window + 1)
    for pool in range(len(t.pools)):
        for vessel in range(t.pools[pool].first, t.pools[pool].end):
            mark += _mixed(max(day, state.keys[0, vessel] >> DAY_SHIFT) << RANK_SHIFT | pool)
    return mark


@inlined
def _branch(
    t: Tables,
    nodes: Nodes,
    count: int,
    day: int,
    finality: float,
    choices: Any,
    scratch: State,
    children: Any,
) -> int:
    """Lists each node's ways on: to wait, or to make one of the voyages that would load today."""
    found = 0
    for node in range(count):
        state = _state(nodes, node)
        for k in range(len(choices) + 1):
            entry, cost = WAIT, nodes.cost[node]
            if k < len(choices):
                entry = choices[k]
                _, load_day, _ = schedule(t, state, t.voyages[entry], t.horizon)
                if load_day != day:
                    continue
            copy_state(state, scratch)
            if entry != WAIT:
                more_cost, more_loss, _, _, _ = sail(t, scratch, entry, t.horizon)
                cost += more_cost + more_loss
            more_cost, more_loss = close(t, scratch, day + 1)
            child = children[found]
            child.score, child.mark = cost + more_cost + more_loss, _mark(t, scratch, day)
            if finality > 0:
                last_cost, last_loss = close(t, scratch, t.horizon)
                child.score += finality * (last_cost + last_loss - more_cost - more_loss)
            child.parent, child.entry = node, entry
            found += 1
    return found


@kernel
def _branch_without_calendar(t: Tables, *others: Any) -> int:
    return _branch(without_calendar(t), *others)


@kernel
def _grow(t: Tables, parents: Nodes, children: Any, nodes: Nodes) -> None:
    for node in range(len(children)):
        child, state = children[node], _state(nodes, node)
        copy_state(_state(parents, child.parent), state)
        nodes.cost[node] = parents.cost[child.parent]
        if child.entry != WAIT:
            cost, loss, _, _, _ = sail(t, state, child.entry, t.horizon)
            nodes.cost[node] += cost + loss


def _best(children: Any, width: int) -> Any:
    """The best children, each state once."""
    if len(children) > 2 * width:
        children = children[np.argpartition(children["score"], 2 * width)[: 2 * width]]
    children = children[np.argsort(children["score"])]
    return children[np.sort(np.unique(children["mark"], return_index=True)[1])[:width]]


def _copies(state: State, count: int) -> Nodes:
    tanks, keys, last_call = (np.repeat(field[None], count, axis=0) for field in state)
    return Nodes(tanks, keys, last_call, np.zeros(count))


def _rounds(t: Tables) -> int:
    return min(MOST_ROUNDS_A_DAY, int(t.tanks["berths"][: t.sources].sum()))


def beam_moves(t: Tables, width: int) -> float:
    """The work of a search, in moves of the annealing; infinity if it would take too much memory."""
    choices = int((t.voyages["laden_vessel"] < 0).sum()) + 1
    if width * (3 * choices + _rounds(t) * t.horizon) > MOST_WORDS:
        return np.inf
    return 0.3 * width * choices * (t.horizon - t.free_from)


def beam_search(lists: Lists, run: Run, width: int, ending: float) -> Entries | None:
    """Keeps the `width` best partial lists each day. Returns None if the run ends first.

    Over the last `ending` round trips, a list's score turns from the value of a window into the
    true cost of stopping there.
    """
    t, start = lists.tables, lists.problem.start
    choices = np.flatnonzero(t.voyages["laden_vessel"] < 0).astype(np.int32)
    nodes, spare = _copies(start, width), _copies(start, width)
    children, scratch = np.zeros(width * (len(choices) + 1), CHILD), start.copy()
    count, steps = 1, []
    branch = _branch if t.has_calendar else _branch_without_calendar
    opening = lists.opening[lists.opening >= 0]
    voyages = t.voyages[opening]
    leaving = voyages["days"] - t.tanks["lead"][voyages["destination"]]
    due = np.clip(leaving, t.free_from, t.horizon - 1)

    def step(chosen: Any) -> None:
        nonlocal nodes, spare, count
        _grow(t, nodes, chosen, spare)
        nodes, spare, count = spare, nodes, len(chosen)
        steps.append((chosen["parent"].copy(), chosen["entry"].copy()))

    for day in range(t.free_from, t.horizon):
        if run.over:
            return None
        for entry in sorted(opening[due == day], key=lambda entry: t.voyages["days"][entry]):
            children["parent"][:count], children["entry"][:count] = np.arange(count), entry
            step(children[:count])
        finality = 1 - (t.horizon - 1 - day) / (ending * lists.trip_days)
        for _ in range(_rounds(t)):
            found = branch(t, nodes, count, day, finality, choices, scratch, children)
            step(_best(children[:found], width))
    node, entries = 0, []
    for parents, made in reversed(steps):
        entries.append(made[node])
        node = parents[node]
    return np.array([entry for entry in reversed(entries) if entry != WAIT], np.int32)
