"""Timing cuts: stock and room come day by day, so a large cargo needs a late departure or an early arrival."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mirp.arcflow.cuts.capacity_cuts import LEAST_VIOLATION, running
from mirp.arcflow.cuts.features import Row
from mirp.arcflow.cuts.tank_groups import Group, Series

MOST_VISITS = 3


def timing_cuts(group: Group, at: Series, extra: bool) -> Iterator[Row]:
    """Without `extra`, only the slides' form, which at a discharge port reads room for stock."""
    unit = float(group.visit_most.max()) / 2
    for cut, low in _forward(group, at, group.high, extra):
        yield group.row("timing", low, cut, unit)
    if not (extra and group.hard):
        return
    # Seen backwards in time, what is still to be moved is bounded by `low` as what has been is by `high`.
    total, to_come = at.moved[-1], -np.append(0, at.moved[:-1])[::-1]
    mirrored = Series(
        at.work[:, ::-1],
        at.quantity[:, ::-1],
        at.leaves[:, ::-1],
        at.enters[:, ::-1],
        to_come,
        at.backlog,
    )
    for cut, low in _forward(group, mirrored, -group.low[::-1], extra, -total):
        turned = Series(
            cut.work[:, ::-1],
            cut.quantity[:, ::-1],
            cut.leaves[:, ::-1],
            cut.enters[:, ::-1],
            np.zeros(group.days),
            cut.backlog,
        )
        turned.moved[:] = -cut.moved[::-1][1:]
        yield group.row("timing", low, turned, unit)
    for v in range(group.fleets):
        cut = group.blank()
        cut.quantity[v], cut.leaves[v], cut.enters[v] = -1, group.high[1:], -group.low[:-1]
        if (
            sum(float((c * x).sum()) for c, x in zip(cut, at, strict=True))
            < -LEAST_VIOLATION * unit
        ):
            yield group.row("timing", 0, cut, unit)


def _forward(
    group: Group, at: Series, high: Any, extra: bool, before_start: float | None = None
) -> Iterator[tuple[Series, float]]:
    """What some vessels move in days a..b is at most what was there before a, and what came until each left.

    A cut's `moved` has one more place in front if `before_start` gives the value there.
    """
    days, limit = group.days, LEAST_VIOLATION * group.visit_most.max() / 2
    inside = np.triu(np.ones((days, days), bool))
    came = inside * (high[1:] - high[:-1, None])  # [a, t]
    there = high[:-1] - np.append(before_start or 0, at.moved[:-1])
    quantity = inside * at.quantity[:, None]
    staying = (running(at.enters) - running(at.leaves))[:, None, 1:]

    def weighed(rate: Any) -> Any:
        return (rate * at.leaves[:, None]).cumsum(axis=2) + rate * staying

    def with_stock(cut: Series, a: int, weight: float) -> tuple[Series, float]:
        moved = np.zeros(days + 1)
        moved[a] = -weight
        return cut._replace(moved=moved[1:] if before_start is None else moved), -weight * high[a]

    def visits(cut: Series, v: int, rate: Any, b: int) -> None:
        cut.leaves[v, : b + 1], cut.enters[v, : b + 1] = rate[: b + 1] - rate[b], rate[b]

    def by_vessel() -> Iterator[tuple[Series, float]]:
        by_visit, by_call = (
            np.minimum(most[:, None, None], came) for most in (group.visit_most, group.call_most)
        )
        daily = quantity - by_call * at.work[:, None]
        excess = np.array(
            [
                np.zeros_like(daily),
                quantity.cumsum(axis=2) - weighed(by_visit),
                np.maximum(0, daily).cumsum(axis=2),
            ]
        )
        violation = inside * (excess.max(axis=0).sum(axis=0) - there[:, None])
        for a in np.argsort(-violation.max(axis=1))[:2]:
            if violation[a, b := int(violation[a].argmax())] > limit:
                cut = group.blank()
                for v, choice in enumerate(excess[:, :, a, b].argmax(axis=0)):
                    if choice == 1:
                        cut.quantity[v, a : b + 1] = -1
                        visits(cut, v, by_visit[v, a], b)
                    elif choice == 2:
                        chosen = (daily[v, a] > 0) & (np.arange(days) <= b)
                        cut.quantity[v], cut.work[v] = -1.0 * chosen, chosen * by_call[v, a]
                yield with_stock(cut, a, 1)

    if extra:
        yield from by_vessel()

    # The slides' form: the i-th last visit leaves only when all but i - 1 cargoes have come.
    beyond = quantity.cumsum(axis=2).sum(axis=0) - there[:, None]
    waited = weighed(came[None]).sum(axis=0)
    for count in range(1 + extra, MOST_VISITS + 1):
        spared = group.visit_most.max() * (count - 1) / 2
        violation = inside * (beyond - spared - waited / count)
        a, b = np.unravel_index(violation.argmax(), violation.shape)
        if violation[a, b] > limit:
            cut = group.blank()
            cut.quantity[:, a : b + 1] = -1
            for v in range(group.fleets):
                visits(cut, v, came[a] / count, b)
            cut, low = with_stock(cut, a, 1)
            yield cut, low - spared
