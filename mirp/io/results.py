"""Plans and results on disk."""

import json
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from mirp.checker.result import TRACE_COLUMNS, Result
from mirp.core.errors import InputError, listed, unknown
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.io import workbook
from mirp.io.atomic import set_aside, write_text
from mirp.io.grids import read_csv, write_csv
from mirp.io.records import read_records, respell
from mirp.io.tables import FORMAT_VERSION, Rows, as_rows
from mirp.io.text import read_text

PACKAGES = ("mirp-workbook", "numba", "pyomo", "highspy", "swiglpk", "ortools")
CALL_COLUMNS = Call.__annotations__


def read_plan(path: str | Path, instance: Instance) -> Plan:
    """Reads the calls from a CSV file, a result folder or a workbook's `calls` sheet."""
    path = Path(path)
    if path.suffix.lower() in workbook.SUFFIXES:
        sheets = workbook.read_workbook(path)
        if "calls" not in sheets and len(sheets) != 1:
            raise InputError(f"{path}: has no sheet calls. Give the sheet with the plan that name.")
        grid = sheets.get("calls") or next(iter(sheets.values()))
    else:
        grid = read_csv(path / "calls.csv" if path.is_dir() else path, CALL_COLUMNS)
    required = ["vessel", "port", "day", "quantity"] + ["product"] * (len(instance.products) > 1)
    records = read_records(grid, CALL_COLUMNS, required, instance.start_date, ignored=["date"])
    known: dict[str, Any] = {
        "vessel": instance.vessel,
        "port": instance.port,
        "product": instance.products,
    }
    respell(records, "compartment", [row.name for row in instance.compartments])
    for column, names in known.items():
        respell(records, column, names)
        for index, values in enumerate(records.values):
            if (name := values.setdefault(column, instance.products[0])) not in names:
                records.faults.append(
                    f"{records.at(index, column)}: {unknown(column, name, names)}"
                )
    if records.faults:
        raise InputError(listed(records.faults))
    return Plan(Call(**values) for values in records.values)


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
        "status": result.status,
        "cost": result.cost,
        "bound": result.bound,
        "seconds": round(result.seconds, 3),
        "method": result.method,
        "costs": result.costs,
        "seed": result.options.get("seed"),
        "options": result.options,
        "details": result.details,
        "notes": list(result.notes),
        "versions": versions,
    }


def write_result(result: Result, path: Path) -> None:
    tables = {"trace": frame_rows(result.trace)}
    if result.plan is not None:
        tables = {
            "calls": frame_rows(result.plan.calls),
            "stocks": frame_rows(result.stocks),
        } | tables
    if path.suffix.lower() == ".xlsx":
        facts = summary(result)
        overview = [
            [key, value] for key, value in facts.items() if not isinstance(value, dict | list)
        ]
        overview += [[f"cost: {part}", cost] for part, cost in result.costs.items()]
        overview += [["note", note] for note in result.notes]
        sheets = {"summary": [["item", "value"], *overview]} | tables | as_rows(result.instance)
        workbook.write_workbook(path, sheets)
        return
    for name, rows in tables.items():
        write_csv(path / f"{name}.csv", rows)
    for name in {"calls", "stocks"} - tables.keys():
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
