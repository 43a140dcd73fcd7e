"""Which vessels of the table might make a fleet of a given size."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil, inf
from typing import Any, NamedTuple

from mirp.checker.result import Result
from mirp.core.fleet_facts import is_obliged
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.records import Vessel
from mirp.solving import registry
from mirp.solving.diagnosis import priced_only

ROUNDING = 0.01  # of a vessel


class Fewest(NamedTuple):
    """No fleet of fewer than `bound` vessels avoids all shortage. `plan` does, with as few as were found."""

    bound: float
    plan: Plan | None

    def fits(self, size: int) -> bool:
        return self.plan is not None and len({call.vessel for call in self.plan.rows}) <= size


def fewest_vessels(instance: Instance, method: Any, solve: Callable[[Instance], Result]) -> Fewest:
    """One solve for all fleets at once: shortage is forbidden, and the only cost is 1 for each vessel used.

    An unused vessel stands for one that is not in the fleet, so none is obliged to call.
    """
    free = priced_only(instance, lambda tank: False)
    hard: dict[str, Any] = {"breach": "hard", "daily_loss_share": inf, "total_loss_limit": inf}
    counted = replace(
        free,
        tanks=tuple(tank if tank.supplies else replace(tank, **hard) for tank in free.tanks),
        vessels=tuple(
            replace(v, hire=1, must_call=False, ends_empty=v.ends_empty and not v.cargo)
            for v in free.vessels
        ),
    )
    if isinstance(method, str) and registry.obstacle(method, counted):
        return Fewest(0, None)
    result = solve(counted)
    bound = inf if result.status == "infeasible" else ceil((result.bound or 0) - ROUNDING)
    return Fewest(bound, result.plan)


def fleet_around(instance: Instance, size: int, plan: Plan | None) -> list[Vessel]:
    """The plan's vessels, then those that need not call, and of those the ones with most room and time."""
    used = {call.vessel for call in plan.rows} if plan else set()

    def rank(vessel: Vessel) -> tuple[Any, ...]:
        days = instance.last_day(vessel) - vessel.start_day + 1
        return vessel.name not in used, is_obliged(instance, vessel), -vessel.capacity * days

    chosen = sorted(instance.vessels, key=rank)[:size]
    return [vessel for vessel in instance.vessels if vessel in chosen]


def distinct_fleets(instance: Instance, size: int) -> Iterator[list[Vessel]]:
    """Every choice of so many vessels, but only one of those that differ in names alone."""
    kinds = defaultdict(list)
    for vessel in instance.vessels:
        terms = tuple(instance.terms(vessel, port) for port in instance.port)
        holds = tuple((name, *hold.values()) for name, hold in instance.holds(vessel).items())
        outages = tuple(replace(outage, vessel="") for outage in instance.outages_of(vessel))
        kinds[replace(vessel, name=""), terms, holds, outages].append(vessel)
    for chosen in _choices(list(kinds.values()), size):
        yield [vessel for vessel in instance.vessels if vessel in chosen]


def _choices(kinds: list[list[Vessel]], size: int) -> Iterator[list[Vessel]]:
    if size == 0:
        yield []
    elif size <= sum(map(len, kinds)):
        for count in range(min(size, len(kinds[0])), -1, -1):
            yield from (kinds[0][:count] + rest for rest in _choices(kinds[1:], size - count))
