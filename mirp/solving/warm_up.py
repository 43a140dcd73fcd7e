"""Compiles the hot loops, or loads them from the cache. `python -m mirp.solving.warm_up` does all."""

import threading
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from mirp.solvers.run import Run
from mirp.solving.families import generate
from mirp.solving.registry import METHODS

SAMPLES = {"call-search": "charter", "voyage-search": "refinery", "anneal": "lng", "bpc": "charter"}
LOADING_SECONDS = 4.0
preparing = threading.Event()


@cache
def compile_method(name: str) -> None:
    instance = generate(SAMPLES[name])
    options = {"heuristic": False} if name == "bpc" else {}
    METHODS[name].load()(instance, Run(instance, iterations=1), **options)
    if name == "anneal":
        from mirp.search.lists.beam import beam_search
        from mirp.search.lists.voyage_lists import Lists

        beam_search(Lists(instance), Run(instance), 1, 1.0)


def prepare(name: str, run: Run) -> None:
    """Compiling happens once after installation, and does not count towards the time limit."""
    began = time.monotonic()
    preparing.set()
    try:
        for needed in [name] * (name in SAMPLES) + ["call-search"] * (name == "bpc"):
            compile_method(needed)
    finally:
        preparing.clear()
    if (seconds := time.monotonic() - began) > LOADING_SECONDS:
        run.started, run.deadline = run.started + seconds, run.deadline + seconds
        run.detail(compile_seconds=round(seconds, 1))


def warm_up(method: str) -> None:
    """Loads what a method may need, so that a timed run does not pay for it."""
    for name in SAMPLES:
        if name == method or (method == "auto" and name != "bpc"):
            compile_method(name)


if __name__ == "__main__":
    from mirp.bounds.lagrangian import bound

    with ProcessPoolExecutor(2) as processes:
        compiled = processes.map(compile_method, SAMPLES)
        sample = generate("lng")
        bound(sample, Run(sample))
        list(compiled)
