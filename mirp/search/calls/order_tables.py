"""Orders as arrays, in a form that compiled code can price.

Units go to the dearest orders first. So if `short(w)` is the least by which the orders of worth `w`
or more must fall short together, the cost is the sum of `short(w)` times the step down from `w` to
the next worth. Each term is a tier. Orders whose days do not overlap have tiers of their own.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any

import numpy as np

from mirp.core.instance import Instance
from mirp.core.records import Order

ORDER = np.dtype(
    [("quantity", "f8"), *((n, "i4") for n in ("slot", "tank", "first_day", "last_day"))]
)
# A tier's orders are `members[first:end]`, by last day. The `last` tier of a group has them all.
TIER = np.dtype([("price", "f8"), *((n, "i4") for n in ("firm", "last", "first", "end"))])


def order_tables(instance: Instance, slots: list[tuple[str, str]]) -> tuple[Any, Any, Any, Any]:
    """The orders, the tiers, their members, and where each tank's tiers begin, with their end last."""
    rows: list[tuple[float, int, int, int, int]] = []
    tiers: list[tuple[float, bool, bool, int, int]] = []
    members, starts = list[int](), [0]
    for tank, key in enumerate(instance.tank):
        for group in _overlapping(instance.orders_at.get(key, ())):
            worths = sorted({order.worth for order in group}, reverse=True)
            for worth, lower in zip(worths, [*worths[1:], 0.0], strict=True):
                first, firm = len(members), worth == inf
                members += [len(rows) + n for n, order in enumerate(group) if order.worth >= worth]
                price = -lower if firm else worth - lower
                tiers.append((price, firm, worth == worths[-1], first, len(members)))
            rows += [(o.quantity, slots.index(key), tank, o.first_day, o.last_day) for o in group]
        starts.append(len(tiers))
    return np.array(rows, ORDER), np.array(tiers, TIER), np.array(members, np.int32), starts


def _overlapping(orders: Sequence[Order]) -> Iterator[list[Order]]:
    """Groups that have no day in common, each in the order of its last days."""
    group: list[Order] = []
    for order in sorted(orders, key=lambda order: order.first_day):
        if group and order.first_day > group[-1].last_day:
            yield group
            group = []
        group = sorted([*group, order], key=lambda order: order.last_day)
    if group:
        yield group
