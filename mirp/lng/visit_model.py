"""`cp-visit`: CP2 of Goel et al., with each ship's visits enumerated."""

from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

from mirp.core.fleet_facts import entry, is_obliged, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.lng.lng_search import LngSearch
from mirp.lng.shipping import Build, Shipping, calls_by
from mirp.lng.terminals import Cargo
from mirp.solvers import cpsat
from mirp.solvers.formulation import Formulation
from mirp.solvers.machine import require_memory
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling

BYTES_A_CHOICE = 300_000
BYTES_A_DAILY_CHOICE = 10_000


class Visit(NamedTuple):
    label: str  # the ship and the visit's number
    start: Any
    present: Any
    at: dict[str, Any]


def solve(
    instance: Instance,
    run: Run,
    *,
    complementarity: bool = True,
    construct: bool = True,
    neighbourhoods: bool = True,
    stock: str = "steps",
) -> None:
    LngSearch(VisitModel, run, Build(complementarity, stock), construct).solve(neighbourhoods)


def formulate(instance: Instance, scaling: Scaling, *, stock: str = "steps") -> Formulation:
    return VisitModel(instance, Build(stock=stock, is_open=True)).opened(scaling)


class VisitModel(Shipping):
    def __init__(self, instance: Instance, build: Build) -> None:
        super().__init__(instance, build)
        earliest = {vessel.name: list(self.earliest_days(vessel)) for vessel in instance.vessels}
        choices = sum(len(days) for visits in earliest.values() for days in visits)
        each = BYTES_A_CHOICE + BYTES_A_DAILY_CHOICE * instance.horizon * (
            build.stock == "daily" and not self.near
        )
        require_memory("cp-visit", choices, "optional intervals", each)
        self.visits: dict[str, list[Visit]] = {}
        routes = calls_by(self.near.plan if self.near else Plan(), "vessel")
        for vessel in instance.vessels:
            build.keep_time()
            ranges = self.ranges(vessel, earliest[vessel.name], routes[vessel.name])
            visits = [self.add_visit(vessel, i, *each) for i, each in enumerate(ranges)]
            self.visits[vessel.name] = visits
            self.begin_and_end(vessel, visits)
            for before, after in zip(visits, visits[1:], strict=False):
                self.sail_between(vessel, before, after)
        self.close()

    def earliest_days(self, vessel: Vessel) -> Iterator[dict[str, int]]:
        """For each visit that fits into the horizon, its terminals with their earliest days."""
        instance, days = self.instance, dict[str, int]()
        for number in count():
            reached = {}
            for port in self.ports(vessel, loading=(number % 2 == 1) == bool(vessel.cargo)):
                ways = [(0, entry(instance, vessel, port))] * (number == 0)
                ways += [
                    (day, passage(instance, vessel, origin, port)) for origin, day in days.items()
                ]
                day = min((day + way[0] for day, way in ways if way), default=instance.horizon)
                if day <= instance.last_day(vessel):
                    reached[port] = day
            if not (days := reached):
                return
            yield days

    def ranges(
        self, vessel: Vessel, earliest: list[dict[str, int]], calls: list[Call]
    ) -> Iterator[tuple[dict[str, int], int, bool]]:
        """Each visit's terminals with their first days, its last day, and whether it is fixed."""
        near, last = self.near, self.instance.last_day(vessel)
        for number, days in enumerate(earliest):
            call = calls[number] if number < len(calls) else None
            if near is None:
                yield days, last, False
            elif call and not near.frees(call):
                yield {call.port: call.day}, call.day, True
            elif (
                vessel.name in near.ships
                and number < len(calls) + 2
                and (span := near.span(call, self.instance.horizon))
            ):
                until = min(last, span[1])
                if allowed := {
                    port: max(day, span[0])
                    for port, day in days.items()
                    if max(day, span[0]) <= until
                }:
                    yield allowed, until, False
                    continue
                return

    def add_visit(
        self, vessel: Vessel, number: int, earliest: dict[str, int], last: int, fixed: bool
    ) -> Visit:
        """A visit that is present takes place at exactly one terminal. (25)-(27)"""
        model, first, label = self.model, min(earliest.values()), f"{vessel.name},{number}"
        start = model.new_int_var(first, last, f"start[{label}]")
        present = model.new_int_var(fixed, 1, f"present[{label}]")
        at = dict.fromkeys(earliest, present)
        if len(earliest) > 1:
            at = {port: model.new_bool_var(f"at[{label},{port}]") for port in earliest}
        model.rule("one_terminal", label)
        model.add_exactly_one([~present, *at.values()])
        model.add(start == first).only_enforce_if(~present)
        for port, chosen in at.items():
            model.add(start >= earliest[port]).only_enforce_if(chosen)
            volume = self.volume(vessel, port)
            self.terminals[port].cargoes.append(Cargo(start, chosen, volume, volume * chosen))
        return Visit(label, start, present, at)

    def sail_between(self, vessel: Vessel, before: Visit, after: Visit) -> None:
        """A visit needs the one before it (28) and, only if present, the time to sail (29), (32)."""
        model = self.model
        model.rule("travel", after.label)
        model.add_implication(after.present, before.present)
        for origin, left in before.at.items():
            for port, reached in after.at.items():
                way = passage(self.instance, vessel, origin, port)
                if way is None:
                    model.add_bool_or([~left, ~reached])
                    continue
                model.add(after.start >= before.start + way[0]).only_enforce_if([left, reached])
                if way[1] and len(before.at) == 1:
                    self.costs.append(way[1] * reached)
                elif way[1]:
                    sails = model.new_bool_var(f"sails[{after.label},{origin},{port}]")
                    model.add_min_equality(sails, [left, reached])
                    self.costs.append(way[1] * sails)

    def begin_and_end(self, vessel: Vessel, visits: list[Visit]) -> None:
        instance, model = self.instance, self.model
        for port, chosen in visits[0].at.items() if visits else ():
            self.costs.append((entry(instance, vessel, port) or (0, 0))[1] * chosen)
        model.rule("first_and_last", vessel.name)
        if is_obliged(instance, vessel):
            model.add_bool_or([visit.present for visit in visits[:1]])
        if vessel.ends_empty:
            for load in range(bool(vessel.cargo), len(visits), 2):
                model.add_bool_or(
                    [~visits[load].present, *(v.present for v in visits[load + 1 : load + 2])]
                )
        if visits and (instance.attempt_cost or instance.early_finish_reward):
            days = [model.new_int_var(0, instance.horizon, f"day[{v.label}]") for v in visits]
            for day, visit in zip(days, visits, strict=True):
                model.add(day == visit.start - visit.start.domain.min() * (1 - visit.present))
            last = model.new_int_var(0, instance.horizon, f"last_day[{vessel.name}]")
            model.add_max_equality(last, days)
            self.costs.append(instance.attempt_cost * sum(days))
            self.costs.append(
                instance.early_finish_reward * (last - (instance.horizon - 1) * visits[0].present)
            )

    def possible(self, vessel: Vessel, port: str) -> Iterator[tuple[Any, Any]]:
        return ((v.start, v.at[port]) for v in self.visits[vessel.name] if port in v.at)

    def hint(self, plan: Plan) -> cpsat.Hint:
        routes = calls_by(plan, "vessel")
        for name, visits in self.visits.items():
            for visit, call in zip(visits, routes[name], strict=False):
                yield visit.start, call.day
                yield from ((chosen, port == call.port) for port, chosen in visit.at.items())
            yield from (
                (visit.present, number < len(routes[name])) for number, visit in enumerate(visits)
            )
