"""`auto`: the search that suits an instance, with a bound from a second method beside it."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.rules import rules_used
from mirp.core.size import is_small
from mirp.search.calls.stays.stay_fit import sees_every_rule
from mirp.solvers.run import OutOfTime, Run
from mirp.solvers.scaling import Scaling
from mirp.solving import bounding, dispatch, registry
from mirp.solving.diagnosis import dated_violations, elastic
from mirp.solving.near_instances import near_instance
from mirp.solving.search_stages import search_directly, search_from_near
from mirp.solving.warm_up import prepare

SEARCHES = ("anneal", "voyage-search", "call-search", "mip")
SHARE_OF_BOUND = 0.25  # of all the processor time
SHARE_OF_BPC_WITH_NO_PLAN = 0.7  # of the time limit; it finds plans that the search does not
HEAD_START, OPENING_MOVES = 0.05, 5000
DIAGNOSIS_FROM, LONGEST_DIAGNOSIS = 0.75, 15.0
REFUTING_MOVES, REFUTING_SECONDS = 20_000, 0.2
MOST_CAUSES = 5


def solve(instance: Instance, run: Run, *, bound: bool = True) -> None:
    _search(run, bound, explains=True)
    if run.proved and run.best.bound != 0 and not run.interrupted.is_set():
        _try_to_refute(run)
    if run.best.plan is None and run.proved:
        _explain(run)


def _search(run: Run, bound: bool, explains: bool) -> None:
    instance, used = run.instance, rules_used(run.instance)
    search = next(name for name in SEARCHES if not registry.obstacle(name, instance, used))
    exact = "mip-cuts" if used & {"hard_limits", "backlog"} else "mip"
    if not registry.obstacle("bpc", instance, used):
        exact = "bpc"
    run.detail(search=search)
    prepare(search, run)
    plan = partial(search_directly, search)
    if search == "call-search" and not is_small(instance) and (near := near_instance(instance)):
        prepare(near.search, run)
        plan = partial(search_from_near, near)
    if run.iterations:
        plan(run)
        return
    if is_small(instance):
        opening = run.within(HEAD_START * run.remaining)
        opening.iterations = OPENING_MOVES
        for name, part in (
            (search, opening),
            ("mip" if exact == "mip" else "mip-cuts", run.within(run.remaining / 2)),
        ):
            with contextlib.suppress(OutOfTime):
                dispatch.run_method(name, part)
        if bound and not run.over:
            bounding.by_totals(run)
        if not run.over:
            plan(run)
        return
    seconds, ended = run.remaining, False

    def wait(until_left: float) -> bool:
        while run.remaining > until_left and not (run.over or ended):
            time.sleep(0.02)
        return not (run.over or ended)

    def assist() -> None:
        if bound and wait((1 - HEAD_START) * seconds):
            share = SHARE_OF_BOUND * run.workers
            if exact == "bpc" and run.best.plan is None:
                share = max(share, SHARE_OF_BPC_WITH_NO_PLAN)
            with contextlib.suppress(OutOfTime):
                bounding.prove(run.within(share * seconds), search, exact)
        if explains and wait((1 - DIAGNOSIS_FROM) * seconds) and run.best.plan is None:
            _explain(run)

    with ThreadPoolExecutor(1) as thread:
        assistant = thread.submit(assist)
        try:
            plan(run)
        except BaseException:
            run.deadline, ended = 0, True
            raise
        ended = True
        assistant.result()


def _try_to_refute(run: Run) -> None:
    """A brief search, which does not know the proof. A plan that beats the proof withdraws it."""
    part = run.apart(run.instance)
    part.deadline = time.monotonic() + max(REFUTING_SECONDS, min(run.remaining, 1.0))
    part.iterations, part.seed = REFUTING_MOVES, run.seed + 1
    if run.plan is not None:
        part.offer(run.plan, may_break_rules=True)
    if run.instance.vessels:
        with contextlib.suppress(OutOfTime):
            dispatch.run_method(run.best.details["search"], part)
    run.offer(part.plan or Plan(), may_break_rules=True)
    if not run.over:
        search_directly(run.best.details["search"], run)


def _explain(run: Run) -> None:
    """Finds a plan that breaks few rules, and lets the checker say which."""
    instance = run.instance
    lead, days = "The nearest plan found", instance.horizon
    if sees_every_rule(instance) and run.remaining > 0:
        from mirp.search.calls.call_search import nearest_by_stays

        plan, days = nearest_by_stays(run.apart(instance, LONGEST_DIAGNOSIS))
        lead += f" for the first {days} days" * (days < instance.horizon)
    else:
        part = run.apart(elastic(instance), LONGEST_DIAGNOSIS)
        with contextlib.suppress(OutOfTime):
            _search(part, bound=False, explains=False)
        if part.best.plan is None:
            return
        plan, lead = part.best.plan, "The plan that comes nearest" if part.proved else lead
    run.offer(plan, may_break_rules=True)
    if run.best.plan is None:
        scaling = run.scaling or Scaling(instance, instance)
        shown = scaling.original.with_horizon(days) if days < instance.horizon else scaling.original
        for rule, message in dated_violations(shown, scaling.to_user(plan))[:MOST_CAUSES]:
            run.note(f"{lead} breaks the rule {rule}: {message}")
