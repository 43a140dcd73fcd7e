"""A slot in CP-SAT: the voyages of section 6.3, with stocks only on the days that can change."""

from collections import defaultdict
from math import ceil, inf
from typing import Any

from ortools.sat.python import cp_model

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.records import Tank, Vessel
from mirp.refinery.slot_stocks import pressures_after, spells
from mirp.refinery.voyage_rules import Voyage, VoyageRules, total
from mirp.refinery.voyage_slots import Sketch, Slot, price_of_a_day
from mirp.refinery.voyage_stops import Stop
from mirp.solvers import cpsat
from mirp.solvers.cpsat_grid import Grid, harmless
from mirp.solvers.run import Run

SECONDS_A_SLOT = 0.6
FINENESS = 10_000  # the parts of a step in which a blend draws its bases
# A slot needs a good plan at once, and no proof.
PARAMETERS = cpsat.QUICK_PRESOLVE | {
    "linearization_level": 2,
    "relative_gap_limit": 0.01,
    "catch_sigint_signal": False,
}


def replan(grid: Grid, run: Run, slot: Slot) -> Plan | None:
    built, solver = SlotCp(run.instance, grid, slot), cp_model.CpSolver()
    if (size := cpsat.size(built.model))["variables"] > run.best.details.get("variables", 0):
        run.detail(**size)
    limits = {"num_workers": run.workers, "max_time_in_seconds": min(run.remaining, SECONDS_A_SLOT)}
    if run.iterations:
        limits = {"num_workers": 1, "max_time_in_seconds": run.remaining}
        limits["max_number_of_conflicts"] = run.iterations
    for name, value in (PARAMETERS | limits | {"random_seed": run.seed}).items():
        setattr(solver.parameters, name, value)
    solved = solver.solve(built.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return built.plan(solver.value) if solved else None


class SlotCp(VoyageRules):
    def __init__(self, instance: Instance, grid: Grid, slot: Slot) -> None:
        super().__init__(instance, grid)
        self.slot, self.pressures = slot, pressures_after(instance, slot.kept)
        self.limits = grid._replace(
            slack=grid.scale * harmless(instance)
        )  # what is kept may be off the grid
        self.moves: dict[Tank, dict[int, list[tuple[float, Any]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self.berthed: dict[tuple[str, int], list[Any]] = defaultdict(list)
        self.chances: dict[str, dict[int, Any]] = {}  # the rerouted voyage's call, by day
        self.others: dict[tuple[str, str], list[tuple[int, Any]]] = defaultdict(list)
        self.voyages = [self._voyage(sketch, n) for n, sketch in enumerate(slot.sketches)]
        for vessel, port, day in dict.fromkeys(call[:3] for call in slot.kept):
            self._take_berth(instance.vessel[vessel], port, day, 1)
        for (port, _), working in self.berthed.items():
            if (berths := instance.port[port].berths) is not None:
                self.model.add(total(working) <= berths)
        for tank, by_day in self.moves.items():
            self.keep_limits(tank, by_day)
        cpsat.Objective(self.model, self.costs, grid.whole)

    def _voyage(self, sketch: Sketch, number: int) -> Voyage:
        model, vessel = self.model, sketch.vessel
        voyage = self.add_voyage(vessel, number, sketch.stops, not sketch.reroute, sketch.back_by)
        if sketch.reroute:
            self.costs.append(self.slot.hire(self.instance, sketch) * voyage.present)
            away = voyage.back - sketch.stops[self.home][0] * voyage.present
            self.costs.append(price_of_a_day(self.instance) * away)
        if not sketch.restow:
            so_far = {(call.compartment, call.product) for call in sketch.calls}
            model.add_bool_and([x if key in so_far else ~x for key, x in voyage.stowed.items()])
        sooner = sketch.calls[0].day - sketch.stops[self.home][0] if sketch.calls else 0
        calls = [call._replace(day=call.day - sooner) for call in sketch.calls]
        calls = [call for call in calls if Stop(call.port) in sketch.stops]
        for variable, value in {
            v.index: (v, x) for v, x in self.hint_voyage(voyage, calls)
        }.values():
            model.add_hint(variable, int(value))
        for stop, days in sketch.stops.items():
            self.spread(sketch, voyage, stop, days)
        return voyage

    def spread(self, sketch: Sketch, voyage: Voyage, stop: Stop, days: range) -> None:
        """A call has a Boolean for each day that it may take, and moves its quantities on that day."""
        model, (day, present) = self.model, voyage.calls[stop]
        on = {d: model.new_bool_var("") if len(days) > 1 else present for d in days}
        model.add_exactly_one([~present, *on.values()])
        model.add(day == days[0] + total([(d - days[0]) * chosen for d, chosen in on.items()]))
        for d, chosen in on.items():
            self._take_berth(sketch.vessel, stop.port, d, chosen)
        if sketch.reroute and stop != self.home:
            self.chances[stop.port] = on
        for product, quantity in voyage.quantities[stop].items():
            most, daily = quantity.domain.max(), {days[0]: quantity}
            if len(days) > 1:
                daily = {d: model.new_int_var(0, most, "") for d in days}
                model.add(total(list(daily.values())) == quantity)
                for d, moved in daily.items():
                    model.add(moved <= most * on[d])
            if not sketch.reroute:
                self.others[stop.port, product].append((days[0], quantity))
            for tank, share in self.instance.tanks_used(stop.port, product):
                for d, moved in daily.items():
                    self.moves[tank][d].append((share, moved))

    def _take_berth(self, vessel: Vessel, port: str, day: int, chosen: Any) -> None:
        for working in range(day - self.instance.terms(vessel, port).operating_days + 1, day + 1):
            self.berthed[port, working].append(chosen)

    def keep_limits(self, tank: Tank, moves: dict[int, list[tuple[float, Any]]]) -> None:
        """What has been moved so far keeps the tank's limits, or pays for its backlog. (6.54)-(6.60)"""
        model, limits, key = self.model, self.limits, (tank.port, tank.product)
        fine = FINENESS if tank.supplies else 1
        prices = self.instance.penalties(tank) * self.slot.weights
        so_far: list[tuple[float, Any]] = []
        for day, least, most, charges in spells(tank, self.pressures[key], prices, moves):
            so_far += moves[day]
            moved = total([ceil(share * fine - 1e-9) * quantity for share, quantity in so_far])
            model.add(moved <= limits.most(fine * most))
            if least > -inf:
                surely = total([int(share * fine + 1e-9) * quantity for share, quantity in so_far])
                model.add(surely >= limits.least(fine * least))
            chance = [call for on, call in self.chances.get(tank.port, {}).items() if on <= day]
            others = total([quantity for on, quantity in self.others[key] if on <= day])
            for due, price in charges:
                backlog = model.new_int_var(0, steps := limits.least(due), "")
                self.costs.append(price / limits.scale * backlog)
                model.add(fine * backlog + moved >= limits.least(fine * due))
                if chance:
                    # Redundant, but without it a tenth of a call could bring all that is due.
                    model.add(backlog + others + steps * total(chance) >= steps)

    def plan(self, value: cpsat.Value) -> Plan:
        calls = list(self.slot.kept)
        for sketch, voyage in zip(self.slot.sketches, self.voyages, strict=True):
            calls += self.calls_of(sketch.vessel, voyage, value)
        return Plan(calls)
