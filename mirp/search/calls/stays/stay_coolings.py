"""One cooling of the search over stays, for a span of days."""

from typing import NamedTuple

import numpy as np

from mirp.search.calls import call_tables
from mirp.search.calls.call_annealing import DUTY, Fleet
from mirp.search.calls.call_heat import Tuning, cargo_worth, schedule, typical_cost
from mirp.search.calls.stays import stay_edits as edits
from mirp.search.calls.stays.stay_annealing import (
    COST,
    CROWDED,
    TOO_LITTLE,
    TOO_MUCH,
    Heat,
    Walk,
    anneal,
    new_walk,
)
from mirp.search.calls.stays.stay_tables import Tables, port_order, stay_tables
from mirp.search.compiled import Random
from mirp.search.engine import Budget

# How often each kind of edit is drawn.
EDITS = {
    edits.EARLIER: 8,
    edits.LATER: 4,
    edits.RETARGET: 8,
    edits.ADD_CALL: 4,
    edits.DROP_CALL: 9,
    edits.REORDER: 5,
    edits.NEW_STAY: 8,
    edits.ADD_STAYS: 7,
    edits.DROP_STAYS: 2,
    edits.SWAP_CALLS: 10,
    edits.PASS_CALL: 5,
    edits.SWAP_TAILS: 14,
    edits.SWAP_STAYS: 12,
    edits.PASS_TRIP: 4,
}
# In percent: the moves that bring earlier calls forward, that hurry later ones, and that wait for a berth.
PULLS, HURRIES, WAITS = 50, 35, 40
FEWEST_ROUNDS, SHORTEST_ROUND = 400, 20  # in a brief cooling too, weights must have time to rise
CROWDED_SHARE = 0.22  # of a cargo, for which a call with no berth counts


class Outcome(NamedTuple):
    """The faults, in units of cargo, and the cost are those of the span alone."""

    faults: float
    cost: float
    fleet: Fleet  # in the slots of `call-search`, with the calls before the span
    sound_until: int  # the span's end or, with faults, its first day


def cool(
    t: call_tables.Tables,
    random: Random,
    budget: Budget,
    fleet: Fleet,
    span: range,
    tuning: Tuning,
    effort: float,
) -> Outcome:
    """Keeps the calls before the span, anneals those within it, and drops those after it."""
    order = port_order(t)
    kept = np.array([sum(route["day"][:n] < span.start) for route, n in zip(*fleet, strict=True)])
    own = stay_tables(t, Fleet(fleet.routes, kept), span.start, span.stop)
    if span.stop < t.horizon:
        _spare_losses(t, own)
    walk = new_walk(own, random)
    heat = _first_heat(t, tuning, len(walk.regions))
    a_round = round(effort / budget.of_moves(FEWEST_ROUNDS))
    heat = heat._replace(moves_a_round=min(max(SHORTEST_ROUND, a_round), heat.moves_a_round))
    start = Fleet(walk.now.routes.copy(), np.minimum(fleet.counts - kept, span.stop))
    for v, count in enumerate(start.counts):
        start.routes[v, :count] = fleet.routes[v, kept[v] : kept[v] + count]
    start.routes["slot"] = np.argsort(order)[start.routes["slot"]]
    walk.weights[:] = heat.least_weights
    anneal(own, walk, heat, 0, start)
    nobody = Fleet(start.routes[:0], start.counts[:0])

    def stage(progress: float, rounds: int) -> int:
        share, rise, fall = schedule(tuning, progress)
        now = heat._replace(temperature=share * heat.temperature, rise=rise, fall=fall)
        return int(anneal(own, walk, now, rounds, nobody))

    budget.spend(effort, stage)
    faults, cost, found = _best_or_last(own, walk)
    found.routes["slot"] = order[found.routes["slot"]]
    whole = Fleet(fleet.routes.copy(), kept + found.counts)
    for v, count in enumerate(found.counts):
        whole.routes[v, kept[v] : kept[v] + count] = found.routes[v, :count]
    return Outcome(faults, cost, whole, span.start if faults else span.stop)


def _best_or_last(t: Tables, walk: Walk) -> tuple[float, float, Fleet]:
    if walk.best_cost[0] < np.inf:
        return 0.0, walk.best_cost[0], walk.best
    prices, cargo = walk.prices[walk.regions["row"]].sum(axis=0), t.ships["capacity"].mean()
    cargoes = CROWDED_SHARE * prices[CROWDED] + np.sum(walk.vessel_cost == DUTY)
    faults = prices[TOO_LITTLE] + prices[TOO_MUCH] + cargo * cargoes
    return faults, walk.vessel_cost.sum() + prices[COST], walk.now


def _spare_losses(t: call_tables.Tables, own: Tables) -> None:
    """Where a tank's losses have a limit, later windows may need them. So they cost more in this one."""
    days = own.port_days.reshape(len(own.ports), -1)
    days["price"][np.isfinite(days["most_lost"][:, -1])] += cargo_worth(t, np.inf)


def _first_heat(t: call_tables.Tables, tuning: Tuning, regions: int) -> Heat:
    weights = np.full((regions, CROWDED + 1), tuning.weight * cargo_worth(t, np.inf))
    weights[:, CROWDED] *= CROWDED_SHARE * t.vessels["capacity"].mean()
    weights[:, TOO_MUCH:] *= tuning.strictness
    shares = np.array([EDITS[kind] for kind in sorted(EDITS)])
    shares[edits.SWAP_CALLS :] *= len(t.vessels) > 1
    kinds = np.repeat(np.arange(len(shares)), shares)
    return Heat(
        tuning.hot * typical_cost(t), 1.0, tuning.fall, weights, tuning.moves_a_round, kinds,
        PULLS, HURRIES, WAITS,
    )  # fmt: skip
