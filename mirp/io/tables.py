"""The project's own tables: their columns, and an instance written as them."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from mirp.core.instance import Instance
from mirp.core.records import DAILY_FIELDS, TABLES
from mirp.io import workbook
from mirp.io.atomic import set_aside
from mirp.io.grids import column_name, write_csv

FORMAT_VERSION = 1
SETTINGS: dict[str, Any] = {"format_version": int} | {
    field.name: field.type for field in fields(Instance) if field.name not in (*TABLES, "doubts")
}
COLUMNS: dict[str, dict[str, Any]] = {
    "settings": {"setting": str, "value": Any},
    **{table: {f.name: f.type for f in fields(record)} for table, record in TABLES.items()},
    "rates": {"port": str, "product": str, "day": int} | dict.fromkeys(DAILY_FIELDS, float),
}
REQUIRED = {
    "settings": ["setting"],
    **{t: [f.name for f in fields(record) if f.default is MISSING] for t, record in TABLES.items()},
    "rates": ["port", "day"],
}
# Tables of one figure for a pair of ports. They become legs, and are never written.
PAIR_COLUMNS: dict[str, dict[str, Any]] = {
    "sailing_days": {"origin": str, "destination": str, "days": int, "vessel_class": str},
    "sailing_costs": {"origin": str, "destination": str, "cost": float, "vessel_class": str},
    "distances": {"origin": str, "destination": str, "distance": float},
}
INPUT_COLUMNS = COLUMNS | PAIR_COLUMNS
NEEDED_TABLES = ("settings", "ports", "tanks", "vessels")
RESULT_TABLES = ("calls", "stocks", "served", "summary", "trace")

Rows = list[list[Any]]


def as_rows(instance: Instance, whole: bool = False) -> dict[str, Rows]:
    """Each table with its header. Unless `whole`, what holds only defaults is left out."""
    settings = [
        [field.name, getattr(instance, field.name)]
        for field in fields(Instance)
        if field.name in SETTINGS
        and (whole or getattr(instance, field.name) != field.default or field.name == "name")
    ]
    tables: dict[str, Rows] = {
        "settings": [["setting", "value"], ["format_version", FORMAT_VERSION], *settings]
    }
    for table, record_type in TABLES.items():
        records = instance.own_tanks if table == "tanks" else getattr(instance, table)
        columns = [
            field
            for field in fields(record_type)
            if whole
            or field.default is MISSING
            or any(getattr(r, field.name) != field.default for r in records)
        ]
        cells = [[_cell(getattr(r, c.name), c.default) for c in columns] for r in records]
        if whole or records or table in NEEDED_TABLES:
            tables[table] = [[column.name for column in columns], *cells]
    if len(rates := _rate_rows(instance, whole)) > 1 or whole:
        tables["rates"] = rates
    return tables


def _cell(value: Any, default: Any) -> Any:
    first = value[0] if isinstance(value, tuple) else value
    return None if first == default == np.inf else first


def _rate_rows(instance: Instance, whole: bool) -> Rows:
    varying = [c for c in DAILY_FIELDS if any(np.ndim(getattr(t, c)) for t in instance.own_tanks)]
    steady = [column for column in DAILY_FIELDS if whole and column not in varying]
    rows: Rows = [["port", "product", "day", *varying, *steady]]
    for tank in instance.own_tanks:
        series = [instance.daily(getattr(tank, column)).tolist() for column in varying]
        for day in range(1, instance.horizon if varying else 0):
            changes = [s[day] if s[day] != s[day - 1] else None for s in series]
            if any(change is not None for change in changes):
                rows.append([tank.port, tank.product, day, *changes, *[None] * len(steady)])
    return rows


def write_rows(tables: dict[str, Rows], path: Path, comments: dict[str, str] | None = None) -> None:
    if path.suffix.lower() == ".xlsx":
        workbook.write_workbook(path, tables, comments)
        return
    for table, rows in tables.items():
        write_csv(path / f"{table}.csv", rows, (comments or {}).get(table, ""))
    for file in sorted(path.iterdir()):  # any other table would be read as part of this instance
        table = column_name(file.stem)
        written = table in tables and file.exists() and file.samefile(path / f"{table}.csv")
        is_table = table in INPUT_COLUMNS and file.suffix.lower() == ".csv" and file.name[0] != "."
        if is_table and not written:
            set_aside(file)
