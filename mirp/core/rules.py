"""Which of the optional rules an instance uses, so that a method can refuse what it lacks."""

from math import inf

import numpy as np

from mirp.core.instance import Instance
from mirp.core.records import Tank

RULES = {
    "several_products": "more than one product",
    "split_cargo": "cargoes that are not full",
    "full_cargo": "tanks that demand full cargoes",
    "quantity_limits": "a least or most quantity for a call",
    "lot_size": "quantities in whole lots",
    "hard_limits": "tanks that may neither run dry nor overflow",
    "losses": "priced lost production or stock-outs",
    "loss_limits": "limits on losses",
    "backlog": "backlog or excess priced by the day",
    "varying_limits": "tank limits that vary by day",
    "transfers": "pipeline deliveries or prescheduled pickups",
    "revenue": "revenue",
    "contracts": "contracts",
    "closing_stock": "a stock to end with",
    "orders": "orders",
    "berths": "berth limits",
    "min_gap": "a gap between calls at a port",
    "windows": "pickup windows",
    "soft_windows": "priced calls outside a window",
    "closures": "days on which a port is closed",
    "operating_days": "calls that take several days",
    "access": "ports that a vessel may not use",
    "max_load": "draft or weight limits",
    "arrive_empty": "ports that vessels must reach empty",
    "full_between_regions": "leaving a region full or empty",
    "no_repeat_calls": "no two calls in a row at one port",
    "compartments": "compartments",
    "recipes": "blending",
    "boil_off": "boil-off",
    "opening_cargo": "cargo on board at the start",
    "end_day": "a last day for a vessel",
    "lost_day": "vessels that are lost before they end their voyage",
    "must_call": "vessels that must call",
    "ends_empty": "vessels that must end empty",
    "round_trip": "vessels that must return to their start",
    "single_voyage": "vessels that may not load after discharging",
    "outages": "outages",
    "hire": "a price for using a vessel",
    "demurrage": "a price for waiting",
    "timing": "costs or rewards for the day of a call",
}


def rules_used(instance: Instance) -> frozenset[str]:
    ports, tanks, vessels = instance.ports, instance.tanks, instance.vessels
    terms = [instance.terms(vessel, port.name) for vessel in vessels for port in ports]
    own = instance.own_tanks
    part_laden = any(v.cargo not in (0, v.capacity) for v in vessels)
    lost = [vessel for vessel in vessels if vessel.lost_day is not None]
    used = {
        "several_products": len(instance.products) > 1,
        "split_cargo": part_laden or not all(t.full_cargo for t in tanks),
        "full_cargo": any(t.full_cargo for t in tanks),
        "quantity_limits": any(t.min_quantity or t.max_quantity < inf for t in tanks),
        "lot_size": instance.lot_size,
        "hard_limits": any(t.breach == "hard" for t in own),
        "losses": any(t.breach == "lost" for t in tanks),
        "loss_limits": any(_limits_losses(instance, t) for t in tanks),
        "backlog": any(t.breach == "backlog" for t in tanks),
        "varying_limits": any(np.ndim(t.capacity) or np.ndim(t.minimum) for t in own),
        "transfers": instance.transfers,
        "revenue": any(np.any(t.revenue) for t in tanks),
        "contracts": any(t.contract and t.contract_penalty for t in tanks),
        "closing_stock": any(t.closing_stock is not None for t in tanks),
        "orders": instance.orders,
        "berths": any(p.berths is not None for p in ports),
        "min_gap": any(p.min_gap for p in ports),
        "windows": instance.windows,
        "soft_windows": instance.windows and instance.window_penalty is not None,
        "closures": instance.closures,
        "operating_days": any(t.operating_days > 1 for t in terms),
        "access": not all(t.allowed for t in terms),
        "max_load": any(t.max_load < inf for t in terms),
        "arrive_empty": any(p.arrive_empty for p in ports),
        "full_between_regions": instance.full_between_regions,
        "no_repeat_calls": not instance.repeat_calls,
        "compartments": instance.compartments,
        "recipes": instance.recipes,
        "boil_off": any(t.boil_off for t in terms),
        "opening_cargo": any(v.cargo for v in vessels),
        "end_day": any(instance.last_day(v) < instance.horizon - 1 for v in vessels),
        "lost_day": any(v.round_trip or instance.full_between_regions for v in lost),
        "must_call": any(v.must_call for v in vessels),
        "ends_empty": any(v.ends_empty for v in vessels),
        "round_trip": any(v.round_trip for v in vessels),
        "single_voyage": any(v.single_voyage for v in vessels),
        "outages": instance.outages,
        "hire": any(v.hire for v in vessels),
        "demurrage": any(v.demurrage for v in vessels),
        "timing": instance.attempt_cost or instance.early_finish_reward,
    }
    return frozenset(rule for rule in RULES if used[rule])


def _limits_losses(instance: Instance, tank: Tank) -> bool:
    """A tank that starts within fixed limits never loses more in a day than that day's rate."""
    steady = not (instance.transfers or np.ndim(tank.capacity) or np.ndim(tank.minimum))
    within = tank.initial >= instance.daily(tank.minimum)[0]
    never_binds = 1.0 if steady and within else inf
    return tank.total_loss_limit < inf or tank.daily_loss_share < never_binds
