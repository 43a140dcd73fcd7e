"""How `auto` shares its effort between a fast search and `call-search`."""

import contextlib
import math
from typing import Any

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.size import is_small
from mirp.solvers.run import OutOfTime, Run
from mirp.solving import dispatch
from mirp.solving.hiring import try_fleets
from mirp.solving.near_instances import Near
from mirp.solving.warm_up import prepare

# Each is a share of the effort that is left when its stage begins.
TRIAL, TRIAL_REPAIR, RIVAL, MAIN = 0.1, 0.04, 0.06, 0.8
SECOND_TRIAL = 0.4


class _Stages:
    """Cuts a run's seconds or iterations into one stage after another."""

    def __init__(self, run: Run) -> None:
        self.iterations = run.iterations

    def next(self, run: Run, share: float = 1.0) -> Run:
        part = run.within(share * run.remaining)
        if self.iterations:
            part.iterations = math.ceil(share * self.iterations)
            self.iterations = max(1, self.iterations - part.iterations)
        return part


def search_directly(search: str, run: Run) -> None:
    """`anneal` cannot express every plan. If it finds none in two trials, `call-search` takes over."""
    if search != "anneal" or run.plan is not None or not _may_find_none(run.instance):
        _search(search, run)
        return
    stages = _Stages(run)
    for share in (TRIAL, SECOND_TRIAL):
        _search(search, stages.next(run, share))
        if run.plan is not None or run.over:
            break
    else:
        search = "call-search"
        run.detail(search=search)
        prepare(search, run)
    if not run.over:
        _search(search, stages.next(run))


def search_from_near(near: Near, run: Run) -> None:
    """A fast search plans the near instance, and `call-search` repairs and polishes that plan.

    A trial of this comes first, against one of `call-search` alone. The better way gets the rest.
    """
    stages, nearby, rival = _Stages(run), _reporting_plans(near, run), run.apart(run.instance)
    _search(near.search, stages.next(nearby, TRIAL))
    _repair(nearby.plan, stages.next(run, TRIAL_REPAIR))
    if not run.over:
        _search("call-search", stages.next(rival, RIVAL))
    if rival.plan is not None and rival.cost <= run.cost:
        run.offer(rival.plan)
        _search("call-search", stages.next(run))
        return
    run.detail(near_search=near.search)
    if run.plan is not None and not run.over:  # else the repair is the hard part
        _search(near.search, stages.next(nearby, MAIN))
    _repair(nearby.plan, stages.next(run))


def _may_find_none(instance: Instance) -> bool:
    hard_closing = (
        t.closing_stock is not None and t.closing_penalty is None for t in instance.tanks
    )
    hard = any(tank.breach == "hard" for tank in instance.tanks) or any(hard_closing)
    return hard and not is_small(instance)


def _search(search: str, run: Run) -> None:
    if any(vessel.hire for vessel in run.instance.vessels):
        try_fleets(search, run)
    dispatch.run_method(search, run)


def _reporting_plans(near: Near, run: Run) -> Run:
    """A run on the near instance. Its plans are offered to the true one, and its bounds are not."""

    def pass_on(kind: str, value: Any) -> None:
        if kind == "plan":
            run.offer(value, may_break_rules=True)
        elif kind == "refusal":
            run.refuse(value)

    nearby = run.apart(near.instance)
    nearby.listener, nearby.refusals = pass_on, []
    if run.plan is not None:
        nearby.offer(run.plan, may_break_rules=True)
    return nearby


def _repair(plan: Plan | None, run: Run) -> None:
    from mirp.search.calls import call_search

    if plan is None or run.offer(plan, may_break_rules=True) < math.inf:
        plan = run.plan
    if not run.over:
        with contextlib.suppress(OutOfTime):
            call_search.search(run, plan or Plan())
