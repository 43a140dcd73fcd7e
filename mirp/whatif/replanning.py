"""Solves the rest of the horizon again, from where the old plan has each vessel."""

import contextlib
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from math import inf
from typing import Any

from mirp.arcflow import mip_method
from mirp.checker import Verdict, check
from mirp.checker.result import Result
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.search.calls import call_search
from mirp.solvers.isolation import run_isolated
from mirp.solvers.run import RELATIVE_GAP, OutOfTime, Run
from mirp.solving import dispatch
from mirp.solving.front_door import conclude, new_run
from mirp.solving.warm_up import prepare
from mirp.whatif.events import require_day
from mirp.whatif.past_calls import split
from mirp.whatif.whereabouts import Whereabouts, joined, whereabouts

MOST_CAUSES = 5


@dataclass(frozen=True, repr=False, eq=False)
class Replanned(Result):
    """The checker lets a vessel sail as soon as it can. Here its activities begin from where it was."""

    were: dict[str, Whereabouts] = field(default_factory=dict)

    @cached_property
    def verdict(self) -> Verdict | None:
        if self.plan is None:
            return None
        verdict = check(self.instance, self.plan)
        new = whereabouts(self.instance, verdict, self.options["from_day"])
        spells = [spell for name in new for spell in joined(self.were[name], new[name])]
        return replace(verdict, _activities=spells)


def replan(
    instance: Instance,
    plan: Plan,
    from_day: int = 0,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    workers: int | None = None,
    iterations: int | None = None,
) -> Result:
    """Keeps what the plan does before `from_day`, adds nothing there, and improves on the rest.

    The plan may break the changed instance's rules. As a part is fixed, nothing is proved.
    """
    require_day(instance, from_day)
    run = new_run(instance, time_limit, seed, workers, iterations)
    old = Plan(
        call
        for call in plan.rows
        if call.vessel in instance.vessel
        and call.day < instance.horizon
        and instance.tanks_used(call.port, call.product)
    )
    verdict = check(instance, old)
    were = whereabouts(instance, verdict, from_day)
    not_before = {(name, port): were[name].arrival(port) for name in were for port in instance.port}
    past, future = split(instance, old, from_day)

    def work() -> None:
        assert run.scaling
        start, kept = run.scaling.to_model(Plan(past + future)), run.scaling.to_model(Plan(past))
        _improve(run, start, kept, free_from=from_day, not_before=not_before)
        for rule, message in verdict.violations[:MOST_CAUSES] if run.best.plan is None else ():
            run.note(
                f"No way was found to mend the old plan, which breaks the rule {rule}: {message}"
            )

    found = conclude(run, "replan", work, {"from_day": from_day})
    if found.plan is not None:
        found = _joined_to_past(found, past, were, from_day)
    return Replanned(**{f.name: getattr(found, f.name) for f in fields(Result)}, were=were)


def _improve(run: Run, start: Plan, kept: Plan, **limits: Any) -> None:
    run.offer(start, may_break_rules=True)
    if not run.instance.vessels:
        return
    is_small = dispatch.size(run.instance) <= dispatch.SMALL_MODEL
    if is_small and not run.iterations:
        with contextlib.suppress(OutOfTime):
            if _by_mip(run.instance, run.within(run.remaining / 2), kept, **limits):
                return
    prepare("call-search", run)
    could_search = call_search.search(run, run.best.plan or start, **limits)
    if not could_search or (is_small and run.best.plan is None and not run.over):
        run_isolated(_by_mip, run, kept=kept, **limits)


def _by_mip(instance: Instance, run: Run, kept: Plan, **limits: Any) -> bool:
    """Whether it found the best plan that keeps these calls, or that there is none."""
    bounds = [-inf]
    model = mip_method.ArcFlow(
        instance, run.keep_time, pinned=kept.rows, pin_quantities=True, **limits
    )
    mip_method.search(model, run, run.best.plan, bounds.append)
    bound = max(bounds)
    return bound > -inf and bound + run.absolute_gap + RELATIVE_GAP * abs(bound) >= run.best.cost


def _joined_to_past(
    found: Result, past: list[Call], were: dict[str, Whereabouts], day: int
) -> Result:
    """Puts back the past's own rows, which scaling has rounded, and notes the legs that the cost lacks."""
    assert found.plan is not None
    instance, kept, notes = found.instance, {call[:3] for call in past}, []
    plan = Plan([*past, *(call for call in found.plan.rows if call[:3] not in kept)])
    for name, new in whereabouts(instance, check(instance, plan), day).items():
        notes += [
            f"{name} had left {leg.origin} for {leg.port} before day {day}. "
            "The cost leaves out that leg, as it counts only those from call to call."
            for leg in were[name].legs
            if (leg.start, leg.port) not in {(own.start, own.port) for own in new.legs}
        ]
    return replace(found, plan=plan, notes=(*found.notes, *notes))
