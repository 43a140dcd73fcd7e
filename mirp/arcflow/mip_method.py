"""`mip`: the time-space arc-flow model, which handles every rule."""

from collections.abc import Callable
from math import inf

from mirp.arcflow.arcflow_model import ArcFlow
from mirp.arcflow.cuts.counts import read_rules
from mirp.arcflow.open_mip import OpenMip
from mirp.arcflow.root_cuts import add_cuts
from mirp.arcflow.whole_counts import add_counts
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers.mip_solvers import solve_model
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling


def solve(instance: Instance, run: Run, *, cuts: bool = False) -> None:
    _solve(instance, run, cuts, ())


def solve_with_cuts(instance: Instance, run: Run, *, branching: str = "") -> None:
    _solve(instance, run, True, read_rules("mip-cuts", branching))


def _solve(instance: Instance, run: Run, cuts: bool, rules: tuple[str, ...]) -> None:
    start = run.best.plan
    run.offer(Plan(), may_break_rules=True)
    model = ArcFlow(instance, run.keep_time)
    run.detail(**model.size())
    if cuts:
        add_cuts(model, run)
    if rules:
        run.detail(counts=add_counts(model, rules))
    search(model, run, start, run.prove)


def formulate(instance: Instance, scaling: Scaling, *, pooled: bool = True) -> OpenMip:
    return OpenMip(instance, scaling, pooled)


def search(
    model: ArcFlow,
    run: Run,
    start: Plan | None = None,
    bounded: Callable[[float], None] = lambda bound: None,
) -> None:
    """Offers the run each plan that the solver finds."""
    solve_model(
        model.model,
        run,
        lambda value: run.offer(model.plan(value), may_break_rules=True) < inf,
        bounded,
        () if start is None else model.hint(start),
    )
