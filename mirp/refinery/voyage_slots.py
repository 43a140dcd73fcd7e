"""Improves a plan one voyage at a time, with the idle days around it, on either model."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from mirp.checker import check
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.refinery.round_trips import day_back, voyages_of
from mirp.solvers.run import Run

LEGS_IN_A_SLOT, PORTS_IN_A_SLOT = (3, 5), 4
NEIGHBOURHOODS_WITH_AN_ITERATION_LIMIT = 6


class Slot(NamedTuple):
    """The days in which one ship's voyages are free, and all the calls that stay as they are."""

    vessel: Vessel
    back_by: int
    ports: set[str]
    kept: list[Call]


def improve(run: Run, pinned: Sequence[Call], replan: Callable[[Run, Slot], None]) -> None:
    """Sweeps the horizon again and again, always with the ship that is furthest behind."""
    instance = run.instance
    fixed = voyages_of(instance, Plan(pinned))
    first = {
        v: max([v.start_day, *(day_back(instance, calls) for calls in fixed[v.name])])
        for v in instance.vessels
    }
    reached, failures, random = dict(first), 0, np.random.default_rng(run.seed)
    with ThreadPoolExecutor(run.workers) as threads:
        for number in count():
            if (
                run.over
                or failures > instance.horizon
                or (run.iterations and number == NEIGHBOURHOODS_WITH_AN_ITERATION_LIMIT)
            ):
                return
            if min(first.values()) >= instance.horizon:
                return
            if min(reached.values()) >= instance.horizon:
                reached = dict(first)
            vessel, before = min(reached, key=reached.__getitem__), run.best.cost
            slots = [_slot(run, vessel, reached[vessel], random) for _ in range(run.workers)]
            list(threads.map(partial(replan, run), slots))
            backs = (
                day_back(instance, calls)
                for calls in voyages_of(instance, run.best.plan or Plan())[vessel.name]
            )
            reached[vessel] = min(
                [
                    max(slots[0].back_by, reached[vessel] + 1),
                    *(day for day in backs if day > reached[vessel]),
                ]
            )
            failures = 0 if run.best.cost < before else failures + 1


def _slot(run: Run, vessel: Vessel, day: int, random: np.random.Generator) -> Slot:
    """From a day on, the ship's next voyage is free. It may call at its own ports, and at a few that run short."""
    instance, plan = run.instance, run.best.plan or Plan()
    voyages = voyages_of(instance, plan)[vessel.name]
    idle = [call for calls in voyages if not any(c.quantity for c in calls) for call in calls]
    voyages = [calls for calls in voyages if calls[0] not in idle]
    day = max([day, *(day_back(instance, calls) for calls in voyages if calls[0].day < day)])
    coming = [calls for calls in voyages if calls[0].day >= day]
    length = round(
        random.uniform(*LEGS_IN_A_SLOT) * np.mean([x.days for x in instance.legs] or [1])
    )
    freed = coming.pop(0) if coming and coming[0][0].day < day + length / 2 else []
    work = instance.terms(vessel, vessel.start_port).operating_days - 1
    end = max(day + length, day_back(instance, freed) if freed else 0)
    end = min([end, instance.horizon, *(calls[0].day - work for calls in coming)])
    stocks = check(instance, plan).stocks
    soon = stocks[stocks["day"].between(min(day, instance.horizon - 1), end + length)]
    odds = soon.groupby("port")["shortage"].sum() + 1
    drawn = random.choice(odds.index, len(odds), replace=False, p=odds / odds.sum()).tolist()
    drawn.remove(vessel.start_port)
    ports = {call.port for call in freed} - {vessel.start_port}
    ports |= set(
        [port for port in drawn if port not in ports][: max(1, PORTS_IN_A_SLOT - len(ports))]
    )
    return Slot(
        replace(vessel, start_day=day, hire=0),
        end,
        ports,
        [call for call in plan.rows if call not in freed and call not in idle],
    )
