"""Reads last week's plan into this week's tables, which begin on a later day."""

import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from mirp.checker import check
from mirp.checker.result import Result
from mirp.core.errors import InputError, InputWarning, doubt
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.io import read, read_plan
from mirp.io.results import read_summary


def read_old_plan(path: str | Path, instance: Instance, days_later: int | None = None) -> Result:
    """The plan's calls from the instance's day 0 on, in the instance's days. It may break rules.

    The instance begins `days_later` than the plan. A result's folder or workbook tells that by
    its start date. `details` has `days_later`, and the `last_day` for which the plan was made.
    """
    path = Path(path)
    start, horizon = _calendar(path)
    if days_later is None and start and instance.start_date:
        days_later = (instance.start_date - start).days
    if days_later is not None and days_later < 0:
        raise InputError(
            f"{path}: the plan begins {-days_later} days after the instance. "
            "Give an instance that begins on the plan's first day or later."
        )
    shift, dated = days_later or 0, instance
    if instance.start_date:
        dated = replace(instance, start_date=instance.start_date - timedelta(shift))
    rows = [c._replace(day=c.day - shift) for c in read_plan(path, dated, stale=True).rows]
    plan = Plan(call for call in rows if 0 <= call.day < instance.horizon)
    if rows and not plan.rows:
        doubt(f"{path}: has no call in the instance's days. Check the start dates.")
    for column, known in (("vessel", instance.vessel), ("port", instance.port)):
        if gone := sorted({getattr(call, column) for call in plan.rows} - known.keys()):
            doubt(
                f"{path}: the instance has no {column} {', '.join(gone)}, so its calls are dropped."
            )
    feasible = check(instance, plan).feasible
    if days_later is None and not feasible:
        doubt(
            f"{path}: has no start date to compare, so its day 0 is taken to be the instance's. "
            "If the instance begins later, say by how many days."
        )
    if horizon is None:
        horizon = (
            max((call.day + shift + 1 for call in rows), default=0) if shift else instance.horizon
        )
    details = {"days_later": shift, "last_day": min(horizon - shift, instance.horizon) - 1}
    status = "feasible" if feasible else "unknown"
    return Result(instance, status, plan, method="given", details=details)  # type: ignore[arg-type]


def _calendar(path: Path) -> tuple[date | None, int | None]:
    """The start date and horizon of the instance that a result was made for, as far as it has them."""
    start, horizon = None, None
    if (path / "summary.json").is_file():
        facts = read_summary(path)
        start, horizon = facts.get("start_date"), facts.get("horizon")
    if start:
        return date.fromisoformat(start), horizon
    workbook = path / "result.xlsx" if path.is_dir() else path
    if workbook.suffix.lower() == ".xlsx":
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
            old = read(workbook)  # a workbook may also hold the calls alone
            return old.start_date, old.horizon
    return None, horizon
