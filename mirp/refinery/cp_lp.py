"""`cp-lp`: the hybrid of the thesis's chapter 8. CP finds each schedule, and an LP sets its quantities."""

from functools import partial

import numpy as np

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.refinery import cp_voyage, slot_cp, slot_mip, slot_search
from mirp.refinery.slot_stocks import Daily
from mirp.refinery.voyage_model import voyage_grid
from mirp.refinery.voyage_slots import Slot, Slots
from mirp.solvers.cpsat_grid import Grid
from mirp.solvers.run import Run

SHARE_OF_THE_LAST_LP = 0.05


def solve(instance: Instance, run: Run, *, neighbourhoods: bool = True) -> None:
    run.offer(Plan(), may_break_rules=True)
    if neighbourhoods and not slot_search.precede(run, partial(_replan, voyage_grid(instance))):
        return
    cp_voyage.solve(
        instance, run.within((1 - SHARE_OF_THE_LAST_LP) * run.remaining), neighbourhoods=False
    )
    if run.plan is not None and not run.over:
        run.offer(with_best_quantities(run, run.plan) or run.plan)


def with_best_quantities(run: Run, plan: Plan, weights: Daily | None = None) -> Plan | None:
    """The same calls and stowage. With a `lot_size`, the quantities need a MIP."""
    slot = Slots(run.instance, plan, np.random.default_rng(run.seed)).quantities()
    return slot_mip.replan(run, slot if weights is None else slot._replace(weights=weights))


def _replan(grid: Grid, run: Run, slot: Slot) -> Plan | None:
    """CP sees only the voyages whose route or stowage is open. The LP then sees them all."""
    others = [call for sketch in slot.sketches if not sketch.restow for call in sketch.calls]
    own = Slot(
        [sketch for sketch in slot.sketches if sketch.restow], slot.kept + others, slot.weights
    )
    schedule = slot_cp.replan(grid, run, own)
    if schedule is None:
        return None
    return with_best_quantities(run, schedule, slot.weights) or schedule
