"""Shares what a plan moves among the orders, in the way that costs least."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from mirp.checker.tolerance import dust, tolerance
from mirp.checker.verdict import Service, Verdict
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Order, Tank

Cargoes = dict[tuple[int, str], float]  # by day and vessel, in the order of the days


class Share(NamedTuple):
    order: int
    day: int
    vessel: str
    quantity: float


def check_orders(instance: Instance, calls: list[Call], verdict: Verdict) -> None:
    if not instance.orders:
        return
    verdict.costs["orders"] = 0.0
    cargoes: dict[tuple[str, str], Cargoes] = defaultdict(lambda: defaultdict(float))
    for call in calls:
        for tank, part in instance.tanks_used(call.port, call.product):
            cargoes[tank.port, tank.product][call.day, call.vessel] += part * call.quantity
    books: dict[tuple[str, str], dict[int, Order]] = defaultdict(dict)
    for index, order in enumerate(instance.resolved_orders):
        books[order.port, order.product][index] = order
    shares: dict[int, list[Share]] = defaultdict(list)
    for key, book in books.items():
        own = [share for group in _overlapping(book) for share in _cheapest(group, cargoes[key])]
        for share in own:
            shares[share.order].append(share)
        if instance.tank[key].for_orders:
            _check_all_is_ordered(instance, instance.tank[key], cargoes[key], own, verdict)
    for index, order in enumerate(instance.resolved_orders):
        _check_order(instance, index, order, shares[index], verdict)


def _overlapping(book: dict[int, Order]) -> Iterator[dict[int, Order]]:
    """Groups of orders such that no two groups have a day in common."""
    group: dict[int, Order] = {}
    end = -1
    for index, order in sorted(book.items(), key=lambda item: item[1].first_day):
        if group and order.first_day > end:
            yield group
            group = {}
        group[index], end = order, max(end, order.last_day)
    yield group


def _cheapest(orders: dict[int, Order], cargoes: Cargoes) -> list[Share]:
    """Each order, from the dearest down, gets all that it can without taking from a dearer one.

    What sets of orders can get is a polymatroid, so this greedy choice is optimal.
    """
    first = min(order.first_day for order in orders.values())
    last = max(order.last_day for order in orders.values())
    cargoes = {call: quantity for call, quantity in cargoes.items() if first <= call[0] <= last}
    granted: dict[int, float] = {}
    for index in sorted(orders, key=lambda i: (-orders[i].worth, orders[i].last_day)):
        shares = _most(orders, granted | {index: orders[index].quantity}, cargoes)
        granted[index] = max(0.0, sum(share.quantity for share in shares) - sum(granted.values()))
    return _most(orders, granted, cargoes)


def _most(orders: dict[int, Order], wanted: dict[int, float], cargoes: Cargoes) -> list[Share]:
    """Serves as much as possible: the order that ends first takes the earliest cargo that it can."""
    left, shares = dict(cargoes), []
    for index in sorted(wanted, key=lambda i: orders[i].last_day):
        order, missing = orders[index], wanted[index]
        for (day, vessel), quantity in left.items():
            if missing and quantity and order.first_day <= day <= order.last_day:
                shares.append(Share(index, day, vessel, taken := min(missing, quantity)))
                left[day, vessel], missing = quantity - taken, missing - taken
    return shares


def _check_all_is_ordered(
    instance: Instance, tank: Tank, cargoes: Cargoes, shares: list[Share], verdict: Verdict
) -> None:
    left = dict(cargoes)
    for share in shares:
        left[share.day, share.vessel] -= share.quantity
    for (day, vessel), quantity in left.items():
        if quantity > tolerance(instance):
            verdict.broken(
                "unordered",
                f"{vessel} at {tank.port} on day {day} moves {quantity:g} of {tank.product} that "
                "no order asks for, and the port has no tank for it.",
            )


def _check_order(
    instance: Instance, index: int, order: Order, shares: list[Share], verdict: Verdict
) -> None:
    served = sum(share.quantity for share in shares)
    short = order.quantity - served if order.quantity - served > dust(instance) else 0.0
    if order.firm and short > tolerance(instance):
        verdict.broken("order", f"The order {instance.order_terms(index)} is {short:g} short.")
    verdict.costs["orders"] += (order.penalty or 0.0) * short
    verdict.costs["revenue"] -= order.revenue * served
    verdict._services += [
        Service(index, share.vessel, share.day, share.quantity)
        for share in shares
        if share.quantity > dust(instance)
    ]
