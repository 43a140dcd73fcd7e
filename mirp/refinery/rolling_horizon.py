"""`rolling-mip` and `rolling-cp`: Algorithm 1 of the thesis, which fixes one voyage a ship at a time."""

from collections.abc import Callable
from math import ceil
from typing import Any

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.refinery.round_trips import day_back, voyages_of
from mirp.solvers.run import OutOfTime, Run

Step = Callable[[Run, list[Call], bool], None]


def solve_mip(
    instance: Instance, run: Run, *, window: int = 35, fix_quantities: bool = True
) -> None:
    from mirp.refinery.mip_window import search

    _roll(instance, run, search, window, fix_quantities)


def solve_cp(
    instance: Instance, run: Run, *, window: int = 35, fix_quantities: bool = True
) -> None:
    from mirp.refinery.cp_voyage import search
    from mirp.refinery.voyage_model import VoyageModel, voyage_grid

    grid = voyage_grid(instance)  # one for all windows, so that what is fixed stays on it

    def step(part: Run, pinned: list[Call], fixed: bool) -> None:
        search(
            VoyageModel(
                part.instance, part.keep_time, pinned=pinned, pin_quantities=fixed, grid=grid
            ),
            part,
            pinned,
        )

    _roll(instance, run, step, window, fix_quantities)


def _roll(instance: Instance, run: Run, step: Step, window: int, fix_quantities: bool) -> None:
    if window < 4:
        raise InputError(f"The option window is {window}. Give 4 days or more.")
    horizon, plan, pinned, log = min(window, instance.horizon), Plan(), list[Call](), list[object]()
    run.offer(plan, may_break_rules=True)

    def pass_on(kind: str, found: Any) -> None:
        if kind == "plan":
            run.offer(found, may_break_rules=True)
        elif kind == "refusal":
            run.refuse(found)

    while not run.over:
        pace = max(window / 4, (horizon - window) / max(1, len(log)))
        part = run.apart(
            instance.with_horizon(horizon),
            run.remaining / (1 + ceil((instance.horizon - horizon) / pace)),
        )
        part.offer(plan, may_break_rules=True)
        part.listener, part.refusals = pass_on, []
        try:
            step(part, pinned, fix_quantities)
        except OutOfTime:
            run.keep_time()
        plan = part.best.plan or plan
        cost = run.in_currency(part.best.cost) if part.best.plan else None
        log.append({"horizon": horizon, "cost": cost})
        run.detail(iterations=log)
        if horizon == instance.horizon:
            if run.best.plan is not None or not pinned:
                return
            run.note("The fixed voyages left no plan, so the whole horizon was planned afresh.")
            plan, pinned = Plan(), []
            continue
        voyages = voyages_of(instance, plan)
        fixed = {vessel.name: voyages[vessel.name][: len(log)] for vessel in instance.vessels}
        pinned = [call for own in fixed.values() for voyage in own for call in voyage]
        back = min(
            day_back(instance, own[-1]) if len(own) == len(log) else horizon - window // 2
            for own in fixed.values()
        )
        # As printed, the horizon can stand still when a ship has no further voyage.
        horizon = min(instance.horizon, max(back + window, horizon + window // 4))
