"""Starts a method by its name: compiled first, and in a process of its own if its model is large."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mirp.core.instance import Instance
from mirp.core.size import is_small
from mirp.solvers.isolation import BUNDLED_SOLVERS, dismiss_spares, run_isolated, standing_by
from mirp.solvers.machine import available_memory
from mirp.solvers.run import Run
from mirp.solving import warm_up
from mirp.solving.registry import METHODS, obstacle


def run_method(name: str, run: Run, **options: Any) -> None:
    if not _is_isolated(name, run):
        warm_up.prepare(name, run)
        load_and_run(run.instance, run, name, options)
        return
    with ExitStack() as stack:
        if name in warm_up.SAMPLES:  # with no cache, only the process that runs it can compile it
            with warm_up.compiling(run):
                stack.enter_context(standing_by(_load, run, names=[name]))
        run_isolated(load_and_run, run, name=name, options=options)


def load_and_run(instance: Instance, run: Run, name: str, options: dict[str, Any]) -> None:
    METHODS[name].load()(instance, run, **options)


def _is_isolated(name: str, run: Run) -> bool:
    hard_to_stop = not is_small(run.instance) or run.solver not in BUNDLED_SOLVERS
    return METHODS[name].uses_solver and hard_to_stop


@contextmanager
def loaded(name: str, instance: Instance, solver: str) -> Iterator[None]:
    """Inside this, a timed run finds the method's code loaded, also in its solver's process."""
    names = [name, *warm_up.SAMPLES, "mip-cuts"] if name == "auto" else [name]
    fitting = [other for other in names if not obstacle(other, instance)]
    run = Run(instance, solver=solver)
    apart = [other for other in fitting if _is_isolated(other, run)]
    _load(instance, run, [other for other in fitting if other not in apart], name == "auto")
    dismiss_spares(but_for=run if apart else None)
    with ExitStack() as stack:
        if apart:
            stays = solver in BUNDLED_SOLVERS
            stack.enter_context(standing_by(_load, run, stays, names=apart, bounds=name == "auto"))
        yield


def _load(instance: Instance, run: Run, names: list[str], bounds: bool = False) -> None:
    for name in names:
        warm_up.rehearse(name, run.solver)
    if bounds:
        warm_up.rehearse_bounds(instance)
    available_memory()  # it imports Dask, which a tiny instance has no need of
