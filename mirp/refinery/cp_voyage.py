"""`cp-voyage`: solves the voyage model, whole if it is small, else one voyage at a time.

The thesis's solver searches large neighbourhoods of a schedule by itself. CP-SAT's own hardly
move on this model, so here a neighbourhood is one voyage with the idle days around it.
"""

from collections.abc import Sequence
from math import inf

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.refinery import voyage_slots
from mirp.refinery.voyage_model import VoyageModel
from mirp.solvers import cpsat
from mirp.solvers.run import Run

SMALL_MODEL = 2500  # variables
SHARE_OF_THE_WHOLE_MODEL = 0.1
SECONDS_A_VOYAGE = 1.0
SUBPROBLEM = cpsat.QUICK_PRESOLVE | {"num_workers": 1, "linearization_level": 2}


def solve(
    instance: Instance, run: Run, *, voyages: int | None = None, neighbourhoods: bool = True
) -> None:
    """`voyages` is the most that a ship may make in the whole model: by default one in four days."""
    built = VoyageModel(instance, run.keep_time, voyages)
    run.detail(**cpsat.size(built.model))
    if built.restrictions:
        run.note(
            f"The model is a restriction, so it proves no bound: {'; '.join(built.restrictions)}."
        )
    search(built, run, neighbourhoods=neighbourhoods)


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
            run.within((1 - SHARE_OF_THE_WHOLE_MODEL) * run.remaining), pinned, _replan
        )
    if run.best.plan is not None:
        cpsat.set_hint(built, run.best.plan, run)
    cpsat.search(built, run)


def _replan(run: Run, slot: voyage_slots.Slot) -> None:
    built = VoyageModel(run.instance, voyages=1, slot=slot)
    cpsat.search(
        built, run.within(inf if run.iterations else SECONDS_A_VOYAGE), built.model, **SUBPROBLEM
    )
