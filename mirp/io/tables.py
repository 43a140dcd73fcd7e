"""An instance as the project's own tables: a folder of CSV files, or a workbook."""

import warnings
from collections import Counter
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from mirp.core.errors import Fault, InputError, InputWarning, InstanceError, listed, unknown
from mirp.core.instance import Instance
from mirp.core.limits import most_rows, size_faults
from mirp.core.records import DAILY_FIELDS, DEFAULT_PRODUCT, TABLES, Tank
from mirp.core.sea import with_sea_legs
from mirp.io import workbook
from mirp.io.atomic import set_aside
from mirp.io.cells import text
from mirp.io.grids import Grid, column_name, read_csv, write_csv
from mirp.io.records import Records, convert, read_records, respell

FORMAT_VERSION = 1
SETTINGS: dict[str, Any] = {"format_version": int} | {
    field.name: field.type for field in fields(Instance) if field.name not in TABLES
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
NEEDED_TABLES = ("settings", "ports", "tanks", "vessels")
RESULT_TABLES = ("calls", "stocks", "summary", "trace")

Rows = list[list[Any]]


def read_tables(path: Path) -> Instance:
    grids = _find_grids(path)
    settings_records = _read_table("settings", grids["settings"], None)
    settings = _read_settings(settings_records)
    settings.setdefault("name", path.resolve().stem)
    tables = {"settings": settings_records}
    for table in list(COLUMNS)[1:]:
        grid = grids.get(table, Grid(f"{path}, table {table}", []))
        tables[table] = _read_table(table, grid, settings.get("start_date"))
        if table == "tanks" and "horizon" in settings:  # before the tables that can be long
            for fault in size_faults(settings["horizon"], {"tanks": len(tables[table].values)}):
                raise InputError(f"{_locate(fault, tables)}: {fault.problem}")
    if faults := [fault for records in tables.values() for fault in records.faults]:
        raise InputError(listed(faults))
    _respell_names(tables)
    try:
        _apply_rates(tables["tanks"], tables["rates"], settings["horizon"])
        records: dict[str, Any] = {
            table: [record(**values) for values in tables[table].values]
            for table, record in TABLES.items()
        }
        instance = with_sea_legs(Instance(**settings, **records))
    except InstanceError as error:
        faults = [f"{_locate(fault, tables)}: {fault.problem}" for fault in error.faults]
        raise InputError(listed(tables["rates"].faults + faults)) from None
    if tables["rates"].faults:
        raise InputError(listed(tables["rates"].faults))
    _warn_of_idle_ports(instance, tables["ports"])
    return instance


def _find_grids(path: Path) -> dict[str, Grid]:
    if path.is_dir():
        files = {
            column_name(f.stem): f for f in sorted(path.iterdir()) if f.suffix.lower() == ".csv"
        }
        grids = {
            name: read_csv(file, COLUMNS[name]) for name, file in files.items() if name in COLUMNS
        }
        names, kind = [name for name, file in files.items() if file.name[0] != "."], "file {}.csv"
    else:
        grids = workbook.read_workbook(path)
        names, kind = list(grids), "sheet {}"
    for name in names:
        if name not in COLUMNS and name not in RESULT_TABLES and not name.startswith("note"):
            message = f"{path}: {unknown('table', name, COLUMNS)} The table is ignored."
            warnings.warn(message, InputWarning, stacklevel=2)
    if missing := [kind.format(table) for table in NEEDED_TABLES if table not in grids]:
        remedy = "`mirp new` writes a starter with every table."
        raise InputError(f"{path}: has no {', no '.join(missing)}. {remedy}")
    return grids


def _read_table(table: str, grid: Grid, start: Any) -> Records:
    return read_records(grid, COLUMNS[table], REQUIRED[table], start, most_rows(table))


def _read_settings(records: Records) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    names = [column_name(values["setting"]) for values in records.values]
    for index, (name, values) in enumerate(zip(names, records.values, strict=True)):
        try:
            if name not in SETTINGS:
                message = f"{records.at(index, 'setting')}: {unknown('setting', name, SETTINGS)}"
                warnings.warn(f"{message} It is ignored.", InputWarning, stacklevel=2)
            elif name in names[:index]:
                raise ValueError(f"{name} is set twice. Remove one row.")
            elif text(cell := values.get("value")):
                settings[name] = convert(cell, name, SETTINGS[name], records.spelling, None)
        except ValueError as error:
            records.faults.append(f"{records.at(index, 'value')}: {error}")
    if "horizon" not in settings and not records.faults:
        records.faults.append(
            f"{records.label}: has no horizon. Add a row with the number of days."
        )
    if (version := settings.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{records.label}: has format_version {version}, and this release reads "
            f"{FORMAT_VERSION}. Upgrade mirp-workbook."
        )
    return settings


def _respell_names(tables: dict[str, Records]) -> None:
    def named(table: str, column: str) -> list[str]:
        return [values[column] for values in tables[table].values if column in values]

    ports, classes = named("ports", "name"), named("vessels", "vessel_class")
    # No table lists the products or the classes. Classes that have rows of their own stay apart.
    products = _usual_spellings(named("tanks", "product") + named("recipes", "product"))
    with_rows = named("legs", "vessel_class") + named("access", "vessel")
    classes = _usual_spellings(classes) + sorted(
        set(classes) & {*with_rows, *named("compartments", "vessel")}
    )
    known = {
        **dict.fromkeys(["port", "start_port", "origin", "destination"], ports),
        **dict.fromkeys(["product", "base", "cargo_product"], products),
        "vessel": named("vessels", "name") + classes,
        "vessel_class": classes,
    }
    for table, records in tables.items():
        for column in known.keys() & COLUMNS[table].keys():
            respell(records, column, known[column])


def _usual_spellings(names: list[str]) -> list[str]:
    rarest_first = reversed(Counter(names).most_common())
    return list({name.casefold(): name for name, _ in rarest_first}.values())


def _warn_of_idle_ports(instance: Instance, ports: Records) -> None:
    """Such a row is most often a total or a remark."""
    used = {tank.port for tank in instance.tanks} | {v.start_port for v in instance.vessels}
    used |= {port for leg in instance.legs for port in (leg.origin, leg.destination)}
    for index, port in enumerate(instance.ports):
        if port.name not in used:
            problem = f"{port.name!r} has no tank, leg or vessel. Remove the row if it is no port."
            warnings.warn(f"{ports.at(index, 'name')}: {problem}", InputWarning, stacklevel=2)


def _apply_rates(tanks: Records, rates: Records, horizon: int) -> None:
    """A value in `rates` holds from its day until the next row that gives that column."""
    by_key = {(t["port"], t.get("product", DEFAULT_PRODUCT)): t for t in tanks.values}
    seen: set[tuple[Any, ...]] = set()
    for index, row in sorted(enumerate(rates.values), key=lambda item: item[1]["day"]):
        here = [product for port, product in by_key if port == row["port"]]
        key = row["port"], row.get("product", here[0] if len(here) == 1 else DEFAULT_PRODUCT)
        given = [column for column in DAILY_FIELDS if column in row]
        problems = {
            c: "is negative. Give 0 or more." for c in given if row[c] < 0 and c != "revenue"
        }
        if not here:
            problems["port"] = unknown("port with a tank", key[0], {port: 0 for port, _ in by_key})
        elif key not in by_key:
            problems["product"] = unknown(f"product at {key[0]}", key[1], here)
        if row["day"] < 0:
            problems["day"] = "is negative. Days count from 0."
        elif any((key, row["day"], column) in seen for column in given):
            problems["day"] = "duplicate: an earlier row gives this value for this day. Remove one."
        seen.update((key, row["day"], column) for column in given)
        rates.faults += [f"{rates.at(index, column)}: {text}" for column, text in problems.items()]
        for column in [] if problems else given:
            tank = by_key[key]
            if not isinstance(tank.get(column), np.ndarray):
                tank[column] = np.full(horizon, tank.get(column, getattr(Tank, column)))
            tank[column][row["day"] :] = row[column]


def _locate(fault: Fault, tables: dict[str, Records]) -> str:
    records = tables[fault.table]
    if fault.table != "settings":
        return records.at(fault.index, fault.column)
    names = [column_name(values["setting"]) for values in records.values]
    index = names.index(fault.column) if fault.column in names else None
    return f"{records.at(index, 'value')} ({fault.column})"


def as_rows(instance: Instance) -> dict[str, Rows]:
    """Each table with its header. Columns that hold only defaults are left out."""
    settings = [
        [field.name, getattr(instance, field.name)]
        for field in fields(Instance)
        if field.name in SETTINGS
        and (getattr(instance, field.name) != field.default or field.name == "name")
    ]
    tables: dict[str, Rows] = {
        "settings": [["setting", "value"], ["format_version", FORMAT_VERSION], *settings]
    }
    for table, record_type in TABLES.items():
        records = getattr(instance, table)
        columns = [
            field
            for field in fields(record_type)
            if field.default is MISSING
            or any(getattr(r, field.name) != field.default for r in records)
        ]
        cells = [[_cell(getattr(r, c.name), c.default) for c in columns] for r in records]
        if records or table in NEEDED_TABLES:
            tables[table] = [[column.name for column in columns], *cells]
    if len(rates := _rate_rows(instance)) > 1:
        tables["rates"] = rates
    return tables


def _cell(value: Any, default: Any) -> Any:
    first = value[0] if isinstance(value, tuple) else value
    return None if first == default == np.inf else first


def _rate_rows(instance: Instance) -> Rows:
    varying = [c for c in DAILY_FIELDS if any(np.ndim(getattr(t, c)) for t in instance.tanks)]
    rows: Rows = [["port", "product", "day", *varying]]
    for tank in instance.tanks:
        series = [instance.daily(getattr(tank, column)).tolist() for column in varying]
        for day in range(1, instance.horizon if varying else 0):
            changes = [s[day] if s[day] != s[day - 1] else None for s in series]
            if any(change is not None for change in changes):
                rows.append([tank.port, tank.product, day, *changes])
    return rows


def write_rows(tables: dict[str, Rows], path: Path, comments: dict[str, str] | None = None) -> None:
    if path.suffix.lower() == ".xlsx":
        workbook.write_workbook(path, tables, comments)
        return
    for table, rows in tables.items():
        write_csv(path / f"{table}.csv", rows, (comments or {}).get(table, ""))
    for table in COLUMNS.keys() - tables.keys():
        set_aside(path / f"{table}.csv")
