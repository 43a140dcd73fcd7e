"""Compiles the hot loops, or loads them from the cache. `python -m mirp.solving.warm_up` does all."""

import contextlib
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.size import is_small
from mirp.core.startup import tune_own_process
from mirp.solvers.run import OutOfTime, Run
from mirp.solvers.scaling import scale
from mirp.solving.families import generate
from mirp.solving.registry import METHODS, obstacle

SAMPLES = {"call-search": "charter", "voyage-search": "refinery", "anneal": "lng", "bpc": "charter"}
LOADING_SECONDS = 4.0
LONGEST_REHEARSAL = 5.0
preparing = threading.Event()


@cache
def compile_method(name: str) -> None:
    instance = _sample(SAMPLES[name])
    options = {"heuristic": False} if name == "bpc" else {}
    METHODS[name].load()(instance, Run(instance, iterations=1), **options)
    if name == "anneal":
        from mirp.search.engine import Budget
        from mirp.search.lists.beam import Beam, Style
        from mirp.search.lists.past import Past
        from mirp.search.lists.pricing import COARSE
        from mirp.search.lists.voyage_lists import Lists, greedy_plan

        past = Past(Plan(greedy_plan(instance).rows[:1]))
        Beam(Lists(instance, past), Budget(Run(instance)), COARSE, 0).search(Style(), 0)
    if name == "bpc":
        compile_method("call-search")


def prepare(name: str, run: Run) -> None:
    if name in SAMPLES:
        with compiling(run):
            _compile_for(name, run.instance)


def _compile_for(name: str, instance: Instance) -> None:

    compile_method(name)
    if is_small(instance):  # every search then ends with call-search
        compile_method("call-search")
    elif name == "call-search":
        from mirp.search.calls.stays.stay_compiling import compile_stays
        from mirp.search.calls.stays.stay_fit import share_of_stays

        if share_of_stays(instance):
            compile_stays()


@contextlib.contextmanager
def compiling(run: Run) -> Iterator[None]:
    """Compiling happens once after installation, and does not count towards the time limit."""
    began = time.monotonic()
    preparing.set()
    try:
        yield
    finally:
        preparing.clear()
    if (seconds := time.monotonic() - began) > LOADING_SECONDS:
        run.started, run.deadline = run.started + seconds, run.deadline + seconds
        run.detail(compile_seconds=round(seconds, 1))


@cache
def rehearse(name: str, solver: str) -> None:
    """Runs a method for a moment on a tiny instance, which loads all the code that it needs."""
    if name in SAMPLES:
        compile_method(name)
        compile_method("call-search")
        return
    method = METHODS[name].load()
    samples = map(_sample, ("lng", "refinery", "barge", "charter"))
    if instance := next((sample for sample in samples if not obstacle(name, sample)), None):
        run = Run(instance, time.monotonic() + LONGEST_REHEARSAL, solver=solver, iterations=1)
        with contextlib.suppress(OutOfTime):
            method(instance, run)


def rehearse_bounds(instance: Instance) -> None:
    from mirp.bounds import lagrangian, totals

    sample = _sample("lng")
    totals.bound(sample, Run(sample))
    if not obstacle("anneal", instance):
        lagrangian.bound(sample, Run(sample, iterations=1))


@cache
def _sample(family: str) -> Instance:
    return scale(generate(family)).instance


if __name__ == "__main__":
    from mirp.search.calls.stays.stay_compiling import compile_stays
    from mirp.search.delays.compiling import compile_delays

    tune_own_process()
    with ProcessPoolExecutor(2, initializer=tune_own_process) as processes:
        compiled = processes.map(compile_method, SAMPLES)
        rehearse_bounds(_sample("lng"))
        compile_delays(_sample("lng"))
        compile_stays()
        list(compiled)
