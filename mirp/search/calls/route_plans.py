"""Routes of operations from and to plans."""

from collections import defaultdict
from math import inf

import numpy as np

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.stowing import Holds
from mirp.search.calls.call_annealing import Fleet
from mirp.search.calls.call_routes import INVALID, settle, stow, trip_around
from mirp.search.calls.call_tables import OPERATION, Tables, slots_of
from mirp.search.calls.route_edits import LONGEST_HALF


def empty_fleet(t: Tables) -> Fleet:
    per_call = int((t.ports["end_slot"] - t.ports["first_slot"]).max())
    longest = t.horizon * min(per_call, 4) + 2 * LONGEST_HALF
    return Fleet(np.zeros((len(t.vessels), longest), OPERATION), np.zeros(len(t.vessels), np.int64))


def from_plan(
    instance: Instance, t: Tables, plan: Plan, free_from: int
) -> tuple[Fleet, np.ndarray] | None:
    """The plan's routes, each cut back until the vessel can sail it, and how much of each is kept.

    None if the calls before `free_from` cannot be kept.
    """
    fleet, slots = empty_fleet(t), {slot: index for index, slot in enumerate(slots_of(instance))}
    moves: dict[str, dict[tuple[int, int, int], float]] = defaultdict(lambda: defaultdict(float))
    for call in plan.rows:
        slot = slots[call.port, call.product]
        moves[call.vessel][call.day, t.slots["sign"][slot], slot] += call.quantity
    kept = np.zeros_like(fleet.counts)
    board = np.zeros(len(instance.products))
    choice = np.zeros(t.holds.shape[1], np.int64)
    for v, vessel in enumerate(instance.vessels):
        operations = [
            (quantity + t.terms["boil_off"][v, t.slots["port"][slot]] * (sign < 0), slot, day)
            for (day, sign, slot), quantity in sorted(moves[vessel.name].items())
        ][: fleet.routes.shape[1] - 2 * LONGEST_HALF]
        kept[v] = sum(day < free_from for _, _, day in operations)
        for count in range(len(operations), kept[v] - 1, -1):
            fleet.routes[v, :count] = np.array(operations[:count], OPERATION)
            fleet.counts[v] = count
            status = settle(t, v, fleet.routes[v], count, kept[v], free_from, board, choice)[0]
            if status > INVALID and fleet.routes[v, : kept[v]].tolist() == operations[: kept[v]]:
                break
        else:
            return None
    return fleet, kept


def to_plan(instance: Instance, t: Tables, fleet: Fleet) -> Plan:
    calls, slots = list[Call](), slots_of(instance)
    choice = np.zeros(t.holds.shape[1], np.int64)
    for v, vessel in enumerate(instance.vessels):
        route, count, compartments = fleet.routes[v], int(fleet.counts[v]), instance.holds(vessel)
        holds = Holds(instance.opening_cargo(vessel))
        for k, (quantity, slot, day) in enumerate(route[:count].tolist()):
            (port, product), loads = slots[slot], t.slots["sign"][slot] > 0
            call = Call(vessel.name, port, day, round(quantity, 9), product)
            if not compartments:
                calls.append(
                    call._replace(
                        quantity=call.quantity - (not loads) * instance.terms(vessel, port).boil_off
                    )
                )
            elif loads:
                first, middle, _ = trip_around(t, v, route, count, k)
                trip = route[first:middle]
                stow(
                    t,
                    v,
                    np.bincount(
                        t.slots["product"][trip["slot"]], trip["quantity"], len(instance.products)
                    ),
                    choice,
                )
                meant = zip(compartments.items(), choice, strict=False)
                room = {
                    name: hold[product]
                    for (name, hold), chosen in meant
                    if chosen == t.slots["product"][slot]
                }
                calls += holds.load(call, room or {"": inf})
            else:
                calls += holds.discharge(call)
    return Plan(calls)
