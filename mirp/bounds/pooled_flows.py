"""An LP in which pools of like vessels flow through places and days, with one product on board.

A vessel sails or ends on the day of its last call at a place, and does all its waiting before that.
An arc has one column for the least cargo that it may carry, and one for the most. Any cargo in
between is a mixture of the two, so no row has to tie cargo to vessels.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mirp.bounds.places import Place, Range, cargo_at_the_end, way_to
from mirp.core.fleet_facts import interchangeable, is_obliged
from mirp.core.instance import Instance
from mirp.core.records import Vessel
from mirp.solvers.program import Program, Terms, times
from mirp.solvers.run import Run

ROUNDING = 1e-4  # of a vessel's capacity; the checker forgives no more

Node = tuple[Place, int]  # with its day


@dataclass
class Ledger:
    """A place's variables, by day. `arrived` and `left` count its visits up to the day's close."""

    place: Place
    pressure: list[int] = field(default_factory=list)
    lost: list[int] = field(default_factory=list)
    arrived: list[int] = field(default_factory=list)
    left: list[int] = field(default_factory=list)


class Entry(NamedTuple):
    """An arc into a region, from another one or, with no `origin`, from a vessel's start."""

    arc: Terms
    pool: str
    origin: str | None
    region: str
    supplies: bool
    day: int


def pools_of(instance: Instance) -> list[list[Vessel]]:
    return interchangeable(
        instance, (v for v in instance.vessels if v.start_day < instance.horizon)
    )


class PooledFlows:
    """Every variable has finite bounds, so that any prices on the rows give a bound."""

    def __init__(self, instance: Instance, places: list[Place], run: Run) -> None:
        self.instance, self.places, self.program = instance, places, Program()
        self.largest = max(vessel.capacity for vessel in instance.vessels)
        self.arriving: dict[Node, Terms] = defaultdict(list)
        self.leaving: dict[Node, Terms] = defaultdict(list)
        self.moved: dict[Node, Terms] = defaultdict(list)
        self.movable: dict[Node, Terms] = defaultdict(list)
        self.entries: list[Entry] = []
        for pool in pools_of(instance):
            _Pool(self, pool).add(run)
        self.ledgers = [self._add_place(place) for place in places]

    def _add_place(self, place: Place) -> Ledger:
        program, ledger, fleet = self.program, Ledger(place), len(self.instance.vessels)
        for day, rise in enumerate(np.diff(place.level, prepend=0)):
            node, most = (place, day), min(place.most_call[day], self.largest)
            moved = program.variable(fleet * most * place.is_open[day], -place.revenue[day])
            program.require([(moved, -1), *self.moved[node]], 0, 0)
            if most < self.largest:
                program.require([(moved, -1), *self.movable[node]], low=0)
            before = [(pressure, -1.0) for pressure in ledger.pressure[-1:]]
            ledger.pressure.append(program.variable(place.span[day]))
            ledger.lost.append(program.variable(place.most_lost_a_day[day], place.penalty[day]))
            after = [(ledger.pressure[day], 1.0), (ledger.lost[day], 1.0), (moved, 1.0)]
            program.require(before + after, rise, rise)
            for counts, more in ((ledger.arrived, self.arriving), (ledger.left, self.leaving)):
                so_far = [(count, 1.0) for count in counts[-1:]]
                counts.append(program.variable(fleet * (day + 1)))
                program.require([(counts[day], -1), *so_far, *more[node]], 0, 0)
        program.require([(lost, 1) for lost in ledger.lost], high=place.most_lost)
        return ledger


class _Pool:
    def __init__(self, flows: PooledFlows, pool: list[Vessel]) -> None:
        self.flows, self.instance, self.program = flows, flows.instance, flows.program
        self.pool, self.like, self.last_day = pool, pool[0], flows.instance.last_day(pool[0])
        # What comes to a node less what leaves it.
        self.vessels: dict[Node, Terms] = defaultdict(list)
        self.cargo: dict[Node, Terms] = defaultdict(list)

    def add(self, run: Run) -> None:
        for vessel in self.pool:
            self._add_start(vessel)
        places = self.flows.places
        self.ways = {
            origin: {
                place: way
                for place in places
                if place is not origin
                and (way := way_to(self.instance, self.like, origin.ports, place))
            }
            for origin in places
        }
        for day in range(self.last_day + 1):
            run.keep_time()
            for place in places:
                if self.vessels[place, day]:
                    self._add_node(place, day)

    def _add_start(self, vessel: Vessel) -> None:
        instance, starts = self.instance, []
        cost = vessel.hire + instance.port[vessel.start_port].fee
        for place in self.flows.places:
            way = way_to(instance, vessel, (vessel.start_port,), place)
            if way and self._can_carry(way.cargo & Range(vessel.cargo, vessel.cargo)):
                head = place, vessel.start_day + way.days
                arc = self._arc(None, head, cost + way.cost, Range(vessel.cargo, vessel.cargo))
                self._arrive(arc, None, head)
                starts += arc
        self.program.require(starts, is_obliged(instance, vessel), 1)

    def _add_node(self, place: Place, day: int) -> None:
        node, flows, capacity = (place, day), self.flows, self.like.capacity
        flows.movable[node] += times(min(capacity, place.most_call[day]), self.vessels[node])
        self._arc(node, (place, day + 1), 0, place.before_a_call(self.like))
        if place.is_open[day]:
            leaving = self._leave(place, day)
            more = self.program.variable(len(self.pool) * capacity)
            moved = [(more, 1.0), *times(place.least_call, leaving)]
            flows.leaving[node] += leaving
            flows.moved[node] += moved
            self.cargo[node] += times(1 if place.supplies else -1, moved)
        self.program.require(self.vessels[node], 0, 0)
        self.program.require(self.cargo[node], 0, 0)

    def _leave(self, origin: Place, day: int) -> Terms:
        instance, node = self.instance, (origin, day)
        call = instance.attempt_cost * day
        reward = instance.early_finish_reward * (instance.horizon - 1 - day)
        arcs = self._arc(node, None, call - reward, cargo_at_the_end(instance, self.like, origin))
        for place, way in self.ways[origin].items():
            head = place, day + way.days
            arc = self._arc(node, head, call + way.cost, way.cargo & origin.after_a_call(self.like))
            self._arrive(arc, origin.region, head)
            arcs += arc
        return arcs

    def _arrive(self, arc: Terms, origin: str | None, head: Node) -> None:
        place, day = head
        self.flows.arriving[head] += arc
        if arc and origin != place.region:
            entry = Entry(arc, self.like.name, origin, place.region, place.supplies, day)
            self.flows.entries.append(entry)

    def _arc(self, tail: Node | None, head: Node | None, cost: float, cargo: Range) -> Terms:
        """The vessels on a new arc. There are none if it ends too late, or no cargo suits it."""
        if (head and head[1] > self.last_day) or not self._can_carry(cargo):
            return []
        arc = []
        for quantity in sorted(set(cargo)):
            column = self.program.variable(len(self.pool), cost)
            arc.append((column, 1.0))
            for node, sign in ((tail, -1), (head, 1)):
                if node:
                    self.vessels[node].append((column, sign))
                    self.cargo[node].append((column, sign * quantity))
        return arc

    def _can_carry(self, cargo: Range) -> bool:
        return cargo.least <= cargo.most + ROUNDING * self.like.capacity
