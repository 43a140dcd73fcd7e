"""Values that change over time: read from rows or from columns of months, and given to the tanks."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from mirp.core.errors import doubt, unknown
from mirp.core.records import DAILY_FIELDS, DEFAULT_PRODUCT, Tank
from mirp.io.cells import BeforeStart, text
from mirp.io.grids import column_name
from mirp.io.header_units import split_header, without_month
from mirp.io.headers import Table, cell_at, known_columns, warn_of_unread
from mirp.io.matrices import port_named, under_ports
from mirp.io.periods import Period, looks_like_a_period, read_periods
from mirp.io.records import Context, Records, no_records, read_records
from mirp.io.tables import COLUMNS, REQUIRED

LABELS = ("port", "product", "item", "unit")
TYPES = COLUMNS["rates"]
# A row's number, the header, the period, the cell, and the row's labels.
Entry = tuple[int, str, Period, Any, dict[str, Any]]


def read_tanks(table: Table, context: Context) -> tuple[Records, Records]:
    """The tanks, and the rates in any columns of months beside them."""
    table = _under_periods(table, COLUMNS["tanks"])
    timed = [index for index, cell in enumerate(table.header) if looks_like_a_period(cell)]
    tanks = read_records(table, COLUMNS["tanks"], REQUIRED["tanks"], context, read_elsewhere=timed)
    rates = Records(tanks.label, tanks.spelling)
    _add(rates, _across(table, timed, LABELS[:2], rates, context), table, context)
    return tanks, rates


def read_rates(table: Table, ports: Collection[str], context: Context) -> Records:
    names = table.names(TYPES)
    if "port" in names and "day" not in names:
        table = _under_periods(table, LABELS)
        if timed := [i for i, cell in enumerate(table.header) if looks_like_a_period(cell, True)]:
            rates = no_records(table, timed)
            _add(rates, _across(table, timed, LABELS, rates, context), table, context)
            rates.unread += warn_of_unread(
                table, {*timed, *_labels(table, LABELS).values()}, LABELS
            )
            return rates
    elif "port" not in names and (by_port := under_ports(table, ports)):
        return _ports_in_columns(by_port, ports, context)
    return read_records(table, TYPES, REQUIRED["rates"], context)


def _under_periods(table: Table, known: Collection[str]) -> Table:
    """Of two tiers of headers, the one with the months."""
    return table.under(lambda row: (known_columns(row, known), sum(map(looks_like_a_period, row))))


def _labels(table: Table, wanted: Collection[str]) -> dict[str, int]:
    names = table.names(wanted)
    return {name: names.index(name) for name in wanted if name in names}


def _across(
    table: Table, timed: list[int], wanted: Collection[str], rates: Records, context: Context
) -> Iterator[Entry]:
    heads = {index: table.header[index] for index in timed}
    shown = {index: text(cell).removesuffix(" 00:00:00") for index, cell in heads.items()}
    periods, problems = read_periods(heads, table.grid.delimiter, context)
    rates.faults += [f"{rates.label}, column {shown[i]}: {why}" for i, why in problems.items()]
    columns = _labels(table, wanted)
    for number, row in table.body if "port" in columns else []:
        labels = {name: cell_at(row, index) for name, index in columns.items()}
        for index, period in periods.items():
            yield number, shown[index], period, cell_at(row, index), labels


def _ports_in_columns(table: Table, ports: Collection[str], context: Context) -> Records:
    """One row for each month or date."""
    named = [index for index, cell in enumerate(table.header) if port_named(cell, ports)]
    columns, rates = _labels(table, LABELS[1:]), no_records(table, named)
    when = min(set(range(len(table.header) + 1)) - {*named, *columns.values()})
    counted = "day " * (column_name(cell_at(table.header, when)) == "day")
    cells = {number: cell_at(row, when) for number, row in table.body}
    cells = {n: counted + text(cell) if text(cell).isdigit() else cell for n, cell in cells.items()}
    periods, problems = read_periods(cells, table.grid.delimiter, context)
    rates.faults += [
        f"{rates.label}, row {n}: {text(cells[n])} {why}" for n, why in problems.items()
    ]
    entries = (
        (number, text(table.header[index]), periods[number], cell_at(row, index),
         {"port": table.header[index]} | {name: cell_at(row, at) for name, at in columns.items()})
        for number, row in table.body if number in periods for index in named
    )  # fmt: skip
    _add(rates, entries, table, context)
    rates.unread += warn_of_unread(table, {when, *named, *columns.values()}, list(ports))
    return rates


def _add(rates: Records, entries: Iterator[Entry], table: Table, context: Context) -> None:
    in_title = re.search(r"(/|\bper )month", table.title, re.I)
    for number, header, period, cell, labels in (entry for entry in entries if text(entry[3])):
        place = f"{rates.label}, row {number}, column {header}"
        item, unit = split_header(text(labels.get("item")) or period.item or "rate", DAILY_FIELDS)
        unit = period.unit or text(labels.get("unit")) or unit or ("/month" if in_title else "")
        amount = without_month(unit) if item == "rate" and period.month_days else None
        try:
            if item not in DAILY_FIELDS:
                place = f"{rates.label}, row {number}, column item"
                raise ValueError(unknown("item", item, DAILY_FIELDS))
            context.units.add(item, unit if amount is None else f"{amount}/day", place)
        except ValueError as error:
            rates.faults.append(f"{place}: {error}")
            continue
        cells = {name: (labels.get(name), "") for name in LABELS[:2]} | {item: (cell, "")}
        if rates.add(cells, (rates.label, number, header), TYPES, ["port"], context):
            added = rates.values[-1]
            added[item] /= 1 if amount is None else period.month_days
            added["day"] = period.day
            added["may_be_monthly"] = (
                period.month_days and item == "rate" and not re.search("/|per", unit)
            )


def apply_rates(tanks: Records, rates: Records, horizon: int) -> None:
    """A value in `rates` holds from its day until the next row that gives that column."""
    by_key = {(t["port"], t.get("product", DEFAULT_PRODUCT)): t for t in tanks.values}
    as_given = {key: dict(tank) for key, tank in by_key.items()}
    seen: set[tuple[Any, ...]] = set()
    too_large = []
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
        if row["day"] < 0 and not isinstance(row["day"], BeforeStart):
            problems["day"] = "is negative. Days count from 0."
        elif any((key, row["day"], column) in seen for column in given):
            problems["day"] = "duplicate: an earlier row gives this value for this day. Remove one."
        seen.update((key, row["day"], column) for column in given)
        rates.faults += [f"{rates.at(index, column)}: {text}" for column, text in problems.items()]
        for column in [] if problems else given:
            tank = by_key[key]
            if not isinstance(tank.get(column), np.ndarray):
                tank[column] = np.full(horizon, tank.get(column, getattr(Tank, column)))
            tank[column][max(0, row["day"]) :] = row[column]
            if row.get("may_be_monthly") and _is_too_much_for_a_day(row["rate"], as_given[key]):
                too_large.append(f"{rates.at(index, 'rate')}: {row['rate']:g}")
    if too_large:
        doubt(
            f"{too_large[0]} is read as a rate a day, and is very large for its tank. If the figures "
            "are monthly totals, give their unit, as in the header `Jan 2027 (t/month)`."
        )
    if rates.values and min(row["day"] for row in rates.values) >= horizon:
        doubt(f"{rates.at(0, 'day')}: all the rates begin after the horizon. Check their dates.")


def _is_too_much_for_a_day(rate: float, tank: Mapping[str, Any]) -> bool:
    return bool(rate > tank.get("capacity", np.inf) / 2 or rate > 15 * (tank.get("rate") or np.inf))
