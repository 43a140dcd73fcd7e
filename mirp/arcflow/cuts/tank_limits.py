"""Bounds on what has been moved at each tank, their tightening, and the boundary constraints."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from mirp.arcflow.cuts.features import Features, Row, row
from mirp.core.fleet_facts import entry, movable, passage
from mirp.core.pressure import pressure_of

DUST = 1e-6  # of a scaled quantity: what rounded data and arithmetic leave behind


def fewest_calls(due: Any, most: float) -> Any:
    return np.maximum(0, np.ceil((due - DUST) / most - 1e-9)).astype(int)


class Limits:
    """By day t a tank has moved between `low[tank, t]`, less any backlog, and `high[tank, t]`.

    A fleet moves between `least[fleet, tank]` and `most[fleet, tank, t]` in a call, and at most
    `stay[fleet, tank]` in a stay. Cuts apply to `tanks`: those with no losses and no blending.
    """

    def __init__(self, features: Features, preprocess: bool) -> None:
        self.features, instance = features, features.instance
        level, span = np.array([pressure_of(instance, tank) for tank in instance.tanks]).transpose(
            1, 0, 2
        )
        self.hard = np.array([tank.breach == "hard" for tank in instance.tanks])
        bases = {recipe.base for recipe in instance.recipes}
        self.tanks = [
            k
            for k, t in enumerate(instance.tanks)
            if t.breach != "lost" and not (t.supplies and t.product in bases)
        ]
        self.low, self.high = np.maximum(0, level - span), level
        self.least, self.stay = np.zeros((2, *features.quantity.shape[:2]))
        self.most = np.zeros(features.quantity.shape)
        for v, vessel in enumerate(features.fleets):
            for k, tank in enumerate(instance.tanks):
                terms = instance.terms(vessel, tank.port)
                if terms.allowed and (
                    move := movable(instance, vessel, tank.port).get(tank.product)
                ):
                    self.least[v, k], self.most[v, k] = move.least, move.most
                    self.stay[v, k] = min(instance.full_load(vessel, tank.product), terms.max_load)
        self._make_monotone()
        if preprocess:
            self._preprocess()

    def _make_monotone(self) -> None:
        """What has been moved stays moved."""
        self.high = np.minimum.accumulate(self.high[:, ::-1], axis=1)[:, ::-1]
        self.low[self.hard] = np.maximum.accumulate(self.low[self.hard], axis=1)

    def _preprocess(self) -> None:
        """Calls bound the totals, and the totals bound the calls."""
        instance = self.features.instance
        if all(v.single_voyage and v.ends_empty and not v.cargo for v in instance.vessels):
            self._drop_unreachable_days()
        pooled = len(self.features.fleets) < len(instance.vessels)
        for k in self.tanks * 3:
            low, high = self.low[k], self.high[k]
            room = high - np.append(0, low[:-1]) * self.hard[k]
            most = np.minimum(self.most[:, k], room)
            least = self.least[:, k, None]
            fits = (most >= least - DUST) & (most > DUST)
            self.most[:, k] = most = np.where(fits, np.maximum(most, least), 0)
            berths = instance.port[instance.tanks[k].port].berths
            calls = len(instance.vessels) if berths is None else berths
            a_day = (
                calls * most.max(axis=0)
                if pooled
                else np.sort(most, axis=0)[::-1][:calls].sum(axis=0)
            )
            total = np.cumsum(a_day)
            high[:] = total + np.minimum(0, np.minimum.accumulate(high - total))
            if self.hard[k]:
                low[:] = total + np.maximum.accumulate((low - total)[::-1])[::-1]
        self._make_monotone()

    def _drop_unreachable_days(self) -> None:
        """On a single voyage, a discharge follows a load, and a load leaves time for a discharge."""
        instance = self.features.instance
        ports, days = [tank.port for tank in instance.tanks], np.arange(instance.horizon)
        loads = np.array([tank.supplies for tank in instance.tanks])
        for v, vessel in enumerate(self.features.fleets):
            apart: Any = shortest_path(
                np.array(
                    [
                        [(passage(instance, vessel, a, b) or (np.inf,))[0] for b in ports]
                        for a in ports
                    ],
                    float,
                )
            )
            pool = self.features.pools[v]
            entries = [[(entry(instance, x, port) or (np.inf,))[0] for port in ports] for x in pool]
            starts = np.min(entries, axis=0)
            first = np.where(loads, (starts[:, None] + apart).min(axis=0), np.inf)
            first = (first[:, None] + apart).min(axis=0)
            last = instance.last_day(vessel) - apart[:, ~loads].min(axis=1, initial=np.inf)
            self.most[v] *= (first[:, None] <= days) & (days <= last[:, None])

    def as_rows(self) -> Iterator[Row]:
        """The bounds, for a model that does not have them built in."""
        features = self.features
        for k in self.tanks:
            port = features.port[features.instance.tanks[k].port]
            for day in range(features.instance.horizon):
                yield row("preprocessing", -self.high[k, day], (features.moved[k, day], -1))
                yield row(
                    "preprocessing",
                    self.low[k, day],
                    (features.moved[k, day], 1),
                    (features.backlog[k, day], 1),
                )
                for v in range(len(features.fleets)):
                    yield row(
                        "preprocessing",
                        0,
                        (features.work[v, port, day], self.most[v, k, day]),
                        (features.quantity[v, k, day], -1),
                    )

    def boundary_rows(self) -> Iterator[Row]:
        """At both ends of the horizon the stock is known or bounded, so the fewest calls there are too."""
        features = self.features
        for k in (k for k in self.tanks if self.hard[k] and self.most[:, k].any()):
            work = features.work[:, features.port[features.instance.tanks[k].port]]
            before, most = np.append(0, self.high[k, :-1]), self.most[:, k].max()
            from_start = fewest_calls(self.low[k], most)
            to_end = fewest_calls(self.low[k, -1] - before, most)
            for day, (calls, fewer) in enumerate(zip(from_start, [0, *from_start], strict=False)):
                if calls > fewer:
                    yield row("boundary", calls, (work[:, : day + 1], 1))
            for day, (calls, fewer) in enumerate(zip(to_end, [*to_end[1:], 0], strict=True)):
                if calls > fewer:
                    yield row("boundary", calls, (work[:, day:], 1))
