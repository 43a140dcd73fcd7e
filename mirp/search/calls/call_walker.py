"""One thread of the search over calls: its coolings, the LP that follows them, and its offers."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mirp.core.plan import Plan
from mirp.core.size import is_small
from mirp.search.calls.call_annealing import DUTY, Fleet, Heat, Walk, anneal, recount
from mirp.search.calls.call_heat import (
    BRIEF,
    POLISH,
    REPAIR,
    TUNING,
    Tuning,
    cost_weights,
    first_heat,
    half_warm,
    schedule,
    unit_prices,
)
from mirp.search.calls.call_ledger import COST, TOO_LITTLE, new_ledger
from mirp.search.calls.call_stowage import new_deck
from mirp.search.calls.call_tables import NO_LEG, TINY, Tables
from mirp.search.calls.route_plans import (
    cost_of,
    empty_fleet,
    from_plan,
    to_plan,
    without_idle_calls,
)
from mirp.search.calls.route_quantities import best_quantities
from mirp.search.calls.stays.stay_fit import NEARLY_ALL, share_of_stays
from mirp.search.calls.stays.stay_search import StaySearch
from mirp.search.compiled import new_random
from mirp.search.engine import Budget
from mirp.solvers.run import Run


class Walker:
    def __init__(
        self,
        t: Tables,
        run: Run,
        worker: int,
        start: Fleet,
        kept: np.ndarray,
        past: Plan,
        free_from: int,
    ) -> None:
        self.tables, self.run, self.budget = t, run, Budget(run)
        self.worker = worker
        self.past, self.free_from, self.small = past, free_from, is_small(run.instance)
        longest = start.routes.shape[1]
        self.walk = Walk(
            Fleet(start.routes.copy(), start.counts.copy()), empty_fleet(t), np.full(8, np.inf), kept,
            np.zeros((2, longest), start.routes.dtype), np.zeros(len(t.vessels)),
            new_ledger(t), new_deck(t, longest), np.zeros(t.tank_days.shape),
            np.zeros(len(t.ports), np.int64), new_random(run.seed, worker),
        )  # fmt: skip
        self.random = np.random.default_rng([run.seed, worker])
        self.offered, self.tried = math.inf, set[bytes]()
        self.refined, self.refined_cost = Plan(), math.inf  # the best plan from the LP
        self.heat = first_heat(t, TUNING, free_from)
        # This loads the compiled code, so that the first cooling is timed fairly.
        recount(t, self.walk, self.heat)
        anneal(t, self.walk, self.heat, 0)

    def work(self, warm: bool) -> None:
        """Cools again and again, each time for longer. Some coolings begin, half warm, at the best plan."""
        t, walk, budget = self.tables, self.walk, self.budget
        tuning = BRIEF if self.small else TUNING
        # Where changes have a price, a large plan is mended bit by bit, and never begun anew.
        steady = t.change_price > 0 and not self.small
        moves = tuning.first_cooling * len(t.vessels) * t.horizon / (10 if steady else 1)
        needs_empty_calls, lp_effort = _lacks_a_leg(t), 0.0
        if not (steady or needs_empty_calls) and (share := share_of_stays(self.run.instance)):
            self.search_stays(warm, share * budget.left)
            tuning, warm = POLISH if share == NEARLY_ALL else REPAIR, True
        for whole in budget.coolings(moves, tuning.growth):
            effort = max(min(whole, budget.left - 2 * lp_effort), whole / 2)
            own = self.varied(tuning)
            if not self.small:
                own = replace(own, free_share=20 * needs_empty_calls)
            self.cool(half_warm(t, own, steady) if warm else own, effort)
            if self.small:
                self.refine(walk.now)
                self.refine(walk.best)
            elif _is_worth_an_lp(t):
                began = budget.now
                self.refine(walk.now)
                lp_effort = max(lp_effort, budget.now - began)
            has_plan = walk.best_cost[0] < math.inf
            needs_empty_calls |= not has_plan and any(t.vessels["obliged"])
            warm = steady or (has_plan and self.random.random() < tuning.from_best)
            if warm and has_plan:
                walk.now.routes[:], walk.now.counts[:] = walk.best

    def search_stays(self, warm: bool, effort: float) -> None:
        """Takes over the best routes of the search over stays, and prices them under all rules."""
        t, walk = self.tables, self.walk
        start = Fleet(*(array.copy() for array in walk.now))
        stays = StaySearch(t, self.budget, self.worker, self.free_from)
        for outcome in stays.outcomes(start, warm, effort):
            walk.now.routes[:], walk.now.counts[:] = outcome.fleet
            recount(t, walk, self.heat)
            if self.run.iterations is None:
                self.offer()
        self.refine(walk.now)

    def varied(self, tuning: Tuning) -> Tuning:
        """Other heat and weights for each cooling, as no one choice suits all instances."""
        if not self.small:
            hot, weight = np.exp(self.random.uniform(-0.5, 0.5, 2))
            return replace(tuning, hot=tuning.hot * hot, weight=tuning.weight * weight)
        hot, cold, weight = np.exp(self.random.uniform((-1, 0, -1.5), (1.5, 2, 2)))
        highest = self.random.choice(unit_prices(self.tables))
        return replace(
            tuning,
            hot=tuning.hot * hot,
            cold=tuning.cold * cold,
            weight=weight,
            highest_price=highest,
        )

    def cool(self, tuning: Tuning, effort: float) -> None:
        heat = first_heat(self.tables, tuning, self.free_from)
        self.walk.ledger.weights[:] = heat.least_weights
        self.budget.spend(effort, partial(self.stage, tuning, heat))

    def stage(self, tuning: Tuning, first: Heat, progress: float, rounds: int) -> int:
        share, rise, fall = schedule(tuning, progress)
        heat = first._replace(temperature=share * first.temperature, rise=rise, fall=fall)
        weights = cost_weights(self.tables, tuning, progress)
        self.walk.ledger.weights[: len(weights), COST] = weights
        recount(self.tables, self.walk, heat)
        moves = anneal(self.tables, self.walk, heat, rounds)
        if self.run.iterations is None:  # else the order of offers would depend on the threads
            self.offer()
        return moves

    def refine(self, fleet: Fleet) -> None:
        """Lets an LP set the quantities of these routes, if they are new and could be the best."""
        t, walk, instance = self.tables, self.walk, self.run.instance
        if fleet is walk.now:
            at_ports = walk.ledger.prices[len(t.tanks) :, TOO_LITTLE:]
            if at_ports.any() or DUTY in walk.vessel_cost:
                return
        elif walk.best_cost[0] == math.inf:
            return
        ports = list(instance.port)
        visits = {
            name: sorted(
                {(day, ports[t.slots["port"][slot]]) for _, slot, day in route[:count].tolist()}
            )
            for name, route, count in zip(instance.vessel, *fleet, strict=True)
        }
        if (key := repr(visits).encode()) in self.tried or self.run.over:
            return
        self.tried.add(key)
        plan = best_quantities(instance, visits, self.past, self.run.remaining)
        if plan is None or (cost := cost_of(self.run, plan)) >= self.refined_cost - TINY:
            return
        self.refined, self.refined_cost = plan, cost
        if cost < walk.best_cost[0] and (
            found := from_plan(instance, t, plan, self.past, self.free_from)
        ):
            walk.now.routes[:], walk.now.counts[:] = found[0]
            recount(t, walk, self.heat)

    def offer(self) -> None:
        instance, walk = self.run.instance, self.walk
        if (cost := min(walk.best_cost[0], self.refined_cost)) < min(self.offered, self.run.cost):
            self.offered, plan = cost, self.refined
            if cost < self.refined_cost:
                plan = to_plan(instance, self.tables, walk.best, walk.kept)
                plan = Plan(self.past.rows + plan.rows)
            self.run.offer(without_idle_calls(self.run, plan, self.past))


def _is_worth_an_lp(t: Tables) -> bool:
    """Whether there are quantities to choose, and no lots or products, which would make it a MIP."""
    return not (t.slots["full"].all() or t.lot) and len(t.some_slot) == 1


def _lacks_a_leg(t: Tables) -> bool:
    """Whether some cargo can reach a tank that takes it only by way of another port."""
    loads = t.slots["sign"] > 0
    for product in range(len(t.some_slot)):
        own = t.slots["product"] == product
        sources, takers = t.slots["port"][own & loads], t.slots["port"][own & ~loads]
        days = t.leg_days[:, sources][:, :, takers]
        if days.size and (days.min(axis=(0, 1)) == NO_LEG).any():
            return True
    return False
