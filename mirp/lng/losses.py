"""What a plan loses at each terminal, and when. The searches ask too often to wait for the checker."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.pressure import pressure_of

NOISE, NEARBY_CALLS = 0.01, 4
ByDay = dict[str, NDArray[np.float64]]  # for each terminal


def moved_on(instance: Instance, calls: Iterable[Call]) -> ByDay:
    moved = {tank.port: np.zeros(instance.horizon) for tank in instance.tanks}
    for call in calls:
        moved[call.port][call.day] += call.quantity
    return moved


def lost_by(instance: Instance, calls: Iterable[Call]) -> ByDay:
    """All that is lost by each day is the furthest that the calls have fallen behind so far."""
    moved, lost = moved_on(instance, calls), {}
    for tank in instance.tanks:
        level, span = pressure_of(instance, tank)
        behind = level - span - moved[tank.port].cumsum()
        lost[tank.port] = np.maximum.accumulate(np.maximum(0, behind))
    return lost


def draw_loss(
    instance: Instance, plan: Plan, ports: list[str], random: Generator
) -> tuple[str, int]:
    """A terminal and a day, most likely one with a loss.

    Half of the odds go to each terminal's last loss. To avoid an earlier one often only puts it off.
    """
    lost = lost_by(instance, plan.rows)
    weights = np.sqrt([np.diff(lost[port], prepend=0) for port in ports])
    for by_day in weights:
        by_day[np.flatnonzero(by_day > NOISE)[-1:]] += by_day.sum()
    weights += NOISE
    drawn = int(random.choice(weights.size, p=weights.ravel() / weights.sum()))
    place, day = divmod(drawn, instance.horizon)
    return ports[place], day


def draw_ships(
    instance: Instance, plan: Plan, loss: tuple[str, int], count: int, random: Generator
) -> list[str]:
    """Ships that might avoid a loss: most likely the one that came too late, and others that call there."""
    port, day = loss
    odds = dict.fromkeys(instance.vessel, 1.0)
    calls = [call for call in plan.rows if call.port == port]
    for call in sorted(calls, key=lambda call: abs(call.day - day))[:NEARBY_CALLS]:
        odds[call.vessel] = len(odds) / 2
    if late := next((call for call in calls if call.day > day), None):
        odds[late.vessel] = 5 * len(odds)
    shares = np.array(list(odds.values())) / sum(odds.values())
    return list(random.choice(list(odds), min(count, len(odds)), replace=False, p=shares).tolist())
