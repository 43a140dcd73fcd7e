"""The voyage model of section 6.3 of the refinery thesis."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import ceil, floor
from typing import Any

import numpy as np
from ortools.sat.python import cp_model
from scipy.sparse.csgraph import shortest_path

from mirp.core.fleet_facts import movable, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.core.stowing import Holds
from mirp.refinery.round_trips import home_of, voyages_of
from mirp.refinery.voyage_slots import Slot
from mirp.solvers import cpsat
from mirp.solvers.cpsat_stocks import Stocks, total
from mirp.solvers.machine import require_memory
from mirp.solvers.scaling import whole_scale

BYTES_A_TANK_DAY = 12_000
DAYS_A_VOYAGE = 4


@dataclass
class Voyage:
    present: Any
    back: Any = None
    calls: dict[str, tuple[Any, Any]] = field(default_factory=dict)  # port: day, presence
    quantities: dict[str, dict[str, Any]] = field(default_factory=dict)
    arcs: dict[tuple[str, str], Any] = field(default_factory=dict)
    stowed: dict[tuple[str, str], Any] = field(default_factory=dict)  # compartment, product


class VoyageModel:
    """A ship's first voyages are those in `pinned`, with their quantities if `pin_quantities` is set."""

    def __init__(
        self,
        instance: Instance,
        keep_time: Callable[[], None] = lambda: None,
        voyages: int | None = None,
        pinned: Iterable[Call] = (),
        pin_quantities: bool = False,
        slot: Slot | None = None,
    ) -> None:
        self.instance, self.home, self.model = instance, home_of(instance), cp_model.CpModel()
        self.scale, whole = whole_scale(instance)
        self.kept, self.back_by = (slot.kept, slot.back_by) if slot else ([], instance.horizon)
        self.ports = [port for port in instance.port if not slot or port in slot.ports]
        self.vessels = [slot.vessel] if slot else instance.vessels
        self.stocks, self.costs = Stocks(self.model, instance, self.scale, self.kept), list[Any]()
        self.restrictions = self._restrictions(whole)
        pins = voyages_of(instance, Plan(pinned))
        self.voyages: dict[str, list[Voyage]] = {}
        for vessel in self.vessels:
            own = self.voyages[vessel.name] = [
                self.add_voyage(vessel, _days_of(calls), True) for calls in pins[vessel.name]
            ]
            for voyage, calls in zip(own, pins[vessel.name], strict=True) if pin_quantities else ():
                self._pin_quantities(voyage, calls)
            for days in self._free_days(vessel, pins[vessel.name], voyages):
                keep_time()
                own.append(self.add_voyage(vessel, days, False))
            self.follow_each_other(vessel, own)
        keep_time()
        self.objective = cpsat.Objective(self.model, self.costs + self.stocks.close())
        self.exact = not self.restrictions and not any(pins.values()) and not slot
        self.parameters = cpsat.QUICK_PRESOLVE if len(self.model.proto.variables) > 20_000 else {}

    def _restrictions(self, whole: bool) -> list[str]:
        instance = self.instance
        reasons = {
            "its quantities are whole numbers": not (
                instance.lot_size and whole and self.stocks.exact
            ),
            "it calls at a port once a voyage": instance.repeat_calls
            or any(map(self._can_return_to_a_port, instance.vessels)),
            "it never sails past a port without discharging": any(
                not t.supplies and not t.min_quantity for t in instance.tanks
            ),
            "no ship is laden during an outage": bool(instance.outages),
        }
        return [reason for reason, applies in reasons.items() if applies]

    def _distances(self, vessel: Vessel) -> tuple[list[str], Any, Any]:
        """The ports, the days from one call's end to the next's, and the least over any route."""
        instance = self.instance
        ports = [self.home] + [
            p
            for p in self.ports
            if p != self.home and movable(instance, vessel, p) and instance.terms(vessel, p).allowed
        ]
        work = np.array([instance.terms(vessel, port).operating_days - 1 for port in ports])
        direct = (
            np.array(
                [[(passage(instance, vessel, a, b) or (np.inf,))[0] for b in ports] for a in ports]
            )
            + work
        )
        return ports, direct, shortest_path(direct)

    def _can_return_to_a_port(self, vessel: Vessel) -> bool:
        _, direct, least = self._distances(vessel)
        cycles = (direct[1:, 1:] + least[1:, 1:].T).min(axis=1, initial=np.inf)
        return bool(
            (vessel.start_day + least[0, 1:] + cycles + least[1:, 0] <= self.instance.horizon).any()
        )

    def _free_days(
        self, vessel: Vessel, pinned: list[list[Call]], limit: int | None
    ) -> list[dict[str, range]]:
        """For each further voyage that can fit, the days on which it can call at each port."""
        instance, (ports, _, least) = self.instance, self._distances(vessel)
        work = instance.terms(vessel, self.home).operating_days - 1
        first = vessel.start_day + work
        if pinned:
            first = pinned[-1][-1].day + int(least[ports.index(pinned[-1][-1].port), 0])
        shortest = (least[0, 1:] + least[1:, 0]).min(initial=np.inf)
        voyages = list[dict[str, range]]()
        while first + shortest <= self.back_by + work and instance.terms(vessel, self.home).allowed:
            last = np.minimum(self.back_by + work - least[:, 0], instance.last_day(vessel))
            fits = [i for i in range(len(ports)) if first + least[0, i] <= last[i]]
            voyages.append(
                {ports[i]: range(first + int(least[0, i]), int(last[i]) + 1) for i in fits}
            )
            first += int(shortest)
        voyages = [days for days in voyages if len(days) > 1]
        if voyages and limit is None:
            limit = max(4, len(voyages[0][self.home]) // DAYS_A_VOYAGE)
        if (
            voyages[limit:]
            and (reason := "it limits the number of voyages") not in self.restrictions
        ):
            self.restrictions.append(reason)
        size = len(voyages[:limit]) * len(instance.vessels) * len(instance.tanks) * instance.horizon
        require_memory("cp-voyage", size, "quantities by day", BYTES_A_TANK_DAY)
        return voyages[:limit]

    def add_voyage(self, vessel: Vessel, days: dict[str, range], fixed: bool) -> Voyage:
        """A voyage loads at the refinery, and calls at one or more other ports. (6.28)-(6.31)"""
        model = self.model
        voyage = Voyage(model.new_int_var(fixed, 1, ""), model.new_int_var(0, self.back_by, ""))
        for port, span in days.items():
            present = voyage.present if port == self.home or fixed else model.new_bool_var("")
            model.add_implication(present, voyage.present)
            voyage.calls[port] = model.new_int_var(span[0], span[-1], ""), present
        self.route(vessel, voyage)
        self.discharge(vessel, voyage)
        self.stow(vessel, voyage)
        self.limit_weight(vessel, voyage)
        for port, (day, present) in voyage.calls.items():
            self.stocks.add_call(vessel, port, day, present, voyage.quantities[port])
        return voyage

    def route(self, vessel: Vessel, voyage: Voyage) -> None:
        """The calls that are present form one circuit, with time to sail and to work. (6.36)-(6.41), (6.62)"""
        model, number = self.model, {port: index for index, port in enumerate(voyage.calls)}
        circuit = [
            (number[port], number[port], ~present) for port, (_, present) in voyage.calls.items()
        ]
        for origin, (left, _) in voyage.calls.items():
            for port, (day, _) in voyage.calls.items():
                if way := passage(self.instance, vessel, origin, port):
                    arc = voyage.arcs[origin, port] = model.new_bool_var("")
                    begins = (
                        voyage.back
                        if port == self.home
                        else day - self.instance.terms(vessel, port).operating_days + 1
                    )
                    model.add(
                        begins == left + way[0] if port == self.home else begins >= left + way[0]
                    ).only_enforce_if(arc)
                    circuit.append((number[origin], number[port], arc))
                    self.costs.append(way[1] * arc)
        model.add_circuit(circuit)
        model.add(voyage.back == 0).only_enforce_if(~voyage.present)

    def discharge(self, vessel: Vessel, voyage: Voyage) -> None:
        """A call discharges something, and of each product nothing or at least its minimum. (6.43)"""
        model, lot = self.model, max(1, round(self.scale * self.instance.lot_size))
        for port, (_, present) in voyage.calls.items():
            quantities = voyage.quantities[port] = {}
            for product, move in (
                movable(self.instance, vessel, port).items() if port != self.home else ()
            ):
                if self.instance.tanks_used(self.home, product):
                    least = max(1, ceil(self.scale * move.least / lot - 1e-9))
                    most = floor(self.scale * move.most / lot + 1e-9)
                    amounts = (
                        [[lot * n, lot * n] for n in range(least, most + 1)]
                        if lot > 1
                        else [[least, most]] * (least <= most)
                    )
                    quantities[product] = model.new_int_var_from_domain(
                        cp_model.Domain.from_intervals([[0, 0], *amounts]), ""
                    )
                    model.add(quantities[product] <= lot * most * present)
            if port != self.home:
                model.add(total(list(quantities.values())) >= present)

    def room(self, vessel: Vessel, capacity: float) -> int:
        lot = max(1, round(self.scale * self.instance.lot_size))
        return lot * floor(self.scale * min(capacity, vessel.capacity) / lot + 1e-9)

    def stow(self, vessel: Vessel, voyage: Voyage) -> None:
        """All that is loaded is discharged, and each compartment holds one product. (6.44)-(6.48)"""
        model, holds = self.model, self.instance.holds(vessel)
        for product in dict.fromkeys(
            k for quantities in voyage.quantities.values() for k in quantities
        ):
            loaded = model.new_int_var(0, self.room(vessel, vessel.capacity), "")
            model.add(
                loaded == total([q[product] for q in voyage.quantities.values() if product in q])
            )
            voyage.quantities[self.home][product] = loaded
            if holds:
                voyage.stowed |= {(name, product): model.new_bool_var("") for name in holds}
                model.add(
                    loaded
                    <= total(
                        [
                            self.room(vessel, h[product]) * voyage.stowed[c, product]
                            for c, h in holds.items()
                        ]
                    )
                )
        for name in holds:
            model.add_at_most_one(
                [
                    ~voyage.present,
                    *(chosen for (c, _), chosen in voyage.stowed.items() if c == name),
                ]
            )

    def limit_weight(self, vessel: Vessel, voyage: Voyage) -> None:
        """The cargo with which a ship leaves the refinery or enters a port is within the limit there."""
        model = self.model
        limits = {
            port: self.room(vessel, self.instance.terms(vessel, port).max_load)
            for port in voyage.calls
        }
        moved = {
            port: total(list(quantities.values())) for port, quantities in voyage.quantities.items()
        }
        model.add(moved[self.home] <= limits[self.home] * voyage.present)
        if min(limits.values()) < limits[self.home]:
            arriving = {port: model.new_int_var(0, limit, "") for port, limit in limits.items()}
            for (origin, port), arc in voyage.arcs.items():
                if port != self.home:
                    leaving = (
                        moved[origin] if origin == self.home else arriving[origin] - moved[origin]
                    )
                    model.add(arriving[port] == leaving).only_enforce_if(arc)

    def follow_each_other(self, vessel: Vessel, voyages: list[Voyage]) -> None:
        """Voyages come in order (6.32), (6.33), and none overlaps an outage (6.42)."""
        model, work = self.model, self.instance.terms(vessel, self.home).operating_days - 1
        for before, after in zip(voyages, voyages[1:], strict=False):
            model.add_implication(after.present, before.present)
            model.add(after.calls[self.home][0] - work >= before.back).only_enforce_if(
                after.present
            )
        for voyage in voyages:
            for outage in self.instance.outages_of(vessel):
                earlier = model.new_bool_var("")
                model.add(voyage.back <= outage.first_day).only_enforce_if(earlier)
                model.add(voyage.calls[self.home][0] - work > outage.last_day).only_enforce_if(
                    ~earlier
                )
        self.costs += [
            (vessel.hire + self.instance.port[self.home].fee) * voyage.present
            for voyage in voyages[:1]
        ]

    def _amounts(self, voyage: Voyage, calls: list[Call]) -> cpsat.Hint:
        moved = Counter[tuple[str, str]]()
        for call in calls:
            moved[call.port, call.product] += round(self.scale * call.quantity)
        return [
            (q, moved[port, k])
            for port, quantities in voyage.quantities.items()
            for k, q in quantities.items()
        ]

    def _pin_quantities(self, voyage: Voyage, calls: list[Call]) -> None:
        for quantity, amount in self._amounts(voyage, calls):
            self.model.add(quantity == amount)

    def hint(self, plan: Plan) -> cpsat.Hint:
        sailed = voyages_of(self.instance, plan)
        for name, voyages in self.voyages.items():
            for number, voyage in enumerate(voyages):
                calls = sailed[name][number] if number < len(sailed[name]) else []
                days = _days_of(calls)
                for port, (day, present) in voyage.calls.items():
                    yield from [
                        (present, port in days),
                        (day, days[port][0] if port in days else day.domain.min()),
                    ]
                yield from self._amounts(voyage, calls)
                used = {(call.compartment, call.product) for call in calls}
                yield from ((chosen, key in used) for key, chosen in voyage.stowed.items())

    def plan(self, value: cpsat.Value) -> Plan:
        calls = list(self.kept)
        for vessel in self.vessels:
            for voyage in self.voyages[vessel.name]:
                holds, compartments = Holds(), self.instance.holds(vessel)
                for port, (day, _) in voyage.calls.items():
                    for product, quantity in voyage.quantities[port].items():
                        call = Call(
                            vessel.name, port, value(day), value(quantity) / self.scale, product
                        )
                        room = {
                            c: self.room(vessel, h[product]) / self.scale
                            for c, h in compartments.items()
                            if value(voyage.stowed[c, product])
                        }
                        calls += (
                            holds.load(call, room or {"": vessel.capacity})
                            if port == self.home
                            else holds.discharge(call)
                        )
        return Plan(calls)


def _days_of(calls: list[Call]) -> dict[str, range]:
    return {call.port: range(call.day, call.day + 1) for call in calls}
