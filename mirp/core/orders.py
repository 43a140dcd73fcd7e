"""What orders mean for the rest of an instance: tanks that stand in for them, and a shorter horizon."""

from dataclasses import replace

import numpy as np

from mirp.core.lookups import InstanceData
from mirp.core.records import Order, OrderTank


def stand_in_tanks(instance: InstanceData) -> list[OrderTank]:
    """A tank for each port and product that has orders and no tank.

    Its limits keep what has been moved between the firm orders that are due and all that have begun.
    """
    tanks = []
    for (port, product), orders in instance.orders_at.items():
        if (port, product) in instance.tank:
            continue
        begun, due = np.zeros((2, instance.horizon))
        for order in orders:
            begun[order.first_day :] += order.quantity
            due[order.last_day :] += order.quantity * order.firm
        tank, total = OrderTank(port, "demand", product=product), float(begun[-1])
        if orders[0].direction == "lift":
            tank = replace(tank, role="supply", initial=total)
            due, begun = total - begun, total - due
        tanks.append(replace(tank, minimum=tuple(due), capacity=tuple(begun)))
    return tanks


def orders_within(instance: InstanceData, horizon: int) -> tuple[Order, ...]:
    """An order that may still be served after the horizon is not owed before it.

    One that begins after it stays with a quantity of 0, so that its port, product and row remain.
    """
    last = horizon - 1
    return tuple(
        order
        if order.last_day <= last
        else replace(
            order,
            first_day=min(order.first_day, last),
            last_day=last,
            quantity=order.quantity if order.first_day <= last else 0.0,
            penalty=0.0,
        )
        for order in instance.orders
    )
