"""Hands a Pyomo model to the solver that the user named."""

import logging
from collections.abc import Callable, Sequence
from math import ceil, inf, isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyomo.environ as pyo

from mirp.core.errors import InputError
from mirp.solvers.highs import Value, Variable, solve_highs
from mirp.solvers.run import Run

Found = Callable[[Value], bool]
Bounded = Callable[[float], None]
LONGEST_SECONDS = 2_000_000
OPTION_NAMES = {  # for the time limit, and for the relative gap
    "cbc": ("seconds", "ratioGap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "highs": ("time_limit", "mip_rel_gap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("maxtime", "miprelstop"),
}


def solve_model(
    model: Any,
    run: Run,
    found: Found,
    bounded: Bounded,
    hint: Sequence[tuple[Variable, float]] = (),
) -> None:
    """`found` gets each solution and says whether it stood the check; `bounded` gets each bound."""
    if run.solver == "highs":
        solve_highs(model, run, found, bounded, hint)
    elif run.solver == "glpk":
        _solve_glpk(model, run, found, bounded)
    else:
        _solve_named(model, run, found, bounded)


def _solve_glpk(model: Any, run: Run, found: Found, bounded: Bounded) -> None:
    import swiglpk as glpk

    def milliseconds() -> int:
        return max(1, int(1000 * min(run.remaining, LONGEST_SECONDS)))

    glpk.glp_term_out(glpk.GLP_OFF)
    problem = glpk.glp_create_prob()
    try:
        with TemporaryDirectory() as folder:
            path, symbols = model.write(str(Path(folder) / "model.lp"))
            glpk.glp_read_lp(problem, None, path)
        variables = model.solutions.symbol_map[symbols].bySymbol
        glpk.glp_scale_prob(problem, glpk.GLP_SF_AUTO)
        glpk.glp_adv_basis(problem, 0)
        simplex, search = glpk.glp_smcp(), glpk.glp_iocp()
        glpk.glp_init_smcp(simplex)
        glpk.glp_init_iocp(search)
        simplex.tm_lim = milliseconds()
        glpk.glp_simplex(problem, simplex)
        if glpk.glp_get_status(problem) != glpk.GLP_OPT:
            bounded(inf if glpk.glp_get_status(problem) == glpk.GLP_NOFEAS else -inf)
            return
        bounded(glpk.glp_get_obj_val(problem))
        search.tm_lim, search.tol_int, search.tol_obj = milliseconds(), 1e-8, 1e-9
        finished = glpk.glp_intopt(problem, search) == 0
        status = glpk.glp_mip_status(problem)
        if status in (glpk.GLP_OPT, glpk.GLP_FEAS):
            values = {
                id(variables.get(glpk.glp_get_col_name(problem, j))): glpk.glp_mip_col_val(
                    problem, j
                )
                for j in range(1, glpk.glp_get_num_cols(problem) + 1)
            }
            found(lambda variable: values.get(id(variable), 0.0))
        if finished and status in (glpk.GLP_OPT, glpk.GLP_NOFEAS):
            bounded(glpk.glp_mip_obj_val(problem) if status == glpk.GLP_OPT else inf)
    finally:
        glpk.glp_delete_prob(problem)


def named_solver(name: str) -> Any:
    logging.disable(logging.WARNING)  # Pyomo logs a traceback for a name that it does not know
    try:
        solver = pyo.SolverFactory(name)
        available = solver.available(exception_flag=False)
    except Exception:
        available = False
    finally:
        logging.disable(logging.NOTSET)
    if not available:
        raise InputError(
            f"The solver {name!r} is not installed, or Pyomo does not know it. "
            "Use highs or glpk, which come with mirp, or install it."
        )
    return solver


def _solve_named(model: Any, run: Run, found: Found, bounded: Bounded) -> None:
    solver = named_solver(run.solver)
    seconds = ceil(min(run.remaining, LONGEST_SECONDS))
    names = next((names for key, names in OPTION_NAMES.items() if key in run.solver), None)
    limits = {"options": {names[0]: seconds, names[1]: 0}} if names else {"timelimit": seconds}
    results = solver.solve(model, load_solutions=False, **limits)
    if len(results.solution):
        model.solutions.load_from(results)
        found(lambda variable: variable.value or 0.0)
    # Wrappers have called a time-out optimal, so only the bound itself is believed.
    bound = results.problem.lower_bound
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        bounded(inf if run.remaining > 0 else -inf)
    elif isinstance(bound, int | float) and isfinite(bound):
        bounded(bound)
