"""One pass over the horizon: anneal a window, fix its first days, and move on."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mirp.search.compiled import new_random
from mirp.search.engine import Budget, between
from mirp.search.lists import list_moves
from mirp.search.lists.list_tables import State
from mirp.search.lists.voyage_lists import NO_ENTRIES, Entries, Lists
from mirp.solvers.run import Run

# How often each kind of move is drawn, in the order of `moves`.
MOVE_SHARES = (3, 3, 3, 5, 5, 3, 3, 2, 1, 2, 1, 1, 1, 1, 1)


@dataclass(frozen=True)
class Tuning:
    """Temperatures and the margin are in round trips' costs, and the window in round trips' days."""

    hot: float = 0.09
    cold: float = 0.004
    light: float = 0.1  # the weight of losses at the start of a cooling
    heavy: float = 0.6  # and at its end
    margin: float = 0.2
    hope: float = 0.45
    window: float = 0.9
    step: float = 0.3  # of a window
    reach: float = 15.0  # days
    ending: float = 3.0  # the effort of the first window that reaches the horizon, in windows


POLISH, POLISHED = Tuning(hot=0.015, cold=0.002, light=0.5), 3.0  # the second in round trips' days


class Walker:
    """One thread's share of the search."""

    def __init__(self, lists: Lists, run: Run, worker: int) -> None:
        self.lists, self.budget = lists, Budget(run)
        entries: list[Any] = [np.zeros(lists.most + 2, np.int32) for _ in range(4)]
        losses: list[Any] = [np.zeros(lists.most + 4) for _ in range(2)]
        states: list[Any] = [lists.problem.start.copy() for _ in range(2)]
        self.walk = list_moves.Walk(
            *entries, *losses, np.zeros(32), *states, new_random(run.seed, worker)
        )  # type: ignore[call-arg]
        shares = np.array(MOVE_SHARES)
        shares[list_moves.NEW_SOURCE] *= lists.tables.sources > 1
        self.kinds = np.repeat(np.arange(len(shares)), shares)
        # This loads the compiled code, so that the first cooling is timed fairly.
        self.anneal(lists.problem.start, 1, list_moves.Heat(1.0, 1.0, 1.0, 1.0, 4, self.kinds), 0)

    def anneal(self, state: State, end: int, heat: list_moves.Heat, sweeps: int) -> int:
        t = self.lists.tables
        loop = list_moves.anneal if t.has_calendar else list_moves.anneal_without_calendar
        return loop(t, state, self.walk, end, heat, sweeps)

    def cool(
        self, state: State, entries: Entries, end: int, effort: float, tuning: Tuning
    ) -> tuple[float, Entries]:
        """The best list that one cooling finds, with its cost."""
        lists, walk = self.lists, self.walk
        walk.entries[: len(entries)] = entries
        walk.tally[list_moves.COUNT], walk.tally[list_moves.BEST_COST] = len(entries), math.inf
        reach = max(4, round(tuning.reach * lists.a_day))

        def stage(progress: float, sweeps: int) -> int:
            temperature = lists.scale * between(tuning.hot, tuning.cold, progress)
            weight = between(tuning.light, tuning.heavy, progress)
            heat = list_moves.Heat(
                temperature, weight, tuning.margin * lists.scale, tuning.hope, reach, self.kinds
            )
            return self.anneal(state, end, heat, sweeps)

        self.budget.spend(effort, stage)
        return walk.tally[list_moves.BEST_COST], walk.best[
            : int(walk.tally[list_moves.BEST_COUNT])
        ].copy()


def polished(walker: Walker, entries: Entries, effort: float) -> Entries:
    """Anneals the last days of a list, so coldly that most of it stays."""
    lists, horizon = walker.lists, walker.lists.tables.horizon
    state, day = lists.problem.start.copy(), int(horizon - POLISHED * lists.trip_days)
    head = entries[: lists.before(day, state, entries, horizon)]
    lists.advance(state, head, horizon)
    tail = walker.cool(state, entries[len(head) :], horizon, effort, POLISH)[1]
    return np.concatenate([head, tail])


def windows(lists: Lists, first_day: int, tuning: Tuning) -> list[tuple[int, int, float]]:
    """Each window's first day, end and share of the effort.

    Once a cargo loaded in a window could arrive after the horizon, the window runs to the horizon
    and has the true cost. From then on it only shrinks.
    """
    horizon, lead = lists.tables.horizon, int(lists.tables.tanks["lead"].max())
    length = max(
        round(tuning.window * lists.trip_days), min(horizon, round(8 / max(lists.a_day, 1e-9))), 8
    )
    planned = []
    for first in range(first_day, horizon, max(1, round(tuning.step * length))):
        if first + length + lead < horizon:
            planned.append((first, first + length, 1.0))
            continue
        planned.append((first, horizon, tuning.ending * ((horizon - first) / (length + lead)) ** 2))
        if horizon - first < 0.8 * length:
            break
    return planned


def sweep(
    walkers: Sequence[Walker],
    spread: Callable[..., Iterable[Any]],
    effort: float,
    tuning: Tuning,
    kept: Entries = NO_ENTRIES,
    first_day: int = 0,
) -> Entries:
    """Plans from `first_day` on, after the voyages of `kept` that load before it.

    Every walker cools every window, through the map function `spread`, and the best list goes on.
    """
    lists, budget = walkers[0].lists, walkers[0].budget
    horizon, state, until = lists.tables.horizon, lists.problem.start.copy(), budget.now + effort
    fixed, entries = NO_ENTRIES, kept[: lists.before(first_day, state, kept, horizon)]
    first_day = max(first_day, lists.tables.free_from)
    planned, reached = windows(lists, first_day, tuning), horizon
    shares_left = sum(share for _, _, share in planned)
    for first, end, share in planned:
        if budget.run.over:
            break
        done = lists.before(first, state, entries, reached)
        lists.advance(state, entries[:done], reached)
        fixed, entries = np.concatenate([fixed, entries[:done]]), entries[done:]
        if end != reached or first == first_day:
            entries = lists.extended(fixed, state, entries, end)
        task = state, entries, end, max(0.0, until - budget.now) * share / shares_left, tuning
        outcomes = spread(lambda walker, task=task: walker.cool(*task), walkers)
        entries, reached = min(outcomes, key=lambda outcome: outcome[0])[1], end
        shares_left = max(shares_left - share, 1e-9)
    if reached < horizon:
        entries = lists.extended(fixed, state, entries, horizon)
    return np.concatenate([fixed, entries])
