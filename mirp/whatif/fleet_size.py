"""Cost and shortage against the number of vessels."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Literal

import pandas as pd

from mirp.checker.result import Result
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.solving.diagnosis import priced_only
from mirp.solving.front_door import solve

TOLERANCE = 1e-3


@dataclass(frozen=True, repr=False)
class FleetSizing:
    """`smallest` is the fewest vessels, of those tried, with which a plan has no shortage.

    `one_fewer` says what is known of a fleet with one vessel less.
    """

    table: pd.DataFrame
    results: dict[int, Result]
    smallest: int | None
    one_fewer: Literal["proved impossible", "not found", "not tried"]

    def __repr__(self) -> str:
        if self.smallest is None:
            return f"No fleet of up to {max(self.results)} vessels was found to avoid all shortage."
        found = f"The smallest fleet found with no shortage has {self.smallest} vessel{'s' * (self.smallest != 1)}."
        return (
            found
            + {
                "proved impossible": " It is proved that one fewer cannot do it.",
                "not found": " With one fewer no such plan was found, but one may exist.",
                "not tried": " One fewer was not tried.",
            }[self.one_fewer]
        )


def with_fleet_of(instance: Instance, size: int) -> Instance:
    """The first so many vessels. Beyond the fleet come copies of the last one, without its cargo."""
    smaller = instance.with_vessels(instance.vessels[:size])
    last = instance.vessels[-1]
    names = (
        name for number in count(2) if (name := f"{last.name} ({number})") not in instance.vessel
    )
    copies = [
        replace(last, name=next(names), cargo=0, must_call=False)
        for _ in range(size - len(instance.vessels))
    ]

    def with_copies(rows: tuple[Any, ...]) -> tuple[Any, ...]:
        return (
            *rows,
            *(
                replace(row, vessel=copy.name)
                for copy in copies
                for row in rows
                if row.vessel == last.name
            ),
        )

    return replace(
        smaller,
        vessels=(*smaller.vessels, *copies),
        access=with_copies(smaller.access),
        compartments=with_copies(smaller.compartments),
    )


def size_fleet(
    instance: Instance,
    sizes: Iterable[int] | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> FleetSizing:
    """Solves with the first n vessels for each n in `sizes`, by default every n. `options` go to `solve`.

    Where the cheapest plan has a shortage, a second solve with no other cost asks if it can be avoided.
    """
    sizes = sorted(set(range(1, len(instance.vessels) + 1) if sizes is None else sizes))
    if not instance.vessels or not sizes or sizes[0] < 0:
        raise InputError("Fleet sizing needs an instance with a vessel, and sizes of 0 or more.")
    results, rows, start, avoided = {}, [], None, False
    for size in sizes:
        fleet = with_fleet_of(instance, size)
        result = results[size] = solve(fleet, time_limit=time_limit, start=start, **options)
        probe, start = result, result.plan or start
        only_shortage = _only_shortage(fleet)
        if (
            not avoided
            and result.status != "infeasible"
            and _shortage(result) != 0
            and only_shortage != fleet
        ):
            probe = solve(only_shortage, time_limit=time_limit, start=result.plan, **options)
        avoided = _shortage(probe) == 0 or (avoided and result.plan is not None)
        impossible = probe.status == "infeasible" or (
            not avoided and (probe.bound or 0) > TOLERANCE
        )
        rows.append(
            {
                "vessels": size,
                "status": result.status,
                "cost": result.cost,
                "bound": result.bound,
                "shortage": _shortage(result),
                "used": result.plan and len({call.vessel for call in result.plan.rows}),
                "no shortage": "found"
                if avoided
                else "proved impossible"
                if impossible
                else "not found",
            }
        )
    verdicts: dict[Any, Any] = {row["vessels"]: row["no shortage"] for row in rows}
    smallest = next((size for size in sizes if verdicts[size] == "found"), None)
    table = pd.DataFrame(rows).astype(dict.fromkeys(["cost", "bound", "shortage", "used"], float))
    return FleetSizing(table, results, smallest, verdicts.get((smallest or 0) - 1, "not tried"))


def _shortage(result: Result) -> float | None:
    return None if result.plan is None else round(float(result.stocks["shortage"].sum()), 4)


def _only_shortage(instance: Instance) -> Instance:
    return priced_only(instance, lambda tank: not tank.supplies and tank.breach != "hard")
