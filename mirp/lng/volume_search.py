"""`volume-search`: Algorithm 1 of Goel et al., which tightens a lower bound on the volume moved."""

from collections.abc import Sequence
from math import floor, inf
from typing import Any

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.lng.cargo_model import CargoModel
from mirp.lng.lng_search import LngSearch, Losses
from mirp.lng.shipping import Build
from mirp.lng.visit_model import VisitModel
from mirp.solvers import cpsat
from mirp.solvers.run import Run

MODELS = {"visit": VisitModel, "cargo": CargoModel}
FACTORS = (0.9, 0.95, 0.97, 0.99)
FINEST_FACTOR, LARGE_LOSS = 0.999, 4000  # in scaled units: some 25 cargoes of an LNG ship
STOPPING = {
    "4x-1sol": (4, True),
    "32x": (32, False),
}  # conflicts for each visit; stop at a solution


def solve(
    instance: Instance,
    run: Run,
    *,
    model: str = "visit",
    stopping: str = "4x-1sol",
    complementarity: bool = True,
    construct: bool = True,
    rolling: bool = True,
    phases: bool = True,
) -> None:
    if model not in MODELS or stopping not in STOPPING:
        raise InputError(
            f"volume-search: model is {' or '.join(MODELS)}, and stopping is {' or '.join(STOPPING)}."
        )
    solver = LngSearch(
        MODELS[model], run, Build(complementarity, phases=phases), construct, rolling
    )
    if run.best.plan is None:  # phase 0, unless there is a plan by now
        cpsat.search(solver.whole, run, stop_after_first_solution=True)
    if run.best.plan is None:
        return
    search = VolumeSearch(solver, *STOPPING[stopping])
    large = sum(search.previous.values()) > LARGE_LOSS * solver.whole.grid.scale
    factors = (*FACTORS, FINEST_FACTOR) if large else FACTORS
    search.tighten(list(search.previous), factors, phase=1)
    losses = solver.losses()
    for port in sorted(losses, key=lambda port: -losses[port]):
        search.tighten([port], factors, phase=2)
    search.finish()


class VolumeSearch:
    def __init__(self, solver: LngSearch, effort: int, first_only: bool) -> None:
        run = self.run = solver.run
        self.solver, self.first_only = solver, first_only
        shortest = min((leg.days for leg in run.instance.legs), default=1)
        self.conflicts = effort * len(run.instance.vessels) * (1 + run.instance.horizon // shortest)
        self.previous = solver.losses()
        self.log: list[dict[str, Any]] = []

    def tighten(self, ports: list[str], factors: Sequence[float], phase: int) -> None:
        """Scales down the losses at these terminals for as long as that yields a better plan."""
        for factor in factors:
            while not self.run.over and any(map((losses := self.solver.losses()).get, ports)):
                most = losses | {port: floor(factor * losses[port]) for port in ports}
                improved = self.attempt(most)
                self.log.append({"phase": phase, "factor": factor, "improved": improved})
                self.record()
                if not improved:
                    break
                self.previous = most

    def attempt(self, most: Losses) -> bool:
        """Whether a better plan with at most these losses was found."""
        before = self.run.best.cost
        if self.solver.whole.small:
            self._search_whole(
                most,
                max_number_of_conflicts=self.conflicts,
                stop_after_first_solution=self.first_only,
            )
        else:
            self.solver.improve(self.conflicts, most, until_met=self.first_only)
        met = all(lost <= most[port] for port, lost in self.solver.losses().items())
        return met and self.run.best.cost < before

    def finish(self) -> None:
        """Phase 3: search on within the last bounds that held a better plan."""
        if self.run.over:
            return
        if self.solver.whole.small:
            self._search_whole(self.previous)
            # A cheaper plan may lose more at some terminal, so spare time goes to the whole model.
            if not self.run.over:
                self.solver.solve(neighbourhoods=False)
        else:
            self.solver.improve(self.run.iterations or inf, self.previous)

    def record(self) -> None:
        outcomes = {p: [row["improved"] for row in self.log if row["phase"] == p] for p in (1, 2)}
        self.run.detail(
            subproblems=self.log,
            phases=[
                {"phase": phase, "subproblems": len(each), "successes": sum(each)}
                for phase, each in outcomes.items()
            ],
        )

    def _search_whole(self, most: Losses, **limits: Any) -> None:
        whole = self.solver.whole
        model = whole.model.clone()
        whole.bound_losses(model, most)
        whole.beat(model, self.run.best.cost)
        cpsat.search(whole, self.run, model, **limits)
