"""Prices one vessel's voyages under the duals of every row, cuts and branches included."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mirp.arcflow.cuts.tank_limits import DUST, Limits
from mirp.charter import labels
from mirp.core.fleet_facts import entry, passage
from mirp.core.plan import Call

VOYAGES_A_VESSEL = 4


class Voyage(NamedTuple):
    vessel: int
    calls: tuple[Call, ...]


class Pricer:
    """The graph has a node for each tank, since each port has at most one."""

    def __init__(self, limits: Limits, v: int) -> None:
        f = self.features = limits.features
        instance, vessel = f.instance, f.fleets[v]
        self.v, self.vessel, self.days = v, vessel, instance.last_day(vessel) + 1
        self.ports = [f.port[tank.port] for tank in instance.tanks]
        names, days = [tank.port for tank in instance.tanks], np.arange(self.days)
        sign = np.array([1.0 if tank.supplies else -1.0 for tank in instance.tanks])
        ways = np.array(
            [
                [passage(instance, vessel, a, b) or (self.days, np.inf) for b in names]
                for a in names
            ],
            float,
        )
        ways[sign[:, None] < sign, 1] = np.inf
        entries = np.array([entry(instance, vessel, port) or (0, np.inf) for port in names], float)
        most = limits.most[v, :, : self.days].copy()
        # A call that can move nothing is still a way to pass a port, where no least quantity forbids it.
        least = np.array([tank.min_quantity for tank in instance.tanks], float)
        allowed = np.array([instance.terms(vessel, port).allowed for port in names])
        is_open = (most >= least[:, None] - DUST) & allowed[:, None]
        zero = np.zeros_like(most)
        self.graph = labels.Graph(
            sign,
            least,
            most,
            limits.stay[v].copy(),
            ways[..., 0].astype(np.int64),
            float(vessel.demurrage),
            np.where(days >= entries[:, :1], entries[:, 1:], np.inf),
            zero,
            np.where(is_open, 0.0, np.inf),
            zero,
            ways[..., 1:] + zero,
            zero,
        )
        self.store = self._store(48)

    def _store(self, width: int) -> labels.Store:
        nodes = self.graph.work.shape
        return labels.Store(
            np.zeros((4, *nodes, width, 5)),
            np.zeros((4, *nodes), np.int64),
            np.zeros((2 * width * self.graph.work.size, 5)),
            np.zeros(2, np.int64),
            np.zeros((*nodes, 2)),
        )

    def cheapest(
        self, prices: Any, weight: float = 1.0, below: float = np.inf
    ) -> Iterator[tuple[float, Voyage]]:
        """The cheapest voyages, at most one for each last call, at `weight` times their cost plus `prices`."""
        f, v, own = self.features, self.v, self.graph

        def priced(features: Any, cost: Any = 0.0) -> Any:
            weighed = (
                cost
                if weight == 1
                else np.where(np.isinf(cost), np.inf, weight * np.nan_to_num(cost, posinf=0))
            )
            return np.ascontiguousarray(weighed + prices[features[..., : self.days]])

        end = priced(f.end[v, self.ports])
        graph = own._replace(
            demurrage=weight * own.demurrage,
            start=priced(f.first[v, self.ports], own.start),
            begin=priced(f.begin[v, self.ports]),
            work=priced(f.work[v, self.ports], own.work),
            unit=priced(f.quantity[v]),
            leg=priced(f.leg[v][np.ix_(self.ports, self.ports)], own.leg) + end[:, None],
            finish=priced(f.last[v, self.ports]) + end,
        )
        labels.label_all(graph, self.store)
        while self.store.tally[labels.OVERFLOWED]:
            self.store = self._store(2 * self.store.labels.shape[3])
            labels.label_all(graph, self.store)
        ends = self.store.ends.reshape(-1, 2)
        for cost, step in ends[np.argsort(ends[:, 0])[:VOYAGES_A_VESSEL]].tolist():
            if cost < below:
                yield cost, self._trace_back(int(step))

    def _trace_back(self, step: int) -> Voyage:
        calls, cargo = [], 0.0
        while step >= 0:
            port, day, parent, pins_cargo, value = self.store.steps[step].tolist()
            before = value if pins_cargo else cargo - value
            tank = self.features.instance.tanks[int(port)]
            calls.append(
                Call(self.vessel.name, tank.port, int(day), abs(cargo - before), tank.product)
            )
            cargo, step = before, int(parent)
        return Voyage(self.v, tuple(reversed(calls)))

    def cost(self, voyage: Voyage) -> float:
        instance, vessel, calls = self.features.instance, self.vessel, voyage.calls
        total = (entry(instance, vessel, calls[0].port) or (0, np.inf))[1]
        for before, after in zip(calls, calls[1:], strict=False):
            days, cost = passage(instance, vessel, before.port, after.port) or (1, 0.0)
            total += cost + vessel.demurrage * (after.day - before.day - days)
        return total
