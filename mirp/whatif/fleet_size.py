"""Cost and shortage against the number of vessels."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, islice
from typing import Any, Literal

import pandas as pd

from mirp.checker import check
from mirp.checker.result import Result
from mirp.checker.tolerance import tolerance
from mirp.core.errors import InputError
from mirp.core.fleet_facts import is_obliged
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.records import Vessel
from mirp.solvers.run import ABSOLUTE_GAP
from mirp.solvers.scaling import scale
from mirp.solving.diagnosis import priced_only
from mirp.solving.front_door import DEFAULT_SECONDS, solve
from mirp.whatif.fleet_choice import distinct_fleets, fewest_vessels, fleet_around

FOUND, IMPOSSIBLE, NOT_FOUND = "found", "proved impossible", "not found"
MOST_FLEETS = 10  # of one size, for each to be tried
LIMITS_A_SIZE = 3  # the time limits that the other fleets of a size share


@dataclass(frozen=True, repr=False)
class FleetSizing:
    """`smallest` is the fewest vessels, of those tried, with which a plan has no shortage.

    `one_fewer` says what is known of all fleets with one vessel less.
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
    """Solves with n vessels for each n in `sizes`, by default every n. `options` go to `solve`.

    They are the first n, unless those have a shortage and other vessels of the table avoid it.
    """
    sizes = sorted(set(range(1, len(instance.vessels) + 1) if sizes is None else sizes))
    if not instance.vessels or not sizes or sizes[0] < 0:
        raise InputError("Fleet sizing needs an instance with a vessel, and sizes of 0 or more.")
    trials, start = _Trials(instance, time_limit, options), None
    for size in sizes:
        result = trials.price(with_fleet_of(instance, size), start)
        trials.verdicts[size] = trials.judge(result.instance, time_limit, result)
        start = result.plan or start
        if trials.stopped:
            break
    trials.try_other_vessels()
    results, verdicts = trials.results, trials.verdicts
    table = pd.DataFrame(
        {
            "vessels": size,
            "status": result.status,
            "cost": result.cost,
            "bound": result.bound,
            "shortage": _shortage(result),
            "used": result.plan and len({call.vessel for call in result.plan.rows}),
            "no shortage": verdicts[size],
        }
        for size, result in results.items()
    ).astype(dict.fromkeys(["cost", "bound", "shortage", "used"], float))
    smallest = next((size for size in results if verdicts[size] == FOUND), None)
    return FleetSizing(table, results, smallest, verdicts.get((smallest or 0) - 1, "not tried"))


class _Trials:
    """By size, the cheapest plan and whether a shortage can be avoided. `witnesses` are plans that do."""

    def __init__(
        self, instance: Instance, time_limit: float | None, options: dict[str, Any]
    ) -> None:
        self.instance, self.time_limit, self.options = instance, time_limit, options
        self.results: dict[int, Result] = {}
        self.verdicts: dict[int, Any] = {}
        self.witnesses: list[Plan] = []
        self.stopped = False

    def solve(self, fleet: Instance, seconds: float | None, start: Plan | None) -> Result:
        """Ctrl-C ends one solve, and the later ones then give back their start."""
        if self.stopped:
            return Result(fleet, "feasible" if start else "unknown", start)
        result = solve(fleet, time_limit=seconds, start=start, **self.options)
        self.stopped = "stopped_by" in result.details
        return result

    def price(self, fleet: Instance, start: Plan | None) -> Result:
        result = self.solve(fleet, self.time_limit, start)
        self.results[len(fleet.vessels)] = result
        return result

    def witness(self, fleet: Instance) -> Plan | None:
        return next((plan for plan in self.witnesses if check(fleet, plan).feasible), None)

    def judge(self, fleet: Instance, seconds: float | None, cheapest: Result | None = None) -> str:
        """Whether this one fleet can avoid all shortage. If need be, it is solved with no other cost."""
        if self.witness(fleet):
            return FOUND
        only_shortage = priced_only(fleet, lambda t: not t.supplies and t.breach != "hard")
        probe = cheapest
        if probe is None or not (
            probe.status == "infeasible" or _shortage(probe) == 0 or only_shortage == fleet
        ):
            start = probe.plan if probe else None
            probe = self.solve(only_shortage, seconds, start)
        if probe.plan is not None and _shortage(probe) == 0:
            self.witnesses.append(probe.plan)
            return FOUND
        # A bound within the solver's own gap of 0 proves nothing.
        noise = max(tolerance(fleet), 2 * ABSOLUTE_GAP * scale(only_shortage).cost)
        return (
            IMPOSSIBLE if probe.status == "infeasible" or (probe.bound or 0) > noise else NOT_FOUND
        )

    def try_other_vessels(self) -> None:
        """Where the first n vessels fail, that says nothing of other choices of n. The largest n goes first."""
        instance, verdicts = self.instance, self.verdicts
        # A vessel that need not call can be added to any fleet, so what a size cannot do, no smaller can.
        may_idle = not any(is_obliged(instance, vessel) for vessel in instance.vessels)
        fewest, has_failed = None, False
        for size in sorted(verdicts, reverse=True):
            fleets = list(islice(distinct_fleets(instance, size), MOST_FLEETS + 1))
            if verdicts[size] == FOUND or len(fleets) <= 1:
                continue
            if may_idle and any(verdicts[n] == IMPOSSIBLE for n in verdicts if n > size):
                verdicts[size] = IMPOSSIBLE
                continue
            if fewest is None:
                solve = partial(self.solve, seconds=self.time_limit, start=self.witness(instance))
                fewest = fewest_vessels(instance, self.options.get("method", "auto"), solve)
                self.witnesses += [fewest.plan] if fewest.plan else []
            if size < fewest.bound:
                verdicts[size] = IMPOSSIBLE
            elif has_failed and not fewest.fits(size):
                verdicts[size] = NOT_FOUND
            else:
                likely = [fleet_around(instance, size, fewest.plan if fewest.fits(size) else None)]
                is_all = len(fleets) <= MOST_FLEETS
                verdict = self.best_of(likely + fleets if is_all else likely, verdicts[size])
                verdicts[size] = verdict if is_all or verdict == FOUND else NOT_FOUND
                has_failed |= verdict != FOUND

    def best_of(self, choices: list[list[Vessel]], of_the_first: str) -> str:
        """The verdict on these fleets and the first n vessels. One that succeeds takes their place."""
        first = list(self.instance.vessels[: len(choices[0])])
        others = [
            vessels for vessels in dict.fromkeys(map(tuple, choices)) if list(vessels) != first
        ]
        seconds = self.time_limit
        if len(others) > LIMITS_A_SIZE and (seconds or not self.options.get("iterations")):
            seconds = (seconds or DEFAULT_SECONDS) * LIMITS_A_SIZE / len(others)
        verdicts = {of_the_first}
        for fleet in map(self.instance.with_vessels, others):
            if (verdict := self.judge(fleet, seconds)) == FOUND:
                self.price(fleet, self.witness(fleet))
                return FOUND
            verdicts.add(verdict)
        return IMPOSSIBLE if verdicts == {IMPOSSIBLE} else NOT_FOUND


def _shortage(result: Result) -> float | None:
    if result.plan is None:
        return None
    shortage = float(result.stocks["shortage"].sum())
    return float(f"{shortage:.10g}") if shortage > tolerance(result.instance) else 0.0
