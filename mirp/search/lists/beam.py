"""Beam search: builds many lists side by side, a voyage at a time, and keeps those with the best outlook."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mirp.search.engine import Budget, Elite
from mirp.search.lists.beam_steps import CHILD, NODE, Branching, Nodes, branch, grow
from mirp.search.lists.list_tables import DAY_SHIFT, LADEN, NEVER, RETIRES
from mirp.search.lists.pricing import Pricing
from mirp.search.lists.voyage_lists import NO_ENTRIES, Entries, Lists

NARROWEST = 20
MOST_BYTES = 160e6  # for the lists of all threads
SLACK = 0.05  # in round trips' costs
# Heats, and the steps at each, that lead to the first prices.
FIRST_FIT = ((1.0, 20), (0.3, 20), (0.1, 40), (0.03, 60), (0.01, 60))
OPENING_STEPS, SHARE_OF_OPENING = 50, 0.15
SAMPLE, AHEAD = 16, 2.0  # the lists and the round trips' days for which prices are fitted again
FEWEST_STEPS, MOST_STEPS, SHARE_OF_FITS = 5, 25, 0.5
FINALISTS, ALIKE = 8, 0.003  # costs within that share of a round trip's count as one
MOVES_A_LAYER, VOYAGES_A_MOVE = 200, 10  # the work, against an iteration limit


@dataclass(frozen=True)
class Style:
    heat: float = 0.01  # in round trips' costs
    risk: float = 0.15  # that a demand tank finds no vessel on the day that it wants one
    blur: float = 0.1  # in cargoes: of lists whose tanks are this near, only the best is kept
    interval: float = 0.35  # between two fits of the prices, in round trips' days


class Beam:
    """One thread's beam searches. Each goes on from the prices that the last one left."""

    def __init__(self, lists: Lists, budget: Budget, points: int, effort: float) -> None:
        """Spends at most `effort` on the first prices."""
        self.lists, self.budget, t, start = lists, budget, lists.tables, lists.problem.start
        is_opening = t.voyages["laden_vessel"] >= 0
        self.loading = np.flatnonzero(~is_opening)
        opening = np.flatnonzero(is_opening & (t.voyages["destination"] >= 0))
        parts = np.zeros(len(t.tanks) + len(lists.opening))
        self.how = Branching(
            np.append(self.loading, opening),
            len(self.loading),
            SLACK * lists.scale,
            start.copy(),
            parts,
        )
        layers = lists.a_day * (t.horizon - t.free_from) + len(lists.opening)
        node = sum(field.nbytes for field in start) + NODE.itemsize + 6 * CHILD.itemsize
        self.widest = max(NARROWEST, int(MOST_BYTES / budget.run.workers / (2 * node + 8 * layers)))
        self.pricing, root = Pricing(t, start, points, budget), self._root(NO_ENTRIES)
        until, steps_left = budget.now + effort, sum(steps for _, steps in FIRST_FIT)
        for heat, steps in FIRST_FIT:
            share = (until - budget.now) * steps / steps_left
            self.pricing.fit(root, t.horizon, heat * lists.scale, Style.risk, steps, share)
            steps_left -= steps

    def search(self, style: Style, effort: float, head: Entries = NO_ENTRIES) -> Entries:
        """The best list that begins with `head`. The width follows the effort that is left."""
        lists, budget, t = self.lists, self.budget, self.lists.tables
        until, nodes, heat = budget.now + effort, self._root(head), style.heat * lists.scale
        self.pricing.fit(
            nodes, t.horizon, heat, style.risk, OPENING_STEPS, SHARE_OF_OPENING * effort
        )
        fitted = max(t.free_from, int(nodes.facts["today"][0]))
        steps, reserved = self._fits(style, fitted, until)
        history: list[tuple[Any, Any]] = []
        finalists = Elite[tuple[int, int]](FINALISTS)
        self._enter(finalists, nodes, 0)
        width, recent_effort, recent_widths = NARROWEST, 0.0, 0.0
        while not budget.run.over:
            today = max(t.free_from, int(nodes.facts["today"].min()))
            if steps and today >= fitted + self._days(style.interval):
                rows = np.unique(np.linspace(0, len(nodes.facts) - 1, SAMPLE).astype(int))
                sample = Nodes(*(field[rows] for field in nodes))
                self.pricing.fit(sample, self._days(AHEAD), heat, style.risk, steps, reserved)
                fitted, nodes.facts["score"] = today, -np.inf
                steps, reserved = self._fits(style, fitted, until)
            began = budget.now
            nodes, children = self._layer(nodes, width, style.blur * lists.cargo)
            if not len(children):
                ends = (_traced(head, history[:n], node) for _, (n, node) in finalists.members)
                return min(map(self._with_retirements, ends), key=lists.cost)
            history.append((children["parent"].copy(), children["entry"].copy()))
            self._enter(finalists, nodes, len(history))
            recent_effort = 0.9 * recent_effort + budget.now - began
            recent_widths = 0.9 * recent_widths + width
            layers = lists.a_day * (t.horizon - today) + nodes.facts["laden"][0] + 5
            for_a_layer = (until - budget.now - reserved) / layers
            affordable = max(NARROWEST, for_a_layer * recent_widths / max(recent_effort, 1e-9))
            width = int(min(affordable, 2 * width, 4 * len(children) + NARROWEST, self.widest))
        return lists.extended(NO_ENTRIES, lists.problem.start, _traced(head, history, 0), t.horizon)

    def _enter(self, finalists: Elite[tuple[int, int]], nodes: Nodes, layer: int) -> None:
        """Enters the lists that cost least if they end here, each as its layer and node."""
        costs, alike = nodes.facts["final_cost"], ALIKE * self.lists.scale
        near = np.flatnonzero(costs <= min(costs.min(), finalists.cost) + self.lists.scale)
        near = near[np.argsort(costs[near])]
        for node in near[np.diff(costs[near], prepend=-np.inf) > alike][:FINALISTS]:
            finalists.add(float(costs[node]), (layer, int(node)))

    def _with_retirements(self, entries: Entries) -> Entries:
        """A beam always takes the first vessel. Near the end, a later one may come back for less."""
        least = self.lists.cost(entries)
        for last in range(len(entries))[-2 * len(self.lists.opening) :]:
            trial = entries.copy()
            trial[last] |= RETIRES
            if (cost := self.lists.cost(trial)) < least:
                entries, least = trial, cost
            self.budget.charge(len(entries) / VOYAGES_A_MOVE)
        return entries

    def _days(self, round_trips: float) -> int:
        return max(2, round(min(round_trips * self.lists.trip_days, self.lists.tables.horizon)))

    def _fits(self, style: Style, today: int, until: float) -> tuple[int, float]:
        """The steps that each later fit can have, and the effort of them all."""
        interval = self._days(style.interval)
        days_left = np.arange(self.lists.tables.horizon - today - interval, interval, -interval)
        a_step = self.pricing.pace * float(np.minimum(self._days(AHEAD), days_left).sum())
        steps = min(MOST_STEPS, SHARE_OF_FITS * (until - self.budget.now) / a_step) if a_step else 0
        return (int(steps), steps * a_step) if steps >= FEWEST_STEPS else (0, 0.0)

    def _root(self, head: Entries) -> Nodes:
        t, state, facts = self.lists.tables, self.lists.problem.start.copy(), np.zeros(1, NODE)
        # Only the differences between lists count, so their costs may begin at 0.
        self.lists.advance(state, head, t.horizon)
        facts["final_cost"] = self.lists.advance(state, NO_ENTRIES, t.horizon)[0]
        facts["today"] = state.tanks["day"][: t.sources].max(initial=-NEVER)
        facts["score"], facts["laden"] = -np.inf, (state.keys[0] >> DAY_SHIFT == LADEN).sum()
        return Nodes(state.tanks[None], state.keys[None], state.last_call[None], facts)

    def _layer(self, parents: Nodes, width: int, blur: float) -> tuple[Nodes, Any]:
        """The best distinct lists that have one more voyage, and the children that they are made of."""
        t, count, kept = self.lists.tables, len(parents.facts), 2 * width
        children = np.empty(kept + width + len(self.how.voyages), CHILD)
        first, found, cutoff = 0, 0, math.inf
        while first < count:
            first, found = branch(
                t, self.pricing.outlook, self.how, parents, first, count, cutoff, children, found
            )
            if found > kept:
                order = np.argpartition(children["score"][:found], kept - 1)[:kept]
                children[:kept], found = children.take(order), kept
                cutoff = children["score"][kept - 1]
        children = children.take(np.argsort(children["score"][:found]))
        nodes = Nodes(*(np.empty((width, *field.shape[1:]), field.dtype) for field in parents))
        seen = np.zeros(1 << (4 * width).bit_length(), np.uint64)
        made = grow(t, parents, children, nodes, width, blur, seen)
        self.budget.charge(MOVES_A_LAYER + count * (1 + len(self.loading) / VOYAGES_A_MOVE))
        return Nodes(*(field[:made] for field in nodes)), children[:made]


def _traced(head: Entries, history: list[tuple[Any, Any]], node: int) -> Entries:
    """The list of a node in the last layer."""
    entries = []
    for parents, made in reversed(history):
        entries.append(made[node])
        node = parents[node]
    return np.array([*head, *reversed(entries)], np.int32)
