"""Our two ways to find a plan before the tree does. The slides name none."""

import contextlib
import time
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from mirp.arcflow import mip_method
from mirp.arcflow.arcflow_model import ArcFlow
from mirp.arcflow.cuts.features import Features
from mirp.core.errors import InputError
from mirp.core.plan import Plan
from mirp.search.calls import call_search
from mirp.solvers.run import OutOfTime, Run

SHARE_OF_TIME, SHARE_WITHOUT_A_PLAN = 0.2, 0.4
FIRST_MOVES = 1000  # for each vessel and day
LEAST_CALLS, DAYS_AROUND = 0.3, 3  # what the MIP keeps of the LP's solution
MIP_NODES, MIP_SECONDS = 50, 0.8


class Heuristics:
    def __init__(self, run: Run, features: Features) -> None:
        self.run, self.features, self.began = run, features, time.monotonic()
        self.searches, self.search_seconds, self.mip_seconds = 0, 0.0, 0.0
        self.search_has_failed = False
        self.model: ArcFlow | None = None
        self.tried: set[bytes] = set()

    def take_turn(self, point: Any) -> None:
        """Runs one of the two, within their share of the time. `point` is the last LP's solution.

        Before the first LP, the search runs once unless there is a start.
        """
        run, began = self.run, time.monotonic()
        share = SHARE_WITHOUT_A_PLAN if run.plan is None else SHARE_OF_TIME
        is_timely = self.search_seconds + self.mip_seconds < share * (began - self.began)
        is_due = run.plan is None if point is None else is_timely and not run.iterations
        if not is_due:
            return
        handicap = 8 if self.search_has_failed else 1
        if point is None or handicap * self.search_seconds < self.mip_seconds:
            self.search()
            self.search_seconds += time.monotonic() - began
        else:
            self.solve_near(point, MIP_SECONDS)
            self.mip_seconds += time.monotonic() - began

    def search(self) -> None:
        """`call-search` from nothing, for longer each time."""
        instance, part = self.run.instance, self.run.apart(self.run.instance)
        moves = FIRST_MOVES * len(instance.vessels) * instance.horizon
        part.iterations, part.seed = round(moves * 1.5**self.searches), part.seed + self.searches
        call_search.search(part, Plan())
        self.searches, self.search_has_failed = self.searches + 1, part.plan is None
        self._take(part)

    def solve_near(self, point: Any, seconds: float) -> None:
        """The arc-flow model, with each vessel held to the ports and roughly the days that the LP gives it."""
        work = point[self.features.work]
        is_open = maximum_filter1d(work, 2 * DAYS_AROUND + 1) > 1e-6
        is_open &= work.sum(axis=2, keepdims=True) > LEAST_CALLS
        if (key := np.packbits(is_open).tobytes()) in self.tried:
            return
        self.tried.add(key)
        try:
            self.model = self.model or ArcFlow(self.run.instance, self.run.keep_time, pooled=False)
        except InputError:  # too large for the memory, which the tree may not be
            return
        self.model.model.wants_presolve = True
        for v, fleet in enumerate(self.model.fleets):
            for (port, day), call in fleet.routes.work.items():
                call.setub(int(is_open[v, self.features.port[port], day]))
        part = self.run.apart(self.run.instance, seconds)
        part.iterations, part.solver = MIP_NODES, "highs"
        with contextlib.suppress(OutOfTime):
            mip_method.search(self.model, part)
        self._take(part)

    def _take(self, part: Run) -> None:
        if part.plan is not None and part.cost < self.run.cost:
            self.run.offer(part.plan)
