"""The time-space network of one vessel, or of a pool of vessels that can stand in for each other.

A port has two nodes a day: `ready` to begin work that day, and `done` with work that ended on it.
Legs leave only from `done`, so a route never passes through a port without a call, and every path
is exactly one schedule. Each arc carries the least and most cargo that the rules allow on it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mirp.core.fleet_facts import entry, is_obliged, passage
from mirp.core.instance import Instance
from mirp.core.records import Vessel

Stop = tuple[str, int]


class Node(NamedTuple):
    day: int
    done: bool
    port: str

    @property
    def name(self) -> tuple[str, int, str]:
        return self.port, self.day, "done" if self.done else "ready"


class Arc(NamedTuple):
    """`tail` is None on an arc that starts `vessel`'s route, and `head` on one that ends a route."""

    kind: Literal["start", "wait", "work", "stay", "leg", "outage", "finish"]
    tail: Node | None
    head: Node | None
    cost: float
    least: float
    most: float
    vessel: Vessel | None = None


@dataclass
class Network:
    """The route must begin with the calls in `pinned`, and begin no other before `free_from`."""

    instance: Instance
    vessels: Sequence[Vessel]
    full_cargo: bool = False
    pinned: Sequence[Stop] = ()
    free_from: int = 0
    arcs: list[Arc] = field(init=False)

    def __post_init__(self) -> None:
        instance, vessel = self.instance, self.vessels[0]
        self.vessel = vessel
        self.name = vessel.name if len(self.vessels) == 1 else f"pool of {vessel.name}"
        self.free_from = max([self.free_from, *(day + 1 for _, day in self.pinned)])
        self.terms = {port: instance.terms(vessel, port) for port in instance.port}
        self.outages = instance.outages_of(vessel)
        self.recalls = [
            outage for outage in self.outages if vessel.round_trip and not outage.anywhere
        ]
        self.out_of_service = {d for o in self.outages for d in range(o.first_day, o.last_day + 1)}
        self.last_day = instance.last_day(vessel)
        self.ports = [p for p in instance.port if instance.tanks_at[p] and self.terms[p].allowed]
        home = [vessel.start_port] * (bool(self.recalls) and vessel.start_port not in self.ports)
        self.places = self.ports + home
        self.legs = {origin: list(self._legs_from(origin)) for origin in self.places}
        self.arcs = self._useful(self._reachable())

    def index(self, arc: Arc) -> tuple[str | int, ...]:
        """The vessel, port and day that name an arc. Work is named by its last day, as a call is."""
        name = arc.vessel.name if arc.vessel else self.name
        node = arc.head if arc.kind in ("start", "work") else arc.tail
        if node is None:
            return (name,)
        destination = [arc.head.port] if arc.kind == "leg" and arc.head else []
        return (name, node.port, *destination, node.day)

    def _reachable(self) -> list[Arc]:
        arcs = [arc for vessel in self.vessels for arc in self._starts(vessel)]
        reached = {arc.head for arc in arcs}
        for day in range(self.last_day + 1):
            for done in (False, True):
                for port in self.places:
                    if (node := Node(day, done, port)) in reached:
                        for arc in self._after_work(node) if done else self._before_work(node):
                            arcs.append(arc)
                            reached.add(arc.head)
        return arcs

    @staticmethod
    def _useful(arcs: list[Arc]) -> list[Arc]:
        """The arcs from which a route can end. They come, and stay, in the order of their tails."""
        can_finish: set[Node | None] = {None}
        useful = []
        for arc in reversed(arcs):
            if arc.head in can_finish:
                useful.append(arc)
                can_finish.add(arc.tail)
        return useful[::-1]

    def _starts(self, vessel: Vessel) -> Iterator[Arc]:
        if not is_obliged(self.instance, vessel):
            yield Arc("start", None, None, 0.0, vessel.cargo, vessel.cargo, vessel)
        for port in self.ports:
            way = entry(self.instance, vessel, port)
            least, most = self._between(vessel.start_port, port)
            if (
                way is None
                or not least <= vessel.cargo <= most
                or not self._suits(port, vessel.cargo)
            ):
                continue
            for day in self._first_days(vessel, way[0] - vessel.start_day):
                if self._leads_to_pin(port, -1):
                    head = Node(day, False, port)
                    yield Arc("start", None, head, way[1], vessel.cargo, vessel.cargo, vessel)

    def _first_days(self, vessel: Vessel, sailing: int) -> Iterator[int]:
        """Waiting before the first call is free, so where waiting has a price any day can be first."""
        earliest = [vessel.start_day + sailing] + [
            o.last_day + max(1, sailing) for o in self.recalls
        ]
        latest = [o.first_day - 1 for o in self.recalls] + [self.last_day]
        for first, last in zip(earliest, latest, strict=True):
            yield from range(first, (last if vessel.demurrage else min(first, last)) + 1)

    def _before_work(self, node: Node) -> Iterator[Arc]:
        day, _, port = node
        capacity, terms = self.vessel.capacity, self.terms[port]
        if recall := next((o for o in self.recalls if o.first_day <= day <= o.last_day), None):
            if port == self.vessel.start_port and day == recall.first_day:
                yield Arc("outage", node, Node(recall.last_day, True, port), 0.0, 0.0, capacity)
            return
        yield Arc("wait", node, Node(day + 1, False, port), self.vessel.demurrage, 0.0, capacity)
        end = day + terms.operating_days - 1
        is_free = day >= self.free_from or (port, end) in self.pinned
        in_service = self.out_of_service.isdisjoint(range(day, end + 1))
        arriving = self._cargo(port, done=False)
        if port in self.ports and is_free and in_service and arriving[0] <= self._entering(port):
            cost = self.instance.attempt_cost * end
            yield Arc("work", node, Node(end, True, port), cost, 0.0, self._entering(port))

    def _after_work(self, node: Node) -> Iterator[Arc]:
        day, _, port = node
        worked = day not in self.out_of_service
        least, most = self._cargo(port, done=True)
        most = min(most, self.terms[port].max_load) if worked else most
        due = next((o.first_day for o in self.recalls if o.first_day > day), None)
        if not self.full_cargo and (self.instance.repeat_calls or not worked):
            yield Arc("stay", node, Node(day + 1, False, port), 0.0, least, most)
        elif due is not None and port == self.vessel.start_port:
            waited = self.vessel.demurrage * (due - day - 1)
            yield Arc("stay", node, Node(due, False, port), waited, least, most)
        for destination, days, cost, low, high in self.legs[port]:
            in_time = due is None or day + days <= due
            if in_time and low <= most and least <= high and self._leads_to_pin(destination, day):
                head = Node(day + days, False, destination)
                yield Arc("leg", node, head, cost, max(least, low), min(most, high))
        if worked and (not self.pinned or day >= self.pinned[-1][1]):
            yield from self._finish(
                node, least, most, self.instance.horizon if due is None else due
            )

    def _finish(self, node: Node, least: float, most: float, due: int) -> Iterator[Arc]:
        vessel, instance = self.vessel, self.instance
        cost = -instance.early_finish_reward * (instance.horizon - 1 - node.day)
        lost_day, home = vessel.lost_day, vessel.start_port
        low, high = self._leaving_region(node.port) if lost_day is None else (0.0, vessel.capacity)
        if vessel.round_trip and node.port != home:
            way = passage(instance, vessel, node.port, home)
            if lost_day is not None and due == instance.horizon:  # no recall is left to answer
                cost += way[1] if way and node.day + way[0] <= lost_day else 0.0
            elif way is None or node.day + way[0] > due:
                return
            else:
                homeward = self._between(node.port, home)
                cost, low, high = cost + way[1], max(low, homeward[0]), min(high, homeward[1])
        least, most = max(least, low), min(most, high, 0.0 if vessel.ends_empty else most)
        if least <= most:
            yield Arc("finish", node, None, cost, least, most)

    def _legs_from(self, origin: str) -> Iterator[tuple[str, int, float, float, float]]:
        for port in self.places:
            if self.vessel.single_voyage and self._loads(port) and not self._loads(origin):
                continue
            if port != origin and (way := passage(self.instance, self.vessel, origin, port)):
                (least, most), (low, high) = (
                    self._between(origin, port),
                    self._cargo(port, done=False),
                )
                if max(least, low) <= min(most, high):
                    yield port, *way, max(least, low), min(most, high)

    def _loads(self, port: str) -> bool:
        return any(tank.supplies for tank in self.instance.tanks_at[port])

    def _between(self, origin: str, port: str) -> tuple[float, float]:
        same_region = self.instance.region(origin) == self.instance.region(port)
        least, most = (0.0, self.vessel.capacity) if same_region else self._leaving_region(origin)
        return least, min(most, self._entering(port))

    def _entering(self, port: str) -> float:
        if self.instance.port[port].arrive_empty:
            return 0.0
        return min(self.vessel.capacity, self.terms[port].max_load)

    def _leaving_region(self, port: str) -> tuple[float, float]:
        tanks, capacity = self.instance.tanks_at[port], self.vessel.capacity
        if not self.instance.full_between_regions or not tanks:
            return 0.0, capacity
        return (capacity, capacity) if all(tank.supplies for tank in tanks) else (0.0, 0.0)

    def _cargo(self, port: str, done: bool) -> tuple[float, float]:
        """With full cargoes, the kind of port says what is on board before and after a call."""
        if not self.full_cargo:
            return 0.0, self.vessel.capacity
        cargo = self.vessel.capacity if self.instance.tanks_at[port][0].supplies == done else 0.0
        return cargo, cargo

    def _suits(self, port: str, cargo: float) -> bool:
        least, most = self._cargo(port, done=False)
        return least <= cargo <= most

    def _leads_to_pin(self, port: str, day: int) -> bool:
        following = next((stop[0] for stop in self.pinned if stop[1] > day), port)
        return port == following or (bool(self.recalls) and port == self.vessel.start_port)
