"""The vessels' side of the Lagrangian bound: each takes its cheapest route at given prices of calls."""

import math
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from mirp.arcflow.time_space import Arc, Network, Node
from mirp.core.fleet_facts import full_cargo_quantity, interchangeable
from mirp.core.instance import Instance
from mirp.search.compiled import Floats, Integers, kernel
from mirp.solvers.run import Run


class Paths(NamedTuple):
    """All pools' networks, arcs sorted by tail. The first `vessels` nodes are starts; the last is the end."""

    first_arc: Integers
    head: Integers
    cost: Floats
    call: Integers  # a place in the table of tanks, days and sizes, or the one after it for no call
    day: Integers  # by node
    vessels: int


class Fleet:
    """`sizes` has a row for each tank: the quantities that a call there can move, and then zeros."""

    def __init__(self, instance: Instance, run: Run) -> None:
        moved = [
            {q for vessel in instance.vessels if (q := full_cargo_quantity(instance, vessel, tank))}
            for tank in instance.tanks
        ]
        self.sizes = np.zeros((len(moved), max(1, *map(len, moved))))
        for row, quantities in zip(self.sizes, moved, strict=True):
            row[: len(quantities)] = sorted(quantities, reverse=True)
        self.paths = _paths(instance, self.sizes, run)
        self.is_stuck = bool((np.diff(self.paths.first_arc) == 0).any())
        nodes, arcs = len(self.paths.first_arc), len(self.paths.head)
        self._work = np.zeros(nodes), np.zeros(arcs), np.zeros(nodes)

    def sail(self, earned: Floats, heat: float) -> tuple[float, Floats]:
        """The cost less what is earned, and with heat the calls made, by tank, day and size."""
        calls = np.zeros(earned.size + 1)
        total = _sail(self.paths, np.append(earned, 0), heat, *self._work, calls)
        return total, calls[:-1].reshape(earned.shape)

    def regrets(self, earned: Floats) -> Floats:
        """By how much the best route with each arc is dearer than the best from its tail."""
        self.sail(earned, 0.0)
        value, through_arc, _ = self._work
        return through_arc - np.repeat(value[:-1], np.diff(self.paths.first_arc))


@kernel
def _sail(
    paths: Paths,
    earned: Floats,
    heat: float,
    value: Floats,
    share: Floats,
    flow: Floats,
    calls: Floats,
) -> float:
    value[-1] = 0.0
    for node in range(len(value) - 2, -1, -1):
        least, total = math.inf, 0.0
        for arc in range(paths.first_arc[node], paths.first_arc[node + 1]):
            share[arc] = paths.cost[arc] - earned[paths.call[arc]] + value[paths.head[arc]]
            least = min(least, share[arc])
        value[node] = least
        if heat > 0:
            for arc in range(paths.first_arc[node], paths.first_arc[node + 1]):
                excess = (share[arc] - least) / heat
                share[arc] = 1.0 if excess == 0 else math.exp(-excess) if excess < 25 else 0.0
                total += share[arc]
            value[node] -= heat * math.log(total) if total > 1 else 0.0
            for arc in range(paths.first_arc[node], paths.first_arc[node + 1]):
                share[arc] /= total
    flow[:] = 0.0
    flow[: paths.vessels] = 1.0
    for node in range(len(value) - 1 if heat > 0 else 0):
        for arc in range(
            paths.first_arc[node], paths.first_arc[node + 1] if flow[node] > 1e-12 else 0
        ):
            part = flow[node] * share[arc]
            flow[paths.head[arc]] += part
            calls[paths.call[arc]] += part
    total = 0.0
    for vessel in range(paths.vessels):
        total += value[vessel]
    return total


def _paths(instance: Instance, sizes: Floats, run: Run) -> Paths:
    places = np.arange(sizes.size * instance.horizon).reshape(len(sizes), instance.horizon, -1)
    arcs, days = [], [vessel.start_day for vessel in instance.vessels]
    starts, nodes = {name: v for v, name in enumerate(instance.vessel)}, len(instance.vessels)
    for pool in interchangeable(instance, instance.vessels):
        run.keep_time()
        calls_at = {
            tank.port: places[k, :, list(sizes[k]).index(quantity)].tolist()
            for k, tank in enumerate(instance.tanks)
            if (quantity := full_cargo_quantity(instance, pool[0], tank)) is not None
        }
        network = _calling_only_at(calls_at, Network(instance, pool, full_cargo=True))
        tails = dict.fromkeys(arc.tail for arc in network if arc.tail)
        number = {node: nodes + n for n, node in enumerate(tails)}
        rows = []
        for arc in network:
            call = places.size
            if arc.kind == "work" and arc.head:
                call = calls_at[arc.head.port][arc.head.day]
            tail = number[arc.tail] if arc.tail else starts[arc.vessel.name]  # type: ignore[union-attr]
            rows.append((tail, number[arc.head] if arc.head else -1, arc.cost, call))
        arcs.append(np.reshape(rows, (-1, 4)))
        nodes += len(number)
        days += [node.day for node in tails]
    table = np.vstack(arcs)
    tail, head, cost, call = table[np.argsort(table[:, 0], kind="stable")].T.copy()
    first_arc = np.searchsorted(tail, np.arange(nodes + 1))
    heads = np.where(head < 0, nodes, head).astype(np.int64)
    return Paths(
        first_arc,
        heads,
        cost,
        call.astype(np.int64),
        np.array([*days, instance.horizon]),
        len(starts),
    )


def _calling_only_at(ports: Container[str], network: Network) -> list[Arc]:
    """The arcs of the routes that call at no other port."""
    can_finish: set[Node | None] = {None}
    kept = []
    for arc in reversed(network.arcs):
        barred = arc.kind == "work" and arc.head and arc.head.port not in ports
        if arc.head in can_finish and not barred:
            kept.append(arc)
            can_finish.add(arc.tail)
    return kept[::-1]
