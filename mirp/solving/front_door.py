"""The front door: runs a method against the clock, and turns its findings into a `Result`."""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable
from typing import Any

import pandas as pd

from mirp.checker import check
from mirp.checker.result import TRACE_COLUMNS, Result, Status
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers.run import OutOfTime, Run
from mirp.solving import dispatch, registry
from mirp.solving.diagnosis import evident_causes

DEFAULT_SECONDS = 30.0
Progress = Callable[[float, float | None, float | None], None]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solve(
    instance: Instance,
    method: str = "auto",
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

    `time_limit` is 30 seconds unless given. `iterations` limits a search's moves or a solver's
    nodes; given alone it lifts the time limit, and the run is then repeatable. `progress` is called
    a few times a second with the seconds, cost and bound so far. `options` go to the method.
    """
    run = new_run(instance, time_limit, seed, workers, iterations, solver)
    registry.require(method, instance, options)
    if solver not in ("highs", "glpk"):
        from mirp.solvers.mip_solvers import named_solver

        named_solver(solver)
    if start is not None and run.offer(start, may_break_rules=True) == math.inf:
        first = check(instance, start).violations[0]
        run.note(f"The start was not used, as it breaks a rule: {first.message}")
    return conclude(
        run, method, lambda: dispatch.run_method(method, run, **options), options, progress
    )


def new_run(
    instance: Instance,
    time_limit: float | None,
    seed: int,
    workers: int | None,
    iterations: int | None,
    solver: str = "highs",
) -> Run:
    if time_limit is None:
        time_limit = DEFAULT_SECONDS if iterations is None else math.inf
    workers = available_cores() if workers is None else workers
    check_limits(time_limit, seed, workers, iterations)
    started = time.monotonic()
    return Run(instance, started + time_limit, seed, workers, solver, iterations, started)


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
    if causes := evident_causes(run.instance):
        run.prove(math.inf)
        run.best.notes += causes
    else:
        _watch(work, run, progress)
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


def _watch(work: Callable[[], None], run: Run, progress: Progress | None) -> None:
    """Works in another thread, so that this one is free for Ctrl-C and for progress."""
    failures: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            with contextlib.suppress(OutOfTime):
                work()
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    threading.Thread(target=guarded, daemon=True).start()
    try:
        while not done.wait(0.2):
            if progress:
                seconds = time.monotonic() - run.started
                progress(seconds, _finite(run.best.cost), _finite(run.best.bound))
    except KeyboardInterrupt:
        run.note("Stopped by Ctrl-C.")
    finally:
        run.interrupted.set()
    with contextlib.suppress(KeyboardInterrupt):
        done.wait(5)
    if failures:
        raise failures[0]


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _result(run: Run, method: str, options: dict[str, Any]) -> Result:
    best = run.best
    with best.lock:
        status: Status
        if best.plan is None:
            status = "infeasible" if run.proved else "unknown"
        else:
            status = "optimal" if run.proved else "feasible"
        trace = pd.DataFrame(best.trace, columns=TRACE_COLUMNS, dtype=float)
        return Result(
            run.instance,
            status,
            best.plan,
            _finite(best.cost if status == "optimal" else best.bound),
            method,
            time.monotonic() - run.started,
            trace.replace([math.inf, -math.inf], math.nan),
            options,
            dict(best.details),
            tuple(best.notes),
        )
