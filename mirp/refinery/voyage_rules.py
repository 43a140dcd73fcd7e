"""One voyage in CP-SAT: its calls, route, quantities and stowage. Section 6.3 of the thesis."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ortools.sat.python import cp_model

from mirp.core.fleet_facts import movable, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Vessel
from mirp.core.stowing import Holds
from mirp.refinery.round_trips import home_of
from mirp.refinery.voyage_stops import Stop, passing_product, stops_of
from mirp.solvers import cpsat
from mirp.solvers.cpsat_empty_calls import empty_call
from mirp.solvers.cpsat_grid import Grid
from mirp.solvers.cpsat_names import NamedModel

total = cp_model.LinearExpr.sum


@dataclass
class Voyage:
    label: str  # the ship and the voyage's number
    present: Any
    back: Any
    calls: dict[Stop, tuple[Any, Any]] = field(default_factory=dict)  # day, presence
    quantities: dict[Stop, dict[str, Any]] = field(default_factory=dict)
    arcs: dict[tuple[Stop, Stop], Any] = field(default_factory=dict)
    stowed: dict[tuple[str, str], Any] = field(default_factory=dict)  # compartment, product

    def index(self, *stops: Stop) -> str:
        return self.label + "".join(f",{port},{number}" for port, number in stops)


class VoyageRules:
    """A model to which voyages are added. What links them, at sea and ashore, is left to its user."""

    def __init__(self, instance: Instance, grid: Grid) -> None:
        self.instance, self.grid, self.model = instance, grid, NamedModel()
        self.home, self.lot = Stop(home_of(instance)), max(1, grid.nearest(instance.lot_size))
        self.costs: list[Any] = []

    def add_voyage(
        self, vessel: Vessel, number: int, stops: dict[Stop, range], fixed: bool, back_by: int
    ) -> Voyage:
        """A voyage loads at the refinery, and calls at one or more other ports. (6.28)-(6.31)"""
        model, label = self.model, f"{vessel.name},{number}"
        sails = model.new_int_var(fixed, 1, f"voyage[{label}]")
        voyage = Voyage(label, sails, model.new_int_var(0, back_by, f"back[{label}]"))
        model.rule("calls_of_a_voyage", label)
        for stop, days in stops.items():
            index = voyage.index(stop)
            day = model.new_int_var(days[0], days[-1], f"start[{index}]")
            present = (
                sails if stop == self.home or fixed else model.new_bool_var(f"present[{index}]")
            )
            model.add_implication(present, sails)
            if before := voyage.calls.get(Stop(stop.port, stop.number - 1)):
                model.add_implication(present, before[1])
                model.add(day > before[0]).only_enforce_if(present)
            voyage.calls[stop] = day, present
        self.route(vessel, voyage)
        self.discharge(vessel, voyage)
        self.stow(vessel, voyage)
        self.limit_weight(vessel, voyage)
        return voyage

    def route(self, vessel: Vessel, voyage: Voyage) -> None:
        """The calls that are present form one circuit, with time to sail and to work. (6.36)-(6.41), (6.62)"""
        model, node = self.model, {stop: index for index, stop in enumerate(voyage.calls)}
        model.rule("route", voyage.label)
        circuit = [
            (node[stop], node[stop], ~present) for stop, (_, present) in voyage.calls.items()
        ]
        for origin, (left, _) in voyage.calls.items():
            for stop in voyage.calls:
                if way := self._way(vessel, origin, stop):
                    arc = model.new_bool_var(f"next[{voyage.index(origin, stop)}]")
                    voyage.arcs[origin, stop] = arc
                    if stop == self.home:
                        model.add(voyage.back == left + way[0]).only_enforce_if(arc)
                    else:
                        begins = self._begins(vessel, voyage, stop)
                        model.add(begins >= left + way[0]).only_enforce_if(arc)
                    circuit.append((node[origin], node[stop], arc))
                    self.costs.append(way[1] * arc)
        model.add_circuit(circuit)
        model.add(voyage.back == 0).only_enforce_if(~voyage.present)

    def _way(self, vessel: Vessel, origin: Stop, stop: Stop) -> tuple[int, float] | None:
        """The days and the cost from one stop straight to another, if it can follow."""
        if origin.port == stop.port:
            again = self.instance.repeat_calls and stop.number == origin.number + 1
            return (1, 0.0) if again else None
        if origin == self.home and stop.number:
            return None
        return passage(self.instance, vessel, origin.port, stop.port)

    def _begins(self, vessel: Vessel, voyage: Voyage, stop: Stop) -> Any:
        return voyage.calls[stop][0] - self.instance.terms(vessel, stop.port).operating_days + 1

    def discharge(self, vessel: Vessel, voyage: Voyage) -> None:
        """A call discharges of each product nothing or at least its minimum. (6.43)"""
        instance, model = self.instance, self.model
        for stop, (_, present) in voyage.calls.items():
            quantities = voyage.quantities[stop] = {}
            if stop == self.home:
                continue
            model.rule("quantities", index := voyage.index(stop))
            for product, move in movable(instance, vessel, stop.port).items():
                if instance.tanks_used(self.home.port, product):
                    least, most = max(1, self.grid.least(move.least)), self.room(vessel, move.most)
                    amounts = [[0, 0]] + [[least, most]] * (least <= most)
                    quantity = quantities[product] = model.new_int_var_from_domain(
                        cp_model.Domain.from_intervals(amounts), f"quantity[{index},{product}]"
                    )
                    model.add(quantity <= most * present)
                    if self.lot > 1:
                        lots = model.new_int_var(0, most // self.lot, f"lots[{index},{product}]")
                        model.add(quantity == self.lot * lots)
            if not passing_product(instance, vessel, stop.port):
                model.add(total(list(quantities.values())) >= present)

    def room(self, vessel: Vessel, capacity: float) -> int:
        return int(self.grid.most(min(capacity, vessel.capacity))) // self.lot * self.lot

    def stow(self, vessel: Vessel, voyage: Voyage) -> None:
        """All that is loaded is discharged, and each compartment holds one product. (6.44)-(6.48)"""
        model, holds, label = self.model, self.instance.holds(vessel), voyage.label
        model.rule("stowage", label)
        for k in dict.fromkeys(k for moved in voyage.quantities.values() for k in moved):
            loaded = model.new_int_var(
                0, self.room(vessel, vessel.capacity), f"loaded[{label},{k}]"
            )
            model.add(loaded == total([q[k] for q in voyage.quantities.values() if k in q]))
            voyage.quantities[self.home][k] = loaded
            if holds:
                stowed = {c: model.new_bool_var(f"stowed[{label},{c},{k}]") for c in holds}
                model.add(
                    loaded <= total([self.room(vessel, holds[c][k]) * stowed[c] for c in holds])
                )
                voyage.stowed |= {(c, k): chosen for c, chosen in stowed.items()}
        for name in holds:
            choices = [chosen for (c, _), chosen in voyage.stowed.items() if c == name]
            model.add_at_most_one([~voyage.present, *choices])
        model.add(total(list(voyage.quantities[self.home].values())) >= voyage.present)

    def limit_weight(self, vessel: Vessel, voyage: Voyage) -> None:
        """The cargo with which a ship leaves the refinery or enters a port is within the limit there."""
        model = self.model
        model.rule("weight", voyage.label)
        limits = {
            stop: self.room(vessel, self.instance.terms(vessel, stop.port).max_load)
            for stop in voyage.calls
        }
        moved = {
            stop: total(list(quantities.values())) for stop, quantities in voyage.quantities.items()
        }
        model.add(moved[self.home] <= limits[self.home] * voyage.present)
        if min(limits.values()) < limits[self.home]:
            arriving = {
                stop: model.new_int_var(0, limit, f"arriving[{voyage.index(stop)}]")
                for stop, limit in limits.items()
            }
            for (origin, stop), arc in voyage.arcs.items():
                if stop != self.home:
                    leaving = (
                        moved[origin] if origin == self.home else arriving[origin] - moved[origin]
                    )
                    model.add(arriving[stop] == leaving).only_enforce_if(arc)

    def _amounts(self, voyage: Voyage, calls: list[Call]) -> cpsat.Hint:
        stop_on = {days[0]: stop for stop, days in stops_of(calls).items()}
        moved = Counter[tuple[Stop, str]]()
        for call in calls:
            moved[stop_on[call.day], call.product] += self.grid.nearest(call.quantity)
        return [
            (q, moved[stop, k])
            for stop, quantities in voyage.quantities.items()
            for k, q in quantities.items()
        ]

    def hint_voyage(self, voyage: Voyage, calls: list[Call]) -> cpsat.Hint:
        days = stops_of(calls)
        for stop, (day, present) in voyage.calls.items():
            yield present, stop in days
            yield day, days[stop][0] if stop in days else day.domain.min()
        yield from self._amounts(voyage, calls)
        used = {(call.compartment, call.product) for call in calls}
        yield from ((chosen, key in used) for key, chosen in voyage.stowed.items())

    def calls_of(self, vessel: Vessel, voyage: Voyage, value: cpsat.Value) -> Iterable[Call]:
        instance, scale, holds = self.instance, self.grid.scale, Holds()
        for stop, (day, present) in voyage.calls.items():
            moved = {k: x for k, q in voyage.quantities[stop].items() if (x := value(q) / scale)}
            if value(present) and not moved:
                passing = passing_product(instance, vessel, stop.port) or ""
                yield empty_call(instance, vessel, stop.port, value(day), passing)
            for product, quantity in moved.items():
                call = Call(vessel.name, stop.port, value(day), quantity, product)
                if stop != self.home:
                    yield from holds.discharge(call)
                    continue
                room = {
                    name: self.room(vessel, hold[product]) / scale
                    for name, hold in instance.holds(vessel).items()
                    if value(voyage.stowed[name, product])
                }
                yield from holds.load(call, room or {"": quantity})
