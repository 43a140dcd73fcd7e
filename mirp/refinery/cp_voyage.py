"""`cp-voyage`: solves the voyage model, whole if it is small, else one voyage at a time.

The thesis's solver searches large neighbourhoods of a schedule by itself. CP-SAT's own hardly
move on this model, so here a neighbourhood is one voyage with the idle days around it.
"""

from collections.abc import Sequence
from functools import partial
from math import inf
from numbers import Integral

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.refinery import voyage_slots
from mirp.refinery.voyage_model import QUANTITIES, VoyageModel
from mirp.solvers import cpsat
from mirp.solvers.cpsat_grid import Grid
from mirp.solvers.cpsat_open import OpenModel
from mirp.solvers.formulation import Formulation
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling

SMALL_MODEL = 2500  # variables
SHARE_OF_THE_WHOLE_MODEL = 0.1
SECONDS_A_VOYAGE = 1.0
SUBPROBLEM = cpsat.QUICK_PRESOLVE | {"num_workers": 1, "linearization_level": 2}


def solve(
    instance: Instance, run: Run, *, voyages: int | None = None, neighbourhoods: bool = True
) -> None:
    """`voyages` is the most that a ship may make in the whole model: on a long horizon, one in four days."""
    _check(voyages)
    built = VoyageModel(instance, run.keep_time, voyages)
    cpsat.describe(built, run)
    search(built, run, neighbourhoods=neighbourhoods)


def formulate(instance: Instance, scaling: Scaling, *, voyages: int | None = None) -> Formulation:
    _check(voyages)
    built = VoyageModel(instance, voyages=voyages, is_open=True)
    return OpenModel(built, built.stocks, scaling, () if instance.lot_size else QUANTITIES)


def _check(voyages: object) -> None:
    if voyages is not None and (not isinstance(voyages, Integral) or int(voyages) < 0):
        raise InputError(f"The option voyages is {voyages!r}. Give a whole number, 0 or more.")


def search(
    built: VoyageModel, run: Run, pinned: Sequence[Call] = (), neighbourhoods: bool = True
) -> None:
    run.offer(Plan(), may_break_rules=True)
    if (
        neighbourhoods
        and run.best.plan is not None
        and len(built.model.proto.variables) > SMALL_MODEL
    ):
        voyage_slots.improve(
            run.within((1 - SHARE_OF_THE_WHOLE_MODEL) * run.remaining),
            pinned,
            partial(_replan, built.grid),
        )
    if run.best.plan is not None:
        cpsat.set_hint(built, run.best.plan, run)
    cpsat.search(built, run)


def _replan(grid: Grid, run: Run, slot: voyage_slots.Slot) -> None:
    built = VoyageModel(run.instance, voyages=1, slot=slot, grid=grid)
    cpsat.search(
        built, run.within(inf if run.iterations else SECONDS_A_VOYAGE), built.model, **SUBPROBLEM
    )
