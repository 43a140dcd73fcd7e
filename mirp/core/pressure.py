"""One view of both kinds of tank.

A tank's pressure is what a vessel can relieve: stock above the minimum at a supply tank, and room
at a demand tank. The rate raises it and a call lowers it. It may never be negative, and what passes
the tank's span is lost, backlogged or forbidden.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.core.instance import Instance
from mirp.core.records import Tank


class Pressure(NamedTuple):
    """At each day's close, had no vessel called and nothing been lost."""

    level: NDArray[np.float64]
    span: NDArray[np.float64]


def pressure_of(instance: Instance, tank: Tank) -> Pressure:
    stock = tank.initial + np.cumsum(instance.inflow(tank))
    capacity, minimum = instance.daily(tank.capacity), instance.daily(tank.minimum)
    # An unlimited tank gets a capacity that no plan can reach.
    fleet = sum(vessel.capacity for vessel in instance.vessels)
    shipped = 0 if tank.supplies else fleet * instance.horizon
    unreachable = tank.initial + minimum.max() + np.abs(instance.inflow(tank)).sum() + shipped
    capacity = np.minimum(capacity, unreachable)
    return Pressure(stock - minimum if tank.supplies else capacity - stock, capacity - minimum)


def closing_span(instance: Instance, tank: Tank) -> float:
    """The most pressure that the closing stock allows on the last day."""
    if tank.closing_stock is None:
        return np.inf
    minimum = instance.daily(tank.minimum)[-1]
    if tank.supplies:
        return float(tank.closing_stock - minimum)
    return float(pressure_of(instance, tank).span[-1] + minimum - tank.closing_stock)


def most_lost(instance: Instance, tank: Tank) -> NDArray[np.float64]:
    """The most that may have been lost in all by each day."""
    if tank.breach == "hard":
        return instance.daily(0.0)
    if tank.daily_loss_share == np.inf:
        return instance.daily(tank.total_loss_limit)
    by_share = np.cumsum(instance.daily(tank.rate)) * tank.daily_loss_share
    return np.minimum(by_share, tank.total_loss_limit)
