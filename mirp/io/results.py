"""Plans and results on disk."""

import json
import platform
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from mirp.checker.result import TRACE_COLUMNS, Result
from mirp.core.errors import InputError, doubt, listed, unknown
from mirp.core.instance import Instance
from mirp.core.limits import MOST_ROWS
from mirp.core.plan import Call, Plan
from mirp.core.sense import all_doubts
from mirp.io import workbook
from mirp.io.atomic import set_aside, write_text
from mirp.io.cells import BeforeStart, Spelling
from mirp.io.grids import Grid, read_csv, write_csv
from mirp.io.headers import Table, cell_at, find_table
from mirp.io.records import Context, Records, read_records, respell
from mirp.io.tables import FORMAT_VERSION, Rows, as_rows
from mirp.io.text import read_text

PACKAGES = ("mirp-workbook", "numba", "pyomo", "highspy", "swiglpk", "ortools")
CALL_COLUMNS = Call.__annotations__


def read_plan(path: str | Path, instance: Instance, *, stale: bool = False) -> Plan:
    """Reads the calls from a CSV file, a result folder or a workbook's `calls` sheet.

    A `stale` plan may have names that the instance lacks, and dates before its start.
    `solve` repairs such a start.
    """
    table = find_table(_calls_grid(Path(path)), CALL_COLUMNS, MOST_ROWS)
    context = Context(instance.start_date, instance.horizon)
    context.units.declare("unit", instance.unit, "the instance")
    names = table.names(CALL_COLUMNS)
    if "date" in names and "day" not in names:
        table = table.renamed(names.index("date"), "day")
    required = ["vessel", "port", "day", "quantity"] + ["product"] * (len(instance.products) > 1)
    records = read_records(table, CALL_COLUMNS, required, context, ignored=["date", "action"])
    known: dict[str, Any] = {
        "vessel": instance.vessel,
        "port": instance.port,
        "product": instance.products,
    }
    respell(records, "compartment", [row.name for row in instance.compartments])
    for column, listed_names in known.items():
        respell(records, column, listed_names)
    for index, values in enumerate(records.values):
        values.setdefault("product", instance.products[0])
        problems = {c: unknown(c, values[c], known[c]) for c in known if values[c] not in known[c]}
        if isinstance(values["day"], BeforeStart):
            problems["day"] = f"is before the start_date, {instance.start_date}. Give a later date."
            values["day"] = int(values["day"])
        if not stale:
            records.faults += [f"{records.at(index, c)}: {why}" for c, why in problems.items()]
    if records.faults:
        raise InputError(listed(records.faults))
    if "date" in names and "day" in names:
        _warn_if_dates_differ(table, names.index("date"), records, context)
    return Plan(Call(**values) for values in records.values)


def _calls_grid(path: Path) -> Grid:
    if path.suffix.lower() not in workbook.SUFFIXES:
        return read_csv(path / "calls.csv" if path.is_dir() else path, CALL_COLUMNS)
    sheets = dict(workbook.read_workbook(path))
    if "calls" not in sheets and len(sheets) != 1:
        raise InputError(f"{path}: has no sheet calls. Give the sheet with the plan that name.")
    return sheets.get("calls") or next(iter(sheets.values()))


def _warn_if_dates_differ(table: Table, column: int, records: Records, context: Context) -> None:
    """A planner may have moved a call by its date alone."""
    dates = {number: cell_at(row, column) for number, row in table.body}
    spelling = Spelling(dates.values(), table.grid.delimiter)
    for index, (values, (_, number, _)) in enumerate(
        zip(records.values, records.places, strict=True)
    ):
        with suppress(ValueError):
            if (day := spelling.day(dates[number], context.start)) != values["day"]:
                problem = f"is day {day}, but the column day has {values['day']}, and that is used."
                doubt(f"{records.at(index, 'date')}: {problem} Make them agree, or remove one.")
                return


def frame_rows(frame: pd.DataFrame) -> Rows:
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def summary(result: Result) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "format_version": FORMAT_VERSION,
        "instance": result.instance.name,
        "horizon": result.instance.horizon,
        "start_date": result.instance.start_date and str(result.instance.start_date),
        "status": result.status,
        "cost": result.cost,
        "bound": result.bound,
        "seconds": round(result.seconds, 3),
        "method": result.method,
        "costs": result.costs,
        "seed": result.options.get("seed"),
        "options": result.options,
        "details": result.details,
        "warnings": all_doubts(result.instance),
        "notes": list(result.notes),
        "versions": versions,
    }


def _served_rows(result: Result) -> Rows:
    assert result.verdict
    rows: Rows = [["order", "name", "port", "product", "vessel", "day", "quantity"]]
    for index, *call in result.verdict.orders.itertuples(index=False):
        order = result.instance.resolved_orders[index]
        rows.append([index + 1, order.name, order.port, order.product, *call])
    return rows


def write_result(result: Result, path: Path) -> None:
    tables = {"trace": frame_rows(result.trace)}
    if result.plan is not None:
        tables = {
            "calls": frame_rows(result.plan.calls),
            "stocks": frame_rows(result.stocks),
        } | tables
        if result.instance.orders:
            tables["served"] = _served_rows(result)
    if path.suffix.lower() == ".xlsx":
        facts = summary(result)
        overview = [["warning", warning] for warning in facts["warnings"]]
        overview += [
            [key, value] for key, value in facts.items() if not isinstance(value, dict | list)
        ]
        overview += [[f"cost: {part}", cost] for part, cost in result.costs.items()]
        overview += [["note", note] for note in result.notes]
        sheets = {"summary": [["item", "value"], *overview]} | tables | as_rows(result.instance)
        workbook.write_workbook(path, sheets)
        return
    for name, rows in tables.items():
        write_csv(path / f"{name}.csv", rows)
    for name in {"calls", "stocks", "served"} - tables.keys():
        set_aside(path / f"{name}.csv")
    write_text(path / "summary.json", json.dumps(summary(result), indent=2, default=str) + "\n")


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        facts: dict[str, Any] = json.loads(read_text(path))
        version = facts["format_version"]
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is no summary of a result ({error}). Solve again.") from None
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: has format_version {version}. Upgrade mirp-workbook.")
    return facts


def read_trace(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "trace.csv", dtype=float)[TRACE_COLUMNS]


def read_result(folder: str | Path, instance: Instance) -> Result:
    """Reads a result folder that was written for this instance."""
    folder = Path(folder)
    facts = read_summary(folder)
    instance = instance.with_horizon(facts["horizon"])
    if warned := [x for x in facts.get("warnings", []) if x not in all_doubts(instance)]:
        instance = replace(instance, doubts=(*warned, *instance.doubts))
    plan = None if facts["cost"] is None else read_plan(folder, instance)
    stored = {key: facts[key] for key in ("bound", "method", "seconds", "options", "details")}
    result = Result(
        instance,
        facts["status"],
        plan,
        trace=read_trace(folder),
        notes=tuple(facts["notes"]),
        **stored,
    )
    if result.verdict and (not result.verdict.feasible or abs(result.cost - facts["cost"]) > 0.005):
        raise InputError(
            f"{folder}: the plan or the instance has changed since this result was written. "
            "Check the plan with `mirp check`, or solve again with it as the start."
        )
    return result
