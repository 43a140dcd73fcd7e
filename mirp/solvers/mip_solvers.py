"""Hands a Pyomo model to the solver that the user named."""

from collections.abc import Callable, Sequence
from typing import Any

from mirp.solvers.glpk import solve_glpk
from mirp.solvers.highs import Value, Variable, solve_highs
from mirp.solvers.named import named_solver, solve_named
from mirp.solvers.run import Run

__all__ = ["named_solver", "solve_model"]

WIDEST_COSTS_FOR_GLPK = 1e7  # its tolerance on every cost grows with the largest


def solve_model(
    model: Any,
    run: Run,
    found: Callable[[Value], bool],
    bounded: Callable[[float], None],
    hint: Sequence[tuple[Variable, float]] = (),
) -> None:
    """`found` gets each solution and says whether it stood the check; `bounded` gets each bound.

    Every solver stops when the run is over. Only HiGHS takes the hint.
    """
    if "glp" in run.solver and run.scaling and run.scaling.cost_range > WIDEST_COSTS_FOR_GLPK:
        run.note("No proof is given: the costs span too wide a range for GLPK. Try highs.")
        bounded = _ignore
    if run.solver == "highs":
        solve_highs(model, run, found, bounded, hint)
    elif run.solver == "glpk":
        solve_glpk(model, run, found, bounded)
    else:
        solve_named(model, run, found, bounded)


def _ignore(bound: float) -> None:
    pass
