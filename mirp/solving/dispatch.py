"""Starts a method by its name: compiled first, and in a process of its own if its model is large."""

from typing import Any

from mirp.core.instance import Instance
from mirp.solvers.isolation import run_isolated
from mirp.solvers.run import Run
from mirp.solving.registry import METHODS
from mirp.solving.warm_up import prepare

# Up to this many vessel-tank-days, solvers keep their time limit, and a process is not worth its start.
SMALL_MODEL = 400


def size(instance: Instance) -> int:
    return len(instance.vessels) * len(instance.tanks) * instance.horizon


def run_method(name: str, run: Run, **options: Any) -> None:
    instance = run.instance
    prepare(name, run)
    if METHODS[name].uses_solver and size(instance) > SMALL_MODEL:
        run_isolated(load_and_run, run, name=name, options=options)
    else:
        load_and_run(instance, run, name, options)


def load_and_run(instance: Instance, run: Run, name: str, options: dict[str, Any]) -> None:
    METHODS[name].load()(instance, run, **options)
