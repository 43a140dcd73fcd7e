"""Turns a grid into typed records, and remembers the row of each for messages."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import chain, islice
from typing import Any, Literal, get_args, get_origin

from mirp.core.errors import InputWarning, unknown
from mirp.core.limits import MOST_ROWS, too_many_rows
from mirp.io.cells import Spelling, text
from mirp.io.grids import HEADER_WITHIN, Grid, column_name, unescaped

DAY_COLUMNS = {"day", "start_day", "end_day", "first_day", "last_day"}


@dataclass
class Records:
    label: str
    spelling: Spelling
    values: list[dict[str, Any]] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def at(self, index: int | None, column: str) -> str:
        row = "" if index is None or index >= len(self.rows) else f", row {self.rows[index]}"
        return f"{self.label}{row}, column {column}"


def read_records(
    grid: Grid,
    types: Mapping[str, Any],
    required: Collection[str],
    start: date | None = None,
    most: int = MOST_ROWS,
    ignored: Collection[str] = (),
) -> Records:
    """Empty cells are left out of a record. A record with a fault is left out of `values`."""
    header, body = _split(grid, types, most)
    records = Records(grid.label, Spelling((), grid.delimiter))
    records.faults += _check_header(grid.label, header, types, required, ignored) if header else []
    if records.faults:
        return records
    figures = [i for i, name in enumerate(header) if types.get(name, str) is not str]
    cells = (row[i] for _, row in body for i in figures if i < len(row))
    records.spelling = Spelling(cells, grid.delimiter)
    for number, row in body:
        values, faults = {}, []
        if grid.delimiter and any(map(text, row[len(header) :])):
            faults.append(
                f"{grid.label}, row {number}: has more cells than the header. "
                f"Put quotes around a value that holds {grid.delimiter!r}."
            )
        for name, cell in zip(header, chain(row, [None] * len(header)), strict=False):
            try:
                if name in types and text(cell):
                    values[name] = convert(cell, name, types[name], records.spelling, start)
                elif name in required:
                    raise ValueError("is empty. Fill it in.")
            except ValueError as error:
                faults.append(f"{grid.label}, row {number}, column {name}: {error}")
        records.faults += faults
        if not faults:
            records.values.append(values)
            records.rows.append(number)
    return records


def convert(cell: Any, name: str, kind: Any, spelling: Spelling, start: date | None) -> Any:
    kinds = get_args(kind) or (kind,)
    if kind is Any:
        return cell
    if get_origin(kind) is Literal:
        return text(cell).casefold()
    if name in DAY_COLUMNS:
        return spelling.day(cell, start)
    if str in kinds:
        return unescaped(text(cell)) if spelling.delimiter else text(cell)
    if date in kinds:
        return spelling.calendar_date(cell)
    if bool in kinds:
        return spelling.flag(cell)
    return spelling.whole(cell) if int in kinds else spelling.number(cell)


def _split(
    grid: Grid, known: Collection[str], most: int
) -> tuple[list[str], list[tuple[int, Any]]]:
    """The header, which may stand below a title, and the numbered rows that follow it."""

    def counts(row: Any) -> bool:
        first = next(filter(None, map(text, row)), None)
        return first is not None and not (
            first.startswith("#") and sum(map(bool, map(text, row))) == 1
        )

    numbered = ((n, row) for n, row in enumerate(grid.rows, start=1) if any(row) and counts(row))
    rows = list(islice(numbered, most + HEADER_WITHIN + 1))
    if not rows:
        return [], []
    found = [sum(column_name(cell) in known for cell in row) for _, row in rows[:HEADER_WITHIN]]
    top = found.index(max(found))
    if len(rows) - top - 1 > most:
        raise too_many_rows(grid.label, most)
    header = [column_name(cell) for cell in rows[top][1]]
    while header and not header[-1]:
        header.pop()
    return header or ["?"], rows[top + 1 :]


def _check_header(
    label: str,
    header: list[str],
    known: Collection[str],
    required: Collection[str],
    ignored: Collection[str],
) -> list[str]:
    for name in header:
        if name and name not in known and name not in ignored and not name.startswith("note"):
            message = f"{label}: {unknown('column', name, known)} The column is ignored."
            warnings.warn(message, InputWarning, stacklevel=2)
    twice = [name for name in known if header.count(name) > 1]
    return [f"{label}: has the column {name} twice. Remove one." for name in twice] + [
        f"{label}: has no column {name}. Add it to the header row."
        for name in required
        if name not in header
    ]


def respell(records: Records, column: str, names: Collection[str]) -> None:
    """Lets 'ROTTERDAM' refer to 'Rotterdam', unless two names differ only in case."""
    folded: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        folded.setdefault(name.casefold(), []).append(name)
    for values in records.values:
        if len(matches := folded.get(values.get(column, "").casefold(), [])) == 1:
            values[column] = matches[0]
