"""Chooses which vessels to hire. A search alone seldom does: no single trip pays a whole hire."""

import contextlib
import math
from dataclasses import replace

from mirp.core.plan import Plan
from mirp.core.records import Vessel
from mirp.solvers.run import OutOfTime, Run
from mirp.solving import dispatch

SHARE_OF_A_FLEET, SHARE_OF_ALL_FLEETS = 0.08, 0.7
MOST_SETBACKS = 2


def try_fleets(search: str, run: Run) -> None:
    """Plans as if all hires were paid, then lets one vessel go at a time, until that stops paying."""
    instance, seconds = run.instance, SHARE_OF_A_FLEET * run.remaining
    trials = run.within(SHARE_OF_ALL_FLEETS * run.remaining)
    fleet, plan, least, setbacks = list(instance.vessels), Plan(), math.inf, 0
    while fleet and setbacks < MOST_SETBACKS and not trials.over:
        part = trials.apart(instance.with_vessels([replace(v, hire=0) for v in fleet]), seconds)
        part.iterations = run.iterations and math.ceil(SHARE_OF_A_FLEET * run.iterations)
        part.offer(plan, may_break_rules=True)
        with contextlib.suppress(OutOfTime):
            dispatch.run_method(search, part)
        if part.best.plan is None:
            return
        cost = run.offer(part.best.plan, may_break_rules=True)
        least, setbacks = min(least, cost), 0 if cost < least else setbacks + 1
        if not (leaving := _least_useful(fleet, part.best.plan)):
            return
        fleet = [vessel for vessel in fleet if vessel.name not in leaving]
        plan = Plan(call for call in part.best.plan.rows if call.vessel not in leaving)


def _least_useful(fleet: list[Vessel], plan: Plan) -> set[str]:
    """The vessel that moves least for its hire, with all that move nothing."""
    worth = {v.name: 0.0 for v in fleet if v.hire and not v.must_call}
    hire = {vessel.name: vessel.hire for vessel in fleet}
    for call in plan.rows:
        if call.vessel in worth:
            worth[call.vessel] += call.quantity / hire[call.vessel]
    used = sorted((name for name in worth if worth[name]), key=worth.__getitem__)
    return worth.keys() - used[1:]
