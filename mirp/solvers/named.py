"""Solves a model with any solver that Pyomo knows by name, such as CBC or Gurobi."""

import logging
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt.solver import SystemCallSolver

from mirp.core.errors import InputError
from mirp.solvers import isolation
from mirp.solvers.arrays import LONGEST_SECONDS, Arrays, as_arrays, hand_over
from mirp.solvers.highs import Matrix, Value
from mirp.solvers.run import Run

OPTION_NAMES = {  # for the time limit, the relative gap and the node limit
    "cbc": ("seconds", "ratioGap", "maxNodes"),
    "cplex": ("timelimit", "mip_tolerances_mipgap", "mip_limits_nodes"),
    "gurobi": ("TimeLimit", "MIPGap", "NodeLimit"),
    "highs": ("time_limit", "mip_rel_gap", "mip_max_nodes"),
    "scip": ("limits/time", "limits/gap", "limits/nodes"),
    "xpress": ("maxtime", "miprelstop", "maxnode"),
}
PYOMO_NAMES = {"glpsol": "glpk"}
# A solver hands over its plan only as it stops, so it is told to stop a little early.
MARGIN_SHARE, LONGEST_MARGIN = 0.1, 3.0
SECONDS_TO_WRITE = isolation.HANDOVER_SECONDS - 1


class Answer(NamedTuple):
    solution: Any = None
    bound: float = -inf


def named_solver(name: str) -> Any:
    try:
        with _quiet():  # Pyomo logs a traceback for a name that it does not know
            solver = pyo.SolverFactory(PYOMO_NAMES.get(name, name))
            available = solver.available(exception_flag=False)
    except Exception:
        available = False
    if not available:
        raise InputError(
            f"The solver {name!r} is not installed, or Pyomo does not know it. "
            "Use highs or glpk, which come with mirp, or install it."
        )
    return solver


def solve_named(
    model: Any, run: Run, found: Callable[[Value], bool], bounded: Callable[[float], None]
) -> None:
    matrix = Matrix(model)
    ask = partial(_ask, arrays=as_arrays(matrix))
    if isolation.is_child() or isinstance(named_solver(run.solver), SystemCallSolver):
        answer = ask(run.instance, run)
    else:  # a library that works inside Python can be stopped only with its process
        part = run.apart(run.instance)
        answer = isolation.run_isolated(ask, part) or Answer()
        for note in part.best.notes:
            run.note(note)
    if answer.solution is not None:
        hand_over(matrix, answer.solution, found)
    bounded(answer.bound)


def _ask(_: Any, run: Run, arrays: Arrays) -> Answer:
    solver, model = named_solver(run.solver), _plain_model(arrays)
    if run.over:
        return Answer()
    if isinstance(solver, SystemCallSolver):
        solver._execute_command = partial(_execute, run=run)  # Pyomo's own cannot be stopped
    left = min(run.remaining, LONGEST_SECONDS)
    seconds = left - min(MARGIN_SHARE * left, LONGEST_MARGIN)
    seconds = max(seconds, 0.1) if run.solver == "cbc" else max(int(seconds), 1)
    limits, began = _limits(run, seconds), time.monotonic()
    try:
        with _quiet(), _own_folder():
            results = solver.solve(model, load_solutions=False, **limits)
            share_used = inf if run.over else (time.monotonic() - began) / seconds
            if len(results.solution):
                model.solutions.load_from(results)
    except Exception as error:
        if not run.over:
            run.note(f"The solver {run.solver} failed, which proves nothing: {error}")
        return Answer()
    x = np.array([variable.value or 0.0 for variable in model.x.values()], dtype=float)
    solution = x if len(results.solution) and arrays.is_solution(x) else None
    cost = inf if solution is None else float(arrays.cost @ x + arrays.offset)
    return Answer(solution, _believed_bound(results, cost, share_used))


def _believed_bound(results: Any, cost: float, share_used: float) -> float:
    """Solvers and their wrappers have called a time-out optimal, and CBC calls it infeasible."""
    ending, bound = results.solver.termination_condition, results.problem.lower_bound
    if ending == pyo.TerminationCondition.infeasible:
        return inf if share_used < 0.5 else -inf  # CBC can count its preprocessing twice
    if cost == inf or not isinstance(bound, int | float) or not isfinite(bound):
        return -inf
    if ending == pyo.TerminationCondition.optimal and share_used < 1:
        return min(bound, cost)
    rounding = 1e-3 + 1e-5 * abs(bound)  # it may have been read from a log
    return bound - rounding if bound < cost - rounding else -inf


def _limits(run: Run, seconds: float) -> dict[str, Any]:
    names = next((names for key, names in OPTION_NAMES.items() if key in run.solver), None)
    if names is None:
        if run.iterations and run.remaining == inf:
            raise InputError(f"The solver {run.solver} has no limit on nodes. Give a time limit.")
        return {"timelimit": seconds}
    options: dict[str, Any] = {names[0]: seconds, names[1]: 0}
    if run.iterations:
        options[names[2]] = min(run.iterations, 2**31 - 1)
    if run.solver == "cbc":
        options["timeMode"] = "elapsed"  # else it counts processor seconds
    return {"options": options}


def _plain_model(arrays: Arrays) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(arrays.cost)))
    x = list(model.x.values())
    for variable, low, high, integer in zip(
        x, arrays.low.tolist(), arrays.high.tolist(), arrays.integer, strict=True
    ):
        variable.domain, variable.bounds = pyo.Integers if integer else pyo.Reals, (low, high)

    def weighted(weights: Any, columns: Any) -> Any:
        return pyo.quicksum(w * x[j] for w, j in zip(weights.tolist(), columns, strict=True))

    model.rows = pyo.ConstraintList()
    rows = arrays.rows
    for i, (low, high) in enumerate(zip(arrays.row_low, arrays.row_high, strict=True)):
        part = slice(rows.indptr[i], rows.indptr[i + 1])
        total = weighted(rows.data[part], rows.indices[part])
        model.rows.add((total, float(low)) if low == high else (float(low), total, float(high)))
    model.cost = pyo.Objective(expr=weighted(arrays.cost, range(len(x))) + arrays.offset)
    return model


def _execute(command: Any, run: Run) -> tuple[int, str]:
    """Runs a solver's program until the run is over. On Ctrl-C, CBC still writes its plan."""
    with tempfile.TemporaryFile("w+") as script, tempfile.TemporaryFile("w+") as log:
        script.write(command.script or "")
        script.seek(0)
        streams: dict[str, Any] = {"stdin": script, "stdout": log, "stderr": log}
        program = subprocess.Popen(command.cmd, env=command.env, cwd=command.cwd, **streams)
        try:
            while program.poll() is None and not run.over:
                time.sleep(0.01)
            if sys.platform != "win32":
                program.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                program.wait(SECONDS_TO_WRITE)
        finally:
            if program.poll() is None:
                isolation.kill_tree(program.pid)
            program.wait()
        log.seek(0)
        return program.returncode, log.read()


@contextmanager
def _own_folder() -> Iterator[None]:
    """Pyomo leaves its files behind when a solver fails."""
    before = TempfileManager.tempdir
    with tempfile.TemporaryDirectory(prefix="mirp-") as folder, TempfileManager:
        TempfileManager.tempdir = folder
        try:
            yield
        finally:
            TempfileManager.tempdir = before


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
