"""`volume-search`: Algorithm 1 of Goel et al., which tightens a lower bound on the volume moved."""

from collections.abc import Sequence
from math import floor
from typing import Any

from mirp.checker import check
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.lng.cargo_model import CargoModel
from mirp.lng.lng_search import LngSearch, Restriction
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
SHARE_OF_PHASES_1_AND_2 = 0.5
SHARE_OF_A_SUBPROBLEM = 0.04
Losses = dict[str, int]


def solve(
    instance: Instance,
    run: Run,
    *,
    model: str = "visit",
    stopping: str = "4x-1sol",
    complementarity: bool = True,
    construct: bool = True,
) -> None:
    if model not in MODELS or stopping not in STOPPING:
        raise InputError(
            f"volume-search: model is {' or '.join(MODELS)}, and stopping is {' or '.join(STOPPING)}."
        )
    solver = LngSearch(MODELS[model], run, Build(complementarity), construct)
    if run.best.plan is None:  # phase 0
        cpsat.search(solver.whole, run, stop_after_first_solution=True)
    if run.best.plan is None:
        return
    search = VolumeSearch(solver, *STOPPING[stopping])
    large = sum(search.previous.values()) > LARGE_LOSS * solver.whole.grid.scale
    factors = (*FACTORS, FINEST_FACTOR) if large else FACTORS
    search.tighten(list(search.previous), factors, phase=1)
    losses = search.losses()
    for port in sorted(losses, key=lambda port: -losses[port]):
        search.tighten([port], factors, phase=2)
    search.finish()


class VolumeSearch:
    def __init__(self, solver: LngSearch, effort: int, first_only: bool) -> None:
        run = self.run = solver.run
        self.solver, self.first_only = solver, first_only
        self.early = run.within(SHARE_OF_PHASES_1_AND_2 * run.remaining)
        self.seconds = SHARE_OF_A_SUBPROBLEM * run.remaining
        shortest = min((leg.days for leg in run.instance.legs), default=1)
        self.conflicts = effort * len(run.instance.vessels) * (1 + run.instance.horizon // shortest)
        self.previous = self.losses()
        self.log: list[dict[str, object]] = []

    def tighten(self, ports: list[str], factors: Sequence[float], phase: int) -> None:
        """Scales down the losses at these terminals for as long as that yields a better plan."""
        for factor in factors:
            while not self.early.over and any(map((losses := self.losses()).get, ports)):
                most = losses | {port: floor(factor * losses[port]) for port in ports}
                improved = self.attempt(most)
                self.log.append({"phase": phase, "factor": factor, "improved": improved})
                self.run.detail(subproblems=self.log)
                if not improved:
                    break
                self.previous = most

    def attempt(self, most: Losses) -> bool:
        """Whether a better plan with at most these losses was found."""
        run, before = self.early.within(self.seconds), self.run.best.cost

        def above() -> list[str]:
            return [port for port, lost in self.losses().items() if lost > most[port]]

        if self.solver.whole.small:
            self._search_whole(
                run,
                most,
                max_number_of_conflicts=self.conflicts,
                stop_after_first_solution=self.first_only,
            )
        else:
            # One neighbourhood seldom reaches the bound, so each may stay at the present losses.
            def no_worse(built: Any, model: Any) -> None:
                self.bounds({port: max(lost, most[port]) for port, lost in self.losses().items()})(
                    built, model
                )

            self.solver.improve(
                run,
                self.conflicts,
                no_worse,
                above if self.first_only else lambda: above() or list(most),
            )
        return self.run.best.cost < before and not above()

    def finish(self) -> None:
        """Phase 3: search on within the last bounds that held a better plan."""
        if self.solver.whole.small:
            self._search_whole(self.run, self.previous)
            # A cheaper plan may lose more at some terminal, so spare time goes to the whole model.
            if not self.run.over:
                self.solver.solve(neighbourhoods=False)
        else:
            self.solver.improve(self.run, self.run.iterations, self.bounds(self.previous))

    def _search_whole(self, run: Run, most: Losses, **limits: Any) -> None:
        model = self.solver.whole.model.clone()
        self.bounds(most)(self.solver.whole, model)
        cpsat.search(self.solver.whole, run, model, **limits)

    def losses(self) -> Losses:
        assert self.run.best.plan
        stocks = check(self.run.instance, self.run.best.plan).stocks
        lost = (stocks["shortage"] + stocks["excess"]).groupby(stocks["port"], sort=False).sum()
        return {port: max(0, self.solver.whole.grid.least(amount)) for port, amount in lost.items()}

    def bounds(self, most: Losses) -> Restriction:
        """The volume bounds (43) and (45), and (52) turned to demand a better cost."""

        def restrict(built: Any, model: Any) -> None:
            for port, terminal in built.terminals.items():
                terminal.keep_pace(model, [most[port]] * terminal.horizon)
                model.add(terminal.lost[-1] <= most[port])  # implied, by Theorem 1
            model.add(built.objective.expression <= built.objective.value(self.run.best.cost) - 1)

        return restrict
