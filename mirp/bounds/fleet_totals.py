"""The vessels' part of the totals: the legs that they sail, and the cargo on them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from math import inf
from typing import NamedTuple

from mirp.core.fleet_facts import interchangeable, is_obliged, passage
from mirp.core.instance import Instance
from mirp.core.records import Vessel
from mirp.solvers.program import Program, Terms, times


class Kind(NamedTuple):
    """Products that can share one flow. `bulk` is the room that a unit takes in the compartments."""

    products: tuple[str, ...]
    bulk: float


class Sailing(NamedTuple):
    """How often a pool sails a leg, and the most weight that one vessel has on it."""

    variable: int
    origin: str
    port: str
    most: float


def pools_of(instance: Instance) -> Iterator[list[Vessel]]:
    afloat = (vessel for vessel in instance.vessels if vessel.start_day < instance.horizon)
    for alike in interchangeable(instance, afloat):
        by_holds = defaultdict(list)
        for vessel in alike:
            by_holds[repr(instance.holds(vessel))].append(vessel)
        yield from by_holds.values()


def _bulk(instance: Instance, vessel: Vessel) -> tuple[float, dict[str, float]]:
    """The room in a vessel's compartments, and the least of it that a unit of each product takes."""
    holds = instance.holds(vessel).values()
    bulk = {
        product: min((max(h.values()) / h[product] for h in holds if h[product]), default=1.0)
        for product in instance.products
    }
    return sum(max(hold.values()) for hold in holds) if holds else vessel.capacity, bulk


class PoolTotals:
    """Like vessels, which may trade their days and cargo freely."""

    def __init__(self, instance: Instance, program: Program, vessels: list[Vessel]) -> None:
        self.instance, self.program = instance, program
        self.vessels, self.like = vessels, vessels[0]
        self.terms = {port: instance.terms(self.like, port) for port in instance.port}
        self.room, self.bulk = _bulk(instance, self.like)
        self.kinds = self._kinds()
        self.sailings: list[Sailing] = []
        self.handled: dict[tuple[str, str], int] = {}  # by port and product
        self.stays: dict[str, Terms] = defaultdict(list)
        self.lingering: dict[str, Terms] = defaultdict(list)  # days from first to last calls
        # What comes less what goes: vessels and cargo by port, a product in all, and days.
        self.staying: dict[str, Terms] = defaultdict(list)
        self.kept: dict[tuple[str, Kind], Terms] = defaultdict(list)
        self.unsold: dict[str, Terms] = defaultdict(list)
        self.spare_days: Terms = []
        self.used = [self._add_vessel(vessel) for vessel in vessels]
        for origin, port in permutations(instance.port, 2):
            self._add_leg(origin, port)
        for port in instance.port:
            self._add_port(port)
        for terms in (self.spare_days, *self.unsold.values()):
            program.require(terms, 0)

    def _kinds(self) -> list[Kind]:
        """Products of equal bulk from one and the same source are alike on their way."""
        instance, alike = self.instance, defaultdict(list)
        for product in instance.products:
            used = (instance.tanks_used(port, product) for port in instance.port)
            sources = [tanks[0][0].port for tanks in used if tanks and tanks[0][0].supplies]
            source = sources[0] if len(sources) == 1 else (product,)
            alike[source, round(self.bulk[product], 2)].append(product)
        return [Kind(tuple(own), min(self.bulk[p] for p in own)) for own in alike.values()]

    def _add_vessel(self, vessel: Vessel) -> int:
        instance, port = self.instance, vessel.start_port
        reward = instance.early_finish_reward * (instance.horizon - 1 - vessel.start_day)
        cost = vessel.hire + instance.port[port].fee - reward
        used = self.program.variable(1, cost, is_obliged(instance, vessel), whole=True)
        self.spare_days.append((used, self._days_of(vessel)))
        self.stays[port].append((used, 1))
        self.staying[port].append((used, 1))
        for (_, product), quantity in instance.opening_cargo(vessel).items():
            kind = next(kind for kind in self.kinds if product in kind.products)
            self.kept[port, kind].append((used, quantity))
            self.unsold[product].append((used, quantity))
        return used

    def _days_of(self, vessel: Vessel) -> int:
        instance, outages = self.instance, self.instance.outages_of(vessel)
        if not vessel.round_trip:
            return max(0, instance.last_day(vessel) - vessel.start_day)
        end = max([instance.horizon, *(outage.first_day for outage in outages)])
        at_home = sum(
            min(outage.last_day, end) - max(outage.first_day, vessel.start_day)
            for outage in outages
            if not outage.anywhere
        )
        return end - vessel.start_day - at_home

    def _is_home(self, port: str) -> bool:
        """Only here may a leg end with no call, and an outage part two calls of one stay."""
        return self.like.round_trip and port == self.like.start_port

    def _add_leg(self, origin: str, port: str) -> None:
        program, terms = self.program, self.terms[port]
        way = passage(self.instance, self.like, origin, port)
        if way is None or not (terms.allowed or self._is_home(port)):
            return
        legs = program.variable(cost=way[1])
        work = 0 if self._is_home(port) else terms.operating_days - 1
        self.spare_days.append((legs, -way[0] - work))
        self.stays[port].append((legs, 1))
        self.staying[origin].append((legs, -1))
        self.staying[port].append((legs, 1))
        least, most = self._load_limits(origin, port)
        self.sailings.append(Sailing(legs, origin, port, most))
        cargo = self._cargo([(legs, 1)], most)
        for kind, carried in cargo.items():
            self.kept[origin, kind].append((carried, -1))
            self.kept[port, kind].append((carried, 1))
        if least and most:
            program.require([(legs, -least), *((carried, 1) for carried in cargo.values())], 0)

    def _load_limits(self, origin: str, port: str) -> tuple[float, float]:
        instance, capacity, tanks = (
            self.instance,
            self.like.capacity,
            self.instance.tanks_at[origin],
        )
        # An opening cargo may be above the limit of the port that it starts from.
        opening = [vessel.cargo for vessel in self.vessels if vessel.start_port == origin]
        leaving = max([self.terms[origin].max_load, *opening])
        least, most = 0.0, min(capacity, leaving, self.terms[port].max_load)
        crosses = instance.region(origin) != instance.region(port)
        if instance.full_between_regions and crosses and tanks:
            least = most = capacity * all(tank.supplies for tank in tanks)
        return least, 0.0 if instance.port[port].arrive_empty else most

    def _cargo(self, vessels: Terms, most: float) -> dict[Kind, int]:
        """Cargo that fits into these vessels, by weight and by room. Often one implies the other."""
        if not most:
            return {}
        cargo = {kind: self.program.variable() for kind in self.kinds}
        if most < self.room:
            self.program.require(times(most, vessels) + [(own, -1) for own in cargo.values()], 0)
        if most * max(kind.bulk for kind in cargo) >= self.room:
            filled = [(own, -kind.bulk) for kind, own in cargo.items()]
            self.program.require(times(self.room, vessels) + filled, 0)
        return cargo

    def _add_port(self, port: str) -> None:
        instance, program, like, terms = self.instance, self.program, self.like, self.terms[port]
        must_leave = like.round_trip and like.lost_day is None and port != like.start_port
        program.require(self.staying[port], 0, 0 if must_leave else inf)
        if self._is_home(port) or instance.repeat_calls:
            self.lingering[port] = [(program.variable(), 1)]
            self.spare_days += [] if self._is_home(port) else times(-1, self.lingering[port])
        # Cargo stays only in a vessel that ends here, unless it boils off.
        left = self._cargo(self.staying[port], 0 if like.ends_empty else like.capacity)
        for kind in self.kinds:
            kept = self.kept[port, kind] + ([(left[kind], -1)] if left else [])
            for product in kind.products:
                if terms.allowed and (used := instance.tanks_used(port, product)):
                    quantity = self.handled[port, product] = program.variable()
                    kept.append((quantity, 1 if used[0][0].supplies else -1))
                    self.unsold[product].append(kept[-1])
            program.require(kept, 0, inf if terms.boil_off else 0)
