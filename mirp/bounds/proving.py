"""Turns a relaxation into a bound. One with no solution proves nothing, as that may be rounding."""

from math import isfinite
from typing import Any

import highspy

from mirp.solvers.program import Program
from mirp.solvers.run import Run

MARGIN = 1e-6  # for the solver's tolerances
OPTIMAL = highspy.HighsModelStatus.kOptimal


def prove(run: Run, value: float) -> None:
    if isfinite(value):
        run.prove(value - MARGIN * abs(value))


def prove_by_lp(program: Program, run: Run) -> None:
    """Reports the least cost without whole numbers, if there is time to find it."""
    highs = program.load(run.remaining, relaxed=True)
    highs.run()
    if highs.getModelStatus() == OPTIMAL:
        prove(run, highs.getInfo().objective_function_value)


def prove_by_mip(program: Program, run: Run, **options: Any) -> None:
    """Reports the bound of HiGHS's tree as it rises. `run.iterations` limits the nodes."""
    if not program.whole:
        prove_by_lp(program, run)
        return
    highs = program.load(run.remaining)
    usual = {"mip_rel_gap": MARGIN, "mip_max_nodes": min(run.iterations or 2**31 - 1, 2**31 - 1)}
    for name, value in (usual | options).items():
        highs.setOptionValue(name, value)

    def tick(event: Any) -> None:
        prove(run, event.data_out.mip_dual_bound)
        if run.over:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(tick)
    highs.run()
    if highs.getModelStatus() == OPTIMAL or highs.getInfo().mip_node_count > 0:
        prove(run, highs.getInfo().mip_dual_bound)
