"""One thread of the search over calls: its coolings, their temperatures and weights, and its offers."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.search.budget import Budget
from mirp.search.calls import route_edits
from mirp.search.calls.call_annealing import DUTY, Fleet, Heat, Walk, anneal
from mirp.search.calls.call_stowage import new_deck
from mirp.search.calls.call_tables import NO_LEG, TINY, Tables
from mirp.search.calls.route_plans import empty_fleet, from_plan, to_plan, without_idle_calls
from mirp.search.calls.route_quantities import best_quantities
from mirp.search.compiled import new_random
from mirp.solvers.run import Run

# How often each kind of edit is drawn, in the order of `route_edits`.
EDIT_SHARES = (10, 2, 10, 3, 3, 4, 2, 4, 4, 2, 1, 0, 2, 2, 1, 2)
SMALL = 400  # vessels times tanks times days
GIANT = 1000  # a day's loss that costs so many legs does not set the temperature


@dataclass(frozen=True)
class Tuning:
    """Temperatures are in the costs of a leg, and weights in the worth of a unit of cargo."""

    hot: float = 0.4
    cold: float = 0.02
    weight: float = 1.0
    rise: float = 1.01
    fall: float = 0.99
    moves_a_round: int = 500  # between changes of the weights
    first_cooling: float = 500  # moves for each vessel and day
    growth: float = 1.3
    from_best: float = 0.3  # the share of coolings that begin at the best plan
    free_share: int = 0
    tries: int = 1


TUNING = Tuning()
BRIEF = Tuning(
    hot=1.5, cold=0.05, rise=1.3, fall=0.9, moves_a_round=40, first_cooling=20, growth=1.03,
    from_best=0.3, free_share=60, tries=10,
)  # fmt: skip


def is_small(instance: Instance) -> bool:
    return len(instance.vessels) * len(instance.tanks) * instance.horizon <= SMALL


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
        self.past, self.free_from, self.small = past, free_from, is_small(run.instance)
        self.scale = _typical_cost(t)
        places, days = len(t.tanks) + len(t.ports), (len(t.ports), t.horizon)
        longest = start.routes.shape[1]
        self.walk = Walk(
            Fleet(start.routes.copy(), start.counts.copy()), empty_fleet(t), np.full(8, np.inf), kept,
            np.zeros((2, longest), start.routes.dtype), np.zeros(len(t.vessels)),
            np.zeros(t.tank_days.shape), np.zeros(days, np.int32), np.zeros(days, np.int32),
            np.zeros((places, 4)), np.ones(places), np.zeros(places + 1, np.int64),
            new_deck(t, longest), np.zeros(t.tank_days.shape), np.zeros(t.horizon),
            np.zeros(t.horizon, np.int32), new_random(run.seed, worker),
        )  # fmt: skip
        self.random = np.random.default_rng([run.seed, worker])
        self.offered, self.tried = math.inf, set[bytes]()
        self.refined, self.refined_cost = Plan(), math.inf  # the best plan from the LP
        # This loads the compiled code, so that the first cooling is timed fairly.
        anneal(t, self.walk, self.heat(TUNING, math.inf), 0)

    def work(self, warm: bool) -> None:
        """Cools again and again, each time for longer. Some coolings begin, half warm, at the best plan."""
        t, walk, tuning = self.tables, self.walk, BRIEF if self.small else TUNING
        moves = tuning.first_cooling * len(t.vessels) * t.horizon
        self.budget.moves, self.budget.busy = 1, 5e-7
        needs_empty_calls = _lacks_a_leg(t)
        while self.budget.left > 0:
            effort = self.budget.of_moves(moves)
            effort = effort if 2 * effort < self.budget.left else self.budget.left
            if self.small:
                self.cool(*self.varied(tuning), warm, effort)
                self.refine(walk.now)
                self.refine(walk.best)
            else:
                self.cool(
                    replace(tuning, free_share=10 * needs_empty_calls), math.inf, warm, effort
                )
                needs_empty_calls |= walk.best_cost[0] == math.inf and any(t.vessels["obliged"])
            moves *= tuning.growth
            if warm := walk.best_cost[0] < math.inf and self.random.random() < tuning.from_best:
                walk.now.routes[:], walk.now.counts[:] = walk.best

    def varied(self, tuning: Tuning) -> tuple[Tuning, float]:
        """Other heat and weights for each brief cooling, and the highest price that sets them."""
        hot, cold, weight = np.exp(self.random.uniform((-1, 0, -1.5), (1.5, 2, 2)))
        highest = self.random.choice(self.tables.tank_days["price"].max(axis=1))
        return replace(
            tuning, hot=tuning.hot * hot, cold=tuning.cold * cold, weight=weight
        ), highest

    def heat(self, tuning: Tuning, highest_price: float) -> Heat:
        t, shares = self.tables, np.array(EDIT_SHARES)
        shares[route_edits.NEW_PRODUCT] *= len(t.some_slot) > 1
        shares[
            [route_edits.REBALANCE, route_edits.SPLIT, route_edits.REMOVE, route_edits.REORDER]
        ] *= not t.slots["full"].all()
        shares[route_edits.FREE] = tuning.free_share
        sizes = np.repeat([1.0, 0.2 * t.vessels["capacity"].mean()], [len(t.tanks), len(t.ports)])
        weights = tuning.weight * _worth(t, highest_price) * sizes
        kinds = np.repeat(np.arange(len(shares)), shares)
        return Heat(
            0.0,
            1.0,
            tuning.fall,
            weights,
            tuning.moves_a_round,
            tuning.tries,
            self.free_from,
            kinds,
        )

    def cool(self, tuning: Tuning, highest_price: float, warm: bool, effort: float) -> None:
        heat = self.heat(tuning, highest_price)
        self.walk.weights[:] = heat.least_weights
        if warm:
            tuning = replace(tuning, hot=math.sqrt(tuning.hot * tuning.cold))
        self.budget.spend(effort, partial(self.stage, tuning, heat))

    def stage(self, tuning: Tuning, heat: Heat, progress: float, rounds: int) -> int:
        temperature = self.scale * tuning.hot * (tuning.cold / tuning.hot) ** progress
        heat = heat._replace(temperature=temperature, rise=1 + (tuning.rise - 1) * progress)
        moves = anneal(self.tables, self.walk, heat, rounds)
        if self.run.iterations is None:  # else the order of offers would depend on the threads
            self.offer()
        return moves

    def refine(self, fleet: Fleet) -> None:
        """Lets an LP set the quantities of these routes, if they are new and could be the best."""
        t, walk, instance = self.tables, self.walk, self.run.instance
        if fleet is walk.now:
            at_ports = walk.prices[len(t.tanks) :]
            if at_ports[:, 1].any() or DUTY in walk.vessel_cost:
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
        if plan is None or (cost := check(instance, plan).cost) >= self.refined_cost - TINY:
            return
        self.refined, self.refined_cost = plan, cost
        if cost < walk.best_cost[0] and (
            found := from_plan(instance, t, plan, self.past, self.free_from)
        ):
            walk.now.routes[:], walk.now.counts[:] = found[0]
            anneal(t, walk, self.heat(TUNING, math.inf), 0)

    def offer(self) -> None:
        instance, walk = self.run.instance, self.walk
        if (cost := min(walk.best_cost[0], self.refined_cost)) < min(self.offered, self.run.cost):
            self.offered, plan = cost, self.refined
            if cost < self.refined_cost:
                plan = to_plan(instance, self.tables, walk.best, walk.kept)
                plan = Plan(self.past.rows + plan.rows)
            self.run.offer(without_idle_calls(instance, plan, self.past))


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


def _leg_and_trip(t: Tables) -> tuple[float, float]:
    legs = t.leg_cost[t.leg_days < NO_LEG]
    leg = float(legs.mean()) if legs.size else 0.0
    return leg, 2 * leg + t.vessels["entry_cost"].mean()


def _worth(t: Tables, highest_price: float) -> float:
    """What a unit of cargo can cost or earn."""
    price = min(t.tank_days["price"].max(), highest_price) + t.tanks["contract_penalty"].max()
    carriage = _leg_and_trip(t)[1] / t.vessels["capacity"].mean()
    return float(max(carriage, 1.2 * np.abs(t.tank_days["revenue"]).max(), price) or 1.0)


def _typical_cost(t: Tables) -> float:
    """What one decision changes, by which temperatures are measured."""
    leg, trip = _leg_and_trip(t)
    rates = np.abs(t.tank_days["inflow"][:, 1:]).sum(axis=1) / t.horizon
    losses = t.tank_days["price"].mean(axis=1) * rates
    day_of_loss = float(losses[losses <= (GIANT * trip or math.inf)].max(initial=0))
    cargo = t.vessels["capacity"].mean()
    return max(leg, 0.1 * trip, 0.3 * day_of_loss) or 0.1 * _worth(t, math.inf) * cargo
