"""A tank that buys whole cargoes at given prices, by dynamic programming.

The state is the tank's *relief*: all that vessels have moved and all that was lost so far, in steps
of a grid. Data that lie off the grid are rounded so that every plan keeps a path of no higher cost.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from mirp.bounds.tank_terms import TankTerms
from mirp.core.units import common_step
from mirp.search.compiled import Floats, Integers, kernel

NEVER = 1e30  # the cost of a state from which the tank must break a rule
NOISE = 1e-8  # in steps
FEWEST_STEPS_IN_A_CARGO, MOST_STEPS_IN_A_CARGO = 15, 1000


class Grid(NamedTuple):
    """Day `t` begins with a relief of at least `low[t]`, and ends with `low[t + 1]` to `high[t]`."""

    low: Integers
    high: Integers
    berths: Integers
    penalty: Floats  # for a step lost
    closing: Floats  # the cost of ending at each relief from the last `low`
    moves: Integers  # the steps that a call can move
    place: Integers  # plus a relief, its place in a list of the reliefs at each day's start


class WholeTank:
    """A cargo that lies between two steps may count as either, so it has two moves."""

    def __init__(self, terms: TankTerms, sizes: Floats, step: float, tolerance: float) -> None:
        self.step, steps = step, sizes / step
        moves = {
            (size, int(rounded))
            for size in np.flatnonzero(sizes)
            for rounded in (np.floor(steps[size] + NOISE), np.ceil(steps[size] - NOISE))
        }
        self.size, moved = np.array(sorted(moves)).T.copy()  # by move
        self.quantity, self.of_size = moved * step, np.eye(len(sizes))[self.size]
        # The cargoes so far count as their sum rounded up, which is too much by at most this.
        self.surplus = 0.0 if _on_grid(steps) else step
        due = _due(terms)
        if terms.loses:
            low = np.floor(due / step + NOISE)
            overlooked = self.surplus + (0.0 if _on_grid(due / step) else step)  # of the losses
        else:
            low, overlooked = np.ceil((due - tolerance) / step).clip(0), 0.0
        # A loss that rounding puts off must not pay the higher penalty of a later day.
        self.rebate = overlooked * np.maximum(0, np.diff(terms.penalty)).sum()
        high = np.floor((terms.level + tolerance + self.surplus) / step)
        high = np.minimum.accumulate(high[::-1])[::-1].astype(np.int64)
        self.is_stuck = bool((low > high).any())
        low = np.append(0, low).astype(np.int64)
        width = np.maximum(0, high - low[:-1] + 1)
        berths = np.minimum(terms.berths, width // steps[self.size].min()).astype(np.int64)
        penalty = terms.penalty * step if terms.loses else np.full(len(high), NEVER)
        pressure = terms.level[-1] - np.arange(low[-1], high[-1] + 1) * step - overlooked
        closing = _closing_costs(terms, pressure, NOISE * step, tolerance)
        place = np.append(0, np.cumsum(width)) - low
        self.grid = Grid(low, high, berths, penalty, closing, moved, place)
        arcs = berths @ np.maximum(0, width[:, None] - moved).sum(axis=1)
        self._work = *np.zeros((2, max(high[-1], 0) + 1)), np.zeros(arcs, np.float32)

    def buy(self, unit: Floats, extra: Floats, softness: float) -> tuple[float, Floats, Floats]:
        """The least cost, where a call costs `unit` by day and quantity, and `extra` by day and size.

        With softness, also the quantity by day, and the calls by day and size.
        """
        price = self._price(unit, extra)
        calls = np.zeros(price.shape)
        cost = _look_back(self.grid, price, softness, np.zeros(0), *self._work)
        if softness:
            _follow(self.grid, calls, *self._work)
        return cost - self.rebate, calls @ self.quantity, calls @ self.of_size

    def costs_to_go(self, unit: Floats, extra: Floats) -> Floats:
        """The least cost from each relief at each day's start, and at the end. See `Grid.place`."""
        record = np.zeros(self.grid.place[-1] + self.grid.low[-1])
        _look_back(self.grid, self._price(unit, extra), 0.0, record, *self._work)
        return np.append(record, self.grid.closing)

    def _price(self, unit: Floats, extra: Floats) -> Floats:
        return unit[:, None] * self.quantity + extra[:, self.size]


def grid_step(terms: TankTerms, sizes: Floats, most_arcs: float) -> float | None:
    """The step that rounds least within the size allowed, or None if it would blur the cargoes."""
    sizes = sizes[sizes > 0]
    if not sizes.size:
        return None
    due = _due(terms)
    width = np.maximum(0, terms.level - np.append(0, due[:-1]))
    berths = np.minimum(terms.berths, np.ceil(width / sizes.min()))
    finest = max(
        len(sizes) * (berths.clip(1) @ width) / most_arcs, sizes.max() / MOST_STEPS_IN_A_CARGO
    )
    finest = max(finest, terms.level.max() / most_arcs)
    losses = due[terms.loses & (due > NOISE * finest)]
    exact, shared = common_step(np.append(sizes, losses)), common_step(sizes)
    if exact and exact >= finest:
        return exact
    if shared and shared >= finest:
        return shared / (shared // finest)
    return 2 * finest if 2 * finest * FEWEST_STEPS_IN_A_CARGO <= sizes.min() else None


def _due(terms: TankTerms) -> Floats:
    """The least relief by the close of each day."""
    return np.maximum(0, np.maximum.accumulate(terms.level - terms.span))


def _closing_costs(terms: TankTerms, pressure: Floats, dust: float, tolerance: float) -> Floats:
    missed = np.maximum(0, pressure - terms.closing_span)
    if terms.closing_penalty is None:
        return np.where(missed > tolerance, NEVER, 0.0)
    return np.where(missed > dust, terms.closing_penalty * missed, 0.0)


def _on_grid(steps: Floats) -> bool:
    return bool((np.abs(steps - np.round(steps)) < NOISE).all())


@kernel
def _look_back(
    grid: Grid,
    price: Floats,
    softness: float,
    record: Floats,
    value: Floats,
    after: Floats,
    shares: Floats,
) -> float:
    """The cost to go of each relief, from the last day to the first. `shares` gets each choice.

    A `record` that is not empty gets the costs to go of all days.

    The minimum of two costs is rounded off by a parabola where they are within `softness`. Unlike
    the vessels' soft minimum it needs no exponential, so the processor takes many states at once.
    """
    slope, used = 0.5 / max(softness, 1e-100), 0
    for index in range(len(grid.closing)):
        value[grid.low[-1] + index] = grid.closing[index]
    for day in range(len(grid.high) - 1, -1, -1):
        low, due, end = grid.low[day], grid.low[day + 1], grid.high[day] + 1
        for relief in range(low, due):
            value[relief] = min(NEVER, value[due] + grid.penalty[day] * (due - relief))
        now, later = value[low:end], after[: end - low]
        for _ in range(grid.berths[day]):
            for index in range(len(now)):
                later[index] = now[index]
            for move in range(len(grid.moves)):
                called, cost = later[grid.moves[move] :], price[day, move]
                share = shares[used : used + len(called)]
                used += len(called)
                for index in range(len(called)):
                    without, with_call = now[index], called[index] + cost
                    part = min(1.0, max(0.0, 0.5 + slope * (without - with_call)))
                    lesser = min(part, 1.0 - part)
                    now[index] = min(without, with_call) - softness * lesser * lesser
                    share[index] = part
        for relief in range(low, end if len(record) else 0):
            record[grid.place[day] + relief] = value[relief]
    return value[0]


@kernel
def _follow(grid: Grid, calls: Floats, flow: Floats, after: Floats, shares: Floats) -> None:
    """Sends one unit along those choices from the first day, and counts its calls."""
    flow[:], used = 0.0, len(shares)
    flow[0] = 1.0
    for day in range(len(grid.high)):
        low, due, end = grid.low[day], grid.low[day + 1], grid.high[day] + 1
        now, later = flow[low:end], after[: end - low]
        for _ in range(grid.berths[day]):
            later[:] = 0.0
            for move in range(len(grid.moves) - 1, -1, -1):
                called = later[grid.moves[move] :]
                used -= len(called)
                calls[day, move] += _divert(now, called, shares[used:])
            for index in range(len(now)):
                now[index] += later[index]
        for relief in range(low, due):
            flow[due] += flow[relief]


@njit(fastmath={"reassoc"}, _nrt=False)  # a sum in any order can take many states at once
def _divert(flow: Floats, called: Floats, share: Floats) -> float:
    total = 0.0
    for index in range(len(called)):
        part = flow[index] * share[index]
        flow[index] -= part
        called[index] += part
        total += part
    return total
