"""The temperatures, weights and moves of a cooling, scaled by the instance's own costs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mirp.search.calls import route_edits as edits
from mirp.search.calls.call_annealing import Heat
from mirp.search.calls.call_ledger import COST, TOO_MUCH
from mirp.search.calls.call_tables import NO_LEG, Tables
from mirp.search.compiled import Floats
from mirp.search.engine import between

# How often each kind of edit is drawn, and the percentage of those that then wait for room.
EDITS = {
    edits.SHIFT: (12, 0),
    edits.HURRY: (6, 65),
    edits.REBALANCE: (16, 20),
    edits.SPLIT: (6, 65),
    edits.REMOVE: (6, 65),
    edits.RETARGET: (6, 65),
    edits.REORDER: (4, 65),
    edits.NEW_TRIP: (8, 65),
    edits.NEW_HALF: (7, 65),
    edits.NEW_PRODUCT: (4, 0),
    edits.DROP_TRIP: (3, 65),
    edits.FREE: (0, 0),
    edits.SERVE_ORDER: (20, 0),
    edits.SWAP_TAILS: (13, 65),
    edits.SWAP_TRIPS: (13, 65),
    edits.MOVE_TRIP: (4, 65),
    edits.SWAP_PLACES: (11, 65),
}
GIANT = 1000  # a day's loss that costs so many legs does not set the temperature


@dataclass(frozen=True)
class Tuning:
    """Temperatures are in the costs of a leg, and weights in the worth of a unit of cargo."""

    hot: float = 0.3
    cold: float = 0.04
    weight: float = 0.45
    highest_price: float = math.inf  # dearer breaches count as if at this price, at first
    rise: float = 1.07
    fall: float = 0.975
    quench: float = (
        0.08  # the share of a cooling that ends it, far colder and with no weight falling
    )
    moves_a_round: int = 500  # between changes of the weights
    first_cooling: float = 500  # moves for each vessel and day
    growth: float = 1.3
    from_best: float = 0.3  # the share of coolings that begin at the best plan
    free_share: int = 0
    tries: int = 1
    strictness: float = 1  # of the search over stays: how much more a fault weighs if it is no loss


TUNING = Tuning()
# After the search over stays, if it saw all that matters, and if it did not.
POLISH = Tuning(hot=0.03, cold=0.005, weight=1, quench=0.3, from_best=1)
REPAIR = Tuning(hot=0.15, cold=0.025, from_best=1)
BRIEF = Tuning(
    hot=1.5, cold=0.05, weight=1, rise=1.3, fall=0.9, quench=0, moves_a_round=40, first_cooling=20,
    growth=1.03, free_share=130, tries=10,
)  # fmt: skip


def half_warm(t: Tables, tuning: Tuning, steady: bool) -> Tuning:
    """For a cooling that begins at a good plan. A `steady` one is too cold to scatter its old calls."""
    hot = math.sqrt(tuning.hot * tuning.cold)
    if not steady:
        return replace(tuning, hot=hot)
    hot = min(hot, max(0.4 * t.change_price / typical_cost(t), tuning.cold / 4))
    return replace(tuning, hot=hot, cold=min(tuning.cold, hot / 2), weight=2 * tuning.weight)


def first_heat(t: Tables, tuning: Tuning, free_from: int) -> Heat:
    shares, waiting = np.array([EDITS[kind] for kind in sorted(EDITS)]).T.copy()
    shares[edits.NEW_PRODUCT] *= len(t.some_slot) > 1
    shares[edits.SERVE_ORDER] *= len(t.orders) > 0
    shares[[edits.REBALANCE, edits.SPLIT, edits.REMOVE, edits.REORDER]] *= not t.slots["full"].all()
    shares[edits.FREE] = tuning.free_share
    return Heat(
        tuning.hot * typical_cost(t),
        1.0,
        tuning.fall,
        _least_weights(t, tuning),
        tuning.moves_a_round,
        tuning.tries,
        free_from,
        np.repeat(np.arange(len(shares)), shares),
        waiting,
    )


def schedule(tuning: Tuning, progress: float) -> tuple[float, float, float]:
    """The share of the first temperature, and the factors by which a weight rises and falls.

    The cooling is geometric. Weights rise faster as it goes on.
    """
    cooled = min(1.0, progress / (1 - tuning.quench))
    share, fall = between(1, tuning.cold / tuning.hot, cooled), tuning.fall
    if cooled == 1 and tuning.quench:
        share, fall = share * 0.02 ** ((progress - 1) / tuning.quench + 1), 1.0
    return share, 1 + (tuning.rise - 1) * cooled, fall


def cost_weights(t: Tables, tuning: Tuning, progress: float) -> Floats:
    """A giant penalty is a wall to the search, so it counts in full only near a cooling's end."""
    if tuning.highest_price == math.inf or progress >= 0.8:
        return np.ones(len(t.tanks))
    highest = cargo_worth(t, tuning.highest_price) * 10**progress
    return highest / np.maximum(highest, unit_prices(t))


def unit_prices(t: Tables) -> Floats:
    """The most that a unit too few can cost at each tank, its contract aside."""
    tiers = zip(t.tanks["first_tier"], t.tanks["end_tier"], strict=True)
    orders = [np.cumsum(t.tiers["price"][first:end][::-1]).max(initial=0) for first, end in tiers]
    return np.max([t.tank_days["price"].max(axis=1), t.tanks["closing_penalty"], orders], axis=0)


def _least_weights(t: Tables, tuning: Tuning) -> Floats:
    weight = tuning.weight * cargo_worth(t, tuning.highest_price)
    weights = np.full((len(t.tanks) + len(t.ports), 3), weight)
    weights[len(t.tanks) :] *= 0.3 * t.vessels["capacity"].mean()  # for a call, not for a unit
    weights[:, COST] = 1
    for slot, revenue in zip(t.slots, t.revenue.max(axis=1), strict=True):
        # A unit that has no room must not pay for its own violation.
        weights[t.uses["tank"][slot["first_use"] : slot["end_use"]], TOO_MUCH] += max(0, revenue)
    return weights


def _leg_and_trip(t: Tables) -> tuple[float, float]:
    legs = t.leg_cost[t.leg_days < NO_LEG]
    leg = float(legs.mean()) if legs.size else 0.0
    return leg, 2 * leg + t.vessels["entry_cost"].mean()


def cargo_worth(t: Tables, highest_price: float) -> float:
    """What a unit of cargo can cost or earn."""
    price = min(unit_prices(t).max(), highest_price) + t.tanks["contract_penalty"].max()
    carriage = _leg_and_trip(t)[1] / t.vessels["capacity"].mean()
    return float(max(carriage, 1.2 * np.abs(t.revenue).max(), price) or 1.0)


def typical_cost(t: Tables) -> float:
    """What one decision changes, by which temperatures are measured."""
    leg, trip = _leg_and_trip(t)
    rates = np.abs(t.tank_days["inflow"][:, 1:]).sum(axis=1) / t.horizon
    losses = t.tank_days["price"].mean(axis=1) * rates
    day_of_loss = float(losses[losses <= (GIANT * trip or math.inf)].max(initial=0))
    cargo = t.vessels["capacity"].mean()
    return max(leg, 0.1 * trip, 0.3 * day_of_loss) or 0.1 * cargo_worth(t, math.inf) * cargo
