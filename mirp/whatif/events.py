"""Events. Each returns a new instance, and leaves the days before the event as they were."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any, TypeVar

from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.records import DAILY_FIELDS, Closure, Outage
from mirp.io.days import Day, day_number, day_within

T = TypeVar("T")


def _named(kind: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InputError(unknown(kind, name, known))
    return known[name]


def lose_vessel(instance: Instance, vessel: str, from_day: Day = 0) -> Instance:
    """The vessel works no more from that day, and owes nothing more. Its cargo is not delivered."""
    lost = _named("vessel", vessel, instance.vessel)
    from_day = day_within(instance, from_day)
    if lost.start_day >= from_day:
        return instance.with_vessels([v for v in instance.vessels if v is not lost])
    day = from_day if lost.lost_day is None else min(from_day, lost.lost_day)
    last = min(instance.last_day(lost), day - 1)
    lost = replace(lost, lost_day=day, end_day=last, must_call=False, ends_empty=False)
    return replace(
        instance,
        vessels=tuple(lost if v.name == vessel else v for v in instance.vessels),
        outages=tuple(
            replace(o, last_day=min(o.last_day, day - 1)) if o.vessel == vessel else o
            for o in instance.outages
            if o.vessel != vessel or o.first_day < day
        ),
    )


def delay_vessel(
    instance: Instance, plan: Plan, vessel: str, days: int, from_day: Day = 0
) -> Instance:
    """The vessel cannot work from that day until `days` after its next call in the plan."""
    late = _named("vessel", vessel, instance.vessel)
    from_day = day_within(instance, from_day)
    if days < 1:
        raise InputError(f"The delay is {days} days. Give 1 or more.")
    planned = next(
        (call.day for call in plan.rows if call.vessel == vessel and call.day >= from_day), from_day
    )
    taken = {day for o in instance.outages_of(late) for day in range(o.first_day, o.last_day + 1)}
    spells = groupby(range(from_day, min(instance.horizon, planned + days)), key=taken.__contains__)
    free = [list(spell) for is_taken, spell in spells if not is_taken]
    return replace(
        instance,
        outages=(*instance.outages, *(Outage(vessel, d[0], d[-1], anywhere=True) for d in free)),
    )


def close_port(instance: Instance, port: str, first_day: Day, last_day: Day) -> Instance:
    _named("port", port, instance.port)
    closure = Closure(port, day_within(instance, first_day), day_number(instance, last_day))
    return replace(instance, closures=(*instance.closures, closure))


def change_tank(
    instance: Instance,
    port: str,
    product: str | None = None,
    from_day: Day = 0,
    *,
    factor: bool = False,
    **values: float,
) -> Instance:
    """Sets a tank's rate, capacity, minimum, penalty or revenue from a day on; with `factor`, multiplies it."""
    here = {t.product: t for t in _named("port", port, instance.tanks_at) if not t.for_orders}
    if not here:
        raise InputError(f"{port} has no tank to change. Name a port that has one.")
    tank = _named(
        f"product at {port}", product or next(iter(here) if len(here) == 1 else iter([""])), here
    )
    from_day = day_within(instance, from_day)
    changes: dict[str, Any] = {}
    for name, value in values.items():
        _named("quantity of a tank", name, dict.fromkeys(DAILY_FIELDS))
        changes[name] = series = instance.daily(getattr(tank, name))
        series[from_day:] = series[from_day:] * value if factor else value
    return replace(
        instance, tanks=tuple(replace(t, **changes) if t is tank else t for t in instance.tanks)
    )
