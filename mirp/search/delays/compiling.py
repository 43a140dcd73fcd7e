"""Compiles the replay and its search, or loads them from the cache."""

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.search.delays.delay_annealing import Annealer
from mirp.search.delays.lateness import Lateness
from mirp.solvers.run import Run


def compile_delays(instance: Instance) -> None:
    annealer = Annealer(Run(instance, iterations=1), Plan(), Lateness(0.0), 0)
    if instance.vessels:
        annealer.cool(1, 0, 1)
