"""An instance without the few rules that keep a fast search from it."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.records import Tank
from mirp.core.rules import rules_used
from mirp.solving import registry

FAST_SEARCHES = ("anneal", "voyage-search")
HARD_CLOSING = 10  # in days of the tank's own penalty


class Near(NamedTuple):
    """It may be stricter or laxer than the true instance, so nothing that it proves carries over."""

    search: str
    instance: Instance


def near_instance(instance: Instance) -> Near | None:
    used = rules_used(instance)
    for search in FAST_SEARCHES:
        # `anneal` handles only those limits on losses that seldom bind.
        lacking = used - (registry.METHODS[search].handles - {"loss_limits"})
        if not lacking <= WITHOUT.keys():
            continue
        near = instance
        try:
            for rule in sorted(lacking):
                near = WITHOUT[rule](near)
        except InputError:  # as when only an order took a product
            continue
        if not registry.obstacle(search, near):
            return Near(search, near)
    return None


def _without(table: str) -> Callable[[Instance], Instance]:
    changes: dict[str, Any] = {table: ()}
    return lambda instance: replace(instance, **changes)


def _with_each(table: str, **values: Any) -> Callable[[Instance], Instance]:
    def changed(instance: Instance) -> Instance:
        rows: Any = tuple(replace(row, **values) for row in getattr(instance, table))
        return replace(instance, **{table: rows})

    return changed


def _with_full_cargoes(instance: Instance) -> Instance:
    """Only where some tank demands them. A trade of part cargoes alone is another problem."""
    if not any(tank.full_cargo for tank in instance.tanks):
        return instance
    return _with_each("tanks", full_cargo=True)(instance)


def _closing_as_last_limit(instance: Instance) -> Instance:
    """A closing stock becomes the last day's limit, with the closing penalty on top of that day's."""

    def changed(tank: Tank) -> Tank:
        if tank.closing_stock is None:
            return tank
        minimum, capacity, penalty = map(
            instance.daily, (tank.minimum, tank.capacity, tank.penalty)
        )
        limit = capacity if tank.supplies else minimum
        limit[-1] = min(max(tank.closing_stock, minimum[-1]), capacity[-1])
        hard = tank.closing_penalty is None
        penalty[-1] += HARD_CLOSING * penalty.max() if hard else tank.closing_penalty
        daily: dict[str, Any] = {"minimum": minimum, "capacity": capacity, "penalty": penalty}
        return replace(tank, closing_stock=None, closing_penalty=None, **daily)

    return replace(instance, tanks=tuple(map(changed, instance.tanks)))


WITHOUT: dict[str, Callable[[Instance], Instance]] = {
    "split_cargo": _with_full_cargoes,
    "orders": _without("orders"),
    "soft_windows": _without("windows"),
    "closing_stock": _closing_as_last_limit,
    "berths": _with_each("ports", berths=None),
    "min_gap": _with_each("ports", min_gap=0),
    "loss_limits": _with_each("tanks", daily_loss_share=inf, total_loss_limit=inf),
    "demurrage": _with_each("vessels", demurrage=0.0),
}
