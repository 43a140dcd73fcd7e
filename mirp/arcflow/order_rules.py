"""The rules for orders: a flow from the days on which a tank's cargo moves to the orders that it serves."""

from collections import defaultdict
from math import inf

from mirp.arcflow.ledger import Ledger, Terms, negated


def serve_orders(ledger: Ledger) -> None:
    """An order is served on its own days or falls short, and each unit moved serves at most one.

    Where a port has no tank, each unit must serve one.
    """
    instance = ledger.instance
    taken: dict[tuple[tuple[str, str], int], Terms] = defaultdict(list)
    for index, order in enumerate(instance.resolved_orders):
        key, served = (order.port, order.product), []
        for day in range(order.first_day, order.last_day + 1):
            if ledger.moved[key, day]:
                serves = ledger.variable("serves", (index, day), 0, order.quantity)
                served.append((1.0, serves))
                taken[key, day].append((1, serves))
        if order.revenue:
            ledger.cost += [(-order.revenue, serves) for _, serves in served]
        if not order.firm:
            served.append((1, short := ledger.variable("order_short", index, 0, order.quantity)))
            ledger.cost.append((order.penalty or 0.0, short))
        ledger.require("order", served, order.quantity, order.quantity, at=index)
    for key in instance.orders_at:
        most_spare = 0 if instance.tank[key].for_orders else inf
        for day in range(instance.horizon):
            if taken[key, day] or not most_spare:
                spare = ledger.moved[key, day] + negated(taken[key, day])
                ledger.require("cargo_for_orders", spare, 0, most_spare, at=(*key, day))
