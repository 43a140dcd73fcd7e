"""What cuts and branches are written in: counts and amounts that add up over a route's calls and legs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Vessel


class Row(NamedTuple):
    """The sum of the coefficients times the features is at least `low`."""

    features: NDArray[np.int64]
    coefficients: NDArray[np.float64]
    low: float
    family: str

    def slack(self, point: NDArray[np.float64]) -> float:
        return float(self.coefficients @ point[self.features]) - self.low


def row(family: str, low: float, *terms: tuple[Any, Any]) -> Row:
    """Each term is features, in any shape, with coefficients that broadcast to it."""
    features = np.concatenate([np.ravel(index) for index, _ in terms])
    coefficients = np.concatenate(
        [np.broadcast_to(c, np.shape(index)).ravel() for index, c in terms]
    )
    return Row(features, coefficients.astype(float), float(low), family)


class Features:
    """Each attribute holds the features' numbers. A stay is a run of calls at one port.

    By fleet, port and day: `work` is a call, `begin` and `end` are the first and last of a stay,
    `first` and `last` those of the route, and `leg[fleet, from, to, day]` is a departure.
    `quantity` is by fleet, tank and day. `moved` is a tank's total up to a day.
    A fleet is one vessel, or the first of one of the `pools`, whose vessels may differ in their start.
    """

    def __init__(
        self, instance: Instance, fleets: Sequence[Vessel], pools: Sequence[Sequence[Vessel]] = ()
    ) -> None:
        self.instance, self.fleets, self.count = instance, list(fleets), 0
        self.pools = pools or [[vessel] for vessel in fleets]
        self.port = {name: index for index, name in enumerate(instance.port)}
        self.tank = {key: index for index, key in enumerate(instance.tank)}
        vessels, ports, tanks, days = len(fleets), len(self.port), len(self.tank), instance.horizon
        self.moved, self.backlog = self._numbered(tanks, days), self._numbered(tanks, days)
        self.work, self.begin, self.end, self.first, self.last = (
            self._numbered(vessels, ports, days) for _ in range(5)
        )
        self.quantity = self._numbered(vessels, tanks, days)
        self.leg = self._numbered(vessels, ports, ports, days)

    def _numbered(self, *shape: int) -> NDArray[np.int64]:
        first, self.count = self.count, self.count + int(np.prod(shape))
        return np.arange(first, self.count).reshape(shape)

    def of_route(self, v: int, calls: Sequence[Call]) -> dict[int, float]:
        values: dict[int, float] = {}
        stops = list(dict.fromkeys((self.port[call.port], call.day) for call in calls))
        for index, (port, day) in enumerate(stops):
            values[self.work[v, port, day]] = 1
            if index == 0 or stops[index - 1][0] != port:
                values[self.begin[v, port, day]] = 1
            if index == len(stops) - 1:
                values[self.end[v, port, day]] = values[self.last[v, port, day]] = values[
                    self.first[v, *stops[0]]
                ] = 1
            elif stops[index + 1][0] != port:
                values[self.end[v, port, day]] = values[
                    self.leg[v, port, stops[index + 1][0], day]
                ] = 1
        for call in calls:
            for tank, share in self.instance.tanks_used(call.port, call.product):
                feature = self.quantity[v, self.tank[call.port, tank.product], call.day]
                values[feature] = values.get(feature, 0) + share * call.quantity
        return values

    def matrix(self, rows: Sequence[Row]) -> Any:
        ends = np.cumsum([0, *(len(r.features) for r in rows)])
        parts = (
            np.concatenate([r.coefficients for r in rows]),
            np.concatenate([r.features for r in rows]),
            ends,
        )
        matrix = csr_array(parts, shape=(len(rows), self.count))
        matrix.sum_duplicates()
        return matrix
