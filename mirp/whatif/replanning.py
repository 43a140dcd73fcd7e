"""Solves the rest of the horizon again, from where the old plan has each vessel."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from math import inf
from typing import Any

from mirp.arcflow import mip_method
from mirp.checker import Verdict, check
from mirp.checker.result import Result
from mirp.core.display import figure
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.size import is_small
from mirp.io.days import Day, day_number, day_within
from mirp.search.calls import call_search
from mirp.search.lists import anneal
from mirp.solvers.isolation import run_isolated
from mirp.solvers.run import RELATIVE_GAP, OutOfTime, Reference, Run
from mirp.solving import registry
from mirp.solving.front_door import conclude, new_run
from mirp.solving.warm_up import prepare
from mirp.solving.watching import Progress
from mirp.whatif.change_rows import price_changes
from mirp.whatif.changes import reference_of
from mirp.whatif.past_calls import split
from mirp.whatif.whereabouts import Whereabouts, joined, whereabouts

SHARE_BEFORE_DIVERTING = 0.5
SHARE_OF_FREE_PLAN, SHARE_FROM_OLD_PLAN = 0.12, 0.8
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
    from_day: Day = 0,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    change_price: float = 0.0,
    priced_until: Day | None = None,
    divert: bool | None = None,
    workers: int | None = None,
    iterations: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Keeps what the plan does before `from_day`, adds nothing there, and improves on the rest.

    Each call that is moved, dropped or added, up to the day `priced_until`, costs `change_price`.
    A vessel at sea makes its next call where it was bound, unless it may `divert`. By default it
    may if no plan is found otherwise. The plan may break the changed instance's rules. As a part
    is fixed, nothing is proved.
    """
    day = day_within(instance, from_day)
    until = instance.horizon - 1 if priced_until is None else day_number(instance, priced_until)
    if not 0 <= change_price < inf:
        raise InputError(f"The change price is {change_price}. Give a number of 0 or more.")
    run = new_run(instance, time_limit, seed, workers, iterations)
    reference = reference_of(instance, plan, until, change_price / run.in_currency(1))
    run.reference = reference if change_price else None
    old = _usable(instance, plan)
    verdict = check(instance, old)
    were = whereabouts(instance, verdict, day)
    past, future = split(instance, old, day)
    anywhere = {(name, port): were[name].arrival(port) for name in were for port in instance.port}
    held = [] if divert else [name for name in were if were[name].is_bound_for_a_call]
    on_course = anywhere | {
        (name, port): instance.horizon
        for name in held
        for port in instance.port
        if port != were[name].port
    }

    def work() -> None:
        assert run.scaling
        start, kept = run.scaling.to_model(Plan(past + future)), run.scaling.to_model(Plan(past))
        run.offer(start, may_break_rules=True)
        not_before = on_course
        if held and divert is None and not (run.plan or check(instance, Plan(past)).feasible):
            with contextlib.suppress(OutOfTime):
                first = run.within(SHARE_BEFORE_DIVERTING * run.remaining)
                _improve(first, start, kept, day, on_course)
            if run.plan is None and not run.over:
                run.note("No plan was found that keeps every vessel at sea on its course.")
                not_before = anywhere
        _improve(run, start, kept, day, not_before)
        for rule, message in verdict.violations[:MOST_CAUSES] if run.best.plan is None else ():
            run.note(
                f"No way was found to mend the old plan, which breaks the rule {rule}: {message}"
            )

    options = {"from_day": day, "change_price": change_price, "priced_until": until}
    found = conclude(run, "replan", work, options | {"divert": divert}, progress)
    if found.plan is not None:
        found = _with_charge(_joined_to_past(found, past, were, day), reference, change_price)
    return Replanned(**{f.name: getattr(found, f.name) for f in fields(Result)}, were=were)


def _usable(instance: Instance, plan: Plan) -> Plan:
    """The calls that the instance knows of. One that began before day 0 begins afresh."""
    calls = []
    for call in plan.rows:
        if call.vessel in instance.vessel and instance.tanks_used(call.port, call.product):
            work_days = instance.terms(instance.vessel[call.vessel], call.port).operating_days
            if call.day >= 0 and (day := max(call.day, work_days - 1)) < instance.horizon:
                calls.append(call._replace(day=day))
    return Plan(calls)


def _improve(
    run: Run, start: Plan, kept: Plan, day: int, not_before: Mapping[tuple[str, str], int]
) -> None:
    if not run.instance.vessels:
        return
    limits: dict[str, Any] = {"free_from": day, "not_before": not_before}
    small = is_small(run.instance)
    if small and not run.iterations:
        with contextlib.suppress(OutOfTime):
            if _by_mip(run.instance, run.within(run.remaining / 2), kept, **limits):
                return
    free = None
    if not (small or registry.obstacle("anneal", run.instance)):
        prepare("anneal", run)  # it is the stronger search, but blind to changes
        blind = (
            run.apart(run.instance, SHARE_OF_FREE_PLAN * run.remaining) if run.reference else run
        )
        if anneal.search(blind, run.best.plan or start, **limits) and not run.reference:
            return
        free = blind.plan if run.reference else None
    prepare("call-search", run)
    steady = run.within(SHARE_FROM_OLD_PLAN * run.remaining) if free else run
    could_search = call_search.search(steady, run.best.plan or start, **limits)
    if free and run.reference:
        # The free plan is worth steadying if it would win with half of its changes undone.
        promising = run.offer(free) - run.reference.charge(free) / 2 <= run.cost
        call_search.search(run, free if promising else run.best.plan or free, **limits)
    if small and not run.over and not (could_search and run.plan):
        with contextlib.suppress(OutOfTime):
            _by_mip(run.instance, run, kept, **limits)
    elif not (small or could_search):
        run_isolated(_by_mip, run, kept=kept, **limits)


def _by_mip(instance: Instance, run: Run, kept: Plan, **limits: Any) -> bool:
    """Whether it found the best plan that keeps these calls, or that there is none."""
    bounds = [-inf]
    model = mip_method.ArcFlow(
        instance, run.keep_time, pinned=kept.rows, pin_quantities=True, **limits
    )
    if run.reference:
        price_changes(model, run.reference)
    mip_method.search(model, run, run.best.plan, bounds.append)
    bound = max(bounds)
    return bound > -inf and bound + run.absolute_gap + RELATIVE_GAP * abs(bound) >= run.best.cost


def _with_charge(found: Result, reference: Reference, price: float) -> Result:
    assert found.plan is not None and found.cost is not None
    changes = reference.changes(found.plan)
    details = found.details | {"changes": changes, "change_charge": changes * price}
    if not price:
        return replace(found, details=details)
    note = (
        f"Calls moved, dropped or added: {changes}. At {figure(price)} each, their charge is "
        f"{figure(changes * price)}, which is not part of the cost."
    )
    details["objective"] = found.cost + changes * price
    return replace(found, details=details, notes=(note, *found.notes))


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
