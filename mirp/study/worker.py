"""One timed run on a worker, on cores that no other run holds."""

import getpass
import json
import os
import pickle
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from math import inf
from pathlib import Path
from typing import Any

import locket

from mirp.checker import check
from mirp.checker.result import Result
from mirp.core.errors import InputError
from mirp.core.plan import Plan
from mirp.solvers.machine import available_cores, memory_in_use
from mirp.solving.dispatch import loaded
from mirp.solving.front_door import solve
from mirp.study.design import Job
from mirp.study.own_code import OwnMethod


@cache
def _own_cores() -> tuple[list[int], bool]:
    """The cores, and whether to pin runs to them. A container's quota names no cores, only a number."""
    allowed = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(allowed) == available_cores():
        return allowed, True
    return list(range(available_cores())), False


@contextmanager
def reserved(count: int) -> Iterator[list[int]]:
    """Waits for free cores. The locks are files, so they hold across workers and studies, and die with them."""
    own, can_pin = _own_cores()
    if count > len(own):
        raise InputError(f"A run needs {count} cores, and this worker has {len(own)}. Lower cores.")
    folder = (
        Path(tempfile.gettempdir())
        / f"mirp-cores-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}"
    )
    folder.mkdir(exist_ok=True)
    with ExitStack() as held:
        cores: list[int] = []
        with locket.lock_file(folder / "queue"):
            while len(cores) < count:
                for core in own:
                    if core not in cores and len(cores) < count:
                        with suppress(locket.LockError):
                            held.enter_context(locket.lock_file(folder / str(core), timeout=0))
                            cores.append(core)
                time.sleep(0.05 * (len(cores) < count))
        if can_pin:
            # This pins the calling thread, and with it every thread and process that it starts.
            os.sched_setaffinity(0, cores)
            held.callback(os.sched_setaffinity, 0, own)
        yield cores


def timed_run(job: Job) -> Result | str:
    """The result, or why there is none."""
    instance, arguments, peak = job.instance, dict(job.arguments), 0

    def measure(*_: Any) -> None:
        nonlocal peak
        peak = max(peak, memory_in_use())

    try:
        with ExitStack() as stack:
            cores = stack.enter_context(reserved(arguments["workers"]))
            if isinstance(method := arguments["method"], OwnMethod):
                arguments["method"], options = pickle.loads(method.parcel)
                arguments |= options
            else:
                stack.enter_context(loaded(method, instance, arguments.get("solver", "highs")))
            began = time.time()
            result = solve(instance, progress=measure, **arguments)
            measure()
            facts = {
                "peak_mb": round(peak / 1e6),
                "cores": cores,
                "began": began,
                "ended": time.time(),
            }
        facts["start_cost"] = _start_cost(result, arguments.get("start"))
    except Exception as error:
        return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return replace(
        result, options=_savable(result.options), details=_savable(result.details | facts)
    )


def _start_cost(result: Result, start: Plan | None) -> float | None:
    """Of the study's start, or else of one that the method constructed, or else of doing nothing."""
    if start is None and result.details.get("start_cost", inf) < inf:
        return result.details["start_cost"]
    verdict = check(result.instance, start or Plan())
    return verdict.cost if verdict.feasible else None


def _savable(facts: dict[str, Any]) -> dict[str, Any]:
    """A user's method may take and report any object. What JSON cannot hold becomes text."""

    def plain(value: Any) -> Any:
        try:
            return json.loads(json.dumps(value, default=lambda array: array.tolist()))
        except (AttributeError, TypeError, ValueError):
            return str(value)

    return {key: plain(value) for key, value in facts.items()}
