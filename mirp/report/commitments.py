"""How a plan meets its orders, and what stock it leaves for the days after it."""

from collections import defaultdict

import pandas as pd

from mirp.checker.result import Result
from mirp.checker.tolerance import tolerance
from mirp.core.display import figure
from mirp.core.instance import Instance
from mirp.core.records import Order, Tank
from mirp.report import digest
from mirp.report.markup import Markup

RUN_DOWN = 0.25  # of the opening stock above the minimum


def order_table(result: Result) -> pd.DataFrame:
    """A row for each call that serves an order, and for each order that none serves."""
    assert result.verdict
    instance, services, rows = result.instance, result.verdict.orders, []
    for index, short in _shortfalls(result).items():
        order = instance.resolved_orders[index]
        what = f"{order.direction.capitalize()} {figure(order.quantity)} {instance.unit}"
        what += f" of {order.product}" * (len(instance.products) > 1)
        label = f"{index + 1}. {order.name}" if order.name else str(index + 1)
        days = _dates(instance, order.first_day, order.last_day)
        about = [label, f"{what} at {order.port}", days, _kind(order)]
        calls = [
            [call.vessel, _dates(instance, call.day), call.quantity]
            for call in services[services["order"] == index].itertuples()
        ]
        first, *others = calls or [["Not served", None, None]]
        rows.append([*about, *first, short])
        rows += [[label, None, None, None, *call, None] for call in others]
    units = [f"{word} ({instance.unit})" for word in ("Served", "Short")]
    return pd.DataFrame(rows, columns=["Order", "What", "When", "Kind", "Vessel", "On", *units])


def _dates(instance: Instance, *days: int) -> Markup:
    """A narrow column may break between dates, but not within one."""
    whole = '<span style="white-space: nowrap">{}</span>'.format
    return Markup(" to ".join(whole(digest.date_of(instance, day)) for day in days))


def _kind(order: Order) -> str:
    return "firm" if order.firm else "priced" if order.penalty else "optional"


def _shortfalls(result: Result) -> dict[int, float]:
    """By the order's place in the table, without the orders for nothing."""
    assert result.verdict
    served = result.verdict.orders.groupby("order")["quantity"].sum()
    shorts = {
        index: float(order.quantity - served.get(index, 0))
        for index, order in enumerate(result.instance.orders)
        if order.quantity
    }
    return {index: short * (short > tolerance(result.instance)) for index, short in shorts.items()}


def order_sentences(result: Result) -> list[str]:
    instance, shorts = result.instance, _shortfalls(result)
    if not shorts:
        return []
    sentence = f"Orders served in full: {sum(not x for x in shorts.values())} of {len(shorts)}."
    for kind, words in (("firm", "Missed"), ("priced", "Missed"), ("optional", "Left")):
        if total := sum(x for i, x in shorts.items() if _kind(instance.orders[i]) == kind):
            sentence += f" {words} of the {kind} ones: {figure(total)} {instance.unit}."
    return [sentence]


def closing_warnings(result: Result) -> list[str]:
    """Says where the plan misses a closing stock, and where it runs down tanks that have none."""
    instance, warnings = result.instance, []
    last = result.stocks.groupby(["port", "product"])["stock"].last()
    unguarded: dict[str, list[Tank]] = defaultdict(list)
    for tank in instance.own_tanks:
        stock = last[tank.port, tank.product]
        if tank.closing_stock is None:
            unguarded[tank.product] += [] if tank.supplies else [tank]
        elif (stock - tank.closing_stock) * (1 if tank.supplies else -1) > tolerance(instance):
            warnings.append(
                f"Warning: The {tank.product} tank at {tank.port} ends with {figure(stock)} "
                f"{instance.unit}, and misses its closing stock of {figure(tank.closing_stock)}."
            )
    for product, tanks in unguarded.items():
        opening = sum(tank.initial for tank in tanks)
        closing = sum(last[tank.port, product] for tank in tanks)
        usable = sum(max(0, tank.initial - instance.daily(tank.minimum)[-1]) for tank in tanks)
        if usable and opening - closing > RUN_DOWN * usable + tolerance(instance):
            which = f"tank at {tanks[0].port} begins" if len(tanks) == 1 else "demand tanks begin"
            warnings.append(
                f"Warning: The plan lives off its opening stocks. The {product} {which} with "
                f"{figure(opening)} {instance.unit}, of which {figure(max(0, closing))} are left at "
                "the end. The cost leaves out refilling that. To prevent it, set closing_stock."
            )
    return warnings
