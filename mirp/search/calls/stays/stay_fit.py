"""Which instances the search over stays can plan, and how much it then leaves to the search over calls."""

from itertools import pairwise

from mirp.core.instance import Instance
from mirp.core.rules import rules_used
from mirp.core.size import is_small

TERMS = {
    "split_cargo", "quantity_limits", "hard_limits", "losses", "loss_limits", "varying_limits",
    "transfers", "revenue", "berths", "min_gap", "windows", "closures", "access",
    "full_between_regions", "opening_cargo", "end_day", "must_call", "outages", "hire", "timing",
}  # fmt: skip
LEFT_TO_REPAIR = {"closing_stock", "orders", "contracts", "demurrage"}
NEARLY_ALL, MOST = 0.96, 0.6


def share_of_stays(instance: Instance) -> float:
    """Of the effort. The flow takes a unit for as good at one port and day of a region as at another."""
    used = rules_used(instance)
    if is_small(instance) or not used <= TERMS | LEFT_TO_REPAIR or not _has_stays(instance):
        return 0.0
    worths = {
        (instance.region(tank.port), *worth)
        for tank in instance.tanks
        for worth in zip(instance.daily(tank.revenue), instance.daily(tank.penalty), strict=True)
    }
    is_even = len(worths) == len({region for region, *_ in worths})
    return NEARLY_ALL if is_even and used <= TERMS else MOST


def sees_every_rule(instance: Instance) -> bool:
    return share_of_stays(instance) > 0 and rules_used(instance) <= TERMS


def _has_stays(instance: Instance) -> bool:
    """Whether each port has a tank and no overlapping windows, and each region only loads or discharges."""
    kinds = {(instance.region(tank.port), tank.supplies) for tank in instance.tanks}
    windows = sorted(
        (window.port, window.first_day, window.last_day) for window in instance.windows
    )
    return (
        instance.full_between_regions
        and len(instance.tanks) == len(instance.ports)
        and len(kinds) == len({region for region, _ in kinds})
        and len({supplies for _, supplies in kinds}) == 2
        and not any(a[0] == b[0] and a[2] >= b[1] for a, b in pairwise(windows))
    )
