"""Which columns are quantities, costs and prices, and an instance in other units."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mirp.core.instance import Instance
from mirp.core.records import TABLES

Columns = dict[str, tuple[str, ...]]

QUANTITY: Columns = {
    "settings": ("lot_size",),
    "ports": ("max_load",),
    "tanks": (
        "capacity", "initial", "rate", "minimum", "total_loss_limit", "min_quantity",
        "max_quantity", "contract", "closing_stock",
    ),
    "vessels": ("capacity", "cargo", "boil_off"),
    "access": ("max_load", "boil_off"),
    "compartments": ("capacity",),
    "transfers": ("quantity",),
    "orders": ("quantity",),
}  # fmt: skip
COST: Columns = {
    "settings": ("attempt_cost", "early_finish_reward", "window_penalty"),
    "ports": ("fee",),
    "vessels": ("hire", "demurrage"),
    "legs": ("cost",),
}
PRICE: Columns = {  # costs of a unit
    "tanks": ("penalty", "revenue", "contract_penalty", "closing_penalty"),
    "orders": ("penalty", "revenue"),
}
MOST_STEPS = 10**6  # in the middle value
NOISE = 4e-14  # relative; what arithmetic leaves in data that was meant to be round


def values_of(instance: Instance, columns: Columns) -> NDArray[np.float64]:
    """The distinct sizes in these columns, in rising order, without 0 and "no limit"."""
    records = {"settings": [instance], "tanks": instance.own_tanks}
    cells = [
        getattr(record, column) or 0
        for table, names in columns.items()
        for record in records.get(table, getattr(instance, table, ()))
        for column in names
    ]
    values = np.unique(np.abs(np.hstack([0.0, *set(cells)])))
    return values[(values > 0) & np.isfinite(values)]


def common_step(values: NDArray[np.float64]) -> float | None:
    """The largest number of which all these are whole multiples, or None if there is none of use."""
    if not len(values):
        return None
    middle, steps = float(values[(len(values) - 1) // 2]), 1
    while True:
        counts = values / middle * steps
        broken = counts[np.abs(counts - np.round(counts)) > NOISE * counts]
        if not len(broken):
            return float(f"{middle / steps:.15g}")
        finer = Fraction(broken[0]).limit_denominator(MOST_STEPS // steps).denominator
        if finer == 1:
            return None
        steps *= finer


def rescaled(instance: Instance, quantity: float, cost: float) -> Instance:
    """The same problem, with every quantity and every cost multiplied by these factors."""
    if quantity == cost == 1:
        return instance
    factors = ((QUANTITY, quantity), (COST, cost), (PRICE, cost / quantity))

    def changes(table: str, record: Any) -> dict[str, Any]:
        return {
            column: _times(value, factor)
            for columns, factor in factors
            for column in columns.get(table, ())
            if (value := getattr(record, column))
        }

    tables: dict[str, Any] = {
        table: [replace(record, **changes(table, record)) for record in getattr(instance, table)]
        for table in TABLES
    }
    return replace(instance, **tables, **changes("settings", instance))


def _times(value: Any, factor: float) -> Any:
    """Rounds off the noise, so that what was meant to be equal or whole is so."""
    if isinstance(value, tuple):
        distinct = {x: _times(x, factor) for x in set(value)}
        return tuple(distinct[x] for x in value)
    exact = float(value * factor)
    rounded = float(f"{exact:.10g}")
    return rounded if abs(rounded - exact) <= 2 * NOISE * abs(exact) else exact
