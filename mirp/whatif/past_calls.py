"""The calls that a replan must keep."""

from collections import defaultdict
from itertools import groupby

from mirp.checker import check
from mirp.checker.tolerance import tolerance
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.stowing import Holds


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


def with_past(instance: Instance, plan: Plan, past: Plan) -> Plan:
    """The plan with the past's own rows, which a method may have rounded or stowed in another way."""
    kept = {call[:3] for call in past.rows}
    calls = [*past.rows, *(call for call in plan.rows if call[:3] not in kept)]
    if not instance.compartments or check(instance, Plan(calls)).feasible:
        return Plan(calls)
    return Plan(call for name in instance.vessel for call in _restowed(instance, name, calls, kept))


def _restowed(
    instance: Instance, name: str, calls: list[Call], kept: set[tuple[str, str, int]]
) -> list[Call]:
    """One vessel's calls. The new ones discharge from where the cargo is, and load where there is room."""
    vessel, own = instance.vessel[name], [call for call in calls if call.vessel == name]
    room, noise = instance.holds(vessel), tolerance(instance)
    if not room:
        return own
    holds, stowed = Holds(instance.opening_cargo(vessel)), []
    parts: dict[tuple[int, bool, str], list[Call]] = defaultdict(list)
    for call in own:
        loads = instance.tanks_used(call.port, call.product)[0][0].supplies
        parts[call.day, loads, call.product].append(call)
    for (_, loads, product), rows in sorted(parts.items()):
        whole = rows[0]._replace(quantity=sum(row.quantity for row in rows))
        held = {hold: k for (hold, k), quantity in holds.cargo.items() if quantity > noise}
        fits = all(
            held.get(row.compartment, product) == product
            and holds.cargo.get((row.compartment, product), 0) + row.quantity
            <= room[row.compartment][product] + noise
            for row in rows
        )
        if whole[:3] in kept or not whole.quantity or (loads and fits):
            stowed += rows
            for row in rows:
                key = row.compartment, product
                holds.cargo[key] = holds.cargo.get(key, 0) + row.quantity * (1 if loads else -1)
            continue
        usable = sorted(
            (h for h in room if held.get(h, product) == product), key=lambda h: h not in held
        )
        placed = list(
            holds.load(whole, {h: room[h][product] for h in usable})
            if loads
            else holds.discharge(whole)
        )
        if sum(row.quantity for row in placed) < whole.quantity - noise:
            return own
        stowed += placed
    return stowed
