"""Rounded capacity cuts: a set of ports needs a whole number of vessels, or pays for what they miss."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mirp.bounds.safe_lp import Cut, Floats
from mirp.bounds.totals import LEAST_REMAINDER, Totals
from mirp.solvers.program import Terms, times

CUTS_A_ROUND = 12  # for each measure and divisor
DIVISORS = 4  # the largest loads
LEAST_VIOLATION = 0.01  # vessels


class CapacityCuts:
    """For sets of the ports that only supply, or of those that only consume.

    All that a set moves must fit the vessels that enter it or start in it. `sizes` is what a unit
    of each product counts for: its weight, or its bulk.
    """

    def __init__(self, totals: Totals, supplies: bool, sizes: dict[str, float]) -> None:
        ports = [
            port
            for port, tanks in totals.instance.tanks_at.items()
            if tanks and all(tank.supplies == supplies for tank in tanks)
        ]
        place = {port: index for index, port in enumerate(ports)}
        self.elsewhere = len(ports)  # the place of all other ports
        self.needs = [
            (place[port], sizes[product], need)
            for (port, product), need in totals.needs.items()
            if port in place and need.quantity
        ]
        # A unit of a blend may draw more than a unit of its bases.
        drawn = max([1.0, *(sum(bases.values()) for bases in totals.instance.blends.values())])
        entries = []
        for pool in totals.pools:
            by_room = pool.room * max(size / pool.bulk[product] for product, size in sizes.items())
            ways = [(way.variable, way.origin, way.port, way.most) for way in pool.sailings]
            starts = zip(pool.used, pool.vessels, strict=True)
            ways += [(used, "", vessel.start_port, vessel.cargo) for used, vessel in starts]
            for variable, origin, port, brought in ways:
                weight = pool.like.capacity if supplies else brought
                load = min(by_room, weight * max(sizes.values())) * (drawn if supplies else 1)
                if port in place and load:
                    entries.append((variable, place.get(origin, self.elsewhere), place[port], load))
        table = np.array(entries, float).reshape(-1, 4)
        self.variables, self.origins, self.ends = table[:, :3].T.astype(int)
        self.loads = table[:, 3]

    def violated(self, values: Floats) -> Iterator[Cut]:
        """The cuts that the LP's solution breaks most."""
        if not (self.needs and len(self.loads)):
            return
        due, missed, short = self._pressing_needs(values)
        loads = np.unique(self.loads)
        sailed = np.zeros((len(loads), len(due), len(due)))
        at = np.searchsorted(loads, self.loads), self.origins, self.ends
        np.add.at(sailed, at, values[self.variables])
        sets = _sets(sailed.sum(axis=0))
        entering = np.stack([((~sets @ own) * sets).sum(axis=1) for own in sailed], axis=1)
        lengths = np.sqrt(sets.sum(axis=1) * (~sets).sum(axis=1))
        for divisor in loads[-DIVISORS:]:
            vessels = np.ceil(sets @ due / divisor - LEAST_REMAINDER)
            rest = np.minimum(sets @ due - divisor * (vessels - 1), divisor)
            counted = (_rounded(loads, divisor, rest[:, None]) * entering).sum(axis=1)
            violation = vessels - counted - sets @ missed / rest
            for index in np.argsort(-violation / lengths)[:CUTS_A_ROUND]:
                if violation[index] >= LEAST_VIOLATION:
                    terms = self._vessels_into(sets[index], divisor, rest[index])
                    for port in np.flatnonzero(sets[index]):
                        terms += times(1 / rest[index], short[port])
                    yield Cut(terms, vessels[index])

    def _pressing_needs(self, values: Floats) -> tuple[Floats, Floats, list[Terms]]:
        """By port: what is due, what the LP misses, and its variables. It may give up a cheap tank."""
        due, missed = np.zeros((2, self.elsewhere + 1))
        short = [Terms() for _ in due]
        for port, size, need in self.needs:
            own = sum(values[variable] for variable, _ in need.short)
            if own < need.quantity / 2:
                due[port] += size * need.quantity
                missed[port] += size * own
                short[port] += times(size, need.short)
        return due, missed, short

    def _vessels_into(self, inside: NDArray[np.bool_], divisor: float, rest: float) -> Terms:
        enters = inside[self.ends] & ~inside[self.origins]
        counts = _rounded(self.loads[enters], divisor, rest)
        return list(zip(self.variables[enters].tolist(), counts.tolist(), strict=True))


def _rounded(loads: Floats, divisor: float, rest: Floats | float) -> Floats:
    """How many vessels of the size `divisor` each load counts for, by mixed-integer rounding."""
    whole, part = np.divmod(loads, divisor)
    return whole + np.minimum(1, part / rest)


def _sets(sailed: Floats) -> NDArray[np.bool_]:
    """Each port grows into ever larger sets, by the port that has the most legs to and from them.

    A set is a row. The last column stands for all other ports, and is in none.
    """
    count = len(sailed) - 1
    between, sets = sailed + sailed.T, [np.eye(count, count + 1, dtype=bool)]
    for _ in range(count - 1):
        grown = sets[-1].copy()
        grown[np.arange(count), np.where(grown, -1, grown @ between)[:, :-1].argmax(axis=1)] = True
        sets.append(grown)
    return np.unique(np.concatenate(sets), axis=0)


def families(totals: Totals) -> list[CapacityCuts]:
    instance = totals.instance
    weights = dict.fromkeys(instance.products, 1.0)
    bulks = {p: min((pool.bulk[p] for pool in totals.pools), default=1.0) for p in weights}
    measures = [(True, weights), (False, weights)] + [(False, bulks)] * (bulks != weights)
    return [CapacityCuts(totals, supplies, sizes) for supplies, sizes in measures]
