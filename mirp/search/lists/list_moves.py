"""The neighbourhood of a list of voyages, and the annealing loop over it."""

import math
from typing import Any, NamedTuple

import numpy as np

from mirp.search.compiled import Floats, Random, below, inlined, inlined_kernel, kernel, uniform
from mirp.search.lists.list_tables import NOWHERE, RETIRES, State, Tables
from mirp.search.lists.replay import DROPPED, close, copy_state, sail, without_calendar

(
    DELAY, ADVANCE, SWAP, SWAP_DESTINATIONS, SWAP_POOLS, SWAP_POOLS_OF_TANK, NEW_POOL,
    NEW_DESTINATION, NEW_SOURCE, NEW_POOLS_OF_TANK, INSERT, DELETE, MERGE, SPLIT, RETIRE,
) = range(15)  # fmt: skip
COUNT, BEST_COUNT, BEST_COST = range(3)


class Walk(NamedTuple):
    """One thread's lists and scratch space. `entries` and `best` hold as many as `tally` says."""

    entries: Any
    best: Any
    patch: Any
    trial: Any
    losses: Floats  # [position]: the loss of the list before that position
    trial_losses: Floats
    tally: Floats
    base: State
    scratch: State
    random: Random


class Heat(NamedTuple):
    temperature: float
    weight: float  # of losses
    margin: float  # the gain that a move is assumed not to exceed once it has caused a loss
    hope: float  # the share of the later losses that it is assumed to cure at most
    reach: int  # how far apart in the list two voyages of a move may be
    moves: Any  # kinds of move, each as often as it should be drawn


@inlined
def _changed(t: Tables, entry: int, pool: int, source: int, destination: int) -> int:
    """The entry with another pool, source or destination, or -1 if there is no such voyage."""
    index = t.voyage_of[pool, source, destination]
    return index if index < 0 else index | (entry & RETIRES)


@inlined
def _destination(t: Tables, random: Random, final: bool) -> int:
    tank = t.sources + below(random, len(t.tanks) - t.sources + final)
    return tank if tank < len(t.tanks) else NOWHERE


@inlined
def _next_to_same_tank(t: Tables, walk: Walk, count: int, i: int, destination: int) -> int:
    for j in range(i + 1, count):
        if t.voyages[walk.entries[j] & (RETIRES - 1)].destination == destination and below(
            walk.random, 3
        ):
            return j
    return count


@inlined
def _redirect_opening_cargo(t: Tables, random: Random, entry: int) -> int:
    """A vessel's ways of delivering its opening cargo stand side by side in the table."""
    index = entry & (RETIRES - 1)
    other = index + (1 + below(random, 4)) * (2 * below(random, 2) - 1)
    if (
        0 <= other < len(t.voyages)
        and t.voyages[other].laden_vessel == t.voyages[index].laden_vessel
    ):
        return other
    return -1


@inlined
def propose(t: Tables, walk: Walk, heat: Heat, count: int, i: int, final: bool) -> tuple[int, int]:
    """Writes a patch for the list from `i`, and returns how many entries it replaces and holds.

    It replaces -1 entries if the move that was drawn cannot be made.
    """
    entries, patch, random = walk.entries, walk.patch, walk.random
    kind = heat.moves[below(random, len(heat.moves))]
    pool = below(random, len(t.pools))
    if kind == INSERT or i == count:
        patch[0] = t.voyage_of[pool, below(random, t.sources), _destination(t, random, final)]
        return (0 if patch[0] >= 0 else -1), 1

    entry = entries[i]
    a = t.voyages[entry & (RETIRES - 1)]
    if kind == RETIRE:
        patch[0] = entry ^ RETIRES
        return (1 if final else -1), 1
    if a.laden_vessel >= 0 and kind > SWAP:
        patch[0] = _redirect_opening_cargo(t, random, entry)
        return (1 if patch[0] >= 0 else -1), 1
    if kind == DELETE:
        return 1, 0
    if kind == NEW_POOL or kind == NEW_DESTINATION or kind == NEW_SOURCE:  # noqa: SIM109
        patch[0] = _changed(
            t,
            entry,
            pool if kind == NEW_POOL or below(random, 4) == 0 else a.pool,
            below(random, t.sources) if kind == NEW_SOURCE else a.source,
            _destination(t, random, final) if kind == NEW_DESTINATION else a.destination,
        )
        return (1 if patch[0] >= 0 and patch[0] != entry else -1), 1

    if kind <= SWAP_POOLS or kind == SPLIT:
        j = i + 1 + below(random, 1 + below(random, heat.reach))
    else:
        j = _next_to_same_tank(t, walk, count, i, a.destination)
    if j >= count:
        return -1, 0
    size, b = j - i + 1, t.voyages[entries[j] & (RETIRES - 1)]
    if kind > SWAP and b.laden_vessel >= 0:
        return -1, 0
    first, last = entries[j], entry
    if kind == SWAP_DESTINATIONS:
        first = _changed(t, entry, a.pool, a.source, b.destination)
        last = _changed(t, entries[j], b.pool, b.source, a.destination)
    elif kind == SWAP_POOLS or kind == SWAP_POOLS_OF_TANK:  # noqa: SIM109
        first = _changed(t, entry, b.pool, a.source, a.destination)
        last = _changed(t, entries[j], a.pool, b.source, b.destination)
    elif kind > SWAP:
        first = _changed(t, entry, pool, a.source, a.destination)
        partner = a if kind == SPLIT else b
        last = _changed(t, 0, below(random, len(t.pools)), partner.source, a.destination)
    if first < 0 or last < 0 or (first == entry and kind >= SWAP and kind <= SWAP_POOLS_OF_TANK):
        return -1, 0

    offset = 1 if kind == DELAY else -1 if kind == ADVANCE else 0
    for k in range(1, size - 1):
        patch[k] = entries[i + k + offset]
    patch[0] = entries[i + 1] if kind == DELAY else first
    patch[size - 1] = entries[j - 1] if kind == ADVANCE else last
    if kind == MERGE:
        return size, size - 1
    return (size - 1 if kind == SPLIT else size), size


@inlined
def _reduced_cost(t: Tables, entries: Any, first: int, count: int) -> float:
    total = 0.0
    for k in range(first, first + count):
        total += t.voyages[np.uint64(entries[np.uint64(k)] & (RETIRES - 1))].reduced_cost
    return total


@inlined_kernel
def anneal(t: Tables, start: State, walk: Walk, end: int, heat: Heat, sweeps: int) -> int:
    """Sweeps the list from front to back, trying moves at each place. Returns the moves tried.

    The state before that place is carried along, so a move replays only what follows it.
    """
    entries, losses, base, scratch = walk.entries, walk.losses, walk.base, walk.scratch
    count, final, tried = int(walk.tally[COUNT]), end == t.horizon, 0
    current, current_loss = 1e300, 1e300
    for _ in range(sweeps):
        copy_state(start, base)
        base_cost = base_loss = 0.0
        i = 0
        while i <= count:
            for _ in range(4):
                tried += 1
                # The first trial is the list as it stands, which prices it at this weight.
                replaced, size = (
                    (0, 0) if current == 1e300 else propose(t, walk, heat, count, i, final)
                )
                if replaced < 0 or count + size - replaced > len(entries) - 2:
                    continue
                allowed = -heat.temperature * math.log(uniform(walk.random))
                dearer = _reduced_cost(t, walk.patch, 0, size) - _reduced_cost(
                    t, entries, i, replaced
                )
                hope = (allowed + heat.margin - dearer) / heat.weight + heat.hope * current_loss
                if hope < heat.hope * base_loss and not final:
                    continue
                copy_state(base, scratch)
                cost, loss, kept, hopeless = base_cost, base_loss, 0, False
                for k in range(count - i + size - replaced):
                    old = i + max(replaced, k + 1 - size + replaced)
                    entry = walk.patch[k] if k < size else entries[old - 1]
                    more_cost, more_loss, vessel, _, _ = sail(t, scratch, entry, end)
                    cost += more_cost
                    if more_loss > 0:
                        loss += more_loss
                        if loss > hope + (1 - heat.hope) * losses[old]:
                            hopeless = True
                            break
                    if vessel != DROPPED or t.voyages[entry & (RETIRES - 1)].laden_vessel >= 0:
                        walk.trial[kept], walk.trial_losses[kept] = entry, loss
                        kept += 1
                if hopeless:
                    continue
                more_cost, more_loss = close(t, scratch, end)
                cost, loss = cost + more_cost, loss + more_loss
                if cost + heat.weight * loss > current + allowed:
                    continue
                current, current_loss, count = cost + heat.weight * loss, loss, i + kept
                for k in range(kept):
                    entries[i + k], losses[i + k + 1] = walk.trial[k], walk.trial_losses[k]
                if cost + loss < walk.tally[BEST_COST] - 1e-6:
                    walk.tally[BEST_COUNT], walk.tally[BEST_COST] = count, cost + loss
                    for k in range(count):
                        walk.best[k] = entries[k]
            if i < count:
                more_cost, more_loss, _, _, _ = sail(t, base, entries[i], end)
                base_cost, base_loss = base_cost + more_cost, base_loss + more_loss
            i += 1
    walk.tally[COUNT] = count
    return tried


@kernel
def anneal_without_calendar(
    t: Tables, start: State, walk: Walk, end: int, heat: Heat, sweeps: int
) -> int:
    return anneal(without_calendar(t), start, walk, end, heat, sweeps)
