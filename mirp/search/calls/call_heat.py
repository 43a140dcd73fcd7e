"""The temperatures, weights and moves of a cooling, scaled by the instance's own costs."""

import math
from dataclasses import dataclass

import numpy as np

from mirp.search.calls import route_edits
from mirp.search.calls.call_annealing import Heat
from mirp.search.calls.call_ledger import TOO_MUCH
from mirp.search.calls.call_tables import NO_LEG, Tables
from mirp.search.compiled import Floats

GIANT = 1000  # a day's loss that costs so many legs does not set the temperature


@dataclass(frozen=True)
class Tuning:
    """Temperatures are in the costs of a leg, and weights in the worth of a unit of cargo."""

    hot: float = 0.3
    cold: float = 0.035
    weight: float = 0.5
    much: float = 0.7
    gain: float = 1.0
    berth: float = 0.15  # in cargoes
    highest_price: float = math.inf  # dearer breaches count as if at this price, at first
    rise: float = 1.06
    fall: float = 0.98
    reach: int = 9999
    first_rise: float = 0.0
    quench: float = 0.1  # the share of a cooling that ends it, ever colder and stricter
    moves_a_round: int = 500  # between changes of the weights
    first_cooling: float = 500  # moves for each vessel and day
    growth: float = 1.3
    from_best: float = 0.3  # the share of coolings that begin at the best plan
    # How often each kind of edit is drawn, in the order of `route_edits`.
    shares: tuple[int, ...] = (12, 6, 16, 6, 6, 6, 4, 8, 7, 4, 3, 0, 8, 13, 13, 4, 11)
    waiting: tuple[int, ...] = (0, 50, 20, 50, 50, 50, 50, 50, 50, 0, 50, 0, 0, 50, 50, 50, 50)
    free_share: int = 0
    tries: int = 1


TUNING = Tuning()
BRIEF = Tuning(
    hot=1.5, cold=0.05, rise=1.3, fall=0.9, quench=0, moves_a_round=40, first_cooling=20,
    growth=1.03, free_share=130, tries=10,
)  # fmt: skip


def first_heat(t: Tables, tuning: Tuning, free_from: int) -> Heat:
    shares = np.array(tuning.shares)
    shares[route_edits.NEW_PRODUCT] *= len(t.some_slot) > 1
    shares[route_edits.SERVE_ORDER] *= len(t.orders) > 0
    shares[
        [route_edits.REBALANCE, route_edits.SPLIT, route_edits.REMOVE, route_edits.REORDER]
    ] *= not t.slots["full"].all()
    shares[route_edits.FREE] = tuning.free_share
    return Heat(
        tuning.hot * _typical_cost(t),
        1.0,
        tuning.fall,
        min(tuning.reach, t.horizon),
        _least_weights(t, tuning),
        tuning.moves_a_round,
        tuning.tries,
        free_from,
        np.repeat(np.arange(len(shares)), shares),
        np.array(tuning.waiting),
    )


def later_heat(first: Heat, tuning: Tuning, progress: float) -> Heat:
    """The cooling is geometric. Weights rise faster as it goes on."""
    cooled = min(1.0, progress / (1 - tuning.quench))
    temperature = first.temperature * (tuning.cold / tuning.hot) ** cooled
    fall = first.fall
    if cooled == 1 and tuning.quench:
        temperature, fall = temperature * 0.02 ** ((progress - 1) / tuning.quench + 1), 1.0
    rise = 1 + (tuning.rise - 1) * (tuning.first_rise + (1 - tuning.first_rise) * cooled)
    return first._replace(temperature=temperature, rise=rise, fall=fall)


def cost_weights(t: Tables, tuning: Tuning, progress: float) -> Floats:
    """A giant penalty is a wall to the search, so it counts in full only near a cooling's end."""
    if tuning.highest_price == math.inf or progress >= 0.8:
        return np.ones(len(t.tanks))
    highest = _worth(t, tuning.highest_price) * 10**progress
    return highest / np.maximum(highest, unit_prices(t))


def unit_prices(t: Tables) -> Floats:
    """The most that a unit too few can cost at each tank, its contract aside."""
    tiers = zip(t.tanks["first_tier"], t.tanks["end_tier"], strict=True)
    orders = [np.cumsum(t.tiers["price"][first:end][::-1]).max(initial=0) for first, end in tiers]
    return np.max([t.tank_days["price"].max(axis=1), t.tanks["closing_penalty"], orders], axis=0)


def _least_weights(t: Tables, tuning: Tuning) -> Floats:
    tanks, worth = len(t.tanks), _worth(t, tuning.highest_price)
    weights = np.full((tanks + len(t.ports), 2), tuning.weight * worth)
    weights[tanks:] = tuning.berth * max(1, tuning.weight) * worth * t.vessels["capacity"].mean()
    weights[:tanks, TOO_MUCH] = tuning.much * tuning.weight * worth
    for slot, revenue in zip(t.slots, t.revenue.max(axis=1), strict=True):
        weights[t.uses["tank"][slot["first_use"] : slot["end_use"]], TOO_MUCH] += tuning.gain * max(
            0, revenue
        )
    return weights


def _leg_and_trip(t: Tables) -> tuple[float, float]:
    legs = t.leg_cost[t.leg_days < NO_LEG]
    leg = float(legs.mean()) if legs.size else 0.0
    return leg, 2 * leg + t.vessels["entry_cost"].mean()


def _worth(t: Tables, highest_price: float) -> float:
    """What a unit of cargo can cost or earn."""
    price = min(unit_prices(t).max(), highest_price) + t.tanks["contract_penalty"].max()
    carriage = _leg_and_trip(t)[1] / t.vessels["capacity"].mean()
    return float(max(carriage, 1.2 * np.abs(t.revenue).max(), price) or 1.0)


def _typical_cost(t: Tables) -> float:
    """What one decision changes, by which temperatures are measured."""
    leg, trip = _leg_and_trip(t)
    rates = np.abs(t.tank_days["inflow"][:, 1:]).sum(axis=1) / t.horizon
    losses = t.tank_days["price"].mean(axis=1) * rates
    day_of_loss = float(losses[losses <= (GIANT * trip or math.inf)].max(initial=0))
    cargo = t.vessels["capacity"].mean()
    return max(leg, 0.1 * trip, 0.3 * day_of_loss) or 0.1 * _worth(t, math.inf) * cargo
