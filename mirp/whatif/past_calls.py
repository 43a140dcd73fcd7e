"""The calls that a replan must keep."""

from itertools import groupby

from mirp.checker import check
from mirp.checker.tolerance import tolerance
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan


def split(instance: Instance, plan: Plan, day: int) -> tuple[list[Call], list[Call]]:
    """The calls that began before the day, and the later ones.

    A call that is under way is in neither if the events do not let it end as planned.
    """
    past, future = [call for call in plan.rows if call.day < day], []
    for (name, port, last), rows in groupby(plan.rows[len(past) :], key=lambda call: call[:3]):
        call = list(rows)
        if last - instance.terms(instance.vessel[name], port).operating_days + 1 >= day:
            future += call
        elif _may_work(instance, call[0], day) and _tanks_allow(instance, past, call):
            past += call
    return past, future


def _may_work(instance: Instance, call: Call, from_day: int) -> bool:
    vessel = instance.vessel[call.vessel]
    return (
        call.day <= instance.last_day(vessel)
        and instance.closed_days(call.port).isdisjoint(range(from_day, call.day + 1))
        and all(
            o.last_day < from_day or call.day < o.first_day for o in instance.outages_of(vessel)
        )
    )


def _tanks_allow(instance: Instance, past: list[Call], call: list[Call]) -> bool:
    """Whether its tanks have the stock and the room, from its day on. No later call could mend a lack."""
    stocks = check(instance, Plan(past + call)).stocks
    for row in call:
        for tank, _ in instance.tanks_used(row.port, row.product):
            own = stocks[(stocks["port"] == tank.port) & (stocks["product"] == tank.product)]
            spare = (
                own["stock"] - own["minimum"] if tank.supplies else own["capacity"] - own["stock"]
            )
            if spare.iloc[row.day :].min() < -tolerance(instance):
                return False
    return True
