"""Routes of operations from and to plans."""

from collections import defaultdict
from math import inf

import numpy as np

from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.search.calls.call_annealing import Fleet
from mirp.search.calls.call_routes import UNFINISHED, status_of
from mirp.search.calls.call_stowage import new_deck, stow_route
from mirp.search.calls.call_tables import OPERATION, TINY, Tables, slots_of
from mirp.search.calls.route_edits import LONGEST_HALF
from mirp.solvers.run import Run


def empty_fleet(t: Tables) -> Fleet:
    per_call = int((t.ports["end_slot"] - t.ports["first_slot"]).max())
    longest = t.horizon * min(per_call, 4) + 2 * LONGEST_HALF
    return Fleet(np.zeros((len(t.vessels), longest), OPERATION), np.zeros(len(t.vessels), np.int64))


def from_plan(
    instance: Instance, t: Tables, plan: Plan, past: Plan, free_from: int
) -> tuple[Fleet, np.ndarray] | None:
    """The plan's routes, each cut back until the vessel can sail it, and how much of each is kept.

    None if the calls of `past`, with which the plan begins, cannot be kept.
    """
    fleet, slots = empty_fleet(t), {slot: index for index, slot in enumerate(slots_of(instance))}
    moves: dict[str, dict[tuple[int, int, int], float]] = defaultdict(lambda: defaultdict(float))
    for call in plan.rows:
        slot = slots[call.port, call.product]
        moves[call.vessel][call.day, t.slots["sign"][slot], slot] += call.quantity
    kept, deck = np.zeros_like(fleet.counts), new_deck(t, fleet.routes.shape[1])
    for v, vessel in enumerate(instance.vessels):
        operations = [
            (quantity + t.terms["boil_off"][v, t.slots["port"][slot]] * (sign < 0), slot, day)
            for (day, sign, slot), quantity in sorted(moves[vessel.name].items())
        ][: fleet.routes.shape[1] - 2 * LONGEST_HALF]
        kept[v] = len({(c.day, c.port, c.product) for c in past.rows if c.vessel == vessel.name})
        for count in range(len(operations), kept[v] - 1, -1):
            fleet.routes[v, :count] = np.array(operations[:count], OPERATION)
            fleet.counts[v] = count
            status = status_of(t, v, fleet.routes[v], count, kept[v], free_from, deck)
            # Kept calls may wait for the search to give them an ending, such as a last discharge.
            sound = status == 0 or (status == UNFINISHED and count == kept[v])
            if sound and fleet.routes[v, : kept[v]].tolist() == operations[: kept[v]]:
                break
        else:
            return None
    return fleet, kept


def to_plan(instance: Instance, t: Tables, fleet: Fleet, kept: np.ndarray) -> Plan:
    """The calls that follow the kept ones."""
    calls, slots, deck = list[Call](), slots_of(instance), new_deck(t, fleet.routes.shape[1])
    for v, vessel in enumerate(instance.vessels):
        route, count, holds = fleet.routes[v], int(fleet.counts[v]), list(instance.holds(vessel))
        if holds:
            stow_route(t, v, route, count, kept[v], deck)
        for k in range(kept[v], count):
            quantity, slot, day = route[k].tolist()
            port, product = slots[slot]
            if t.slots["sign"][slot] < 0:
                quantity -= instance.terms(vessel, port).boil_off
            parts = dict(zip(holds, deck.parts[k].tolist(), strict=False)) or {"": quantity}
            moving = {hold: part for hold, part in parts.items() if part > TINY / 100}
            calls += [
                Call(vessel.name, port, day, round(part, 9), product, hold)
                for hold, part in (moving or {next(iter(parts)): 0.0}).items()
            ]
    return Plan(calls)


def cost_of(run: Run, plan: Plan) -> float:
    """The cost by which the run ranks a plan, or infinity if it breaks a rule."""
    verdict = check(run.instance, plan)
    charge = run.reference.charge(plan) if run.reference else 0.0
    return verdict.cost + charge if verdict.feasible else inf


def without_idle_calls(run: Run, plan: Plan, past: Plan) -> Plan:
    """Drops the empty rows that serve no purpose."""
    empty = [call for call in plan.rows if not call.quantity and call not in past.rows]
    cost = cost_of(run, plan) if empty else 0.0
    for call in reversed(empty):
        shorter = Plan(other for other in plan.rows if other != call)
        if (without := cost_of(run, shorter)) < inf and without <= cost + TINY:
            plan, cost = shorter, without
    return plan
