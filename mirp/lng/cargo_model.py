"""`cp-cargo`: CP1 of Goel et al., with each terminal's cargoes enumerated.

CP-SAT has no sequence variable, and a circuit over a ship's possible cargoes would need millions
of arcs. So a ship is a token that passes between two reservoirs for each liquefaction terminal:
ready to load there, and laden from there. The token's times include the sailing. (9)-(13)
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from ortools.sat.python import cp_model

from mirp.core.fleet_facts import entry, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.lng.lng_search import LngSearch
from mirp.lng.shipping import Build, Shipping, calls_by
from mirp.lng.terminals import Cargo, Terminal
from mirp.solvers import cpsat
from mirp.solvers.formulation import Formulation
from mirp.solvers.machine import require_memory
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling

BYTES_A_CHOICE = 50_000
BYTES_A_DAILY_CARGO = 30_000
ONWARD = -2  # in place of a cargo's number
Event = tuple[Any, int, Any]  # time, change of level, presence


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
    search = LngSearch(CargoModel, run, Build(complementarity, stock, phases), construct, rolling)
    search.solve(neighbourhoods)


def formulate(instance: Instance, scaling: Scaling, *, stock: str = "steps") -> Formulation:
    return CargoModel(instance, Build(stock=stock, is_open=True)).opened(scaling)


class CargoModel(Shipping):
    def __init__(self, instance: Instance, build: Build) -> None:
        super().__init__(instance, build)
        ships = {
            p: [v for v in instance.vessels if p in self.quantities[v.name]] for p in self.terminals
        }
        earliest = {
            p: self.earliest_days(terminal, ships[p]) for p, terminal in self.terminals.items()
        }
        choices = sum(len(earliest[port]) * len(ships[port]) for port in ships)
        daily = (
            BYTES_A_DAILY_CARGO
            * instance.horizon
            * sum(map(len, earliest.values()))
            * (build.stock == "daily" and not self.excerpt)
        )
        require_memory(
            "cp-cargo", choices, "optional intervals", BYTES_A_CHOICE + daily / max(1, choices)
        )
        self.carries: dict[tuple[str, str], dict[int, Any]] = defaultdict(dict)
        self.links: dict[tuple[str, str, int, str, str], Any] = {}
        calls = calls_by(self.excerpt.plan if self.excerpt else Plan(), "port")
        for port, terminal in self.terminals.items():
            for each in self.ranges(earliest[port], calls[port]):
                build.keep_time()
                self.add_cargo(terminal, ships[port], *each)
        for vessel in instance.vessels:
            build.keep_time()
            self.route(vessel)
        self.close()

    def earliest_days(self, terminal: Terminal, ships: list[Vessel]) -> list[int]:
        """The i-th cargo must wait for i of the smallest cargoes, and for berths and gaps. (1)"""
        port, days = self.instance.port[terminal.tank.port], list[int]()
        smallest = min((self.volume(vessel, port.name) for vessel in ships), default=0)
        at_once = 1 if port.min_gap else min(port.berths or len(ships), len(ships))
        while ships and port.berths != 0:
            day = terminal.first_day(smallest * (len(days) + 1))
            day = max(day, self.excerpt.days.start if self.excerpt else 0)
            if len(days) >= at_once:
                day = max(day, days[-at_once] + max(1, port.min_gap))
            if day >= self.instance.horizon:
                break
            if self.excerpt and not self.excerpt.berths_left[port.name][day:].any():
                break
            days.append(day)
        return days

    def ranges(self, earliest: list[int], calls: list[Call]) -> Iterator[tuple[int, int]]:
        """Each cargo's first and last day."""
        for number, day in enumerate(earliest):
            if not (span := self.span(calls, number)) or day > span[1]:
                return
            yield max(day, span[0]), span[1]

    def add_cargo(self, terminal: Terminal, ships: list[Vessel], first: int, last: int) -> None:
        """A cargo that is present has exactly one ship (3), and follows the one before it (4), (5)."""
        model, port = self.model, self.instance.port[terminal.tank.port]
        label = f"{port.name},{len(terminal.cargoes)}"
        start = model.new_int_var(first, last, f"start[{label}]")
        present = model.new_bool_var(f"present[{label}]")
        model.rule("one_ship", label)
        model.add(start == last).only_enforce_if(~present)
        by = [model.new_bool_var(f"carries[{vessel.name},{label}]") for vessel in ships]
        model.add_exactly_one([~present, *by])
        volumes = [self.volume(vessel, port.name) for vessel in ships]
        sizes = cp_model.Domain.from_values([0, *volumes])
        volume = model.new_int_var_from_domain(sizes, f"volume[{label}]")
        model.add(volume == cp_model.LinearExpr.weighted_sum(by, volumes))
        model.rule("order", label)
        for before in terminal.cargoes[-1:]:
            model.add_implication(present, before.present)
            model.add(start >= before.start + port.min_gap).only_enforce_if(present)
        terminal.cargoes.append(Cargo(start, present, volume, volume, first, {}))
        for vessel, chosen in zip(ships, by, strict=True):
            self.carries[vessel.name, port.name][len(terminal.cargoes) - 1] = chosen

    def possible(self, vessel: Vessel, port: str) -> Iterator[tuple[Any, Any]]:
        for number, chosen in self.carries[vessel.name, port].items():
            yield self.terminals[port].cargoes[number].start, chosen

    def route(self, vessel: Vessel) -> None:
        """The ship's token is never taken from a reservoir before it is there."""
        model, sources = self.model, self.ports(vessel, loading=True)
        ready: dict[str, list[Event]] = {source: [] for source in sources}
        laden: dict[str, list[Event]] = {source: [] for source in sources}
        firsts, onward = [], self.excerpt.onward.get(vessel.name) if self.excerpt else None
        model.rule("route", vessel.name)
        for source in sources:
            if not vessel.cargo and (way := entry(self.instance, vessel, source)):
                firsts.append(first := self._link(way[1], vessel.name, source, -1, "first", ""))
                ready[source].append((way[0], 1, first))
                if not onward:
                    model.add_bool_or([~first, *self.carries[vessel.name, source].values()])
            for start, chosen in self.possible(vessel, source):
                ready[source].append((start, -1, chosen))
                laden[source].append((start, 1, chosen))
        for port in self.ports(vessel, loading=False):
            for number, chosen in self.carries[vessel.name, port].items():
                cargo = self.terminals[port].cargoes[number]
                firsts += self.deliver(vessel, port, number, cargo.start, chosen, ready, laden)
        if onward:  # the call that follows an excerpt takes the token for good
            day, made = model.new_constant(onward.day), model.new_constant(1)
            if onward.port in ready:
                ready[onward.port].append((day, -1, made))
            else:
                firsts += self.deliver(vessel, onward.port, ONWARD, day, made, ready, laden)
        obliged = vessel.must_call and vessel.start_day < self.instance.horizon
        (model.add_exactly_one if obliged else model.add_at_most_one)(firsts)
        for events in filter(None, (*ready.values(), *laden.values())):
            model.add_reservoir_constraint_with_active(*map(list, zip(*events, strict=True)), 0, 1)
            model.add_linear_constraint(
                sum(change * present for _, change, present in events), 0, 1
            )
        if self.build.is_open:  # only its cost keeps a ship from sailing back for nothing
            model.add(sum(change * x for events in ready.values() for _, change, x in events) == 0)
        self.keep_apart(vessel)

    def deliver(
        self,
        vessel: Vessel,
        port: str,
        number: int,
        start: Any,
        chosen: Any,
        ready: dict[str, list[Event]],
        laden: dict[str, list[Event]],
    ) -> list[Any]:
        """A discharge takes a laden token, or the opening cargo, and may send the ship back."""
        model, key = self.model, (vessel.name, port, number)
        firsts, origins, returns = [], [], []
        if vessel.cargo and (way := entry(self.instance, vessel, port)):
            firsts.append(self._link(way[1], *key, "first", ""))
            model.add(start >= way[0]).only_enforce_if(firsts[0])
        for source in laden:
            if way := passage(self.instance, vessel, source, port):
                origins.append(self._link(way[1], *key, "from", source))
                laden[source].append((start - way[0], -1, origins[-1]))
            if number != ONWARD and (way := passage(self.instance, vessel, port, source)):
                returns.append(self._link(way[1], *key, "to", source))
                ready[source].append((start + way[0], 1, returns[-1]))
        model.add_exactly_one([~chosen, *firsts, *origins])
        model.add_at_most_one([~chosen, *returns])
        return firsts

    def keep_apart(self, vessel: Vessel) -> None:
        """Redundant: a discharge, with its shortest legs, overlaps no other call. In half days. (13)"""
        self.model.rule("no_overlap", vessel.name)
        new = self.model.new_optional_fixed_size_interval_var
        sources = self.ports(vessel, loading=True)
        busy = [
            new(2 * start, 1, chosen, "")
            for s in sources
            for start, chosen in self.possible(vessel, s)
        ]
        for port in self.ports(vessel, loading=False):
            out = min(
                (leg.days for s in sources if (leg := self.instance.leg(vessel, s, port))),
                default=1,
            )
            back = min(
                (leg.days for s in sources if (leg := self.instance.leg(vessel, port, s))),
                default=1,
            )
            busy += [
                new(2 * (start - out) + 1, 2 * (out + back) - 1, chosen, "")
                for start, chosen in self.possible(vessel, port)
            ]
        self.model.add_no_overlap(busy)

    def branch_on_calls(self) -> None:
        """In the order in which their ships could leave a plant, give the cargoes a day and a ship."""
        cargoes = sorted(
            (cargo.first - lead, lead, port, number)
            for port, terminal in self.terminals.items()
            for lead in [self.lead(port)]
            for number, cargo in enumerate(terminal.cargoes)
        )
        for *_, port, number in cargoes:
            cargo = self.terminals[port].cargoes[number]
            by = [self.carries[name, port].get(number) for name in self.instance.vessel]
            self.branch([cargo.present], cp_model.SELECT_MAX_VALUE)
            self.branch([cargo.start], cp_model.SELECT_MIN_VALUE)
            self.branch([x for x in by if x is not None], cp_model.SELECT_MAX_VALUE)

    def _link(self, cost: float, *key: Any) -> Any:
        ship, port, number, kind, source = key
        index = f"{ship},{port}" + f",{number}" * (number >= 0) + f",{source}" * bool(source)
        link = self.links[key] = self.model.new_bool_var(f"{kind}[{index}]")
        if cost:
            self.costs.append(cost * link)
        return link

    def hint(self, plan: Plan) -> cpsat.Hint:
        numbers, seen = {}, Counter[str]()
        for call in plan.rows:
            numbers[call], seen[call.port] = seen[call.port], seen[call.port] + 1
            for cargo in self.terminals[call.port].cargoes[numbers[call] :][:1]:
                yield cargo.start, call.day
        used: set[tuple[Any, ...]] = set()
        for name, calls in calls_by(plan, "vessel").items():
            for before, call, after in zip([None, *calls], calls, [*calls[1:], None], strict=False):
                key = name, call.port, numbers[call]
                used |= {key, (*key, "from", before.port) if before else (*key, "first", "")}
                used |= {(*key, "to", after.port)} if after else set()
            used.add((name, calls[0].port, -1, "first", ""))
        yield from ((link, key in used) for key, link in self.links.items())
        for (name, port), choices in self.carries.items():
            yield from (
                (chosen, (name, port, number) in used) for number, chosen in choices.items()
            )
