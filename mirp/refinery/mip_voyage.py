"""`mip-voyage`: the flow model with the neighbourhoods that `cp-voyage` has. Without them it is `mip`."""

from collections.abc import Sequence

from mirp.arcflow import mip_method
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.refinery import slot_mip, slot_search
from mirp.solvers.run import Run


def solve(instance: Instance, run: Run) -> None:
    run.offer(Plan(), may_break_rules=True)
    if slot_search.precede(run, slot_mip.replan):
        mip_method.solve(instance, run)


def search(run: Run, pinned: Sequence[Call], pin_quantities: bool, neighbourhoods: bool) -> None:
    """Plans what follows the pinned voyages. HiGHS starts from the best plan so far."""
    if not neighbourhoods or slot_search.precede(run, slot_mip.replan, pinned, pin_quantities):
        model = mip_method.ArcFlow(
            run.instance, run.keep_time, pinned=pinned, pin_quantities=pin_quantities
        )
        mip_method.search(model, run, run.plan)
