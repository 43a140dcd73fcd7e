"""The tanks as a slot sees them: only days on which something may be moved need a stock."""

from collections.abc import Iterable, Iterator
from itertools import count, pairwise
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.pressure import Pressure, pressure_of
from mirp.core.records import Tank

TankKey = tuple[str, str]
Daily = NDArray[np.float64]


class Spell(NamedTuple):
    """The days from one possible call at a tank to the next.

    What has been moved by `day` must lie between `least` and `most`. Each of the `charges` is a
    quantity that is due, and the price of each unit by which the moves fall short of it.
    """

    day: int
    least: float
    most: float
    charges: list[tuple[float, float]]


def pressures_after(instance: Instance, calls: Iterable[Call]) -> dict[TankKey, Pressure]:
    moved = {key: np.zeros(instance.horizon) for key in instance.tank}
    for call in calls:
        for tank, share in instance.tanks_used(call.port, call.product):
            moved[tank.port, tank.product][call.day] += share * call.quantity
    before = {key: pressure_of(instance, tank) for key, tank in instance.tank.items()}
    return {key: Pressure(p.level - np.cumsum(moved[key]), p.span) for key, p in before.items()}


def penalties_of(instance: Instance, calls: Iterable[Call]) -> dict[TankKey, Daily]:
    """What each tank's backlog or excess costs on each day."""
    return {
        key: np.maximum(0, level - span) * instance.penalties(instance.tank[key])
        for key, (level, span) in pressures_after(instance, calls).items()
    }


def spells(tank: Tank, pressure: Pressure, prices: Daily, days: Iterable[int]) -> Iterator[Spell]:
    """Thesis (6.19)-(6.26)."""
    level, due = pressure.level, pressure.level - pressure.span
    for first, end in pairwise([*sorted(days), len(level)]):
        most = max(0.0, float(level[first:end].min()))
        if tank.breach == "hard":
            yield Spell(first, float(due[first:end].max()), most, [])
        else:
            yield Spell(first, -inf, most, list(_charges(due[first:end], prices[first:end])))


def _charges(dues: Daily, prices: Daily) -> Iterator[tuple[float, float]]:
    """Days share a charge in ever larger groups: a small backlog has its exact price, a deep one nearly."""
    days = sorted(zip(dues.tolist(), prices.tolist(), strict=True), reverse=True)
    days = [(due, price) for due, price in days if due > 1e-7 and price]
    for size in count():
        group, days = days[: max(1, size)], days[max(1, size) :]
        if not group:
            return
        together = sum(price for _, price in group)
        yield sum(due * price for due, price in group) / together, together
