"""Turns a table into typed records, and remembers the place of each for messages."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, get_args, get_origin

from mirp.core.errors import InputError
from mirp.core.limits import MOST_DAYS
from mirp.io.cells import Spelling, text
from mirp.io.grids import NoValue, Percent, unescaped
from mirp.io.header_units import Units, is_unit, split_header
from mirp.io.headers import Table, cell_at, warn_of_unread

DAY_COLUMNS = {"day", "start_day", "end_day", "lost_day", "first_day", "last_day"}
SHARES = {"share", "daily_loss_share", "penalty_discount"}
ROW_LABELS = {"origin", "vessel_class", "port", "product"}
KM_IN_A_NAUTICAL_MILE = 1.852


@dataclass
class Context:
    """What the settings and the tables read so far say about the next one."""

    start: date | None = None
    horizon: int = 0
    units: Units = field(default_factory=Units)


@dataclass
class Records:
    """`places` holds each record's table, its row and, for a cell of a wide table, its header."""

    label: str
    spelling: Spelling
    values: list[dict[str, Any]] = field(default_factory=list)
    places: list[tuple[str, int, str]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # columns of figures

    def at(self, index: int | None, column: str) -> str:
        if index is None or index >= len(self.places):
            return f"{self.label}, column {column}"
        return _place(*self.places[index], column)

    def add(
        self,
        cells: Mapping[str, tuple[Any, str]],
        place: tuple[str, int, str],
        types: Mapping[str, Any],
        required: Collection[str],
        context: Context,
    ) -> bool:
        """Takes a cell and its unit for each column. Empty cells are left out; so is a faulty record."""
        values, faults = {}, []
        for name, (cell, unit) in cells.items():
            try:
                if text(cell):
                    values[name] = convert(cell, name, types[name], self.spelling, context, unit)
                elif name in required:
                    raise ValueError("is empty. Fill it in.")
            except InputError as error:  # it names its own place
                faults.append(str(error))
            except ValueError as error:
                faults.append(f"{_place(*place, name)}: {error}")
        self.faults += faults
        if not faults:
            self.values.append(values)
            self.places.append(place)
        return not faults

    def extend(self, other: "Records") -> None:
        self.values += other.values
        self.places += other.places
        self.faults += other.faults
        self.unread += other.unread

    def remove(self, indices: Collection[int]) -> None:
        self.values = [x for index, x in enumerate(self.values) if index not in indices]
        self.places = [x for index, x in enumerate(self.places) if index not in indices]


def _place(label: str, row: int, header: str, column: str) -> str:
    return f"{label}, row {row}, column {header if header and column not in ROW_LABELS else column}"


def no_records(table: Table, figures: Collection[int] = ()) -> Records:
    """The columns `figures` settle how the table writes numbers and dates."""
    cells = (cell for index in figures for cell in table.column(index))
    return Records(table.grid.label, Spelling(cells, table.grid.delimiter))


def read_records(
    table: Table,
    types: Mapping[str, Any],
    required: Collection[str],
    context: Context,
    ignored: Collection[str] = (),
    read_elsewhere: Collection[int] = (),
) -> Records:
    label, delimiter = table.grid.label, table.grid.delimiter
    columns, faults = _columns(table, types, required, context.units)
    indices = [index for index, _ in columns.values()]
    figures = [index for name, (index, _) in columns.items() if types[name] is not str]
    records = no_records(table, [*figures, *read_elsewhere])
    records.faults += faults
    width = max((index for index, cell in enumerate(table.header, 1) if text(cell)), default=0)
    for number, row in [] if faults else table.body:
        if delimiter and any(map(text, row[width:])):
            records.faults.append(
                f"{label}, row {number}: has more cells than the header. "
                f"Put quotes around a value that holds {delimiter!r}, or give its column a name."
            )
        elif any(text(cell_at(row, index)) for index in indices):
            cells = {name: (cell_at(row, index), unit) for name, (index, unit) in columns.items()}
            records.add(cells, (label, number, ""), types, required, context)
    records.unread += warn_of_unread(table, {*indices, *read_elsewhere}, types, ignored)
    return records


def _columns(
    table: Table, known: Collection[str], required: Collection[str], units: Units
) -> tuple[dict[str, tuple[int, str]], list[str]]:
    """The index and the unit of each known column, and the faults of the header."""
    label, faults = table.grid.label, []
    split = [split_header(text(cell), known) for cell in table.header]
    columns: dict[str, tuple[int, str]] = {}
    for index, (name, unit) in enumerate(split):
        if name not in known or (unit and (name, "") in split):  # the plain column goes first
            continue
        if name in columns:
            faults.append(f"{label}: has the column {name} twice. Remove one.")
        columns[name] = index, unit
        try:
            units.add(name, unit, place := f"{label}, column {text(table.header[index])}")
        except ValueError as error:
            faults.append(f"{place}: {error}")
    missing = [name for name in required if name not in columns and table.header]
    return columns, faults + [
        f"{label}: has no column {name}. Add it to the header row." for name in missing
    ]


def convert(
    cell: Any, name: str, kind: Any, spelling: Spelling, context: Context, unit: str = ""
) -> Any:
    kinds = get_args(kind) or (kind,)
    if kind is Any:
        return cell
    if isinstance(cell, NoValue):
        raise InputError(
            f"{cell.place}: the formula has no value. "
            "Open the workbook, mend the formula if need be, and save it."
        )
    if get_origin(kind) is Literal:
        return text(cell).casefold()
    if str in kinds:
        return unescaped(text(cell)) if spelling.delimiter else text(cell)
    if name in SHARES:
        if isinstance(cell, Percent):
            return float(cell.value)
        in_percent = is_unit(unit, "%") or "%" in unit
        return spelling.share(cell) / (100 if in_percent and "%" not in text(cell) else 1)
    if isinstance(cell, Percent):
        raise ValueError(
            f"cell {cell.cell} shows {cell}, and holds {cell.value:g}. "
            "Write the amount itself, and format it as a number."
        )
    if name in DAY_COLUMNS:
        return spelling.day(cell, context.start, context.horizon)
    if date in kinds:
        return spelling.calendar_date(cell)
    if bool in kinds:
        return spelling.flag(cell)
    if name == "horizon":
        return spelling.horizon(cell, context.start, MOST_DAYS)
    if int in kinds:
        return spelling.whole(cell)
    in_km = name == "distance" and is_unit(unit, "km")
    return spelling.number(cell) / (KM_IN_A_NAUTICAL_MILE if in_km else 1)


def respell(records: Records, column: str, names: Collection[str]) -> None:
    """Lets 'ROTTERDAM' refer to 'Rotterdam', unless two names differ only in case."""
    folded: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        folded.setdefault(name.casefold(), []).append(name)
    for values in records.values:
        if len(matches := folded.get(values.get(column, "").casefold(), [])) == 1:
            values[column] = matches[0]
