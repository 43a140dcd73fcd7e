"""The shape that voyage methods need: one refinery, from which all ships make round trips."""

from collections import defaultdict

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan


def misfit(instance: Instance) -> str | None:
    sources = {tank.port for tank in instance.tanks if tank.supplies}
    home = min(sources, default="")
    if len(sources) != 1 or not all(tank.supplies for tank in instance.tanks_at[home]):
        return "needs one port that only supplies, and others that only consume"
    round_trips = all(
        v.round_trip and v.ends_empty and v.start_port == home for v in instance.vessels
    )
    if not (instance.vessels and round_trips and instance.port[home].arrive_empty):
        return f"needs vessels that start at {home} and always return there empty"
    if any(
        tank.min_quantity or tank.max_quantity < float("inf") for tank in instance.tanks_at[home]
    ):
        return f"takes no least or most quantity at {home}"
    return None


def home_of(instance: Instance) -> str:
    return instance.vessels[0].start_port


def voyages_of(instance: Instance, plan: Plan) -> dict[str, list[list[Call]]]:
    """Each ship's voyages, each with its loads and then its discharges."""
    voyages: dict[str, list[list[Call]]] = defaultdict(list)
    for call in plan.rows:
        own = voyages[call.vessel]
        if not own or (call.port == home_of(instance) and own[-1][0].day != call.day):
            own.append([])
        own[-1].append(call)
    return voyages


def day_back(instance: Instance, voyage: list[Call]) -> int:
    """The first day on which the ship can work at the refinery again."""
    last = voyage[-1]
    leg = instance.leg(instance.vessel[last.vessel], last.port, home_of(instance))
    return last.day + (leg.days if leg else 1)
