"""The border between the user's units and the solvers'.

Solvers' tolerances are absolute, so every method works on a copy of the instance in which a cargo
is 100 to 1,000, and the smallest cost 10 to 100. Where the data has a common step, that copy is the
same whatever the user's unit and currency.
"""

from dataclasses import dataclass, field, replace
from math import ceil, floor, inf, log10
from typing import Any

import numpy as np

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.records import Tank
from mirp.core.units import COST, PRICE, QUANTITY, common_step, rescaled, values_of
from mirp.core.validation import LARGEST

CARGO, SMALLEST_COST = 100, 10
# Beyond these ratios of largest to smallest, solvers prove what is false.
WIDEST_CARGOES, WIDEST_QUANTITIES, WIDEST_COSTS = 1e6, 1e9, 1e10
HUGE = 1000  # times what can ever enter or leave a tank


@dataclass(frozen=True)
class Scaling:
    """One unit of `instance` is `quantity`, or `cost`, of the `original`.

    `idle_stock` is what was taken off a huge tank, in the user's unit. `doubt` says why no solver's
    proof can be trusted, if that is so.
    """

    original: Instance
    instance: Instance
    quantity: float = 1.0
    cost: float = 1.0
    idle_stock: dict[tuple[str, str], float] = field(default_factory=dict)
    doubt: str = ""
    cost_range: float = 1.0  # the largest cost over the smallest

    def to_user(self, plan: Plan) -> Plan:
        return _times(plan, self.quantity)

    def to_model(self, plan: Plan) -> Plan:
        return _times(plan, 1 / self.quantity)


def _times(plan: Plan, factor: float) -> Plan:
    if factor == 1:
        return plan
    return Plan(c._replace(quantity=float(f"{c.quantity * factor:.14g}")) for c in plan.rows)


def scale(original: Instance) -> Scaling:
    tanks, idle = zip(*(_trimmed(original, tank) for tank in original.tanks), strict=True)
    trimmed = original if tanks == original.tanks else replace(original, tanks=tanks)
    cargo, quantities = _typical_cargo(trimmed), values_of(trimmed, QUANTITY)
    quantity = _unit(quantities, cargo, CARGO)
    sizes = _sizes_of_costs(trimmed, cargo)
    costs = np.append(values_of(trimmed, COST), quantity * values_of(trimmed, PRICE))
    # If the range is too wide, it is better that small costs blur than that large ones overflow.
    cost = _unit(costs, max(min(sizes), max(sizes) / WIDEST_COSTS), SMALLEST_COST)
    instance = rescaled(trimmed, 1 / quantity, 1 / cost)
    doubt = _doubt(trimmed, quantities, sizes)
    idle_stock = dict(zip(original.tank, idle, strict=True))
    return Scaling(original, instance, quantity, cost, idle_stock, doubt, max(sizes) / min(sizes))


def _trimmed(instance: Instance, tank: Tank) -> tuple[Tank, float]:
    """Users write 1e12 for "plenty". Room and stock that no plan can reach go, which changes no cost."""
    fleet = sum(vessel.capacity for vessel in instance.vessels)
    swing = np.abs(instance.inflow(tank)).sum() + fleet * instance.horizon
    if not swing or tank.for_orders:
        return tank, 0.0
    if np.min(tank.capacity) - tank.initial > HUGE * swing:
        tank = replace(tank, capacity=inf)
    # Missing a closing stock that is far out of reach costs every plan alike. Leaving that part out
    # keeps each bound valid.
    if (tank.closing_stock or 0) - tank.initial > HUGE * swing:
        tank = replace(tank, closing_stock=float(tank.initial + HUGE * swing))
    idle = tank.initial - swing
    if idle - np.max(tank.minimum) <= HUGE * swing or np.min(tank.capacity) < idle:
        return tank, 0.0
    capacity: Any = np.subtract(tank.capacity, tank.initial) + swing
    if tank.closing_stock is not None:
        tank = replace(
            tank, closing_stock=max(0.0, float(tank.closing_stock - tank.initial + swing))
        )
    return replace(tank, initial=float(swing), minimum=0.0, capacity=capacity), idle


def _typical_cargo(instance: Instance) -> float:
    """The middle vessel's capacity, unless no tank could ever take so much."""
    capacities = sorted(vessel.capacity for vessel in instance.vessels)
    if not capacities:
        return instance.smallest_quantity
    taken = max(
        np.max(tank.capacity) + np.abs(instance.inflow(tank)).sum()
        for tank in instance.tanks
        if not tank.supplies or all(other.supplies for other in instance.tanks)
    )
    return float(min(capacities[(len(capacities) - 1) // 2], taken or inf))


def _sizes_of_costs(instance: Instance, cargo: float) -> list[float]:
    """What each leg, fee and hire costs, and a cargo's worth of each price."""
    timing = [instance.attempt_cost, instance.early_finish_reward]
    untimed = replace(instance, attempt_cost=0, early_finish_reward=0) if any(timing) else instance
    prices = [
        np.max(np.abs(price))
        for tank in instance.tanks
        for price in (tank.penalty, tank.revenue, tank.contract_penalty, tank.closing_penalty or 0)
    ]
    prices += [price for order in instance.orders for price in (order.penalty or 0, order.revenue)]
    sizes = [
        *values_of(untimed, COST),
        *(cargo * price for price in prices),
        *(instance.horizon * cost for cost in timing),
    ]
    return [float(size) for size in sizes if size] or [SMALLEST_COST]


def _unit(values: Any, typical: float, wanted: float) -> float:
    """The common step times the power of ten that makes `typical` 1 to 10 times what is wanted."""
    step = common_step(values) or 1.0
    power = floor(log10(typical / step / wanted) + 1e-9)
    lowest = ceil(log10(values.max(initial=typical) / step / LARGEST) + 1e-9)
    return float(f"{step * 10.0 ** max(power, lowest):.15g}")


def _doubt(instance: Instance, quantities: Any, costs: list[float]) -> str:
    smallest = instance.smallest_quantity
    cargo = max((vessel.capacity for vessel in instance.vessels), default=smallest)
    ranges = [
        ("quantities", smallest, cargo, WIDEST_CARGOES),
        ("quantities", smallest, quantities.max(initial=smallest), WIDEST_QUANTITIES),
        ("costs, with prices taken for a whole cargo,", min(costs), max(costs), WIDEST_COSTS),
    ]
    for what, low, high, widest in ranges:
        if high > widest * low:
            return (
                f"No proof is given: the {what} run from {low:g} to {high:g}, which is too wide a "
                f"range to trust a solver. Bring them within a factor of {widest:g}."
            )
    return ""


def whole_scale(instance: Instance) -> tuple[float, bool]:
    """For a scaled instance: the factor that makes every quantity whole, or 1000 and False if none does."""
    step = common_step(values_of(instance, QUANTITY))
    if step is None or step < 0.00099:
        return 1000, False
    # A share of a blend or of a rate falls between the steps, so a coarse one would cost.
    shares = instance.recipes or any(tank.daily_loss_share < inf for tank in instance.tanks)
    finer = ceil(step - 1e-9) if shares and not instance.lot_size else 1
    return float(f"{finer / step:.15g}"), True


def quantity_step(instance: Instance) -> float:
    return instance.lot_size or 1 / whole_scale(instance)[0]
