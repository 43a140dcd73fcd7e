"""`rolling-mip` and `rolling-cp`: Algorithm 1 of the thesis, which fixes one voyage a ship at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import ceil, inf
from typing import Any

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.refinery.round_trips import day_back, voyages_of
from mirp.refinery.slot_search import Replan, precede
from mirp.refinery.voyage_slots import fading
from mirp.solvers.run import OutOfTime, Run

Search = Callable[[Run, list[Call], bool], None]
LATER_WINDOW = 0.6  # its time, in that of the current one, whose faults can never be mended
BEYOND_THE_WINDOW = 0.1  # the weight of a penalty just after the window's end


def solve_mip(
    instance: Instance,
    run: Run,
    *,
    window: int = 35,
    fix_quantities: bool = True,
    neighbourhoods: bool = True,
    look_ahead: bool = True,
) -> None:
    from mirp.refinery.mip_voyage import search
    from mirp.refinery.slot_mip import replan

    _roll(run, search, replan if neighbourhoods else None, window, fix_quantities, look_ahead)


def solve_cp(
    instance: Instance,
    run: Run,
    *,
    window: int = 35,
    fix_quantities: bool = True,
    neighbourhoods: bool = True,
    look_ahead: bool = True,
) -> None:
    from mirp.refinery.cp_voyage import search
    from mirp.refinery.slot_cp import replan
    from mirp.refinery.voyage_model import voyage_grid

    grid = voyage_grid(instance)  # one for all windows, so that what is fixed stays on it
    on_the_grid = partial(replan, grid) if neighbourhoods else None
    _roll(run, partial(search, grid), on_the_grid, window, fix_quantities, look_ahead)


def _looking_ahead(instance: Instance, horizon: int) -> Instance:
    """No call is made after the window, but the penalties there count a little, so that ships load for them."""
    if horizon == instance.horizon:
        return instance
    weights = fading(instance, horizon)
    weights[horizon:] *= BEYOND_THE_WINDOW
    tanks = (replace(t, penalty=tuple(instance.daily(t.penalty) * weights)) for t in instance.tanks)
    ships = (replace(v, end_day=min(instance.last_day(v), horizon - 1)) for v in instance.vessels)
    return replace(instance, tanks=tuple(tanks), vessels=tuple(ships))


def _roll(
    run: Run,
    search: Search,
    replan: Replan | None,
    window: int,
    fix_quantities: bool,
    look_ahead: bool,
) -> None:
    """`replan` solves a neighbourhood, and `search` a window's whole model."""
    instance = run.instance
    if window < 4:
        raise InputError(f"The option window is {window}. Give 4 days or more.")
    horizon, plan, pinned, log = min(window, instance.horizon), Plan(), list[Call](), list[object]()
    # A hard limit after the window cannot be kept by the calls within it.
    all_limits_soft = run.offer(plan, may_break_rules=True) < inf
    cut = _looking_ahead if look_ahead and all_limits_soft else Instance.with_horizon

    def pass_on(kind: str, found: Any) -> None:
        if kind == "plan":
            run.offer(found, may_break_rules=True)
        elif kind == "refusal":
            run.refuse(found)

    while not run.over:
        pace = max(window / 4, (horizon - window) / max(1, len(log)))
        part = run.apart(
            cut(instance, horizon),
            run.remaining / (1 + LATER_WINDOW * ceil((instance.horizon - horizon) / pace)),
        )
        part.offer(plan, may_break_rules=True)
        part.listener, part.refusals = pass_on, []
        try:
            if replan is None or precede(part, replan, pinned, fix_quantities, window_of=instance):
                search(part, pinned, fix_quantities)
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
