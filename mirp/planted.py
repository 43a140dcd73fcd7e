"""Generators that prove an instance feasible build a plan first, and fit the tanks around it.

Only the instance leaves `generate`, so no method sees that plan.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan

MOST_ATTEMPTS = 200
Planted = tuple[Instance, Plan]


def proven(attempt: Callable[[int], Planted | None]) -> Planted:
    """The first attempt whose plan the checker accepts with no shortage and no excess."""
    for number in range(MOST_ATTEMPTS):
        if planted := attempt(number):
            verdict = check(*planted)
            if verdict.feasible and not verdict.costs["shortage"] + verdict.costs["excess"]:
                return planted
    raise RuntimeError("The generator found no feasible instance for this seed. Try another.")


def moved_by_day(
    calls: Iterable[Call], port: str, product: str, horizon: int
) -> NDArray[np.float64]:
    moved = np.zeros(horizon)
    for call in calls:
        if (call.port, call.product) == (port, product):
            moved[call.day] += call.quantity
    return moved


def envelope(change: NDArray[np.float64], below: float, above: float) -> tuple[float, float]:
    """The capacity and opening stock that hold these daily changes, with a margin on each side."""
    path = np.concatenate([[0], np.cumsum(change)])
    opening = float(np.ceil(below - path.min()))
    return float(np.ceil(opening + path.max() + above)), opening


def in_steps(
    random: np.random.Generator, mean: float, swing: float, horizon: int, days: int
) -> NDArray[np.float64]:
    """Whole daily rates that change every few days."""
    factors = random.uniform(1 - swing, 1 + swing, horizon // days + 1).repeat(days)[:horizon]
    return np.round(mean * factors / factors.mean())
