"""A slot as a MIP: the flow model of section 6.2, with one stowage a voyage instead of one a day."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

import pyomo.environ as pyo

from mirp.arcflow import shore_rules
from mirp.arcflow.ledger import Ledger, Terms, Variable, linear, negated
from mirp.checker import check
from mirp.core.fleet_facts import movable, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Tank
from mirp.core.stowing import Holds
from mirp.refinery.round_trips import home_of
from mirp.refinery.slot_stocks import TankKey, pressures_after, spells
from mirp.refinery.voyage_slots import Sketch, Slot, price_of_a_day
from mirp.refinery.voyage_stops import Stop, passing_product
from mirp.solvers.cpsat_empty_calls import empty_call
from mirp.solvers.highs import Value
from mirp.solvers.mip_solvers import solve_model
from mirp.solvers.run import OutOfTime, Run

SECONDS_A_SLOT = 0.6
# A slot needs a good plan at once, and no proof.
HIGHS_OPTIONS = {
    "mip_rel_gap": 0.01,
    "mip_max_nodes": 30,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
}


def replan(run: Run, slot: Slot) -> Plan | None:
    built, plans = SlotMip(run.instance, slot), list[Plan]()

    def found(value: Value) -> bool:
        plan = built.plan(value)
        if feasible := check(run.instance, plan).feasible:
            plans.append(plan)
        return feasible

    part = run.apart(run.instance, inf if run.iterations else SECONDS_A_SLOT)
    part.workers = 1
    try:
        solve_model(built.ledger.model, part, found, lambda bound: None, built.hint)
    except OutOfTime:
        return None
    return plans[-1] if plans else None


@dataclass
class Voyage:
    sketch: Sketch
    number: int
    sails: Variable
    calls: dict[Stop, dict[int, Variable]] = field(default_factory=dict)  # by day
    quantities: dict[tuple[Stop, str], dict[int, Variable]] = field(default_factory=dict)  # by day
    stowed: dict[tuple[str, str], Variable] = field(default_factory=dict)  # compartment, product


class SlotMip:
    """`hint` has the values of the integers in the plan that the slot was cut from."""

    def __init__(self, instance: Instance, slot: Slot) -> None:
        self.instance, self.slot, self.home = instance, slot, Stop(home_of(instance))
        ledger = self.ledger = Ledger(instance)
        self.pressures = pressures_after(instance, slot.kept)
        self.hint: list[tuple[Variable, float]] = []
        self.serves: dict[tuple[str, str], Variable] = {}  # whether the rerouted voyage does
        self.voyages = [self._voyage(sketch, n) for n, sketch in enumerate(slot.sketches)]
        for vessel, port, day in dict.fromkeys(call[:3] for call in slot.kept):
            days = instance.terms(instance.vessel[vessel], port).operating_days
            ledger.add_call(port, day, days, ledger.one)
        for place in instance.ports:
            shore_rules.limit_berths(ledger, place)
        moves: dict[TankKey, dict[int, Terms]] = defaultdict(dict)
        for (key, day), terms in ledger.moved.items():
            moves[key][day] = terms
        for key, by_day in moves.items():
            self.keep_limits(instance.tank[key], by_day)
        ledger.require("unit", [(1, ledger.one)], 1, 1)
        ledger.model.cost = pyo.Objective(expr=linear(ledger.cost or [(0, ledger.one)]))
        ledger.model.wants_presolve, ledger.model.highs_options = True, HIGHS_OPTIONS

    def _binary(self, name: str, at: tuple[object, ...], so_far: bool) -> Variable:
        self.hint.append((variable := self.ledger.variable(name, at, 0, 1, integer=True), so_far))
        return variable

    def _voyage(self, sketch: Sketch, number: int) -> Voyage:
        ledger, voyage = self.ledger, Voyage(sketch, number, self.ledger.one)
        if sketch.reroute:
            self.route(voyage)
        else:
            voyage.calls = {stop: {days[0]: ledger.one} for stop, days in sketch.stops.items()}
        for (port, _), by_day in voyage.calls.items():
            work = self.instance.terms(sketch.vessel, port).operating_days
            for day, call in by_day.items():
                ledger.add_call(port, day, work, call)
        for stop in list(voyage.calls)[1:]:
            self.discharge(voyage, stop)
        self.stow(voyage)
        self.limit_weight(voyage)
        return voyage

    def route(self, voyage: Voyage) -> None:
        """One unit flows from the loading back to the refinery, and calls at a port at most once. (6.1)-(6.3)"""
        ledger, instance, sketch = self.ledger, self.instance, voyage.sketch
        so_far, vessel = {(call.port, call.day) for call in sketch.calls}, sketch.vessel
        sooner = sketch.calls[0].day - sketch.stops[self.home][0] if sketch.calls else 0
        for stop, days in sketch.stops.items():
            voyage.calls[stop] = {
                day: self._binary("call", (*stop, day), (stop.port, day + sooner) in so_far)
                for day in days
            }
            ledger.require("once", [(1, call) for call in voyage.calls[stop].values()], high=1)
        daily_price = price_of_a_day(instance)
        (voyage.sails,) = voyage.calls[self.home].values()
        ledger.cost.append((self.slot.hire(instance, sketch), voyage.sails))
        arriving: dict[tuple[Stop, int], Terms] = defaultdict(list)
        for origin, by_day in voyage.calls.items():
            ways = {
                stop: way
                for stop in sketch.stops
                if stop != origin and (way := passage(instance, vessel, origin.port, stop.port))
            }
            for day, call in by_day.items():
                leaving: Terms = []
                for stop, (sailing, cost) in ways.items():
                    ends = day + sailing + instance.terms(vessel, stop.port).operating_days - 1
                    homeward = stop == self.home and day + sailing <= sketch.back_by
                    if homeward or ends in sketch.stops[stop]:
                        leg = ledger.variable("leg", (*origin, *stop, day), 0, 1)
                        away = homeward * (day + sailing - sketch.stops[self.home][0])
                        ledger.cost.append((cost + daily_price * away, leg))
                        leaving.append((1, leg))
                        arriving[stop, ends].append((1, leg))
                ledger.require("leaves", [*leaving, (-1, call)], 0, 0)
        for stop, by_day in list(voyage.calls.items())[1:]:
            waited: Terms = []
            for day, call in by_day.items():
                may_wait = day + 1 in by_day
                waits: Terms = [(1, ledger.variable("wait", (*stop, day), 0, may_wait))]
                terms = [*waited, *arriving[stop, day], *negated(waits), (-1, call)]
                ledger.require("vessel_flow", terms, 0, 0)
                waited = waits

    def discharge(self, voyage: Voyage, stop: Stop) -> None:
        """A call discharges of each product nothing or at least its minimum. (6.8), (6.9)"""
        ledger, instance, sketch = self.ledger, self.instance, voyage.sketch
        calls, served = voyage.calls[stop], list[tuple[float, Variable]]()
        visit: Terms = [(1, call) for call in calls.values()]
        on_board = {call.product for call in sketch.calls}
        so_far = {
            call.product
            for call in sketch.calls
            if call.port == stop.port and (sketch.reroute or call.day in calls)
        }
        for product, move in movable(instance, sketch.vessel, stop.port).items():
            optional = product in on_board and not move.least
            if not instance.tanks_used(self.home.port, product) or not (
                sketch.restow or optional or product in so_far
            ):
                continue
            at, room = (voyage.number, *stop, product), self.pressures[stop.port, product].level
            mosts = {day: max(0.0, min(move.most, room[day:].min())) for day in calls}
            by_day = {day: self._amount((*at, day), most) for day, most in mosts.items()}
            voyage.quantities[stop, product] = by_day
            for day, quantity in by_day.items():
                ledger.add_move(stop.port, product, day, 1, quantity)
                if sketch.reroute:
                    ledger.require("at_call", [(1, quantity), (-mosts[day], calls[day])], high=0)
            moved: Terms = [(1, quantity) for quantity in by_day.values()]
            serves = self._binary("serves", at, product in so_far) if sketch.restow else ledger.one
            ledger.require("least_quantity", [*moved, (-move.least, serves)], low=0)
            if sketch.restow:
                ledger.require("most_quantity", [*moved, (-max(mosts.values()), serves)], high=0)
            if sketch.reroute:
                ledger.require("serves_at_call", [(1, serves), *negated(visit)], high=0)
                self.serves[stop.port, product] = serves
            served.append((1, serves))
        if not passing_product(instance, sketch.vessel, stop.port):
            ledger.require("moves_something", [*served, *negated(visit)], low=0)

    def _amount(self, at: tuple[object, ...], most: float) -> Variable:
        amount = self.ledger.variable("quantity", at, 0, most)
        if lot := self.instance.lot_size:
            lots = self.ledger.variable("lots", at, 0, int(most / lot + 1e-9), integer=True)
            self.ledger.require("whole_lots", [(1, amount), (-lot, lots)], 0, 0)
        return amount

    def stow(self, voyage: Voyage) -> None:
        """All that is discharged was loaded, and each compartment holds one product. (6.6), (6.14), (6.15)"""
        ledger, sketch = self.ledger, voyage.sketch
        holds = self.instance.holds(sketch.vessel)
        so_far = {(call.compartment, call.product) for call in sketch.calls}
        loaded: dict[str, Terms] = defaultdict(list)
        for (_, product), by_day in voyage.quantities.items():
            loaded[product] += [(1, quantity) for quantity in by_day.values()]
        for product, terms in loaded.items():
            load = ledger.variable("loaded", (voyage.number, product))
            ledger.require("cargo_flow", [*terms, (-1, load)], 0, 0)
            ledger.add_move(self.home.port, product, sketch.stops[self.home][0], 1, load)
            room: Terms = []
            for name in holds:
                key = name, product
                if sketch.restow:
                    voyage.stowed[key] = self._binary(
                        "stowed", (voyage.number, *key), key in so_far
                    )
                elif key in so_far:
                    voyage.stowed[key] = ledger.one
                if key in voyage.stowed:
                    room.append((self._room(sketch, *key), voyage.stowed[key]))
            if holds:
                ledger.require("fits", [(1, load), *negated(room)], high=0)
            if holds and sketch.reroute:
                given: Terms = [(1, chosen) for _, chosen in room]
                for (_, served), serves in self.serves.items():
                    if served == product:
                        ledger.require("needs_a_hold", [*given, (-1, serves)], low=0)
        for name in holds if sketch.restow else ():
            given = [(1, voyage.stowed[name, product]) for product in loaded]
            ledger.require("one_product", [*given, (-1, voyage.sails)], high=0)

    def _room(self, sketch: Sketch, compartment: str, product: str) -> float:
        room, lot = self.instance.holds(sketch.vessel)[compartment][product], self.instance.lot_size
        return lot * int(room / lot + 1e-9) if lot else room

    def limit_weight(self, voyage: Voyage) -> None:
        """What is still to be discharged is within the limit of each port, on the day of its call."""
        vessel = voyage.sketch.vessel
        for stop, by_day in voyage.calls.items():
            limit = min(vessel.capacity, self.instance.terms(vessel, stop.port).max_load)
            for day, call in by_day.items() if stop == self.home or limit < vessel.capacity else ():
                cargo: Terms = [
                    (1, quantity)
                    for quantities in voyage.quantities.values()
                    for later, quantity in quantities.items()
                    if later >= day
                ]
                spare = [(vessel.capacity - limit, call), (-vessel.capacity, voyage.sails)]
                self.ledger.require("weight", cargo + spare, high=0)

    def keep_limits(self, tank: Tank, moves: dict[int, Terms]) -> None:
        """What has been moved so far keeps the tank's limits, or pays for its backlog. (6.19)-(6.26)"""
        ledger, key = self.ledger, (tank.port, tank.product)
        prices = self.instance.penalties(tank) * self.slot.weights
        before: Terms = []
        for day, least, most, charges in spells(tank, self.pressures[key], prices, moves):
            moved = ledger.variable("moved", (*key, day), max(0, min(least, most)), most)
            ledger.require("stock", [*before, *moves[day], (-1, moved)], 0, 0)
            before = [(1, moved)]
            others, chance = self._without_rerouted(key, day)
            for number, (due, price) in enumerate(charges):
                backlog = ledger.variable("backlog", (*key, day, number))
                ledger.cost.append((price, backlog))
                ledger.require("backlog_level", [(1, backlog), (1, moved)], low=due)
                if chance:
                    # Redundant, but without it a tenth of a call could bring all that is due.
                    terms = [(1, backlog), *others, *((due, call) for _, call in chance)]
                    ledger.require("backlog_until_a_call", terms, low=due)

    def _without_rerouted(self, key: tuple[str, str], day: int) -> tuple[Terms, Terms]:
        """By that day: what the other voyages bring, and whether the rerouted one has served the tank."""
        others: Terms = []
        chance: Terms = []
        for voyage in self.voyages if key in self.serves else ():
            if voyage.sketch.reroute:
                calls = voyage.calls[Stop(key[0])]
                chance = [(1, call) for on, call in calls.items() if on <= day]
                chance = [(1, self.serves[key])] if day >= max(calls) else chance
                continue
            for (stop, product), by_day in voyage.quantities.items():
                if (stop.port, product) == key:
                    others += [(1, quantity) for on, quantity in by_day.items() if on <= day]
        return others, chance

    def plan(self, value: Value) -> Plan:
        return Plan([*self.slot.kept, *(c for v in self.voyages for c in self._calls(v, value))])

    def _calls(self, voyage: Voyage, value: Value) -> Iterator[Call]:
        instance, sketch, lot = self.instance, voyage.sketch, self.instance.lot_size
        vessel, holds, discharges = sketch.vessel, Holds(), list[Call]()
        for (stop, product), by_day in voyage.quantities.items():
            for day, quantity in by_day.items():
                amount = lot * round(value(quantity) / lot) if lot else value(quantity)
                if amount > 1e-6 and value(voyage.calls[stop][day]) > 0.5:
                    discharges.append(Call(vessel.name, stop.port, day, amount, product))
        for product in dict.fromkeys(call.product for call in discharges):
            amount = sum(call.quantity for call in discharges if call.product == product)
            room = {
                name: self._room(sketch, name, product)
                for (name, stowed), chosen in voyage.stowed.items()
                if stowed == product and value(chosen) > 0.5
            }
            load = Call(vessel.name, self.home.port, sketch.stops[self.home][0], amount, product)
            yield from holds.load(load, room or {"": amount})
        for call in discharges:
            yield from holds.discharge(call)
        for (port, _), by_day in list(voyage.calls.items())[1:] if discharges else ():
            passing = passing_product(instance, vessel, port)
            for day, call in by_day.items():
                if passing and value(call) > 0.5 and all(c.day != day for c in discharges):
                    yield empty_call(instance, vessel, port, day, passing)
