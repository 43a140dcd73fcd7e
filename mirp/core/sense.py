"""Finds what is valid but senseless in an instance, and so most likely misread or left out."""

from collections.abc import Callable

import numpy as np

from mirp.core.instance import Instance
from mirp.core.records import Tank, Vessel

MOST_NAMES_SHOWN = 8
OUT_OF_REACH = "no vessel can reach this order"


def all_doubts(instance: Instance) -> list[str]:
    """What makes no sense, and then what the reader warned of."""
    # An order may have come within reach since it was read.
    lasting = (doubt for doubt in instance.doubts if OUT_OF_REACH not in doubt)
    return list(dict.fromkeys([*senseless(instance), *lasting]))


def senseless(instance: Instance) -> list[str]:
    found = []
    obliged = any(v.must_call or (v.cargo and v.ends_empty) for v in instance.vessels)
    if not obliged and all(is_idle(instance, tank) for tank in instance.tanks):
        found.append(
            "No tank has a rate, so nothing needs to be shipped. Give the tanks their rates."
        )
    if not instance.vessels:
        found.append("There are no vessels. Add them to the table vessels.")
    elif lacks_legs(instance):
        found.append(
            "There are no legs, so no vessel can sail. Give legs, or give the vessels speeds and "
            "the ports distances or positions."
        )
    elif ports := unreached_ports(instance):
        found.append(
            f"No vessel can reach the tanks at {_some(ports)}. "
            "Check the legs, the access and the vessels' start days."
        )
    if half := [p.name for p in instance.ports if (p.latitude is None) != (p.longitude is None)]:
        found.append(
            f"There is only half a position for {_some(half)}. Give latitude and longitude."
        )
    return [*found, *orders_out_of_reach(instance).values()]


def orders_out_of_reach(
    instance: Instance, row: Callable[[int], str] = "orders[{}]".format
) -> dict[int, str]:
    """A message for each such order. It names the row of a file, if the reader has warned of it."""
    if not instance.orders:
        return {}
    from mirp.core.reach import obstacles_to_orders  # which loads SciPy

    messages: dict[int, str] = {}
    for index, why in obstacles_to_orders(instance):
        problem = f": {OUT_OF_REACH}, {instance.order_terms(index)}. {why}"
        as_read = (x for x in instance.doubts if x.endswith(problem) and x not in messages.values())
        messages[index] = next(as_read, row(index) + problem)
    return messages


def is_idle(instance: Instance, tank: Tank) -> bool:
    """Nothing about this tank calls for a vessel."""
    moves = np.any(instance.inflow(tank)) or np.any(tank.revenue) or tank.contract
    squeezed = tank.initial < np.max(tank.minimum) or tank.initial > np.min(tank.capacity)
    if (closing := tank.closing_stock) is not None:
        squeezed |= tank.initial > closing if tank.supplies else tank.initial < closing
    return not (moves or squeezed or (tank.port, tank.product) in instance.orders_at)


def lacks_legs(instance: Instance) -> bool:
    return not instance.legs and len({tank.port for tank in instance.tanks}) > 1


def unreached_ports(instance: Instance) -> list[str]:
    """The ports with tanks that no chain of legs leads to, however long it takes."""
    unreached = dict.fromkeys(tank.port for tank in instance.own_tanks)
    restricted = {row.vessel for row in instance.access}
    alike = {
        (vessel.vessel_class, vessel.start_port, vessel.name in restricted and vessel.name): vessel
        for vessel in instance.vessels
        if vessel.start_day < instance.horizon
    }
    for vessel in alike.values():
        for port in _reach(instance, vessel) if unreached else ():
            unreached.pop(port, None)
    return list(unreached)


def _reach(instance: Instance, vessel: Vessel) -> set[str]:
    allowed = {port for port in instance.port if instance.terms(vessel, port).allowed}
    ahead, frontier = allowed - {vessel.start_port}, [vessel.start_port]
    while frontier:
        here = frontier.pop()
        onward = {port for port in ahead if instance.leg(vessel, here, port)}
        ahead -= onward
        frontier += onward
    return allowed - ahead


def _some(names: list[str]) -> str:
    more = len(names) - MOST_NAMES_SHOWN
    return ", ".join(names[:MOST_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
