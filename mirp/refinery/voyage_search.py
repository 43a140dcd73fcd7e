"""`voyage-search`: annealing over routes, with quantities set greedily and then by a small MIP."""

import contextlib
import math
from itertools import chain, repeat

import numpy as np

from mirp.arcflow import mip_method
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.stowing import Holds
from mirp.refinery import voyage_annealing, voyage_decoding, voyage_quantities
from mirp.refinery.round_trips import day_back, voyages_of
from mirp.refinery.voyage_annealing import BEST, NOW, PROMISING, Heat, Walk
from mirp.refinery.voyage_tables import NO_LEG, Tables, compile_tables, holds_of, ports_of, tanks_of
from mirp.search.calls import call_search
from mirp.search.compiled import new_random
from mirp.search.engine import Budget, Crew, between
from mirp.solvers.run import OutOfTime, Run

HOT, COLD = 0.7, 0.06  # in the costs of a leg
LIGHT = 0.05  # the least that one tank's day of consumption, missing for a day, costs in legs
FIRST_COOLING, GROWTH = 5, 2.0  # moves for each ship, port and day
MIP_SHARE = 0.3


def solve(instance: Instance, run: Run) -> None:
    call_search.finishing(run, search_voyages)


def search_voyages(run: Run) -> None:
    instance = run.instance
    t = compile_tables(instance)
    run.offer(Plan(), may_break_rules=True)
    with Crew(run, lambda worker: _Walker(t, run, worker)) as crew:
        for effort in crew.budget.coolings(FIRST_COOLING * t.max_load.size * t.horizon, GROWTH):
            if not run.iterations and (left := crew.budget.left) >= 1:
                effort = min(effort, 0.9 * left)  # the MIP follows
            for plan in chain(*crew.each(_Walker.cool, repeat(effort), repeat(run.plan))):
                run.offer(plan)
    run.detail(mended=sum(walker.mended for walker in crew.walkers))


def best_quantities(instance: Instance, run: Run, routes: Plan) -> Plan | None:
    """The best quantities and stowage for a plan's calls, by the arc-flow model with its routes pinned."""
    part = run.apart(instance)
    part.workers = 1
    with contextlib.suppress(OutOfTime):
        mip_method.search(
            mip_method.ArcFlow(
                instance, part.keep_time, pinned=routes.rows, free_from=instance.horizon
            ),
            part,
            routes,
        )
    return part.best.plan


class _Walker:
    def __init__(self, t: Tables, run: Run, worker: int) -> None:
        self.tables, self.run, self.budget = t, run, Budget(run, seconds_a_move=1e-5)
        self.random, self.mended, self.coolings = np.random.default_rng([run.seed, worker]), 0, 0
        (ships, ports), products = t.max_load.shape, len(t.draws)
        longest = 2 * t.horizon + 4 * voyage_annealing.LONGEST_SEGMENT
        most, tanks_a_port = ships * longest, int(np.diff(t.first_tank).max())

        def whole(*shape: int) -> np.ndarray:
            return np.zeros(shape, np.int64)

        sheet = voyage_decoding.Sheet(
            whole(2),
            whole(most, 4),
            whole(most, 5),
            whole(most),
            whole(most),
            whole(ports, 2),
            np.zeros((most, tanks_a_port, voyage_quantities.TIERS)),
            np.zeros((products, voyage_quantities.TIERS)),
            whole(products),
            np.zeros(products),
            np.zeros(most),
            np.zeros((most, tanks_a_port)),
            whole(most, t.holds.shape[1]),
            np.zeros(len(t.product)),
            np.zeros(len(t.product)),
            np.zeros(len(t.surplus)),
            np.zeros(ports),
            whole(len(t.windows)),
        )
        segment = whole(2 * voyage_annealing.LONGEST_SEGMENT, 2)
        random = new_random(run.seed, worker)
        self.walk = Walk(
            whole(4, ships, longest, 2),
            whole(4, ships),
            np.full(16, np.inf),
            np.zeros(ports),
            segment,
            sheet,
            random,
        )
        day_late = float(np.mean(t.price.mean(axis=1) * np.ptp(t.due, axis=1)) / t.horizon) or 1.0
        legs = t.leg_cost[t.leg_days < NO_LEG]
        self.scale = float(legs.sum() / max(1, legs.size)) or 0.1 * day_late
        self.unit_weight = self.scale / day_late
        # This loads the compiled code before any timing.
        voyage_annealing.anneal(t, self.walk, Heat(*[1.0] * len(Heat._fields)), 0)

    def cool(self, effort: float, best: Plan | None) -> list[Plan]:
        """One cooling, from the last routes or, half warm, from the best plan; then the MIP."""
        walk, first = self.walk, 0.0
        if best is not None and (self.coolings == 0 or self.random.random() < 0.4) and best.rows:
            self.adopt(best)
            first = 0.4
        walk.costs[PROMISING], self.coolings = math.inf, self.coolings + 1
        light = min(1.0, self.unit_weight * LIGHT)

        def stage(progress: float, rounds: int) -> int:
            progress = first + (1 - first) * progress
            temperature = self.scale * between(HOT, COLD, progress)
            before = walk.costs[BEST]
            heat = Heat(temperature, light, 0.2 * self.scale)
            moves = voyage_annealing.anneal(self.tables, walk, heat, rounds)
            if self.run.iterations is None and walk.costs[BEST] < min(before, self.run.best.cost):
                self.run.offer(self.plan(BEST))
            return moves

        self.budget.spend(effort, stage)
        plans = [self.plan(BEST)]
        legs = voyage_decoding.timetable(
            self.tables, walk.sheet, walk.lists[PROMISING], walk.lengths[PROMISING]
        )
        if legs < min(walk.costs[BEST], self.run.best.cost) - 1e-6 and (
            self.run.iterations or effort > 0.5
        ):
            run = self.run if self.run.iterations else self.run.within(MIP_SHARE * effort)
            if mended := best_quantities(self.run.instance, run, self.plan(PROMISING)):
                self.mended += 1
                plans.append(mended)
        return plans

    def adopt(self, plan: Plan) -> None:
        instance, walk = self.run.instance, self.walk
        ports = ports_of(instance)
        voyages = voyages_of(instance, plan)
        before = walk.lists[NOW].copy()
        lengths = walk.lengths[NOW].copy()
        for ship, name in enumerate(instance.vessel):
            stops, back = [], 0
            for voyage in voyages[name]:
                for port, day in dict.fromkeys((ports.index(c.port), c.day) for c in voyage):
                    begins = day - self.tables.work_days[ship, 0] + 1
                    stops.append((port, begins * (port == 0 and begins > back)))  # only if it waits
                back = day_back(instance, voyage)
            walk.lists[NOW, ship, : len(stops)] = np.reshape(stops, (-1, 2))
            walk.lengths[NOW, ship] = len(stops)
        if (
            voyage_decoding.timetable(self.tables, walk.sheet, walk.lists[NOW], walk.lengths[NOW])
            == math.inf
        ):
            walk.lists[NOW], walk.lengths[NOW] = before, lengths

    def plan(self, kept: int) -> Plan:
        t, sheet, instance = self.tables, self.walk.sheet, self.run.instance
        voyage_decoding.timetable(t, sheet, self.walk.lists[kept], self.walk.lengths[kept])
        voyage_quantities.allocate(t, sheet, self.walk.weights, 0.0, math.inf)
        tanks, calls = tanks_of(instance), list[Call]()
        for number, (ship, day, first, end) in enumerate(sheet.voyages[: sheet.counts[0]].tolist()):
            name, holds = instance.vessels[ship].name, Holds()
            discharges = [
                Call(name, tanks[tank].port, on, quantity, tanks[tank].product)
                for stop, (port, on) in enumerate(sheet.stops[first:end, :2].tolist(), start=first)
                for tank, quantity in enumerate(
                    sheet.quantity[stop, : np.diff(t.first_tank)[port]].tolist(),
                    start=t.first_tank[port],
                )
                if quantity
            ]
            meant = list(zip(holds_of(instance, ship), sheet.stowed[number].tolist(), strict=False))
            for product in dict.fromkeys(call.product for call in discharges):
                k = instance.products.index(product)
                total = sum(c.quantity for c in discharges if c.product == product)
                room = {
                    hold: float(t.holds[ship, c, k])
                    for c, ((hold, _), chosen) in enumerate(meant)
                    if chosen == k
                }
                calls += holds.load(Call(name, tanks[0].port, day, total, product), room)
            calls += [part for call in discharges for part in holds.discharge(call)]
        return Plan(calls)
