"""`mip-voyage`: the flow model with the neighbourhoods that `cp-voyage` has."""

from collections.abc import Sequence

from mirp.arcflow import mip_method
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.refinery import slot_mip, slot_search
from mirp.solvers.run import Run


def solve(instance: Instance, run: Run, *, neighbourhoods: bool = True) -> None:
    run.offer(Plan(), may_break_rules=True)
    if not neighbourhoods or slot_search.precede(run, slot_mip.replan):
        search(run, (), False)


def search(run: Run, pinned: Sequence[Call], pin_quantities: bool) -> None:
    """Plans what follows the pinned voyages, with the whole model."""
    model = mip_method.ArcFlow(
        run.instance, run.keep_time, pinned=pinned, pin_quantities=pin_quantities
    )
    run.detail(**model.size())
    # With presolve and a plan to start from, even one of no calls, HiGHS finds plans far sooner.
    model.model.wants_presolve = True
    mip_method.search(model, run, run.plan, (lambda bound: None) if pinned else run.prove)
