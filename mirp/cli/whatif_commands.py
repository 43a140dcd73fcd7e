"""The commands of a planner's routine: replan, test a plan against delays, and find a robust one."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import mirp
from mirp.cli.arguments import (
    Calls,
    Horizon,
    InstancePath,
    Iterations,
    Seed,
    Start,
    TimeLimit,
    Workers,
)
from mirp.cli.searching import make_room, search_and_save
from mirp.core.errors import InputError

if TYPE_CHECKING:
    from mirp.core.instance import Instance
    from mirp.core.plan import Plan

Delay = Annotated[float, Option(metavar="SHARE", help="The mean delay, as a share of each leg.")]
LegDelays = Annotated[
    list[str] | None, Option(metavar="'A to B=SHARE'", help="Another share for one leg.")
]
PortDelays = Annotated[
    list[str] | None, Option(metavar="PORT=DAYS", help="Mean days of delay before each call there.")
]
Folder = Annotated[Path | None, Option(metavar="DIR", help="A folder for the result.")]


def replan(
    instance: InstancePath,
    calls: Calls,
    change_price: Annotated[
        float, Option(metavar="PRICE", help="For each call that is moved, dropped or added.")
    ] = 0.0,
    from_day: Annotated[
        str, Option(metavar="DAY", help="A day or date. Earlier calls are kept; events begin then.")
    ] = "0",
    days_later: Annotated[
        int | None,
        Option(metavar="N", help="Days from the plan's start to INSTANCE's; by default by dates."),
    ] = None,
    priced_until: Annotated[
        str | None,
        Option(metavar="DAY", help="Later changes are free. By default the old plan's last day."),
    ] = None,
    divert: Annotated[
        bool | None,
        Option(help="Whether a vessel at sea may skip its call; by default if no plan is found."),
    ] = None,
    lose: Annotated[list[str] | None, Option(metavar="VESSEL", help="It works no more.")] = None,
    late: Annotated[
        list[str] | None, Option(metavar="VESSEL=DAYS", help="It is late for its next call.")
    ] = None,
    close: Annotated[
        list[str] | None, Option(metavar="PORT=DAY", help="It is closed up to that day or date.")
    ] = None,
    horizon: Horizon = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    iterations: Iterations = None,
    out: Folder = None,
) -> None:
    """Mend an old plan for new tables or events, and list what changes."""
    from mirp.cli.change_files import write_changes

    problem = mirp.read(instance, horizon)
    before = mirp.whatif.read_old_plan(calls, problem, days_later)
    assert before.plan is not None
    changed = _with_events(problem, before.plan, from_day, lose or [], late or [], close or [])
    if out and calls.resolve() in [
        out.resolve() / name for name in ("", "calls.csv", "result.xlsx")
    ]:
        raise InputError(f"{out}: holds the old plan, which would be lost. Write elsewhere.")
    targets = _targets(instance, out, horizon)
    if shift := before.details["days_later"]:
        print(f"Day 0 is the old plan's day {shift}.")
    search = partial(
        mirp.whatif.replan, changed, before.plan, from_day, seed=seed, change_price=change_price,
        priced_until=priced_until or before.details["last_day"], divert=divert, workers=workers,
        iterations=iterations,
    )  # fmt: skip
    after = search_and_save(search, time_limit, iterations, targets)
    if out:
        write_changes(before, after, out)
    if after.plan is not None:
        changes = mirp.whatif.changes_in_words(before, after)
        print("\n  ".join([f"Changes: {len(changes) or 'none'}", *changes]))
        if changes and not change_price:
            print("Changes were free. Add --change-price PRICE for a steadier plan.")
    _finish(out, after.plan)


def stress(
    instance: InstancePath,
    calls: Calls,
    delay: Delay = 0.1,
    leg_delay: LegDelays = None,
    port_delay: PortDelays = None,
    runs: Annotated[int, Option(metavar="N", help="How often the plan is replayed.")] = 1000,
    seed: Seed = 0,
    horizon: Horizon = None,
) -> None:
    """Replay a plan under random delays: its likely cost, and the tanks at risk."""
    from mirp.report.digest import risk_table

    problem = mirp.read(instance, horizon)
    plan = mirp.read_plan(calls, problem)
    if not (verdict := mirp.check(problem, plan)).feasible:
        print(verdict)
        raise typer.Exit(1)
    delays = {"leg_delays": leg_delay, "port_delays": port_delay}
    risks = mirp.whatif.stress_test(problem, plan, delay, runs, seed, **delays)
    table = risk_table(problem, risks).round(2)
    print(risks.cost)
    print(table.to_string(index=False) if len(table) else "No tank loses more than planned.")


def robust(
    instance: InstancePath,
    delay: Delay = 0.1,
    leg_delay: LegDelays = None,
    port_delay: PortDelays = None,
    horizon: Horizon = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    start: Start = None,
    iterations: Iterations = None,
    out: Folder = None,
) -> None:
    """Find the plan of least expected cost under random delays."""
    problem = mirp.read(instance, horizon)
    plan = mirp.read_plan(start, problem, stale=True) if start else None
    search = partial(
        mirp.whatif.robust_plan, problem, delay, seed=seed, leg_delays=leg_delay,
        port_delays=port_delay, start=plan, workers=workers, iterations=iterations,
    )  # fmt: skip
    result = search_and_save(search, time_limit, iterations, _targets(instance, out, horizon))
    _finish(out, result.plan)


def _with_events(
    problem: "Instance", plan: "Plan", day: str, lose: list[str], late: list[str], close: list[str]
) -> "Instance":
    for text in late:
        vessel, _, days = text.rpartition("=")
        if not (vessel and days.strip().isdecimal()):
            raise InputError(f"--late {text!r} gives no whole days. Write it as VESSEL=DAYS.")
        problem = mirp.whatif.delay_vessel(problem, plan, vessel.strip(), int(days), day)
    for vessel in lose:
        problem = mirp.whatif.lose_vessel(problem, vessel, day)
    for text in close:
        port, _, last_day = text.rpartition("=")
        if not port:
            raise InputError(f"--close {text!r} gives no last day. Write it as PORT=DAY.")
        problem = mirp.whatif.close_port(problem, port.strip(), day, last_day)
    return problem


def _targets(instance: Path, out: Path | None, horizon: str | None) -> list[Path]:
    if out and out.suffix.lower() == ".xlsx":
        raise InputError(f"{out}: give --out a folder. It will hold the workbook result.xlsx.")
    targets = [out, out / "result.xlsx"] if out else []
    make_room(instance, targets, horizon)
    return targets


def _finish(out: Path | None, plan: "Plan | None") -> None:
    if out:
        print(f"Wrote {out}")
    elif plan is not None:
        print("Add --out DIR to keep the plan.")
    raise typer.Exit(plan is None)
