"""`call-search`: compiled annealing over each vessel's calls, with days and quantities. For any rules."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.search.budget import Budget
from mirp.search.calls import route_edits
from mirp.search.calls.call_annealing import Fleet, Heat, Walk, anneal
from mirp.search.calls.call_tables import NO_LEG, Tables, compile_tables
from mirp.search.calls.route_plans import empty_fleet, from_plan, to_plan
from mirp.search.compiled import new_random
from mirp.solvers.run import Run

# How often each kind of edit is drawn, in the order of `edits`.
EDIT_SHARES = (10, 2, 10, 3, 3, 4, 2, 4, 4, 2, 1, 2, 2, 1, 2)


@dataclass(frozen=True)
class Tuning:
    """Temperatures are in the costs of a leg, and weights in the worth of a unit of cargo."""

    hot: float = 0.4
    cold: float = 0.02
    weight: float = 1.0
    rise: float = 1.01
    fall: float = 0.99
    first_cooling: float = 500  # moves for each vessel and day
    growth: float = 1.3


TUNING = Tuning()


def solve(instance: Instance, run: Run) -> None:
    search(run, run.best.plan or Plan())


def search(
    run: Run,
    start: Plan,
    free_from: int = 0,
    not_before: Mapping[tuple[str, str], int] | None = None,
) -> bool:
    """Keeps the start's calls before `free_from`, or returns False. The start may break rules.

    No other call begins before `free_from`. `not_before[vessel, port]` is the first day on which a
    vessel's first call after its kept ones may begin, if it is at that port.
    """
    t = compile_tables(run.instance, not_before or {})
    begun = from_plan(run.instance, t, start, free_from)
    if begun is None:
        return False
    walkers = [_Walker(t, run, worker, *begun, free_from) for worker in range(run.workers)]
    walkers[0].stage(
        1.0, 0.0, 0
    )  # loads the compiled code, so that the first cooling is timed fairly
    with ThreadPoolExecutor(run.workers) as threads:
        list(threads.map(lambda walker: walker.work(bool(start.rows)), walkers))
    if run.iterations:
        for walker in walkers:
            walker.offer()
    run.detail(moves=sum(walker.budget.moves for walker in walkers))
    return True


class _Walker:
    def __init__(
        self, t: Tables, run: Run, worker: int, start: Fleet, kept: np.ndarray, free_from: int
    ) -> None:
        self.tables, self.run, self.budget, self.free_from = t, run, Budget(run), free_from
        self.scale, self.least_weights = _scales(t)
        places, days = len(self.least_weights), (len(t.ports), t.horizon)
        self.walk = Walk(
            Fleet(start.routes.copy(), start.counts.copy()), empty_fleet(t), np.full(8, np.inf), kept,
            np.zeros((2, start.routes.shape[1]), start.routes.dtype), np.zeros(len(t.vessels)),
            np.zeros(t.tank_days.shape), np.zeros(days, np.int32), np.zeros(days, np.int32),
            np.zeros((places, 4)), self.least_weights.copy(), np.zeros(places + 1, np.int64),
            np.zeros(len(t.some_slot)), np.zeros(t.holds.shape[1], np.int64), np.zeros(t.horizon, np.int32),
            new_random(run.seed, worker),
        )  # fmt: skip
        shares = np.array(EDIT_SHARES)
        shares[route_edits.NEW_PRODUCT] *= len(t.some_slot) > 1
        shares[
            [route_edits.REBALANCE, route_edits.SPLIT, route_edits.REMOVE, route_edits.REORDER]
        ] *= not t.slots["full"].all()
        self.kinds = np.repeat(np.arange(len(shares)), shares)
        self.offered, self.random = math.inf, np.random.default_rng([run.seed, worker])

    def work(self, warm: bool) -> None:
        """Cools again and again, each time for longer. Some coolings begin, half warm, at the best plan."""
        t, walk = self.tables, self.walk
        moves = TUNING.first_cooling * len(t.vessels) * t.horizon
        self.budget.moves, self.budget.busy = 1, 5e-7
        while self.budget.left > 0:
            effort = self.budget.of_moves(moves)
            hot = math.sqrt(TUNING.hot * TUNING.cold) if warm else TUNING.hot
            walk.weights[:] = self.least_weights
            effort = effort if 2 * effort < self.budget.left else self.budget.left
            self.budget.spend(effort, partial(self.stage, hot))
            moves *= TUNING.growth
            if warm := walk.best_cost[0] < math.inf and self.random.random() < 0.3:
                walk.now.routes[:], walk.now.counts[:] = walk.best

    def stage(self, hot: float, progress: float, rounds: int) -> int:
        temperature = self.scale * hot * (TUNING.cold / hot) ** progress
        rise = 1 + (TUNING.rise - 1) * progress
        heat = Heat(
            temperature,
            rise,
            TUNING.fall,
            self.least_weights,
            100 * self.scale,
            self.free_from,
            self.kinds,
        )
        moves = anneal(self.tables, self.walk, heat, rounds)
        if self.run.iterations is None:  # else the order of offers would depend on the threads
            self.offer()
        return moves

    def offer(self) -> None:
        if (cost := self.walk.best_cost[0]) < min(self.offered, self.run.best.cost):
            self.offered = cost
            self.run.offer(
                to_plan(self.run.instance, self.tables, self.walk.best), may_break_rules=True
            )


def _scales(t: Tables) -> tuple[float, np.ndarray]:
    """The cost of a typical decision, and the least weight of a violation at each tank and port."""
    cargo, days = t.vessels["capacity"].mean(), t.tank_days
    legs = t.leg_cost[t.leg_days < NO_LEG]
    leg = float(legs.mean()) if legs.size else 0.0
    rates = np.abs(days["inflow"][:, 1:]).sum(axis=1) / t.horizon
    day_of_loss = float((days["price"].mean(axis=1) * rates).max())
    trip = 2 * leg + t.vessels["entry_cost"].mean()
    worth = (
        max(
            trip / cargo,
            1.2 * np.abs(days["revenue"]).max(),
            days["price"].max() + t.tanks["contract_penalty"].max(),
        )
        or 1.0
    )
    scale = max(leg, 0.1 * trip, 0.3 * day_of_loss) or 0.1 * worth * cargo
    return scale, TUNING.weight * worth * np.repeat(
        [1.0, 0.2 * cargo], [len(t.tanks), len(t.ports)]
    )
