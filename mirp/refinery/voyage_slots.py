"""Chooses the part of a plan that is planned again. The MIP and the CP model get the same choice."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mirp.core.fleet_facts import passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.refinery.round_trips import day_back, home_of, voyages_of
from mirp.refinery.slot_stocks import Daily, penalties_of
from mirp.refinery.voyage_stops import Stop, possible_voyages, stops_of, stops_within

LEGS_IN_A_VOYAGE = (3.5, 5.0)
PORTS_OF_A_NEW_VOYAGE, PORTS_OF_AN_OLD_ONE = 5, 4
RESTOWED_TOGETHER, RESTOWED_BESIDE = 3, 1
FADING = 0.45  # what is left of a penalty's weight after the days of one leg
FAINTEST = 1e-4


class Sketch(NamedTuple):
    """A voyage with free quantities: the stops and days that it may have, and its calls so far."""

    vessel: Vessel
    stops: dict[Stop, range]
    back_by: int
    calls: list[Call]
    reroute: bool = False
    restow: bool = False


class Slot(NamedTuple):
    """The voyages to plan, the calls that stay as they are, and the weight of each day's penalties."""

    sketches: list[Sketch]
    kept: list[Call]
    weights: Daily

    def hire(self, instance: Instance, sketch: Sketch) -> float:
        """What it costs to use the ship at all, if no other voyage pays that."""
        others = [call for s in self.sketches if s is not sketch for call in s.calls] + self.kept
        used = any(call.vessel == sketch.vessel.name for call in others)
        return 0.0 if used else sketch.vessel.hire + instance.port[home_of(instance)].fee


def mean_leg(instance: Instance) -> float:
    return float(np.mean([leg.days for leg in instance.legs] or [1]))


def price_of_a_day(instance: Instance) -> float:
    """A token price for a voyage's days. Of equal routes, the quickest leaves most time for others."""
    return 0.02 * float(np.mean([leg.cost for leg in instance.legs] or [0]))


def fading(instance: Instance, first_day: int) -> Daily:
    """Weights for planning ahead: the later a shortage, the likelier that a later voyage prevents it."""
    legs_later = np.maximum(0, np.arange(instance.horizon) - first_day) / mean_leg(instance)
    return np.maximum(FADING**legs_later, FAINTEST)


class Slots:
    """The slots of one plan. `pinned` are the ships' first voyages, whose calls never change."""

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        random: np.random.Generator,
        pinned: Sequence[Call] = (),
        pin_quantities: bool = False,
    ) -> None:
        self.instance, self.random, self.home = instance, random, home_of(instance)
        self.pinned, self.pin_quantities = {call[:3] for call in pinned}, pin_quantities
        self.voyages = list(_laden_voyages(instance, plan))
        self.movable = [calls for calls in self.voyages if calls[0][:3] not in self.pinned]
        self.even = np.ones(instance.horizon)

    def free_from(self, vessel: Vessel, day: float = np.inf) -> int:
        """When the ship is back from its pinned voyages, and from those that load before `day`."""
        before = [
            calls
            for calls in self._own(vessel)
            if self._begins(calls) < day or calls[0][:3] in self.pinned
        ]
        return max([vessel.start_day, *(day_back(self.instance, calls) for calls in before)])

    def new_voyage(self, vessel: Vessel, day: int, is_last: bool = False) -> Slot | None:
        """A voyage from that day, among the ports that run short first.

        The last one to be added must prevent all shortages, and may change the others' quantities.
        """
        weights = self.even if is_last else fading(self.instance, day)
        need = self._need(weights * (np.arange(len(weights)) >= day))
        ports = sorted(need, key=lambda port: -need[port] * self.random.uniform(0.5, 1))
        ports = [port for port in ports if self.instance.terms(vessel, port).allowed]
        later = [self._begins(calls) for calls in self._own(vessel) if calls[0].day >= day]
        end = min([day + self._length() + 2 * is_last, *later])
        sketch = self._sketch(vessel, day, end, ports[:PORTS_OF_A_NEW_VOYAGE], [])
        if sketch is None or is_last:
            return sketch and self._slot([sketch], self.voyages, [])
        return Slot([sketch], [call for calls in self.voyages for call in calls], weights)

    def without_two(self) -> tuple[Plan, list[tuple[Vessel, int]]]:
        """The plan less two voyages of about the same days, and the ship and first day of each."""
        day = self._trouble()[1]
        nearest = sorted(
            self.movable, key=lambda c: abs(c[0].day - day) + self._length() * self.random.random()
        )
        dropped = sorted(nearest[:2], key=lambda calls: calls[0].day + self.random.random())
        gaps = [(self.instance.vessel[c[0].vessel], self._begins(c)) for c in dropped]
        return self._without(dropped), gaps

    def rerouting(self) -> Slot | None:
        """One voyage gets a new route, or idle days get a voyage, most often just before a shortage."""
        instance, random = self.instance, self.random
        vessel = instance.vessels[random.integers(len(instance.vessels))]
        port, day = self._trouble()
        day = max(day, self.free_from(vessel, 0))
        later = [c for c in self._own(vessel) if day_back(instance, c) > day]
        old = later.pop(0) if later and self._begins(later[0]) < day + self._length() / 2 else []
        usual = self._begins(old) if old else day
        earliest = self.free_from(vessel, usual)
        first = int(random.choice([earliest, usual, int(random.integers(earliest, usual + 2))]))
        end = max(first + self._length(), day_back(instance, old) + 1 if old else 0)
        end = min([end, *map(self._begins, later)])
        ports = list(dict.fromkeys(call.port for call in old if call.port != self.home))
        ports += [port] * (port not in [*ports, self.home])
        ports += self._near(vessel, ports)[: max(1, PORTS_OF_AN_OLD_ONE - len(ports))]
        sketch = self._sketch(vessel, first, end, ports, old)
        others = [calls for calls in self.voyages if calls is not old]
        return sketch and self._slot(
            [sketch], others, self._sharing(others, ports, RESTOWED_BESIDE)
        )

    def restowing(self) -> Slot | None:
        """All routes stay, and a few voyages that share ports get a new stowage."""
        ports = [self._trouble()[0]]
        chosen = self._sharing(self.voyages, ports, 2)
        ports += [call.port for calls in chosen for call in calls]
        others = [calls for calls in self.voyages if calls not in chosen]
        chosen += self._sharing(others, ports, RESTOWED_TOGETHER - len(chosen))
        return self._slot([], self.voyages, chosen) if chosen else None

    def quantities(self) -> Slot:
        """Routes and stowage stay, which leaves a linear program."""
        return self._slot([], self.voyages, [])

    def cut_short(self) -> Plan:
        """The plan without its voyages from some day on, to be built again another way."""
        day = self._trouble()[1]
        return self._without([c for c in self.movable if day_back(self.instance, c) > day])

    def _without(self, dropped: list[list[Call]]) -> Plan:
        return Plan(call for calls in self.voyages if calls not in dropped for call in calls)

    def _slot(
        self, rerouted: list[Sketch], others: list[list[Call]], restowed: list[list[Call]]
    ) -> Slot:
        instance, sketches, kept = self.instance, list(rerouted), []
        for calls in others:
            if self._is_loose(calls):
                vessel, back = instance.vessel[calls[0].vessel], day_back(instance, calls)
                sketches.append(
                    Sketch(vessel, stops_of(calls), back, calls, False, calls in restowed)
                )
            else:
                kept += calls
        return Slot(sketches, kept, self.even)

    def _is_loose(self, calls: list[Call]) -> bool:
        """Whether a voyage's quantities may change. A slot's voyages load once and make no empty call."""
        plain = len({call.day for call in calls if call.port == self.home}) == 1
        fixed = self.pin_quantities and calls[0][:3] in self.pinned
        return plain and all(call.quantity for call in calls) and not fixed

    def _sketch(
        self, vessel: Vessel, first: int, end: int, ports: list[str], old: list[Call]
    ) -> Sketch | None:
        """The ship begins to load on the day `first`, and is back by `end` and before any outage."""
        instance = self.instance
        outages = [o.first_day for o in instance.outages_of(vessel) if o.last_day >= first]
        end = min([end, instance.horizon, *outages])
        voyages = possible_voyages(instance, replace(vessel, start_day=first), ports, end, None)
        if not voyages or self.home not in voyages[0]:
            return None
        stops = stops_within(voyages[0], 1)
        stops[Stop(self.home)] = stops[Stop(self.home)][:1]
        return Sketch(vessel, stops, end, old, True, True)

    def _own(self, vessel: Vessel) -> list[list[Call]]:
        return [calls for calls in self.voyages if calls[0].vessel == vessel.name]

    def _begins(self, calls: list[Call]) -> int:
        terms = self.instance.terms(self.instance.vessel[calls[0].vessel], calls[0].port)
        return calls[0].day - terms.operating_days + 1

    def _length(self) -> int:
        work = max(port.operating_days for port in self.instance.ports) - 1
        return round(self.random.uniform(*LEGS_IN_A_VOYAGE) * (mean_leg(self.instance) + work))

    def _penalties(self) -> dict[str, Daily]:
        """By port and day."""
        by_port = {port: np.zeros(self.instance.horizon) for port in self.instance.port}
        calls = [call for voyage in self.voyages for call in voyage]
        for (port, _), daily in penalties_of(self.instance, calls).items():
            by_port[port] += daily
        return by_port

    def _need(self, weights: Daily) -> dict[str, float]:
        penalties = self._penalties().items()
        return {port: float(daily @ weights) for port, daily in penalties if port != self.home}

    def _trouble(self) -> tuple[str, int]:
        """A port and a day: mostly one with a penalty and a day shortly before it, else any."""
        penalties, random = self._penalties(), self.random
        odds = np.sqrt(np.round(list(penalties.values()), 3))
        lead = int(random.uniform(1, 2 + 1.3 * self._length()))
        if not odds.any() or random.random() < 0.2:
            odds, lead = np.ones_like(odds), 0
        port, day = divmod(random.choice(odds.size, p=odds.ravel() / odds.sum()), odds.shape[1])
        return list(penalties)[port], int(max(0, day - lead))

    def _near(self, vessel: Vessel, ports: list[str]) -> list[str]:
        """The other ports, roughly by their distance from these."""

        def distance(port: str) -> float:
            ways = (passage(self.instance, vessel, other, port) for other in ports or [self.home])
            nearest = min((way[1] or way[0] for way in ways if way), default=np.inf)
            return nearest * self.random.uniform(1, 2)

        return sorted((p for p in self.instance.port if p not in [*ports, self.home]), key=distance)

    def _sharing(self, voyages: list[list[Call]], ports: list[str], most: int) -> list[list[Call]]:
        """Some of the voyages that call at these ports."""
        wanted = set(ports) - {self.home} or {self.home}
        fit = [c for c in voyages if self._is_loose(c) and wanted & {call.port for call in c}]
        return [fit[index] for index in self.random.permutation(len(fit))[:most]]


def _laden_voyages(instance: Instance, plan: Plan) -> Iterator[list[Call]]:
    """A voyage that loads in several calls counts as one, and one that carries nothing is dropped."""
    home = home_of(instance)
    for own in voyages_of(instance, plan).values():
        calls: list[Call] = []
        for part in own:
            calls = calls + part
            if calls[-1].port != home:
                if any(call.quantity for call in calls):
                    yield calls
                calls = []
