"""`cp-visit`: CP2 of Goel et al., with each ship's visits enumerated."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from mirp.core.fleet_facts import entry, is_obliged, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.lng.excerpt import Excerpt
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
    on: dict[str, dict[int, Any]]  # by terminal and day, where stock is kept by day


def solve(
    instance: Instance,
    run: Run,
    *,
    complementarity: bool = True,
    construct: bool = True,
    neighbourhoods: bool = True,
    stock: str = "steps",
    rolling: bool = True,
    phases: bool = True,
) -> None:
    search = LngSearch(VisitModel, run, Build(complementarity, stock, phases), construct, rolling)
    search.solve(neighbourhoods)


def formulate(instance: Instance, scaling: Scaling, *, stock: str = "steps") -> Formulation:
    return VisitModel(instance, Build(stock=stock, is_open=True)).opened(scaling)


class VisitModel(Shipping):
    def __init__(self, instance: Instance, build: Build) -> None:
        super().__init__(instance, build)
        earliest = {vessel.name: list(self.earliest_days(vessel)) for vessel in instance.vessels}
        choices = sum(len(days) for visits in earliest.values() for days in visits)
        each = BYTES_A_CHOICE + BYTES_A_DAILY_CHOICE * instance.horizon * (
            build.stock == "daily" and not self.excerpt
        )
        require_memory("cp-visit", choices, "optional intervals", each)
        self.visits: dict[str, list[Visit]] = {}
        routes = calls_by(self.excerpt.plan if self.excerpt else Plan(), "vessel")
        for vessel in instance.vessels:
            build.keep_time()
            ranges = self.ranges(vessel, earliest[vessel.name], routes[vessel.name])
            visits = [self.add_visit(vessel, i, *each) for i, each in enumerate(ranges)]
            self.visits[vessel.name] = visits
            self.begin_and_end(vessel, visits)
            if self.excerpt and vessel.name in self.excerpt.onward:
                self.sail_on(vessel, visits, self.excerpt)
            for before, after in zip(visits, visits[1:], strict=False):
                self.sail_between(vessel, before, after)
        self.close()
        for vessel in instance.vessels if self.excerpt else ():
            for before, after in pairwise(self.visits[vessel.name]):
                self.link_days(vessel, before, after)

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
                day = max(day, self.excerpt.days.start if self.excerpt else 0)
                if day <= instance.last_day(vessel):
                    reached[port] = day
            if not (days := reached):
                return
            yield days

    def ranges(
        self, vessel: Vessel, earliest: list[dict[str, int]], calls: list[Call]
    ) -> Iterator[tuple[dict[str, int], int]]:
        """Each visit's terminals with their first days, and its last day."""
        for number, days in enumerate(earliest):
            if not (span := self.span(calls, number)):
                return
            last = min(span[1], self.instance.last_day(vessel))
            firsts = {port: max(day, span[0]) for port, day in days.items()}
            if not (allowed := {port: day for port, day in firsts.items() if day <= last}):
                return
            yield allowed, last

    def add_visit(self, vessel: Vessel, number: int, earliest: dict[str, int], last: int) -> Visit:
        """A visit that is present takes place at exactly one terminal. (25)-(27)"""
        model, first, label = self.model, min(earliest.values()), f"{vessel.name},{number}"
        start = model.new_int_var(first, last, f"start[{label}]")
        present = model.new_bool_var(f"present[{label}]")
        at = dict.fromkeys(earliest, present)
        if len(earliest) > 1:
            at = {port: model.new_bool_var(f"at[{label},{port}]") for port in earliest}
        model.rule("one_terminal", label)
        model.add_exactly_one([~present, *at.values()])
        model.add(start == first).only_enforce_if(~present)
        on: dict[str, dict[int, Any]] = {port: {} for port in at}
        for port, chosen in at.items():
            model.add(start >= earliest[port]).only_enforce_if(chosen)
            volume = self.volume(vessel, port)
            cargo = Cargo(start, chosen, volume, volume * chosen, earliest[port], on[port])
            self.terminals[port].cargoes.append(cargo)
        return Visit(label, start, present, at, on)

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

    def link_days(self, vessel: Vessel, before: Visit, after: Visit) -> None:
        """Redundant: a visit's day needs an early enough day for the one before. It saves dead ends."""
        for port, days in after.on.items():
            arrivals = [
                (day + way[0], left)
                for origin, on in before.on.items()
                if (way := passage(self.instance, vessel, origin, port))
                for day, left in on.items()
            ]
            for day, reached in days.items():
                self.model.add_bool_or([~reached, *(x for ready, x in arrivals if ready <= day)])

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

    def sail_on(self, vessel: Vessel, visits: list[Visit], excerpt: Excerpt) -> None:
        """The ship's last visit in an excerpt leaves it time to reach its onward call."""
        model, endings = self.model, []
        for visit, after in zip([None, *visits], [*visits, None], strict=True):
            for port, chosen in visit.at.items() if visit else [(None, True)]:
                if way := excerpt.way_on(vessel, port):
                    endings.append(ends := model.new_bool_var(""))
                    model.add_bool_and([chosen, ~after.present if after else True]).only_enforce_if(
                        ends
                    )
                    if visit:
                        model.add(visit.start <= way[0]).only_enforce_if(ends)
                    self.costs.append(way[1] * ends)
        model.add_exactly_one(endings)

    def branch_on_calls(self) -> None:
        """Of all the visits that can still be made, make the one whose ship must leave a plant first."""
        model, horizon = self.model, self.instance.horizon
        leads = {port: self.lead(port) for port in self.terminals}
        if self.build.stock == "daily":
            days = sorted(
                (day - leads[p], leads[p], p, day) for p in leads for day in range(horizon)
            )
            chosen = [on for *_, port, day in days for on in self.terminals[port].on[day]]
            self.branch(chosen, cp_model.SELECT_MAX_VALUE)
            return
        departures = []
        for port, terminal in self.terminals.items():
            for cargo in terminal.cargoes:
                departures.append(
                    leaves := model.new_int_var(cargo.first - leads[port], horizon, "")
                )
                model.add(leaves == cargo.start - leads[port]).only_enforce_if(cargo.present)
                model.add(leaves == horizon).only_enforce_if(~cargo.present)
        self.branch(departures, cp_model.SELECT_MIN_VALUE, cp_model.CHOOSE_LOWEST_MIN)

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
