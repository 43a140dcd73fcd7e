"""The voyage model of section 6.3 of the refinery thesis."""

from collections.abc import Callable, Iterable
from itertools import chain, count, zip_longest
from typing import Any

from ortools.sat.python import cp_model

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.refinery.round_trips import voyages_of
from mirp.refinery.voyage_rules import Voyage, VoyageRules
from mirp.refinery.voyage_stops import Stop, possible_voyages, stops_of, stops_within
from mirp.solvers import cpsat
from mirp.solvers.cpsat_empty_calls import empty_call
from mirp.solvers.cpsat_grid import ROUNDED, Grid, grid_of
from mirp.solvers.cpsat_stocks import STOCK_QUANTITIES, Stocks
from mirp.solvers.machine import require_memory

BYTES_A_TANK_DAY = 12_000
DAYS_A_VOYAGE, PORTS_TRIED = 4, 3
SHORT_HORIZON, MOST_ARCS = 15, 3000  # within which a voyage may call at a port again
QUANTITIES = ("quantity", "loaded", "arriving", *STOCK_QUANTITIES)


def voyage_grid(instance: Instance, is_open: bool = False) -> Grid:
    """Without lots, the best quantities of several products may lie between the data's steps."""
    if instance.lot_size:
        return grid_of(instance)
    several = len(instance.products) > 1
    return grid_of(instance, 10 if is_open or (several and _is_short(instance)) else several)


def _is_short(instance: Instance) -> bool:
    return instance.horizon <= SHORT_HORIZON


class VoyageModel(VoyageRules):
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
        grid: Grid | None = None,
        is_open: bool = False,
    ) -> None:
        super().__init__(instance, grid or voyage_grid(instance, is_open))
        self.is_open, self.vessels = is_open, instance.vessels
        self.stocks = Stocks(self.model, instance, self.grid, every_tank=is_open)
        self.voyages: dict[str, list[Voyage]] = {}
        self.idle_calls: dict[tuple[str, int], Any] = {}
        pins = voyages_of(instance, Plan(pinned))
        self.restrictions = self._restrictions(is_part=any(pins.values()))
        free = self._free_stops(pins, voyages, may_return=_is_short(instance))
        for vessel in self.vessels:
            own = self.voyages[vessel.name] = []
            for calls in pins[vessel.name]:
                own.append(self._add(vessel, len(own), stops_of(calls), True))
                if pin_quantities:
                    self._pin_quantities(own[-1], calls)
            for stops in free[vessel.name]:
                keep_time()
                own.append(self._add(vessel, len(own), stops, False))
            self.follow_each_other(vessel, own)
            self.sit_out_outages(vessel, own)
            used = [self.call_idly(vessel, own)] if is_open else [v.present for v in own[:1]]
            self.costs += [(vessel.hire + instance.port[self.home.port].fee) * x for x in used]
        keep_time()
        costs = self.costs + self.stocks.close()
        self.objective = cpsat.Objective(self.model, costs, self.grid.whole)
        self.parameters = cpsat.QUICK_PRESOLVE if len(self.model.proto.variables) > 5000 else {}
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
            own = possible_voyages(instance, vessel, instance.port, instance.horizon, after)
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

    def _add(self, vessel: Vessel, number: int, stops: dict[Stop, range], fixed: bool) -> Voyage:
        voyage = self.add_voyage(vessel, number, stops, fixed, self.instance.horizon)
        for stop, (day, present) in voyage.calls.items():
            self.stocks.add_call(vessel, stop.port, day, present, voyage.quantities[stop])
        return voyage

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

    def add_search_phases(self) -> None:
        """Section 7.3.2: decide each voyage's calls, then its quantities, and last the least backlog.

        Each voyage first tries the next few ports and products in turn, by the shortest legs. Legs and
        stowage must come before the quantities, or it is found too late that those do not fit.
        """
        decide, first = self.model.add_decision_strategy, cp_model.CHOOSE_FIRST
        least, most = cp_model.SELECT_MIN_VALUE, cp_model.SELECT_MAX_VALUE
        fleet = ([(v, voyage) for voyage in self.voyages[v.name]] for v in self.vessels)
        port_turn, product_turn = count(), count()
        for vessel, voyage in filter(None, chain(*zip_longest(*fleet))):
            days, presences = zip(*voyage.calls.values(), strict=True)
            ports = presences[1:]
            tried = {next(port_turn) % len(ports) for _ in ports[:PORTS_TRIED]}
            # Ruling the others out first keeps the proof short where the tried ones do not fit.
            decide([present for i, present in enumerate(ports) if i not in tried], first, least)
            decide(presences, first, most)
            ways = {arc: self._way(vessel, *arc) or (0, 0.0) for arc in voyage.arcs}
            decide([voyage.arcs[arc] for arc in sorted(ways, key=ways.__getitem__)], first, most)
            decide(days, cp_model.CHOOSE_LOWEST_MIN, least)
            products = list(voyage.quantities[self.home])
            for name in dict.fromkeys(name for name, _ in voyage.stowed):
                decide(
                    [voyage.stowed[name, products[next(product_turn) % len(products)]]], first, most
                )
            discharges = [q for at in list(voyage.quantities.values())[1:] for q in at.values()]
            decide(discharges, cp_model.CHOOSE_MAX_DOMAIN_SIZE, cp_model.SELECT_UPPER_HALF)
        breaches = [
            self.model.get_int_var_from_proto_index(index)
            for index, variable in enumerate(self.model.proto.variables)
            if variable.name.startswith("breach[")
        ]
        decide(breaches, first, least)

    def _pin_quantities(self, voyage: Voyage, calls: list[Call]) -> None:
        for quantity, amount in self._amounts(voyage, calls):
            self.model.add(quantity == amount)

    def hint(self, plan: Plan) -> cpsat.Hint:
        sailed = voyages_of(self.instance, plan)
        for name, voyages in self.voyages.items():
            for number, voyage in enumerate(voyages):
                calls = sailed[name][number] if number < len(sailed[name]) else []
                yield from self.hint_voyage(voyage, calls)

    def plan(self, value: cpsat.Value) -> Plan:
        instance, home, calls = self.instance, self.home.port, list[Call]()
        for vessel in self.vessels:
            for voyage in self.voyages[vessel.name]:
                calls += self.calls_of(vessel, voyage, value)
        product = instance.tanks_at[home][0].product
        for (name, day), idle in self.idle_calls.items():
            if value(idle):
                calls.append(empty_call(instance, instance.vessel[name], home, day, product))
        return Plan(calls)
