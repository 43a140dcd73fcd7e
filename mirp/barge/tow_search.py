"""The search of `cp-barge` on a long horizon: a window moves on, and is replanned for a few tows at a time."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from mirp.barge.tow_exactness import whole_quantities
from mirp.barge.tow_model import TowModel, usual_limits
from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.records import DAILY_FIELDS, Tank
from mirp.solvers import cpsat
from mirp.solvers.run import Run

# Cuts double the time of these small models.
SUBPROBLEM = cpsat.QUICK_PRESOLVE | {
    "num_workers": 1,
    "cut_level": 0,
    "add_lp_constraints_lazily": False,
}
SECONDS_A_TOW = 0.8
LOOK_AHEAD_PRICE = 0.01  # of a loss
MOST_STALLS = 3  # for each tow
SHARE_FOR_A_REPAIR = 0.25  # of the time that is left
TOLERANCE = 1e-6


class Neighbourhood(NamedTuple):
    tows: list[str]
    first_day: int
    seed: int


class Rolling:
    """Overflow is priced here instead of forbidden, so that every subproblem has a plan."""

    def __init__(self, run: Run, visits: dict[str, int], sequencing: bool, window: int) -> None:
        self.run, self.visits, self.sequencing, self.window = run, visits, sequencing, window
        instance, self.step = run.instance, max(1, window // 3)
        self.price, self.grid = _price_of_a_loss(instance), whole_quantities(instance)[0]
        tanks = (
            replace(t, breach="lost", penalty=2 * self.price) if t.breach == "hard" else t
            for t in instance.tanks
        )
        self.soft, self.tows = replace(instance, tanks=tuple(tanks)), list(instance.vessel)
        self.plan, self.random = Plan(), np.random.default_rng(run.seed)
        self.log: list[dict[str, Any]] = []

    def solve(self) -> None:
        """Rolls to the horizon. While a loss and time remain, it rolls again from before the first loss."""
        first_loss: int | None = 0
        while first_loss is not None and not self.run.over:
            self.plan = Plan(call for call in self.plan.rows if call.day < first_loss - self.window)
            self._roll(max(2 * self.step, first_loss))
            first_loss = None if self.run.iterations else _first_loss(self.soft, self.plan, 0)

    def _roll(self, first_end: int) -> None:
        horizon, settled = self.soft.horizon, 0
        ends = [*range(first_end, horizon, self.step), horizon]
        for done, end in enumerate(ends):
            shorter, left = self.soft.with_horizon(end), len(ends) - done
            ahead = _looking_ahead(shorter, self.price) if end < horizon else shorter
            self.plan = _cut_back(ahead, self.plan)
            self._replan_each(self.run.apart(ahead, self.run.remaining / left), end)
            spare = (
                self.run.remaining - (left - 1) * len(self.tows) * SECONDS_A_TOW / self.run.workers
            )
            part = self.run.apart(ahead, max(SHARE_FOR_A_REPAIR, 1 / left) * spare)
            repairs, settled = self._repair(part, shorter, settled), end
            cost = self.run.in_currency(check(shorter, self.plan).cost)
            self.log.append({"end": end, "cost": cost, "repairs": repairs})
            self.run.detail(windows=self.log)
            self.run.offer(self.plan, may_break_rules=True)
            if self.run.over:
                return

    def _replan_each(self, part: Run, end: int) -> None:
        waiting = self.random.permutation(self.tows).tolist()
        while waiting and not (part.over or self.run.over):
            chosen = [
                self._neighbourhood([tow], end - self.window) for tow in waiting[: part.workers]
            ]
            waiting = self._replan(part, chosen) + waiting[part.workers :]

    def _repair(self, part: Run, shorter: Instance, from_day: int) -> int:
        """Replans the days before the first new loss, with more tows as it stalls. Returns the rounds."""
        rounds = stalled = 0
        while stalled < MOST_STALLS * len(self.tows) and not (part.over or self.run.over):
            if (day := _first_loss(shorter, self.plan, from_day)) is None:
                break
            before, chosen = check(shorter, self.plan).cost, []
            for _ in range(part.workers):
                count = self.random.integers(1, min(3, 2 + stalled // 3), endpoint=True)
                reach = self.window * self.random.uniform(0.5, 1.1) / count**0.25
                tows = self.random.permutation(self.tows)[:count].tolist()
                chosen.append(self._neighbourhood(tows, day - round(reach)))
            self._replan(part, chosen)
            stalled = 0 if check(shorter, self.plan).cost < before - TOLERANCE else stalled + 1
            rounds += 1
        return rounds

    def _neighbourhood(self, tows: list[str], first_day: int) -> Neighbourhood:
        return Neighbourhood(tows, max(0, first_day), int(self.random.integers(2**31)))

    def _replan(self, part: Run, chosen: list[Neighbourhood]) -> list[str]:
        """Solves side by side, and takes over what does no harm. Returns the tows whose gain clashed."""
        with ThreadPoolExecutor(len(chosen)) as threads:
            found = list(threads.map(partial(self._best_in, part), chosen))
        before = now = check(part.instance, self.plan).cost
        clashed = []
        for (cost, plan), (tows, _, _) in sorted(
            zip(found, chosen, strict=True), key=lambda pair: pair[0][0]
        ):
            if cost <= before + TOLERANCE:
                others = (call for call in self.plan.rows if call.vessel not in tows)
                merged = Plan([*others, *(call for call in plan.rows if call.vessel in tows)])
                verdict = check(part.instance, merged)
                if verdict.feasible and verdict.cost <= now + TOLERANCE:
                    self.plan, now = merged, verdict.cost
                elif now < before - TOLERANCE and cost < before - TOLERANCE:
                    clashed += tows
        return clashed

    def _best_in(self, part: Run, neighbourhood: Neighbourhood) -> tuple[float, Plan]:
        tows, first_day, seed = neighbourhood
        brief = part.apart(part.instance, inf if part.iterations else SECONDS_A_TOW * len(tows))
        kept = [call for call in self.plan.rows if call.day < first_day or call.vessel not in tows]
        limits = usual_limits(self.soft, part.instance.horizon - first_day) | self.visits
        built = TowModel(
            part.instance, limits, self.sequencing, kept, first_day, tows, grid=self.grid
        )
        cpsat.search(built, brief, random_seed=seed, **SUBPROBLEM)
        return brief.best.cost, brief.best.plan or Plan()


def _price_of_a_loss(instance: Instance) -> float:
    """The dearest penalty, or enough for a tenth of a cargo to pay for a tow and a round trip."""
    leg = max((leg.cost for leg in instance.legs), default=0)
    fee = max(port.fee for port in instance.ports)
    trips = (10 * (v.hire + 2 * (leg + fee)) / v.capacity for v in instance.vessels)
    return float(max(*trips, *(instance.penalties(tank).max() for tank in instance.tanks))) or 1.0


def _first_loss(instance: Instance, plan: Plan, from_day: int) -> int | None:
    stocks = check(instance, plan).stocks
    days = stocks["day"][
        (stocks["shortage"] + stocks["excess"] > TOLERANCE) & (stocks["day"] >= from_day)
    ]
    return int(days.min()) if len(days) else None


def _cut_back(instance: Instance, plan: Plan) -> Plan:
    """Drops the last days' calls where a transfer that has come into view needs their room or stock."""
    while plan.rows and not check(instance, plan).feasible:
        plan = Plan(call for call in plan.rows if call.day < plan.rows[-1].day)
    return plan


def _looking_ahead(instance: Instance, price: float) -> Instance:
    """One more day, without work, on which every plant's tank moves by its whole span at a low price.

    That rewards full feed tanks and empty product tanks. Else a window would do the least that it
    can, and leave the next one more than the fleet can make up.
    """
    last, taken = instance.horizon, {t.product for t in instance.tanks if not t.supplies}

    def longer(tank: Tank) -> Tank:
        series: dict[str, Any] = {f: instance.daily(getattr(tank, f)) for f in DAILY_FIELDS}
        series = {f: np.append(values, values[-1]) for f, values in series.items()}
        span = series["capacity"][-1] - series["minimum"][-1]
        series["rate"][-1] = (
            span if series["rate"].any() and span < inf and tank.product in taken else 0
        )
        series["penalty"][-1] = LOOK_AHEAD_PRICE * price
        return replace(tank, **series, daily_loss_share=inf)

    vessels = (
        replace(v, end_day=instance.last_day(v))
        if v.start_day < last
        else replace(v, start_day=last + 1, end_day=None)
        for v in instance.vessels
    )
    return replace(
        instance, horizon=last + 1, tanks=tuple(map(longer, instance.tanks)), vessels=tuple(vessels)
    )
