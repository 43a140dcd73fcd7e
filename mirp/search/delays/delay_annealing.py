"""Simulated annealing over a plan's own calls, for the least mean cost under random delays.

A change is judged on the same draws as the plan that it changes, and most are refused after a few.
The draws are renewed many times a second, so that the plan cannot adapt to them.
"""

import math

import numpy as np

from mirp.core.plan import Plan
from mirp.search.compiled import Floats, Random, inlined, kernel, new_random, uniform
from mirp.search.delays.delay_replay import Voyage, new_voyage, replay
from mirp.search.delays.delay_tables import Layout, Routes, Tables
from mirp.search.delays.lateness import Lateness
from mirp.search.delays.route_moves import propose
from mirp.search.delays.sampling import SEARCHING
from mirp.search.engine import Budget, between
from mirp.solvers.run import Run

HOT, COLD = 0.2, 0.02  # of the cost of a call
FEWEST_DRAWS, MOST_DRAWS = 24, 160
DRAWS_BEFORE_REFUSAL, STANDARD_ERRORS = 3, 1.0
DRAWS_FOR_THE_SCALE = 64


class Annealer:
    """One thread's search."""

    def __init__(self, run: Run, plan: Plan, lateness: Lateness, stream: int) -> None:
        self.layout, self.budget = Layout(run.instance, plan, lateness), Budget(run)
        t, routes = self.layout.tables, self.layout.routes
        self.trial, self.voyage = routes.copy(), new_voyage(t)
        self.draws = np.random.default_rng([SEARCHING, stream, run.seed])
        self.random = new_random(run.seed, stream)
        self.tickets = 2 * int(routes.counts.sum()) + 16
        luck = self._luck(DRAWS_FOR_THE_SCALE)
        late = np.mean([replay(t, routes, self.voyage, row, False) for row in luck])
        punctual = replay(t, routes, self.voyage, np.zeros(self.tickets), False)
        self.scale = (_route_cost(t, routes) + abs(late - punctual)) / max(1, routes.counts.sum())

    @property
    def plan(self) -> Plan:
        return self.layout.plan(self.layout.routes)

    def cool(self, effort: float, begin: float, end: float) -> None:
        """Goes through a part of the way from hot, which is 0, to cold, which is 1."""

        def stage(progress: float, moves: int) -> int:
            way = begin + (end - begin) * progress
            luck = self._luck(round(between(FEWEST_DRAWS, MOST_DRAWS, way)))
            heat = float(self.scale * between(HOT, COLD, way))
            t, routes, costs = self.layout.tables, self.layout.routes, np.zeros((2, len(luck)))
            _anneal(t, routes, self.trial, self.voyage, luck, costs, self.random, heat, moves)
            return moves

        self.budget.spend(effort, stage)

    def _luck(self, draws: int) -> Floats:
        """A Latin hypercube: each call gets good and bad luck in its due shares."""
        strata = np.repeat(np.arange(draws)[:, None], self.tickets, axis=1)
        return (self.draws.permuted(strata, axis=0) + self.draws.random(strata.shape)) / draws


@kernel
def _anneal(
    t: Tables,
    routes: Routes,
    trial: Routes,
    voyage: Voyage,
    luck: Floats,
    costs: Floats,
    random: Random,
    heat: float,
    moves: int,
) -> None:
    """`costs` has a row for the routes and one for the trial, with a cost for each draw."""
    draws, at_sea = len(luck), np.bool_(False)
    expected, fixed = 0.0, _route_cost(t, routes)
    for draw in range(draws):
        costs[0, draw] = fixed + replay(t, routes, voyage, luck[draw], at_sea)
        expected += costs[0, draw] / draws
    for _ in range(moves):
        _copy(routes, trial)
        if not propose(t, trial, random, luck.shape[1]):
            continue
        planned = replay(t, trial, voyage, luck[0], not at_sea)
        if not _keeps_rules(t, trial, voyage):
            continue
        if _is_same_plan(routes, trial):
            _copy(trial, routes)
            continue
        fixed, allowed = _route_cost(t, trial), -heat * math.log(uniform(random))
        if fixed + planned > expected + allowed:  # delays seldom make a plan cheaper
            continue
        total, squares, refused = 0.0, 0.0, False
        for draw in range(draws):
            costs[1, draw] = fixed + replay(t, trial, voyage, luck[draw], at_sea)
            change, seen = costs[1, draw] - costs[0, draw], draw + 1
            total, squares = total + change, squares + change * change
            if seen >= DRAWS_BEFORE_REFUSAL and total > allowed * seen:
                spread = math.sqrt(max(0.0, squares - total * total / seen))
                refused = total - STANDARD_ERRORS * spread > allowed * seen
                if refused:
                    break
        if not refused and total <= allowed * draws:
            _copy(trial, routes)
            expected += total / draws
            for draw in range(draws):
                costs[0, draw] = costs[1, draw]


@kernel
def _route_cost(t: Tables, routes: Routes) -> float:
    """Legs, fees and hire, but for the ways home, which no move changes."""
    cost = 0.0
    for v in range(len(t.vessels)):
        port = t.vessels[v].port
        cost += t.vessels[v].entry_cost if routes.counts[v] else 0.0
        for place in range(routes.counts[v]):
            cost += t.legs[v, port, routes.stops[v, place].port].cost
            port = routes.stops[v, place].port
    return cost


@inlined
def _keeps_rules(t: Tables, trial: Routes, voyage: Voyage) -> bool:
    """After a replay on paper. A vessel that may be rerouted loses the calls that it had no time for."""
    for v in range(len(t.vessels)):
        if t.vessels[v].reroutes:
            trial.counts[v] = voyage.vessels[v].made
        elif voyage.vessels[v].made < trial.counts[v]:
            return False
        for place in range(trial.counts[v]):
            if trial.stops[v, place].day > t.visits[trial.stops[v, place].visit].latest:
                return False
    return not voyage.broken[0]


@inlined
def _is_same_plan(routes: Routes, trial: Routes) -> bool:
    for v in range(len(routes.counts)):
        if routes.counts[v] != trial.counts[v]:
            return False
        for place in range(routes.counts[v]):
            old, new = routes.stops[v, place], trial.stops[v, place]
            if old.port != new.port or old.day != new.day or old.ticket != new.ticket:
                return False
    return True


@inlined
def _copy(source: Routes, target: Routes) -> None:
    for v in range(len(source.counts)):
        target.counts[v] = source.counts[v]
        for place in range(source.counts[v]):
            target.stops[v, place] = source.stops[v, place]
