"""A lower bound for full cargoes, near that of the arc-flow LP at a fraction of its time and memory.

With a price on each tank's daily balance, berths and contract, every vessel takes a shortest path
and every tank fills or empties by itself. Any prices give a valid bound. Good ones come from
L-BFGS on a smoothed dual, in which each minimum is a soft minimum whose temperature falls.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import dct, idct
from scipy.optimize import minimize
from scipy.special import expit

from mirp.arcflow.time_space import Network
from mirp.core.fleet_facts import full_cargo_quantity, interchangeable
from mirp.core.instance import Instance
from mirp.core.pressure import closing_span, pressure_of
from mirp.search.compiled import Floats, kernel
from mirp.solvers.run import Run

TEMPERATURES = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003)  # in the cost of a leg
MOST_STEPS = 2000
SLOWEST_WAVE = 0.03  # as a share of the fastest


class Paths(NamedTuple):
    """All pools' networks, arcs sorted by tail. The first `vessels` nodes are starts; the last is the end."""

    first_arc: Any
    head: Any
    cost: Floats
    call: Any  # tank * horizon + day, or the spare last place for an arc that is no call
    quantity: Floats
    vessels: int


@kernel
def _sail(
    paths: Paths,
    unit: Floats,
    berth: Floats,
    heat: float,
    value: Floats,
    share: Floats,
    flow: Floats,
    usage: Floats,
) -> float:
    """The vessels' cheapest routes. With heat, `usage` gets the quantity and calls by tank and day."""
    value[-1] = 0.0
    for node in range(len(value) - 2, -1, -1):
        least, total = math.inf, 0.0
        for arc in range(paths.first_arc[node], paths.first_arc[node + 1]):
            call = paths.call[arc]
            share[arc] = (
                paths.cost[arc]
                + berth[call]
                - unit[call] * paths.quantity[arc]
                + value[paths.head[arc]]
            )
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
    flow[:], usage[:, :] = 0.0, 0.0
    flow[: paths.vessels] = 1.0
    for node in range(len(value) - 1 if heat > 0 else 0):
        for arc in range(
            paths.first_arc[node], paths.first_arc[node + 1] if flow[node] > 1e-12 else 0
        ):
            part = flow[node] * share[arc]
            flow[paths.head[arc]] += part
            usage[0, paths.call[arc]] += part * paths.quantity[arc]
            usage[1, paths.call[arc]] += part
    total = 0.0
    for vessel in range(paths.vessels):
        total += value[vessel]
    return total


def _paths(instance: Instance, run: Run) -> Paths:
    tanks = {tank.port: k for k, tank in enumerate(instance.tanks)}
    horizon = instance.horizon
    arcs = []
    starts, nodes = {name: v for v, name in enumerate(instance.vessel)}, len(instance.vessels)
    for pool in interchangeable(instance, instance.vessels):
        run.keep_time()
        network = Network(instance, pool, full_cargo=True)
        number = {
            node: nodes + n
            for n, node in enumerate(dict.fromkeys(arc.tail for arc in network.arcs if arc.tail))
        }
        moved = {
            tank.port: full_cargo_quantity(instance, pool[0], tank) or 0.0
            for tank in instance.tanks
        }
        rows = []
        for arc in network.arcs:
            call, quantity = len(tanks) * horizon, 0.0
            if arc.kind == "work" and arc.head:
                call, quantity = tanks[arc.head.port] * horizon + arc.head.day, moved[arc.head.port]
            tail = number[arc.tail] if arc.tail else starts[arc.vessel.name]  # type: ignore[union-attr]
            rows.append((tail, number[arc.head] if arc.head else -1, arc.cost, call, quantity))
        arcs.append(np.reshape(rows, (-1, 5)))
        nodes += len(number)
    table = np.vstack(arcs)
    tail, head, cost, call, quantity = table[np.argsort(table[:, 0], kind="stable")].T.copy()
    first_arc = np.searchsorted(tail, np.arange(nodes + 1))
    return Paths(
        first_arc,
        np.where(head < 0, nodes, head).astype(np.int64),
        cost,
        call.astype(np.int64),
        quantity,
        len(starts),
    )


class _Dual:
    def __init__(self, instance: Instance, run: Run) -> None:
        self.paths, tanks = _paths(instance, run), instance.tanks
        level, self.span = np.array([pressure_of(instance, tank) for tank in tanks]).transpose(
            1, 0, 2
        )
        self.inflow = np.diff(level, prepend=0)
        self.most_lost = np.maximum(0, np.diff(level - self.span, prepend=0)) * [
            [t.breach == "lost"] for t in tanks
        ]
        self.price = np.array([instance.penalties(tank) for tank in tanks])
        self._add_closing_stocks(instance)
        self.revenue = np.array([instance.daily(tank.revenue) for tank in tanks])
        self.contract, self.contract_penalty = np.array(
            [(t.contract, t.contract_penalty) for t in tanks]
        ).T
        ports = [instance.port[tank.port] for tank in tanks]
        self.berths = np.array(
            [
                [1 if p.min_gap else len(instance.vessels) if p.berths is None else p.berths]
                for p in ports
            ]
        )
        self.cargo = float(np.mean([vessel.capacity for vessel in instance.vessels]))
        legs = float(np.mean([leg.cost for leg in instance.legs] or [0]))
        self.scale = max(legs, 0.1 * float(np.median(self.price[:, 0] * self.inflow[:, -1]))) or 1.0
        nodes = len(self.paths.first_arc)
        self.work = (
            np.zeros(nodes),
            np.zeros(len(self.paths.head)),
            np.zeros(nodes),
            np.zeros((2, level.size + 1)),
        )

    def _add_closing_stocks(self, instance: Instance) -> None:
        """The last day's span ends at the closing stock. A `gap` beyond it has its own price."""
        allowed = np.array([closing_span(instance, tank) for tank in instance.tanks])
        priced = np.array([tank.closing_penalty is not None for tank in instance.tanks])
        within = np.clip(allowed, 0, self.span[:, -1])
        self.gap = (self.span[:, -1] - within) * priced
        self.gap_price = np.array([tank.closing_penalty or 0.0 for tank in instance.tanks])
        self.certain = self.gap_price @ np.maximum(0, -allowed)  # beyond what the tank can hold
        self.span[:, -1] = within

    def value(self, x: Floats, heat: float) -> tuple[float, Floats]:
        """`x` holds the prices of a cargo moved and of a berth, by tank and day, and of a cargo under contract."""
        shape, size = self.price.shape, self.price.size
        unit = x[:size].reshape(shape) / self.cargo
        berth = x[size : 2 * size].reshape(shape)
        owed = x[2 * size :] / self.cargo
        earned = np.append(unit + self.revenue + owed[:, None], 0)
        total = _sail(self.paths, earned, np.append(berth, 0), heat, *self.work)
        total += (unit * self.inflow).sum() - (berth * self.berths).sum() + owed @ self.contract
        keeping, losing = self.span * np.diff(unit, append=0), self.most_lost * (self.price - unit)
        missing = self.gap * (self.gap_price - unit[:, -1])
        total, choices = total + self.certain, (keeping, losing, missing)
        if not heat:
            return total + sum(np.minimum(0, choice).sum() for choice in choices), x
        total -= heat * sum(np.logaddexp(0, -choice / heat).sum() for choice in choices)
        moved, calls = self.work[-1][:, :-1].reshape(2, *shape)
        relieved = (
            self.inflow
            - np.diff(self.span * expit(-keeping / heat), prepend=0)
            - self.most_lost * expit(-losing / heat)
        )
        relieved[:, -1] -= self.gap * expit(-missing / heat)
        slopes = (
            (relieved - moved) / self.cargo,
            calls - self.berths,
            (self.contract - moved.sum(axis=1)) / self.cargo,
        )
        return total, np.concatenate([slope.ravel() for slope in slopes])


def bound(instance: Instance, run: Run) -> None:
    dual = _Dual(instance, run)
    if (np.diff(dual.paths.first_arc) == 0).any():  # a vessel that must call has no route
        run.prove(math.inf)
        return
    size = dual.price.size
    limits = (
        [(None, None)] * size
        + [(0, None)] * size
        + [(0, dual.cargo * p) for p in dual.contract_penalty]
    )
    x, (tanks, days) = np.zeros(len(limits)), dual.price.shape
    # Tanks tie each day's price to the next, so slow swings in price converge last. The search
    # therefore runs over cosine waves, and takes longer steps in the slow ones.
    gain = (SLOWEST_WAVE**2 + (np.arange(days) / days) ** 2) ** -0.5
    gain /= gain[-1]

    def prices(x: Floats) -> Floats:
        return np.append(idct(gain * x[:size].reshape(tanks, days), norm="ortho"), x[size:])

    for stage, temperature in enumerate(TEMPERATURES):
        part = run.within(run.remaining / (len(TEMPERATURES) - stage))

        def stop_in_time(_: Any, part: Run = part) -> None:
            if part.over:
                raise StopIteration

        def negated(x: Floats, heat: float = temperature * dual.scale) -> tuple[float, Floats]:
            value, slope = dual.value(prices(x), heat)
            slope[:size] = (gain * dct(slope[:size].reshape(tanks, days), norm="ortho")).ravel()
            return -value, -slope

        options = {"maxiter": MOST_STEPS, "ftol": 1e-9}
        x = minimize(
            negated,
            x,
            jac=True,
            method="L-BFGS-B",
            bounds=limits,
            callback=stop_in_time,
            options=options,
        ).x
        value = dual.value(prices(x), 0.0)[0]
        run.prove(value - 1e-9 * abs(value))
        run.keep_time()
