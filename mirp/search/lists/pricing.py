"""Finds prices for calls at which the tanks buy what the vessels sell: a Lagrangian dual.

It only guides the search and proves nothing, so it may round, and leave rules out.
"""

from typing import Any

import numpy as np
from scipy.fft import dct, idct

from mirp.search.compiled import Floats
from mirp.search.engine import Budget
from mirp.search.lists.ascent import climb
from mirp.search.lists.beam_steps import Nodes
from mirp.search.lists.list_tables import DAY_SHIFT, LADEN, NEVER, RANK_SHIFT, State, Tables
from mirp.search.lists.outlook import (
    BARRED,
    ENTRANCE,
    WAY,
    Buyer,
    Fleet,
    Outlook,
    follow_fleet,
    follow_tank,
    start_fleet,
    value_fleet,
    value_tank,
)
from mirp.search.lists.replay import BELOW_DAY

COARSE, FINE = 32, 64  # points in a tank's grid
POINTS_A_SIZE = 6  # a finer grid also has prices for more sizes of cargo
SLOWEST_WAVE = 0.03  # as a share of the fastest
TOGETHER = 0.5  # how much of a step in one price goes to the tank's other sizes
MOVES_A_STEP, POINTS_A_MOVE = 500, 100


def moves_a_step(t: Tables, points: int, days: int) -> float:
    """The work of one step of a fit, in moves of the annealing."""
    calls = min(len(t.pools), points // POINTS_A_SIZE) * (len(t.tanks) + 2 * t.sources)
    return MOVES_A_STEP + days * calls * points / POINTS_A_MOVE


def bytes_needed(t: Tables, points: int) -> int:
    return 8 * t.horizon * len(t.tanks) * (4 * points + 24 * len(t.pools))


class Pricing:
    """One thread's prices, and the outlook that they give."""

    def __init__(self, t: Tables, start: State, points: int, budget: Budget) -> None:
        self.t, self.points, self.budget = t, points, budget
        cargoes, fees = _cargoes(t), _call_fees(t)
        sizes = [_sizes(own, points // POINTS_A_SIZE) for own in cargoes.T]
        ends = np.cumsum([len(own) for own in sizes])
        self.rows = [slice(end - len(own), end) for own, end in zip(sizes, ends, strict=True)]
        self.tank_of = np.repeat(np.arange(len(sizes)), [len(own) for own in sizes])
        size = np.concatenate(sizes)
        nearest = [
            np.abs(q[:, None] - own).argmin(1) for q, own in zip(cargoes.T, sizes, strict=True)
        ]
        price_row = np.transpose(nearest) + [rows.start for rows in self.rows]
        self.fleet = _fleet(t, cargoes, fees, price_row, cargoes / size[price_row])
        self.outlook, self.buyers = _buyers(t, start, sizes, fees >= BARRED, points)
        self.relative_size = (size / size.mean())[:, None]
        worth = t.tanks["worth"] * (1 - t.tanks["source"])
        self.prices = np.outer(size * worth[self.tank_of], np.ones(t.horizon))
        self.pace = 0.0  # the effort of one step, for each day

    def fit(
        self, nodes: Nodes, days: int, heat: float, risk: float, steps: int, effort: float
    ) -> None:
        """Improves the prices of the next days for the mean of these partial lists."""
        t, budget, began = self.t, self.budget, self.budget.now
        today = np.maximum(t.free_from, nodes.facts["today"])
        first = int(today.min())
        end = min(t.horizon, first + days)
        starts, entrances = _starts(t, nodes, today), self._entrances(nodes)
        old = self.prices[:, first:end].copy()
        # Tanks tie each day's price to the next, so slow swings in price would converge last.
        gain = (SLOWEST_WAVE**2 + np.linspace(0, 1, end - first) ** 2) ** -0.5

        def dual(waves: Floats) -> tuple[float, Floats]:
            self.prices[:, first:end] = old + self._together(idct(gain * waves, norm="ortho"))
            value, excess = self._trade(first, end, starts, entrances, len(today), heat, risk)
            budget.charge(moves_a_step(t, self.points, end - first))
            return value, gain * dct(self._together(excess), norm="ortho")

        for step, _ in enumerate(climb(dual, np.zeros_like(old), SLOWEST_WAVE * heat)):
            self.pace = (budget.now - began) / (step + 1) / (end - first)
            if step >= steps or budget.now - began > effort or budget.run.over:
                break

    def _together(self, change: Floats) -> Floats:
        by_tank = np.add.reduceat(self.relative_size * change, [rows.start for rows in self.rows])
        return change + TOGETHER * self.relative_size * by_tank[self.tank_of]

    def _trade(
        self,
        first: int,
        end: int,
        starts: Any,
        entrances: Any,
        lists: int,
        heat: float,
        risk: float,
    ) -> tuple[float, Floats]:
        """The dual's value, and how many more calls the tanks want than the vessels make."""
        fleet, ready, calls = self.fleet, self.outlook.ready, np.zeros(self.prices.shape)
        value_fleet(fleet, ready, self.outlook.onward, first, end, self.prices, heat)
        value = start_fleet(fleet, ready, starts, heat, np.zeros(len(starts))) / lists
        follow_fleet(fleet, first, end, calls)
        calls[:, first:end] /= -lists
        for tank, (buyer, rows) in enumerate(zip(self.buyers, self.rows, strict=True)):
            own_risk, own = risk * (tank >= self.t.sources), entrances[tank]
            value_tank(buyer, first, end, self.prices[rows], heat, own_risk)
            value += follow_tank(buyer, first, end, own, own_risk, calls[rows])
        return value, calls[:, first:end]

    def _entrances(self, nodes: Nodes) -> Any:
        """For each tank, by day, the two points between which each list leaves it."""
        t, outlook, now = self.t, self.outlook, nodes.tanks
        day = np.maximum(
            nodes.facts["today"][:, None] + t.tanks["lead"], now["day"] + t.tanks["gap"]
        )
        day, tanks = day.clip(t.free_from, t.horizon), np.arange(len(t.tanks))
        unavoidable = np.where(day > 0, t.peak[tanks, day - 1] - t.tanks["span"], 0)
        steps = np.maximum(now["relieved"], unavoidable) / outlook.step - outlook.base[tanks, day]
        point, part = np.divmod(steps.clip(0, self.points - 1.001), 1)
        both = np.zeros((2, *day.shape), ENTRANCE)
        both["day"], both["point"] = day, [point, point + 1]
        both["stage"] = np.minimum(now["calls"], outlook.stages) * (day == now["day"])
        both["share"] = np.array([1 - part, part]) / len(day)
        return [own[np.argsort(own["day"])] for own in both.reshape(-1, len(tanks)).T]


def _cargoes(t: Tables) -> Floats:
    """What each pool moves in a call at each tank, or 0."""
    cargoes = np.zeros((len(t.pools), len(t.tanks)))
    for tank, quantity in (("source", "loaded"), ("destination", "discharged")):
        voyages = t.voyages[t.voyages[tank] >= 0]
        cargoes[voyages["pool"], voyages[tank]] = voyages[quantity]
    return cargoes


def _sizes(cargoes: Floats, most: int) -> Floats:
    """The sizes that get a price. A tank that no vessel can serve has one too, but no stage for it."""
    sizes = np.unique(cargoes[cargoes > 0])
    if len(sizes) > most:
        return np.quantile(sizes, (np.arange(most) + 0.5) / most)
    return sizes if sizes.size else np.ones(1)


def _call_fees(t: Tables) -> Floats:
    """By tank and day, with closures and with the days that lie in no window."""
    days = np.arange(t.horizon)
    fees = np.where(t.next_open[:, :-1] == days, t.attempt_cost * days, BARRED)
    for own, tank in zip(fees, t.tanks, strict=True):
        outside = np.full(t.horizon, tank["end_window"] > 0)
        for window in t.windows[tank["first_window"] : tank["end_window"]]:
            outside[window["first_day"] : window["last_day"] + 1] = False
        own[outside] += t.window_penalty if t.patience < NEVER else BARRED
    return fees


def _ways(cost: Any, start: Any, to: Any, days: Any) -> Any:
    ways = np.zeros(np.broadcast(cost, start, to, days).shape, WAY)
    ways["cost"], ways["start"], ways["to"], ways["days"] = cost, start, to, days
    return ways.ravel()


def _fleet(t: Tables, cargoes: Floats, fees: Floats, price_row: Any, price_share: Floats) -> Fleet:
    tanks, days = len(t.tanks), np.arange(t.horizon)[:, None, None]
    voyages = t.voyages[t.voyages["laden_vessel"] < 0]
    out = voyages[voyages["destination"] >= 0]
    laden = (
        out["cost"],
        out["pool"] * tanks + out["source"],
        out["pool"] * tanks + out["destination"],
    )
    pool, source, tank = np.nonzero(t.return_key >> DAY_SHIFT < NEVER)
    key = t.return_key[pool, source, tank]
    back = t.return_cost[pool, source, (key & BELOW_DAY) >> RANK_SHIFT]
    ballast = _ways(back, pool * tanks + tank, pool * tanks + source, key >> DAY_SHIFT)
    legs = np.concatenate([_ways(*laden, out["days"]), ballast])
    legs["days"] = np.maximum(1, legs["days"])
    must_go_on = np.outer(t.pools["ends_empty"], t.tanks["source"])
    stop = BARRED * must_go_on + t.finish_reward * days
    fee = fees.T[:, None] - t.revenue.T[:, None] * cargoes
    fee = np.where((cargoes > 0) & (days <= t.pools["last_day"][:, None]), fee, BARRED)
    return Fleet(
        legs,
        np.ascontiguousarray(stop.reshape(t.horizon, -1)),
        np.ascontiguousarray(fee.reshape(t.horizon, -1)),
        price_row.ravel(),
        price_share.ravel(),
        np.zeros((t.horizon, len(legs))),
        *np.zeros((2, t.horizon + 1, cargoes.size)),
    )


def _starts(t: Tables, nodes: Nodes, today: Any) -> Any:
    """Each vessel's first ways in each list: to a source, or with its opening cargo."""
    tanks, (lists, _, vessels) = len(t.tanks), nodes.keys.shape
    pool = np.repeat(np.arange(len(t.pools)), t.pools["end"] - t.pools["first"])
    source, who = np.arange(t.sources)[:, None], np.arange(lists * vessels).reshape(lists, 1, -1)
    back = t.return_cost[pool, source, (nodes.keys & BELOW_DAY) >> RANK_SHIFT]
    ready, ended = nodes.keys >> DAY_SHIFT, t.finish_reward * nodes.last_call
    empty = _ways(
        back - ended[:, None], who, pool * tanks + source, np.maximum(ready, today[:, None, None])
    )
    opening = t.voyages[(t.voyages["laden_vessel"] >= 0) & (t.voyages["destination"] >= 0)]
    vessel, to = opening["laden_vessel"], opening["destination"]
    day = np.maximum(opening["days"], nodes.facts["today"][:, None] + t.tanks["lead"][to])
    day[ready[:, 0, vessel] != LADEN] = NEVER
    laden = _ways(
        opening["cost"] - ended[:, vessel], who[:, 0, vessel], pool[vessel] * tanks + to, day
    )
    starts = np.concatenate([empty, laden])
    starts = starts[starts["days"] < t.horizon]
    return starts[np.argsort(starts["start"], kind="stable")]


def _buyers(
    t: Tables, start: State, sizes: list[Floats], closed: Any, points: int
) -> tuple[Outlook, list[Buyer]]:
    tanks, pressure, relieved = t.tanks, t.pressure[:, :-1], start.tanks["relieved"][:, None]
    least = np.maximum(relieved, t.peak[:, :-1] - tanks["span"][:, None])
    opening, smallest = np.hstack([relieved, least]), np.array([own[0] for own in sizes])
    step = np.maximum((pressure - opening[:, :-1]).max(axis=1), smallest) / (points - 3)
    base = (opening / step[:, None]).astype(np.int64)
    calls_a_day = (pressure[:, -1] - pressure[:, 0]) / t.horizon / smallest
    stages = np.minimum(
        2 + calls_a_day.astype(np.int64), np.where(tanks["gap"], 1, tanks["berths"])
    )
    stages = np.where(_cargoes(t).any(axis=0), stages, 0)
    first_row = np.cumsum([0, *((t.horizon + 1) * (stages + 1))])
    surcharge = tanks["contract_penalty"] * (tanks["contract"] > least[:, -1])
    ready, onward = np.full((2, t.horizon + 1, len(t.pools) * len(tanks)), BARRED)
    values = np.zeros((first_row[-1], points))
    room = np.zeros(t.horizon * (stages * [len(own) for own in sizes]).max() * points)
    buyers = []
    for k, tank in enumerate(tanks):
        own = values[first_row[k] : first_row[k + 1]].reshape(t.horizon + 1, -1, points)
        relief = (base[k, -1] + np.arange(points)) * step[k]
        for rule in ("closing", "contract"):
            own[-1] += tank[f"{rule}_penalty"] * np.maximum(0, tank[rule] - relief)
        shape = t.horizon, stages[k], len(sizes[k]), points
        shares, flow = room[: np.prod(shape)].reshape(shape), np.zeros(own.shape[1:])
        most, penalty = np.where(closed[k], 0, pressure[k]), t.price[k] + surcharge[k]
        buyers.append(Buyer(own, step[k], base[k], least[k], most, penalty, sizes[k], shares, flow))
    return Outlook(values, first_row, stages, step, base, surcharge, ready, onward), buyers
