"""Solves a Pyomo model with GLPK, and reports each plan and bound as it is found.

swiglpk has no callback, and holds up every other thread while it works. So the long calls go
to the same library through ctypes.
"""

import ctypes
import time
from collections.abc import Callable
from ctypes import c_double, c_int, c_void_p
from functools import cache
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import swiglpk as glpk

from mirp.solvers.arrays import LONGEST_SECONDS, Arrays, as_arrays, hand_over
from mirp.solvers.highs import Matrix, Value
from mirp.solvers.run import Run

PIVOTS_AT_A_TIME = 1000
SECONDS_BETWEEN_BOUNDS = 0.2
Callback = ctypes.CFUNCTYPE(None, c_void_p, c_void_p)


class SearchSettings(ctypes.Structure):
    """The head of `glp_iocp` in glpk.h, as far as the callback."""

    _fields_ = [
        ("msg_lev", c_int), ("br_tech", c_int), ("bt_tech", c_int),
        ("tol_int", c_double), ("tol_obj", c_double),
        ("tm_lim", c_int), ("out_frq", c_int), ("out_dly", c_int),
        ("cb_func", Callback),
    ]  # fmt: skip


def solve_glpk(
    model: Any, run: Run, found: Callable[[Value], bool], bounded: Callable[[float], None]
) -> None:
    matrix = Matrix(model)
    glpk.glp_term_out(glpk.GLP_OFF)
    problem = glpk.glp_create_prob()
    try:
        _load(problem, as_arrays(matrix))
        status = _relax(problem, run)
        if status == glpk.GLP_NOFEAS:
            bounded(inf)
        elif status == glpk.GLP_UNBND:
            run.note("Either the objective has no least value, or the model has no solution.")
        elif status == glpk.GLP_OPT:
            bounded(glpk.glp_get_obj_val(problem))
            _branch(problem, run, lambda solution: hand_over(matrix, solution, found), bounded)
    finally:
        glpk.glp_delete_prob(problem)


def _load(problem: Any, arrays: Arrays) -> None:
    """GLPK counts from 1, and its column 0 is the objective's constant."""
    rows, columns = arrays.rows.shape
    glpk.glp_add_cols(problem, columns)
    for j, cost in enumerate([arrays.offset, *arrays.cost.tolist()]):
        glpk.glp_set_obj_coef(problem, j, cost)
    for j in range(columns):
        glpk.glp_set_col_kind(problem, j + 1, glpk.GLP_IV if arrays.integer[j] else glpk.GLP_CV)
        glpk.glp_set_col_bnds(problem, j + 1, *_limits(arrays.low[j], arrays.high[j]))
    for i in range(rows):
        glpk.glp_add_rows(problem, 1)
        glpk.glp_set_row_bnds(problem, i + 1, *_limits(arrays.row_low[i], arrays.row_high[i]))
    entries = arrays.rows.tocoo()
    places = [np.append(0, index + 1).astype(np.intc) for index in (entries.row, entries.col)]
    tables = (*places, np.append(0.0, entries.data))
    _library().glp_load_matrix(_address(problem), entries.nnz, *(table.ctypes for table in tables))


def _limits(low: float, high: float) -> tuple[int, float, float]:
    if low == -inf:
        kind = glpk.GLP_FR if high == inf else glpk.GLP_UP
    elif high == inf:
        kind = glpk.GLP_LO
    else:
        kind = glpk.GLP_FX if low == high else glpk.GLP_DB
    return kind, float(low), float(high)


def _relax(problem: Any, run: Run) -> int:
    """Solves the LP in stretches, so that it can be stopped. One that did not end has no status."""
    glpk.glp_scale_prob(problem, glpk.GLP_SF_AUTO)
    glpk.glp_adv_basis(problem, 0)
    settings = glpk.glp_smcp()
    glpk.glp_init_smcp(settings)
    code = glpk.GLP_EITLIM
    while code == glpk.GLP_EITLIM and not run.over:
        # The stretches grow, or a degenerate LP might stall at each new start.
        settings.it_lim = PIVOTS_AT_A_TIME + glpk.glp_get_it_cnt(problem) // 10
        settings.tm_lim = _milliseconds(run)
        code = _library().glp_simplex(_address(problem), _address(settings))
    _note_failure(code, run)
    return glpk.glp_get_status(problem) if code == 0 else glpk.GLP_UNDEF


def _branch(
    problem: Any, run: Run, found: Callable[[list[float]], None], bounded: Callable[[float], None]
) -> None:
    library, columns = _library(), range(1, glpk.glp_get_num_cols(problem) + 1)
    incumbent, nodes, bound_due = inf, 0, 0.0
    failures: list[BaseException] = []

    def report_incumbent() -> None:
        nonlocal incumbent
        has_one = glpk.glp_mip_status(problem) in (glpk.GLP_FEAS, glpk.GLP_OPT)
        if has_one and glpk.glp_mip_obj_val(problem) < incumbent:
            incumbent = glpk.glp_mip_obj_val(problem)
            found([glpk.glp_mip_col_val(problem, j) for j in columns])

    def report(tree: c_void_p) -> bool:
        """Returns whether to go on."""
        nonlocal nodes, bound_due
        report_incumbent()
        if library.glp_ios_reason(tree) != glpk.GLP_ISELECT:
            return not run.over
        nodes += 1
        goes_on = not run.over and nodes <= (run.iterations or inf)
        if time.monotonic() > bound_due or not goes_on:
            bound_due = time.monotonic() + SECONDS_BETWEEN_BOUNDS
            bounded(
                min(incumbent, library.glp_ios_node_bound(tree, library.glp_ios_best_node(tree)))
            )
        return goes_on

    def callback(tree: int, _: int) -> None:
        try:
            if report(c_void_p(tree)):
                return
        except BaseException as failure:  # it cannot pass through C
            failures.append(failure)
        library.glp_ios_terminate(c_void_p(tree))

    settings = glpk.glp_iocp()
    glpk.glp_init_iocp(settings)
    settings.tm_lim, settings.tol_int, settings.tol_obj = _milliseconds(run), 1e-8, 1e-9
    # Its tightening of bounds rounds so coarsely that it calls a least discharge infeasible.
    settings.pp_tech = glpk.GLP_PP_NONE
    head = SearchSettings.from_address(int(settings.this))
    head.cb_func = Callback(callback)
    code = library.glp_intopt(_address(problem), _address(settings))
    if failures:
        raise failures[0]
    report_incumbent()
    _note_failure(code, run)
    if code == 0 and glpk.glp_mip_status(problem) in (glpk.GLP_OPT, glpk.GLP_NOFEAS):
        bounded(incumbent)


def _note_failure(code: int, run: Run) -> None:
    if code not in (0, glpk.GLP_EITLIM, glpk.GLP_ETMLIM, glpk.GLP_ESTOP):
        run.note(f"GLPK gave up with its error {code}, which proves nothing. Try the solver highs.")


def _milliseconds(run: Run) -> int:
    return max(1, int(1000 * min(run.remaining, LONGEST_SECONDS)))


def _address(wrapped: Any) -> c_void_p:
    return c_void_p(int(getattr(wrapped, "this", wrapped)))


@cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(glpk._swiglpk.__file__)
    if not hasattr(library, "glp_intopt"):  # Windows does not look in the libraries that it links
        loaded = (Path(part.path) for part in psutil.Process().memory_maps())
        library = ctypes.CDLL(str(next(p for p in loaded if p.match("*glpk*.dll"))))
    library.glp_ios_node_bound.restype = c_double
    return library
