"""One tank, or several of one role, seen as a whole. A visit is a run of calls within the group."""

from collections.abc import Iterator
from itertools import chain, combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from mirp.arcflow.cuts.features import Row
from mirp.arcflow.cuts.tank_limits import Limits

MOST_PORTS_FOR_ALL_SUBSETS = 6


class Series(NamedTuple):
    """Values at a point, or a cut's coefficients. The first four are by fleet and day, the rest by day."""

    work: NDArray[np.float64]
    quantity: NDArray[np.float64]
    enters: NDArray[np.float64]  # on or before the day of the visit's first call
    leaves: NDArray[np.float64]  # on the day of its last
    moved: NDArray[np.float64]
    backlog: NDArray[np.float64]


class Group:
    """`low` and `high` have one more place in front, so that index t means before day t."""

    def __init__(self, limits: Limits, tanks: list[int]) -> None:
        f = self.features = limits.features
        self.fleets, self.days = len(f.fleets), f.instance.horizon
        self.low, self.high = (
            np.append(0, bound[tanks].sum(axis=0)) for bound in (limits.low, limits.high)
        )
        self.hard, self.single = bool(limits.hard[tanks].all()), len(tanks) == 1
        # The first and last days of the intervals in which more falls due, up to the last day.
        first, last = np.triu_indices(self.days)
        rises = (np.diff(self.low)[last] > 0) | (not self.hard)
        self.intervals = first[rises], last[rises]
        self.call_most = limits.most[:, tanks].max(axis=(1, 2))
        self.visit_most = limits.stay[:, tanks].max(axis=1)
        if len({f.instance.tanks[k].product for k in tanks}) > 1:
            self.call_most = self.visit_most = np.array(
                [vessel.capacity for vessel in f.fleets], float
            )
        self.size = 4 * self.fleets * self.days + 2 * self.days
        place = self._split(np.arange(self.size))
        ports = sorted({f.port[f.instance.tanks[k].port] for k in tanks})
        pairs = [(place.moved, f.moved[k]) for k in tanks] + [
            (place.backlog, f.backlog[k]) for k in tanks
        ]
        pairs += [(place.work, f.work[:, p]) for p in ports] + [
            (place.quantity, f.quantity[:, k]) for k in tanks
        ]
        if self.single:
            pairs += [(place.enters, f.begin[:, ports[0]]), (place.leaves, f.end[:, ports[0]])]
        else:
            pairs += self._crossings(place, ports)
        rows, columns = (
            np.concatenate([np.ravel(pair[side]) for pair in pairs]) for side in (0, 1)
        )
        self.sums = coo_array(
            (np.ones(len(rows)), (rows, columns)), shape=(self.size, f.count)
        ).tocsr()

    def _crossings(self, place: Any, ports: list[int]) -> Iterator[tuple[Any, Any]]:
        f, names = self.features, list(self.features.port)
        for inside in ports:
            yield from [(place.enters, f.first[:, inside]), (place.leaves, f.last[:, inside])]
            for outside in (port for port in range(len(names)) if port not in ports):
                yield place.leaves, f.leg[:, inside, outside]
                for v, vessel in enumerate(f.fleets):
                    if (
                        leg := f.instance.leg(vessel, names[outside], names[inside])
                    ) and leg.days < self.days:
                        yield place.enters[v, leg.days :], f.leg[v, outside, inside, : -leg.days]

    def _split(self, values: Any) -> Series:
        by_fleet = values[: -2 * self.days].reshape(4, self.fleets, self.days)
        return Series(*by_fleet, *values[-2 * self.days :].reshape(2, -1))

    def at(self, point: NDArray[np.float64]) -> Series:
        return self._split(self.sums @ point)

    def blank(self) -> Series:
        return self._split(np.zeros(self.size))

    def row(self, family: str, low: float, coefficients: Series, unit: float) -> Row:
        """`unit` scales the row, so that its violation compares with that of others."""
        dense = np.concatenate([part.ravel() for part in coefficients]) @ self.sums / unit
        features = np.flatnonzero(np.abs(dense) > 1e-12)
        return Row(features, dense[features], low / unit, family)


def groups_of(limits: Limits, with_sets: bool) -> list[Group]:
    """Each tank alone, and the tanks of each set of ports that only load or only discharge."""
    instance, sets = limits.features.instance, [[k] for k in limits.tanks]
    for supplies in (True, False) if with_sets else ():
        ports = [
            [k for k in limits.tanks if instance.tanks[k].port == port]
            for port, tanks in instance.tanks_at.items()
            if all(tank.supplies == supplies for tank in tanks)
        ]
        ports = [tanks for tanks in ports if tanks]
        sizes = (
            range(1, len(ports) + 1)
            if len(ports) <= MOST_PORTS_FOR_ALL_SUBSETS
            else [1, len(ports)]
        )
        subsets = (list(chain(*subset)) for size in sizes for subset in combinations(ports, size))
        sets += [tanks for tanks in subsets if len(tanks) > 1]
    return [group for tanks in sets if (group := Group(limits, tanks)).call_most.any()]
