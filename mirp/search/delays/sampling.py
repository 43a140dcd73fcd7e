"""Many replays of one plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.search.compiled import Floats
from mirp.search.delays.delay_replay import new_voyage, replay
from mirp.search.delays.delay_tables import Layout
from mirp.search.delays.lateness import Lateness

# Each purpose has random numbers of its own, so that no test sees the draws of a search or a choice.
TESTING, CHOOSING, SEARCHING = range(3)
PAID_AS_PLANNED = ("sailing", "fees", "hire")


class Sample(NamedTuple):
    """One entry for each run."""

    costs: Floats
    broken: NDArray[np.bool_]  # whether a hard rule was broken
    breaches: Floats  # [run, tank]: what is lost, or a backlog's sum over the days


def sample(
    instance: Instance, plan: Plan, lateness: Lateness, runs: int, seed: int, purpose: int = TESTING
) -> Sample:
    """The luck of a vessel's nth call is the same in every plan, which makes comparisons sharper."""
    layout = Layout(instance, plan, lateness)
    t, routes = layout.tables, layout.routes
    luck = np.zeros((runs, 2 * routes.counts.sum()))
    for v, (stops, count) in enumerate(zip(*routes, strict=True)):
        random, first = np.random.default_rng([purpose, v, seed]), stops[0]["ticket"]
        luck[:, first : first + 2 * count] = random.random((2 * count, runs)).T
    parts = check(instance, plan).costs
    fixed, voyage = sum(parts[name] for name in PAID_AS_PLANNED), new_voyage(t)
    found = Sample(np.zeros(runs), np.zeros(runs, np.bool_), np.zeros((runs, len(t.tanks))))
    for run in range(runs):
        found.costs[run] = fixed + replay(t, routes, voyage, luck[run], False)
        found.broken[run], found.breaches[run] = voyage.broken[0], voyage.tanks["breach"]
    return found
