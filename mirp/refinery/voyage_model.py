"""The voyage model of section 6.3 of the refinery thesis."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ortools.sat.python import cp_model

from mirp.core.fleet_facts import movable, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.core.stowing import Holds
from mirp.refinery.round_trips import home_of, voyages_of
from mirp.refinery.voyage_slots import Slot
from mirp.refinery.voyage_stops import (
    Stop,
    passing_product,
    possible_voyages,
    stops_of,
    stops_within,
)
from mirp.solvers import cpsat
from mirp.solvers.cpsat_empty_calls import empty_call
from mirp.solvers.cpsat_grid import ROUNDED, Grid, grid_of
from mirp.solvers.cpsat_names import NamedModel
from mirp.solvers.cpsat_stocks import STOCK_QUANTITIES, Stocks, total
from mirp.solvers.machine import require_memory

BYTES_A_TANK_DAY = 12_000
DAYS_A_VOYAGE = 4
SHORT_HORIZON, MOST_ARCS = 15, 3000  # within which a voyage may call at a port again
QUANTITIES = ("quantity", "loaded", "arriving", *STOCK_QUANTITIES)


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


def voyage_grid(instance: Instance, is_open: bool = False) -> Grid:
    """Without lots, the best quantities of several products may lie between the data's steps."""
    if instance.lot_size:
        return grid_of(instance)
    several = len(instance.products) > 1
    return grid_of(instance, 10 if is_open or (several and _is_short(instance)) else several)


def _is_short(instance: Instance) -> bool:
    return instance.horizon <= SHORT_HORIZON


class VoyageModel:
    """A ship's first voyages are those in `pinned`, with their quantities if `pin_quantities` is set.

    A model that `is_open` to the user's constraints also has empty calls at the refinery.
    """

    def __init__(
        self,
        instance: Instance,
        keep_time: Callable[[], None] = lambda: None,
        voyages: int | None = None,
        pinned: Iterable[Call] = (),
        pin_quantities: bool = False,
        slot: Slot | None = None,
        grid: Grid | None = None,
        is_open: bool = False,
    ) -> None:
        self.instance, self.home, self.model = instance, Stop(home_of(instance)), NamedModel()
        self.grid, self.is_open = grid or voyage_grid(instance, is_open), is_open
        self.lot = max(1, self.grid.nearest(instance.lot_size))
        self.kept, self.back_by = (slot.kept, slot.back_by) if slot else ([], instance.horizon)
        self.ports = [port for port in instance.port if not slot or port in slot.ports]
        self.vessels = [slot.vessel] if slot else instance.vessels
        self.stocks = Stocks(self.model, instance, self.grid, self.kept, every_tank=is_open)
        self.costs: list[Any] = []
        self.voyages: dict[str, list[Voyage]] = {}
        self.idle_calls: dict[tuple[str, int], Any] = {}
        pins = voyages_of(instance, Plan(pinned))
        self.restrictions = self._restrictions(is_part=bool(slot) or any(pins.values()))
        free = self._free_stops(pins, voyages, may_return=_is_short(instance) and not slot)
        for vessel in self.vessels:
            own = self.voyages[vessel.name] = []
            for calls in pins[vessel.name]:
                own.append(self.add_voyage(vessel, len(own), stops_of(calls), True))
                if pin_quantities:
                    self._pin_quantities(own[-1], calls)
            for stops in free[vessel.name]:
                keep_time()
                own.append(self.add_voyage(vessel, len(own), stops, False))
            self.follow_each_other(vessel, own)
            self.sit_out_outages(vessel, own)
            used = [self.call_idly(vessel, own)] if is_open else [v.present for v in own[:1]]
            self.costs += [(vessel.hire + instance.port[self.home.port].fee) * x for x in used]
        keep_time()
        costs = self.costs + self.stocks.close()
        self.objective = cpsat.Objective(self.model, costs, self.grid.whole)
        self.parameters = cpsat.QUICK_PRESOLVE if len(self.model.proto.variables) > 20_000 else {}
        if self.grid.scale > 10 or not self.grid.whole:
            self.parameters = self.parameters | cpsat.SMALL_STEPS

    def _restrictions(self, is_part: bool) -> list[str]:
        instance = self.instance
        may_be_empty = any(not t.supplies and not t.min_quantity for t in instance.tanks)
        reasons = {
            "it plans only a part": is_part,
            ROUNDED: not self.grid.whole,
            "the shares of its blends are rounded": self.stocks.share_error,
            # Those of one product form a network flow, which has a whole optimum.
            "its quantities are whole numbers": len(instance.products) > 1
            and not instance.lot_size,
            "it lacks some empty calls, which only an added constraint could ask for": self.is_open
            and (may_be_empty or (instance.outages and not instance.repeat_calls)),
        }
        return [reason for reason, applies in reasons.items() if applies]

    def _free_stops(
        self, pins: dict[str, list[list[Call]]], limit: int | None, may_return: bool
    ) -> dict[str, list[dict[Stop, range]]]:
        """For each ship and each further voyage, the stops that it can make, with their days."""
        instance, fitting, limited = self.instance, {}, False
        for vessel in self.vessels:
            after = pins[vessel.name][-1][-1] if pins[vessel.name] else None
            own = possible_voyages(instance, vessel, self.ports, self.back_by, after)
            most = limit
            if own and limit is None and not _is_short(instance):
                most = max(4, len(own[0][self.home.port].days) // DAYS_A_VOYAGE)
            fitting[vessel.name], limited = own[:most], limited or own[:most] != own
        voyages = [voyage for own in fitting.values() for voyage in own]
        size = len(voyages) * len(instance.tanks) * instance.horizon
        require_memory("cp-voyage", size, "quantities by day", BYTES_A_TANK_DAY)
        needed = max((len(r.firsts) for voyage in voyages for r in voyage.values()), default=1)
        calls = needed if may_return else 1
        while calls > 1 and sum(len(stops_within(v, calls)) ** 2 for v in voyages) > MOST_ARCS:
            calls -= 1
        if limited:
            self.restrictions.append("it limits the number of voyages")
        if calls < needed:
            self.restrictions.append(f"it limits a voyage's calls at one port to {calls}")
        return {name: [stops_within(v, calls) for v in own] for name, own in fitting.items()}

    def add_voyage(
        self, vessel: Vessel, number: int, stops: dict[Stop, range], fixed: bool
    ) -> Voyage:
        """A voyage loads at the refinery, and calls at one or more other ports. (6.28)-(6.31)"""
        model, label = self.model, f"{vessel.name},{number}"
        sails = model.new_int_var(fixed, 1, f"voyage[{label}]")
        voyage = Voyage(label, sails, model.new_int_var(0, self.back_by, f"back[{label}]"))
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
        for stop, (day, present) in voyage.calls.items():
            self.stocks.add_call(vessel, stop.port, day, present, voyage.quantities[stop])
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

    def follow_each_other(self, vessel: Vessel, voyages: list[Voyage]) -> None:
        """Voyages come in order. (6.32), (6.33)"""
        model = self.model
        for before, after in zip(voyages, voyages[1:], strict=False):
            model.rule("order", after.label)
            model.add_implication(after.present, before.present)
            loads = self._begins(vessel, after, self.home)
            model.add(loads >= before.back).only_enforce_if(after.present)

    def sit_out_outages(self, vessel: Vessel, voyages: list[Voyage]) -> None:
        """A ship does no work in an outage, and spends it at the refinery, laden or not. (6.42)"""
        model = self.model
        for voyage in voyages:
            for outage in self.instance.outages_of(vessel):
                first, last = outage.first_day, outage.last_day
                model.rule("outage", voyage.label, first)
                for stop in voyage.calls if outage.anywhere else [self.home]:
                    day, present = voyage.calls[stop]
                    work = self.instance.terms(vessel, stop.port).operating_days - 1
                    free = cp_model.Domain(first, last + work).complement()
                    model.add_linear_expression_in_domain(day, free).only_enforce_if(present)
                if outage.anywhere:
                    continue
                earlier = model.new_bool_var(f"before_outage[{voyage.label},{first}]")
                model.add(voyage.back <= first).only_enforce_if(earlier)
                for stop in voyage.calls:
                    if way := self._way(vessel, self.home, stop):
                        arrives = self._begins(vessel, voyage, stop) >= last + way[0]
                        model.add(arrives).only_enforce_if([~earlier, voyage.arcs[self.home, stop]])

    def call_idly(self, vessel: Vessel, voyages: list[Voyage]) -> Any:
        """Between voyages, a ship may make empty calls at the refinery. Returns whether it is used."""
        instance, model, name = self.instance, self.model, vessel.name
        terms, outages, calls = (
            instance.terms(vessel, self.home.port),
            instance.outages_of(vessel),
            [],
        )
        for day in range(instance.last_day(vessel) + 1 if terms.allowed else 0):
            begins = day - terms.operating_days + 1
            out = any(o.first_day <= day and begins <= o.last_day for o in outages)
            if begins >= vessel.start_day and not out:
                idle = self.idle_calls[name, day] = model.new_bool_var(f"idle[{name},{day}]")
                on = model.new_int_var(day, day, f"idle_day[{name},{day}]")
                self.stocks.add_call(vessel, self.home.port, on, idle, {})
                calls.append((begins, idle))
        model.rule("idle_calls", name)
        new = model.new_optional_fixed_size_interval_var
        busy = [new(begins, terms.operating_days, idle, "") for begins, idle in calls]
        for voyage in voyages:
            length = model.new_int_var(0, instance.horizon, f"length[{voyage.label}]")
            loads = self._begins(vessel, voyage, self.home)
            busy.append(
                model.new_optional_interval_var(loads, length, voyage.back, voyage.present, "")
            )
            for begins, idle in [] if instance.repeat_calls else calls:
                model.add(voyage.back <= begins).only_enforce_if(idle)
        model.add_no_overlap(busy)
        if not instance.repeat_calls:
            model.add_at_most_one(idle for _, idle in calls)
        used = model.new_bool_var(f"used[{name}]")
        model.add_max_equality(used, [0, *(v.present for v in voyages), *(x for _, x in calls)])
        return used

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

    def _pin_quantities(self, voyage: Voyage, calls: list[Call]) -> None:
        for quantity, amount in self._amounts(voyage, calls):
            self.model.add(quantity == amount)

    def hint(self, plan: Plan) -> cpsat.Hint:
        sailed = voyages_of(self.instance, plan)
        for name, voyages in self.voyages.items():
            for number, voyage in enumerate(voyages):
                calls = sailed[name][number] if number < len(sailed[name]) else []
                days = stops_of(calls)
                for stop, (day, present) in voyage.calls.items():
                    yield from [
                        (present, stop in days),
                        (day, days[stop][0] if stop in days else day.domain.min()),
                    ]
                yield from self._amounts(voyage, calls)
                used = {(call.compartment, call.product) for call in calls}
                yield from ((chosen, key in used) for key, chosen in voyage.stowed.items())

    def plan(self, value: cpsat.Value) -> Plan:
        instance, home, calls = self.instance, self.home.port, list(self.kept)
        for vessel in self.vessels:
            for voyage in self.voyages[vessel.name]:
                calls += self._calls(vessel, voyage, value)
        product = instance.tanks_at[home][0].product
        for (name, day), idle in self.idle_calls.items():
            if value(idle):
                calls.append(empty_call(instance, instance.vessel[name], home, day, product))
        return Plan(calls)

    def _calls(self, vessel: Vessel, voyage: Voyage, value: cpsat.Value) -> Iterable[Call]:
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
