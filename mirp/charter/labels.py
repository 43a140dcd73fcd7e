"""The labelling algorithm: the cheapest voyage of one vessel, route and quantities together.

By the slides' corollary, between two points at which the cargo is pinned all calls but one move
their least or most. A label is therefore a line: the cost of a partial voyage against the cargo on
board, over the range that its one free call allows. A call extends a label to two, the cheaper
unit first, which is the greedy proposition. A label loses the part on which another is no dearer.
"""

from typing import Any, NamedTuple

import numpy as np

from mirp.search.compiled import Floats, inlined, kernel

LOW, HIGH, BASE, SLOPE, STEP = range(5)  # of a label: it costs BASE + SLOPE * cargo
PORT, DAY, PARENT, PINS_CARGO, VALUE = range(5)  # of a step: its change, or the cargo before it
READY, HOLDING, WORKING, DONE = range(
    4
)  # arrived; between two calls of a stay; before and after a call
STEPS, OVERFLOWED = range(2)
TINY = 1e-9
SLACK = 5e-7  # by which a cargo may miss its range, as three rounded thirds miss a whole


class Graph(NamedTuple):
    """One vessel's network, by port and day. A cost is infinite where there is no arc."""

    sign: Floats
    least: Floats
    most: Floats
    limit: Floats
    leg_days: Any
    demurrage: float
    start: Floats
    begin: Floats
    work: Floats
    unit: Floats
    leg: Floats
    finish: Floats


class Store(NamedTuple):
    labels: Floats  # [kind, port, day, place]
    counts: Any
    steps: Floats
    tally: Any
    ends: Floats  # [port, day]: the least cost of ending there, and its step


@inlined
def _without(low: float, high: float, base: float, slope: float, other: Any) -> tuple[float, float]:
    """A line's range, less the end on which `other` is no dearer. It is empty if low > high."""
    left, right = max(low, other[LOW]), min(high, other[HIGH])
    if left > right + TINY:
        return low, high
    above_left = other[BASE] - base + (other[SLOPE] - slope) * left - TINY
    above_right = other[BASE] - base + (other[SLOPE] - slope) * right - TINY
    if above_left > 0 and above_right > 0:
        return low, high
    if above_left > 0:
        left += (right - left) * above_left / (above_left - above_right)
    elif above_right > 0:
        right -= (right - left) * above_right / (above_right - above_left)
    if left <= low + TINY:
        return (1.0, 0.0) if right >= high - TINY else (max(low, right), high)
    return (low, min(high, left)) if right >= high - TINY else (low, high)


@kernel
def _add(
    store: Store,
    kind: int,
    port: int,
    day: int,
    low: float,
    high: float,
    base: float,
    slope: float,
    step: float,
) -> bool:
    if low > high + SLACK or base == np.inf:
        return False
    labels = store.labels[kind, port, day]
    count = store.counts[kind, port, day]
    high = max(low, high)
    width = -1.0
    while high - low != width:
        width = high - low
        for index in range(count):
            low, high = _without(low, high, base, slope, labels[index])
            if low > high:
                return False
    new, kept = (low, high, base, slope, step), 0
    for index in range(count):
        old = labels[index]
        left, right = _without(old[LOW], old[HIGH], old[BASE], old[SLOPE], new)
        if left <= right:
            labels[kept, LOW], labels[kept, HIGH] = left, right
            labels[kept, BASE] = old[BASE]
            labels[kept, SLOPE] = old[SLOPE]
            labels[kept, STEP] = old[STEP]
            kept += 1
    if kept == len(labels):
        store.tally[OVERFLOWED] = 1
        return False
    for field in range(5):
        labels[kept, field] = new[field]
    store.counts[kind, port, day] = kept + 1
    return True


@inlined
def _pass_on(
    store: Store,
    source: tuple[int, int, int],
    target: tuple[int, int, int],
    cost: float,
    limit: float,
) -> None:
    for index in range(store.counts[source] if cost < np.inf else 0):
        label = store.labels[source][index]
        _add(
            store,
            target[0],
            target[1],
            target[2],
            label[LOW],
            min(label[HIGH], limit),
            label[BASE] + cost,
            label[SLOPE],
            label[STEP],
        )


@inlined
def _call(graph: Graph, store: Store, port: int, day: int, label: Any) -> None:
    sign, rate = graph.sign[port], graph.sign[port] * graph.unit[port, day]
    down = min(sign * graph.least[port], sign * graph.most[port, day])
    up = max(sign * graph.least[port], sign * graph.most[port, day])
    base, slope = label[BASE] + graph.work[port, day], label[SLOPE]
    change, cargo = (down, label[HIGH]) if slope <= rate else (up, label[LOW])
    this_call_fixed = (
        label[LOW] + change,
        label[HIGH] + change,
        base + (rate - slope) * change,
        slope,
        0.0,
        change,
    )
    this_call_free = (cargo + down, cargo + up, base + (slope - rate) * cargo, rate, 1.0, cargo)
    for low, high, new_base, new_slope, pins_cargo, value in (this_call_free, this_call_fixed):
        step = store.tally[STEPS]
        if _add(
            store,
            DONE,
            port,
            day,
            max(low, 0.0),
            min(high, graph.limit[port]),
            new_base,
            new_slope,
            float(step),
        ):
            row = store.steps[step]
            row[PORT] = port
            row[DAY] = day
            row[PARENT] = label[STEP]
            row[PINS_CARGO] = pins_cargo
            row[VALUE] = value
            store.tally[STEPS] += 1


@kernel
def label_all(graph: Graph, store: Store) -> None:
    ports, days = graph.work.shape
    store.counts[:, :, :], store.tally[:], store.ends[:, :, :] = 0, 0, np.inf
    for day in range(days):
        for port in range(ports):
            if graph.work[port, day] < np.inf:
                _add(
                    store,
                    WORKING,
                    port,
                    day,
                    0.0,
                    0.0,
                    graph.start[port, day] + graph.begin[port, day],
                    0.0,
                    -1.0,
                )
                _pass_on(store, (HOLDING, port, day), (WORKING, port, day), 0.0, np.inf)
                _pass_on(
                    store, (READY, port, day), (WORKING, port, day), graph.begin[port, day], np.inf
                )
                for index in range(store.counts[WORKING, port, day]):
                    _call(graph, store, port, day, store.labels[WORKING, port, day, index])
            for index in range(store.counts[DONE, port, day]):
                label = store.labels[DONE, port, day, index]
                if (
                    label[LOW] <= SLACK
                    and label[BASE] + graph.finish[port, day] < store.ends[port, day, 0]
                ):
                    store.ends[port, day, 0] = label[BASE] + graph.finish[port, day]
                    store.ends[port, day, 1] = label[STEP]
            if day + 1 < days:
                _pass_on(store, (DONE, port, day), (HOLDING, port, day + 1), 0.0, np.inf)
                for kind in (READY, HOLDING):
                    _pass_on(
                        store, (kind, port, day), (kind, port, day + 1), graph.demurrage, np.inf
                    )
            for other in range(ports):
                arrival = day + graph.leg_days[port, other]
                if arrival < days:
                    _pass_on(
                        store,
                        (DONE, port, day),
                        (READY, other, arrival),
                        graph.leg[port, other, day],
                        graph.limit[other],
                    )
