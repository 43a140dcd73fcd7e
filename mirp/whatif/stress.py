"""Replays a plan under random delays at sea."""

from collections import Counter, defaultdict
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mirp.checker.tolerance import tolerance
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.pressure import pressure_of


class _Stop(NamedTuple):
    port: str
    day: int
    work_days: int
    sailing_days: int
    after: int  # the fewest days from the call before it, or from the vessel's start
    moved: Any  # by tank


def stress_test(
    instance: Instance, plan: Plan, delay: float = 0.1, runs: int = 200, seed: int = 0
) -> pd.DataFrame:
    """For each tank, the share of runs in which it runs dry or overflows by more than was planned.

    A leg's delay in days is Poisson, with a mean of `delay` times its length. Vessels keep their
    order of calls and their quantities, never call early, and wait for a berth, stock and room.
    """
    if delay < 0 or runs < 1:
        raise InputError("A stress test needs a delay of 0 or more, and at least 1 run.")
    routes, random = _routes(instance, plan), np.random.default_rng(seed)
    level, span = np.array([pressure_of(instance, tank) for tank in instance.tanks]).transpose(
        1, 0, 2
    )
    planned, *delayed = (
        _replay(instance, routes, np.diff(level, prepend=0), span, random, share)
        for share in [0, *[delay] * runs]
    )
    extra = np.maximum(0, np.array(delayed) - planned)
    return pd.DataFrame(
        {
            "port": [tank.port for tank in instance.tanks],
            "product": [tank.product for tank in instance.tanks],
            "event": ["overflow" if tank.supplies else "stock-out" for tank in instance.tanks],
            "risk": (extra > tolerance(instance)).mean(axis=0),
            "planned": planned,
            "mean extra": extra.mean(axis=0),
            "worst extra": extra.max(axis=0),
        }
    )


def _routes(instance: Instance, plan: Plan) -> dict[str, list[_Stop]]:
    routes: dict[str, list[_Stop]] = defaultdict(list)
    tanks = {key: index for index, key in enumerate(instance.tank)}
    for (name, port, day), calls in groupby(plan.rows, key=lambda call: call[:3]):
        vessel, route, moved = instance.vessel[name], routes[name], np.zeros(len(tanks))
        for call in calls:
            for tank, share in instance.tanks_used(port, call.product):
                moved[tanks[port, tank.product]] += share * call.quantity
        leg = instance.leg(vessel, route[-1].port if route else vessel.start_port, port)
        work = instance.terms(vessel, port).operating_days
        route.append(
            _Stop(
                port,
                day,
                work,
                leg.days if leg else 0,
                (leg.days if leg else bool(route)) + work - 1,
                moved,
            )
        )
    return routes


def _replay(
    instance: Instance,
    routes: dict[str, list[_Stop]],
    inflow: Any,
    span: Any,
    random: Any,
    delay: float,
) -> Any:
    """What each tank loses or, where it keeps a backlog, that backlog's sum over the days."""
    due, berthed = defaultdict[int, list[tuple[str, int]]](list), Counter[tuple[str, int]]()
    pressure, breach = np.zeros((2, len(inflow)))
    noise = tolerance(instance)
    keeps_backlog = np.array([tank.breach == "backlog" for tank in instance.tanks])
    closed = {port: instance.closed_days(port) for port in instance.port}

    def set_off(name: str, index: int, day: int) -> None:
        for stop in routes[name][index : index + 1]:
            due[max(stop.day, day + stop.after + random.poisson(delay * stop.sailing_days))].append(
                (name, index)
            )

    for name in routes:
        set_off(name, 0, instance.vessel[name].start_day)
    for day in range(instance.horizon):
        pressure += inflow[:, day]
        for name, index in sorted(due.pop(day, []), key=lambda key: routes[key[0]][key[1]].day):
            stop = routes[name][index]
            days, berths = range(day - stop.work_days + 1, day + 1), instance.port[stop.port].berths
            is_free = all(
                d not in closed[stop.port] and (berths is None or berthed[stop.port, d] < berths)
                for d in days
            )
            if is_free and ((stop.moved == 0) | (stop.moved <= pressure + noise)).all():
                pressure -= stop.moved
                berthed.update((stop.port, d) for d in days)
                set_off(name, index + 1, day)
            else:
                due[day + 1].append((name, index))
        over = np.maximum(0, pressure - span[:, day])
        breach += over
        pressure -= over * ~keeps_backlog
    return breach
