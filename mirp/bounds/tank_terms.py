"""What the Lagrangian bound knows of a tank and its port."""

from typing import NamedTuple

import numpy as np

from mirp.core.instance import Instance
from mirp.core.pressure import closing_span, pressure_of
from mirp.core.records import Tank
from mirp.search.compiled import Floats


class TankTerms(NamedTuple):
    level: Floats  # the pressure by day, had no vessel called and nothing been lost
    span: Floats
    loses: bool  # or else the span is a hard limit
    most_lost: Floats  # on each day
    penalty: Floats
    closing_span: float
    closing_penalty: float | None
    berths: Floats  # the most calls on each day


def terms_of(instance: Instance, tank: Tank) -> TankTerms:
    level, span = pressure_of(instance, tank)
    loses, penalty = tank.breach == "lost", instance.penalties(tank)
    most_lost = np.maximum(0, np.diff(level - span, prepend=0)) * loses
    closing = closing_span(instance, tank), tank.closing_penalty
    return TankTerms(level, span, loses, most_lost, penalty, *closing, _berths(instance, tank.port))


def _berths(instance: Instance, name: str) -> Floats:
    port = instance.port[name]
    most = len(instance.vessels) if port.berths is None else port.berths
    berths = instance.daily(min(most, 1) if port.min_gap else most)
    berths[sorted(instance.closed_days(name))] = 0
    windows = [window for window in instance.windows if window.port == name]
    if windows and instance.window_penalty is None:
        days = np.arange(instance.horizon)
        berths = np.minimum(
            berths, sum((w.first_day <= days) & (days <= w.last_day) for w in windows)
        )
    return berths
