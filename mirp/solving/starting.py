"""Takes up the plan from which the user wants a run to start, and repairs it if it has gone stale."""

import math
import threading
from collections.abc import Sequence

from mirp.checker import check
from mirp.core.plan import Plan
from mirp.solvers.run import ABSOLUTE_GAP, Run
from mirp.solvers.scaling import scale
from mirp.solving.repair import Dropped, match_names, prune
from mirp.solving.warm_up import prepare
from mirp.solving.watching import watch

MOST_REASONS = 5
SHARE_FOR_MENDING, MENDING_MOVES = 0.25, 200_000


def use_start(run: Run, start: Plan) -> None:
    """`start` is in the user's units."""
    assert run.scaling
    instance, to_model = run.scaling.original, run.scaling.to_model
    if run.offer(to_model(start), may_break_rules=True) < math.inf:
        return
    renamed, matches = match_names(instance, start)
    kept, dropped = prune(instance, renamed)
    if not kept.rows:
        fault = check(instance, start).violations[0].message
        run.note(f"The start was not used, as it breaks a rule: {fault}")
        return
    if matches:
        pairs = ", ".join(f"the {column} {old!r} as {new!r}" for column, old, new in matches)
        run.note(f"The start has names that the instance lacks. It was read with {pairs}.")
    _note_dropped(run, dropped, len({call[:3] for call in renamed.rows}))
    if run.offer(to_model(kept), may_break_rules=True) < math.inf:
        return
    fault = check(instance, kept).violations[0].message
    if (mended := _mend(run, kept)) is None:
        run.note(
            f"The start was not used, as it breaks a rule that a short search could not mend: {fault}"
        )
    else:
        run.note(f"A short search mended the start, which broke a rule: {fault}")
        run.offer(to_model(mended))


def _note_dropped(run: Run, dropped: Sequence[Dropped], calls: int) -> None:
    if dropped:
        run.note(f"The start was repaired by dropping {len(dropped)} of its {calls} calls.")
        run.detail(dropped_calls=[f"{call}: {reason}" for call, reason in dropped])
    for call, reason in dropped[:MOST_REASONS]:
        run.note(f"Dropped {call}: {reason}")
    if len(dropped) > MOST_REASONS:
        run.note("The other dropped calls are in the result's details, under dropped_calls.")


def _mend(run: Run, plan: Plan) -> Plan | None:
    """Dropping calls cannot keep a tank from running dry, but the search can add some."""
    from mirp.search.calls import call_search

    assert run.scaling
    scaling = scale(run.scaling.original)
    part = run.apart(scaling.instance)
    part.scaling, part.interrupted, part.own_objective = scaling, threading.Event(), False
    part.iterations, part.workers, part.absolute_gap = MENDING_MOVES, 1, ABSOLUTE_GAP

    def work() -> None:
        prepare("call-search", run)
        part.deadline = run.within(SHARE_FOR_MENDING * run.remaining).deadline
        call_search.search(part, scaling.to_model(plan))

    watch(work, part, None)
    if stopped_by := part.best.details.get("stopped_by"):
        run.note(f"Stopped by {stopped_by}.")
        run.detail(stopped_by=stopped_by)
        run.interrupted.set()
    return part.plan and scaling.to_user(part.plan)
