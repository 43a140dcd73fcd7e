"""Replays a plan under random delays: what it costs, and which tanks suffer."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from mirp.checker import Verdict, is_meaningful
from mirp.checker.tolerance import tolerance
from mirp.core.display import figure
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.search.compiled import Floats
from mirp.search.delays.lateness import Given, Lateness, lateness_of
from mirp.search.delays.sampling import sample

MOST_RUNS = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class CostDistribution:
    """The total cost with no delay and in each run. `broken` is the share of runs that break a hard rule."""

    planned: float
    runs: Floats
    broken: float

    @property
    def mean(self) -> float:
        return float(self.runs.mean())

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the mean. One run gives none."""
        if len(self.runs) < 2:
            return np.nan, np.nan
        error = float(self.runs.std(ddof=1)) / len(self.runs) ** 0.5
        reach = NormalDist().inv_cdf(0.975) * error
        return self.mean - reach, self.mean + reach

    @property
    def p95(self) -> float:
        """At most one run in twenty costs more."""
        return float(np.percentile(self.runs, 95))

    def __repr__(self) -> str:
        text = f"The plan costs {figure(self.planned)} on paper, and {figure(self.mean)} "
        if len(self.runs) < 2:
            text += "in one run with delays."
        else:
            low, high = map(figure, self.interval)
            text += (
                f"on average in {len(self.runs):,} runs with delays (95% confidence interval {low} "
                f"to {high}). At most one run in twenty costs more than {figure(self.p95)}."
            )
        return text + f" {self.broken:.1%} of the runs break a hard rule." * (self.broken > 0)


class StressTest(pd.DataFrame):
    """A row for each tank, and the distribution of the total `cost`."""

    _metadata = ["cost"]
    cost: CostDistribution


def stress_test(
    instance: Instance,
    plan: Plan,
    delay: float = 0.1,
    runs: int = 200,
    seed: int = 0,
    *,
    leg_delays: Given = None,
    port_delays: Given = None,
) -> StressTest:
    """For each tank, the share of runs in which it runs dry or overflows by more than was planned.

    A leg's delay in days is Poisson, with a mean of `delay` times its length. `leg_delays` gives
    single legs another share, and `port_delays` adds mean days before each call at a port.
    """
    lateness = lateness_of(instance, delay, leg_delays, port_delays)
    if not 1 <= runs <= MOST_RUNS:
        raise InputError(f"The number of runs is {runs}. Give 1 to {MOST_RUNS:,}.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
    verdict = Verdict()
    if not all(is_meaningful(instance, call, verdict) for call in plan.rows):
        raise InputError(f"The plan cannot be replayed. {verdict.violations[0].message}")
    punctual = sample(instance, plan, Lateness(0.0), 1, seed)
    late = sample(instance, plan, lateness, runs, seed)
    planned = punctual.breaches[0]
    extra = np.maximum(0, late.breaches - planned)
    table = StressTest(
        {
            "port": [tank.port for tank in instance.tanks],
            "product": [tank.product for tank in instance.tanks],
            "event": ["overflow" if tank.supplies else "stock-out" for tank in instance.tanks],
            "risk": (extra > tolerance(instance)).mean(axis=0),
            "planned": planned,
            "mean extra": extra.mean(axis=0),
            "worst extra": extra.max(axis=0),
        }
    )
    table.cost = CostDistribution(float(punctual.costs[0]), late.costs, float(late.broken.mean()))
    return table
