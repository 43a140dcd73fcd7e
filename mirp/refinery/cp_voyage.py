"""`cp-voyage`: solves the voyage model, whole if it is small, else a voyage at a time."""

from collections.abc import Sequence
from functools import partial
from numbers import Integral

from ortools.sat.python import cp_model

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.refinery import slot_cp, slot_search
from mirp.refinery.voyage_model import QUANTITIES, VoyageModel, voyage_grid
from mirp.solvers import cpsat
from mirp.solvers.cpsat_grid import Grid
from mirp.solvers.cpsat_open import OpenModel
from mirp.solvers.formulation import Formulation
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling

# CP-SAT's usual workers pay little heed to search phases, so one follows them strictly to a first plan.
DIVE = cpsat.QUICK_PRESOLVE | {
    "num_workers": 1,
    "search_branching": cp_model.FIXED_SEARCH,
    "linearization_level": 0,
    "stop_after_first_solution": True,
    "max_number_of_conflicts": 2000,
}
SHARE_OF_THE_DIVE = 0.5


def solve(
    instance: Instance,
    run: Run,
    *,
    voyages: int | None = None,
    neighbourhoods: bool = True,
    phases: bool = True,
) -> None:
    """`voyages` is the most that a ship may make in the whole model: on a long horizon, one in four days."""
    _check(voyages)
    run.offer(Plan(), may_break_rules=True)
    grid = voyage_grid(instance)
    if neighbourhoods and not slot_search.precede(run, partial(slot_cp.replan, grid)):
        run.note("The model is a restriction, so it proves no bound: it plans only a part.")
        return
    built = VoyageModel(instance, run.keep_time, voyages, grid=grid)
    cpsat.describe(built, run)
    _search_whole(built, run, phases)


def formulate(instance: Instance, scaling: Scaling, *, voyages: int | None = None) -> Formulation:
    _check(voyages)
    built = VoyageModel(instance, voyages=voyages, is_open=True)
    return OpenModel(built, built.stocks, scaling, () if instance.lot_size else QUANTITIES)


def _check(voyages: object) -> None:
    if voyages is not None and (not isinstance(voyages, Integral) or int(voyages) < 0):
        raise InputError(f"The option voyages is {voyages!r}. Give a whole number, 0 or more.")


def search(grid: Grid, run: Run, pinned: Sequence[Call], pin_quantities: bool) -> None:
    """Plans what follows the pinned voyages, with the whole model."""
    built = VoyageModel(run.instance, run.keep_time, None, pinned, pin_quantities, grid)
    _search_whole(built, run, phases=True)


def _search_whole(built: VoyageModel, run: Run, phases: bool) -> None:
    if phases:
        built.add_search_phases()
        cpsat.search(built, run.within(SHARE_OF_THE_DIVE * run.remaining), built.model, **DIVE)
    if run.plan is not None:
        cpsat.set_hint(built, run.plan, run)
    cpsat.search(built, run)
