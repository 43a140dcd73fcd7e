"""The front door: runs a method against the clock, and turns its findings into a `Result`."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from mirp.checker.result import TRACE_COLUMNS, Result, Status
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers.machine import available_cores
from mirp.solvers.run import ABSOLUTE_GAP, Run
from mirp.solvers.scaling import Scaling, scale
from mirp.solving import dispatch, registry
from mirp.solving.diagnosis import evident_causes
from mirp.solving.starting import use_start
from mirp.solving.watching import Progress, for_user, watch

DEFAULT_SECONDS = 30.0


def solve(
    instance: Instance,
    method: str | Callable[..., Any] = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    workers: int | None = None,
    solver: str = "highs",
    start: Plan | None = None,
    iterations: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Finds a plan. The result is never worse than `start`, and Ctrl-C returns the best so far.

    `method` is a name from `list_methods`, or a function of an instance and a `Run`.
    `time_limit` is 30 seconds unless given. `iterations` limits a search's moves or a solver's
    nodes; given alone it lifts the time limit, and the run is then repeatable. `progress` is called
    a few times a second with the seconds, cost and bound so far. `options` go to the method.
    """
    run = new_run(instance, time_limit, seed, workers, iterations, solver)
    if isinstance(method, str):
        registry.require(method, instance, options)
        name, work = method, partial(dispatch.run_method, method, run, **options)
    else:
        registry.require_function(method, options)
        run = _in_users_units(run)
        name, work = registry.name_of(method), partial(_run_own, method, run, options)
    if start is not None:
        use_start(run, start)
    return conclude(run, name, work, options, progress)


def _in_users_units(run: Run) -> Run:
    """The user's own method sees the instance as the user wrote it."""
    assert run.scaling
    original, gap = run.scaling.original, run.in_currency(ABSOLUTE_GAP)
    return replace(run, instance=original, scaling=Scaling(original, original), absolute_gap=gap)


def _run_own(method: Callable[..., Any], run: Run, options: dict[str, Any]) -> None:
    returned = method(run.instance, run, **options)
    if isinstance(returned, Plan):
        run.offer(returned)


def new_run(
    instance: Instance | Scaling,
    time_limit: float | None,
    seed: int,
    workers: int | None,
    iterations: int | None,
    solver: str = "highs",
) -> Run:
    """A run on the scaled instance. `conclude` turns its findings back into the user's units."""
    if time_limit is None:
        time_limit = DEFAULT_SECONDS if iterations is None else math.inf
    workers = available_cores() if workers is None else workers
    check_limits(time_limit, seed, workers, iterations)
    if solver not in ("highs", "glpk"):
        from mirp.solvers.mip_solvers import named_solver

        named_solver(solver)
    started = time.monotonic()
    scaling = instance if isinstance(instance, Scaling) else scale(instance)
    limits = (started + time_limit, seed, workers, solver, iterations, started)
    return Run(scaling.instance, *limits, scaling=scaling)


def conclude(
    run: Run,
    method: str,
    work: Callable[[], None],
    options: dict[str, Any],
    progress: Progress | None = None,
) -> Result:
    """Does the work, unless it is evident that no plan exists."""
    limits = {
        "time_limit": _finite(round(run.deadline - run.started, 3)),
        "iterations": run.iterations,
    }
    limits_and_options = (
        limits | {"seed": run.seed, "workers": run.workers, "solver": run.solver} | options
    )
    assert run.scaling
    if run.best.plan is None and (causes := evident_causes(run.scaling.original)):
        run.best.bound = math.inf  # plain arithmetic, which no range of numbers puts in doubt
        run.best.notes += causes
    else:
        watch(work, run, progress)
    return _result(run, method, limits_and_options)


def check_limits(time_limit: float, seed: int, workers: int, iterations: int | None) -> None:
    if not time_limit > 0:
        raise InputError(f"The time limit is {time_limit}. Give a number of seconds above 0.")
    if not 0 <= seed < 2**31:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 to {2**31 - 1}.")
    if not 1 <= workers <= 1024:
        raise InputError(f"The number of workers is {workers}. Give 1 to 1024.")
    if iterations is not None and iterations < 1:
        raise InputError(f"The iteration limit is {iterations}. Give 1 or more.")


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _result(run: Run, method: str, options: dict[str, Any]) -> Result:
    best, scaling = run.best, run.scaling
    assert scaling
    with best.lock:
        status: Status
        if best.plan is None:
            status = "infeasible" if run.proved else "unknown"
        else:
            status = "optimal" if run.proved else "feasible"
        if (run.own_objective or run.reference) and best.plan is not None:
            best.details["objective"] = run.in_currency(best.cost)
        trace = pd.DataFrame(best.trace, columns=TRACE_COLUMNS, dtype=float)
        trace[["cost", "bound"]] *= scaling.cost
        result = Result(
            scaling.original,
            status,
            best.plan and scaling.to_user(best.plan),
            for_user(run, best.bound),
            method,
            time.monotonic() - run.started,
            trace.replace([math.inf, -math.inf], math.nan),
            options,
            best.details | {"refused_plans": len(run.refusals)},
            tuple(best.notes),
        )
    return replace(result, bound=result.objective) if status == "optimal" else result
