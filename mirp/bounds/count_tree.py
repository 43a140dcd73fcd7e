"""Branching on a few counts, only to raise a bound: the node with the lowest bound always goes next."""

from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import ceil, floor, inf
from typing import Any

import numpy as np

from mirp.bounds.safe_lp import Floats, Limits, SafeLp, Solution

WHOLE, WORTH_A_TRIAL = 0.01, 0.1  # distances from a whole number
MOST_SPLITS = 2000  # each leaves a basis in memory


@dataclass(order=True)
class _Node:
    bound: float
    limits: Limits = field(compare=False)
    counts: Floats | None = field(compare=False)  # None if the node cannot be split
    basis: Any = field(compare=False)


class CountTree:
    """`ranks` has the variables that are whole in every plan. Lower ranks are tried first."""

    def __init__(self, lp: SafeLp, ranks: dict[int, int]) -> None:
        self.lp, self.run = lp, lp.run
        self.columns, self.ranks = list(ranks), np.array(list(ranks.values()))
        # By count, and for rounding down and up: the sum of the bound's gains for each unit.
        self.gains, self.trials = np.zeros((len(ranks), 2)), np.zeros(len(ranks))

    def grow(self) -> None:
        """Until time is up, or the lowest node cannot be split. `run.iterations` limits the splits."""
        nodes = [self._node(self.lp.solve_afresh(with_basis=True), {}, -inf)]
        for _ in range(min(MOST_SPLITS, self.run.iterations or MOST_SPLITS)):
            self.run.prove(nodes[0].bound)
            if not (children := self._split(heappop(nodes))):
                return
            for child in children:
                heappush(nodes, child)
        self.run.prove(nodes[0].bound)

    def _split(self, node: _Node) -> list[_Node]:
        """By the count that has gained the most so far or, if it does better, one not yet tried."""
        if node.counts is None:
            return []
        above = node.counts % 1
        distance = np.minimum(above, 1 - above)
        if distance.max() < WHOLE:
            return []
        expected = self.gains * np.array([above, 1 - above]).T / self.trials.clip(1)[:, None]
        tried = np.flatnonzero((distance >= WHOLE) & (self.trials > 0))
        untried = np.flatnonzero((distance >= WORTH_A_TRIAL) & (self.trials == 0))
        choices = [tried[_score(expected[tried]).argmax()]] if len(tried) else []
        if len(untried):
            choices.append(untried[(self.ranks - distance)[untried].argmin()])
        splits = [self._split_by(node, node.counts, i) for i in choices or [distance.argmax()]]
        return max(splits, key=lambda children: float(_score(self._gains(node, children))))

    def _split_by(self, node: _Node, counts: Floats, index: int) -> list[_Node]:
        column, count = self.columns[index], counts[index]
        low, high = node.limits.get(column, self.lp.program.bounds[column])
        sides = (low, floor(count)), (ceil(count), high)
        children = [self._child(node, node.limits | {column: side}) for side in sides]
        self.gains[index] += self._gains(node, children) / [count % 1, 1 - count % 1]
        self.trials[index] += 1
        return children

    def _child(self, node: _Node, limits: Limits) -> _Node:
        return self._node(self.lp.solve_from(node.basis, limits), limits, node.bound)

    def _node(self, solution: Solution, limits: Limits, known_bound: float) -> _Node:
        counts = None if solution.values is None else solution.values[self.columns]
        return _Node(max(solution.bound, known_bound), limits, counts, solution.basis)

    def _gains(self, node: _Node, children: list[_Node]) -> Floats:
        """A gain beyond the best plan's cost is of no use, and an endless one would hide all others."""
        most = min(self.run.cost, node.bound + abs(node.bound) / 10 + 1)
        return np.array([min(child.bound, most) - node.bound for child in children]).clip(0)


def _score(gains: Floats) -> Floats:
    return np.prod(gains + 1, axis=-1)
