"""Solves the rest of the horizon again, and says what changed."""

import contextlib
from math import inf
from typing import Any

import pandas as pd

from mirp.arcflow import mip_method
from mirp.checker import check
from mirp.checker.result import Result
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.search.calls import call_search
from mirp.solvers.isolation import run_isolated
from mirp.solvers.run import OutOfTime, Run
from mirp.solving import dispatch
from mirp.solving.front_door import conclude, new_run
from mirp.solving.warm_up import prepare
from mirp.whatif.events import require_day

MOST_CAUSES = 5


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
    """Keeps the plan's calls before `from_day`, adds none there, and improves on the rest.

    The plan may break the changed instance's rules. As a part is fixed, nothing is proved.
    """
    require_day(instance, from_day)
    run = new_run(instance, time_limit, seed, workers, iterations)
    old = Plan(
        call for call in plan.rows if call.vessel in instance.vessel and call.day < instance.horizon
    )
    assert run.scaling
    scaled = run.scaling.to_model(old)
    kept = [call for call in scaled.rows if call.day < from_day]

    def work() -> None:
        run.offer(scaled, may_break_rules=True)
        if dispatch.size(instance) <= dispatch.SMALL_MODEL and not iterations:
            with contextlib.suppress(OutOfTime):
                if _by_mip(run.instance, run.within(run.remaining / 2), kept, from_day):
                    return
        prepare("call-search", run)
        if not call_search.search(run, run.best.plan or scaled, from_day):
            run_isolated(_by_mip, run, kept=kept, from_day=from_day)

    def work_and_explain() -> None:
        work()
        for rule, message in (
            check(instance, old).violations[:MOST_CAUSES] if run.best.plan is None else ()
        ):
            run.note(
                f"No way was found to mend the old plan, which breaks the rule {rule}: {message}"
            )

    return conclude(run, "replan", work_and_explain, {"from_day": from_day})


def _by_mip(instance: Instance, run: Run, kept: list[Call], from_day: int) -> bool:
    """Whether it found the best plan that keeps these calls, or that there is none."""
    bounds = [-inf]
    model = mip_method.ArcFlow(
        instance, run.keep_time, pinned=kept, pin_quantities=True, free_from=from_day
    )
    mip_method.search(model, run, run.best.plan, bounds.append)
    return max(bounds) >= run.best.cost - 1e-3


def changed_calls(before: Result, after: Result) -> pd.DataFrame:
    """Calls that were added, dropped or changed. A vessel's call at the same port on a near day counts as moved."""
    rows: list[tuple[Any, ...]] = []
    old, new = _by_route(before), _by_route(after)
    for key in dict.fromkeys([*old, *new]):
        was, now = old.get(key, {}), new.get(key, {})
        for _, old_day, new_day in sorted((abs(a - b), a, b) for a in was for b in now):
            if old_day in was and new_day in now and abs(old_day - new_day) <= 7:
                quantities = was.pop(old_day), now.pop(new_day)
                if old_day != new_day or abs(quantities[0] - quantities[1]) > 1e-4:
                    rows.append(
                        (
                            *key,
                            "moved" if old_day != new_day else "resized",
                            old_day,
                            new_day,
                            *quantities,
                        )
                    )
        rows += [(*key, "dropped", day, None, quantity, None) for day, quantity in was.items()]
        rows += [(*key, "added", None, day, None, quantity) for day, quantity in now.items()]
    rows.sort(key=lambda row: min(day for day in row[4:6] if day is not None))
    figures = ["old day", "new day", "old quantity", "new quantity"]
    return pd.DataFrame(rows, columns=["vessel", "port", "product", "change", *figures]).astype(
        dict.fromkeys(figures, float)
    )


def _by_route(result: Result) -> dict[tuple[str, str, str], dict[int, float]]:
    moved: dict[tuple[str, str, str], dict[int, float]] = {}
    for call in result.plan.rows if result.plan else ():
        days = moved.setdefault((call.vessel, call.port, call.product), {})
        days[call.day] = days.get(call.day, 0) + call.quantity
    return moved


def changed_costs(before: Result, after: Result) -> pd.DataFrame:
    table = pd.DataFrame({"before": before.costs, "after": after.costs}, dtype=float)
    table = table[table.fillna(0).any(axis=1)]
    table.loc["total"] = [before.cost, after.cost]
    return (
        table.astype(float)
        .assign(change=lambda costs: costs["after"] - costs["before"])
        .rename_axis("component")
        .reset_index()
    )
