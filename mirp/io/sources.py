"""Finds an instance's tables in a folder, a workbook or any other collection of grids."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from warnings import catch_warnings

from mirp.core.errors import InputError, doubt, unknown
from mirp.io import workbook
from mirp.io.cells import text
from mirp.io.grids import Grid, column_name, read_csv
from mirp.io.keeping import is_copy
from mirp.io.tables import INPUT_COLUMNS, NEEDED_TABLES, RESULT_TABLES

OTHER_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".tsv", ".txt")
# Opens a table, given the names that its header may hold.
Opener = Callable[[Collection[str]], Grid]


@dataclass(frozen=True)
class Source:
    label: str
    tables: dict[str, Opener]
    unread: dict[str, Opener]
    is_result: bool

    def unread_about(self, ports: Collection[str]) -> list[str]:
        """The tables that are not read, and name one of these ports."""
        wanted, found = {port.casefold() for port in ports}, []
        for opener in self.unread.values():
            with suppress(InputError), catch_warnings(action="ignore"):
                grid = opener({column_name(port) for port in ports})
                cells = (text(cell).casefold() for row in islice(grid.rows, 1000) for cell in row)
                found += [grid.label] if not wanted.isdisjoint(cells) else []
        return found


def gather(label: str, named: Collection[tuple[str, Opener]], kind: str) -> Source:
    """`kind` words a table's name, as `file {}.csv` does."""
    source = Source(label, {}, {}, is_result={"summary", "trace"} <= dict(named).keys())
    for name, opener in named:
        if name in source.tables:
            raise InputError(f"{label}: has the table {name} twice, spelt in two ways. Remove one.")
        if name in INPUT_COLUMNS:
            source.tables[name] = opener
        elif name not in RESULT_TABLES and not name.startswith("note"):
            source.unread[name] = opener
            doubt(f"{label}: {unknown('table', name, INPUT_COLUMNS)} The table is ignored.")
    if missing := [kind.format(table) for table in NEEDED_TABLES if table not in source.tables]:
        remedy = "`mirp new` writes a starter with every table."
        raise InputError(f"{label}: has no {', no '.join(missing)}. {remedy}")
    return source


def opened(grid: Grid) -> Opener:
    return lambda _: grid


def find_source(path: Path) -> Source:
    if not path.is_dir():
        sheets = [(name, opened(grid)) for name, grid in workbook.read_workbook(path)]
        return gather(str(path), sheets, "sheet {}")
    files = [f for f in sorted(path.iterdir()) if f.name[0] not in ".~" and not is_copy(f)]
    named = [
        (column_name(f.stem), partial(read_csv, f)) for f in files if f.suffix.lower() == ".csv"
    ]
    source = gather(str(path), named, "file {}.csv")
    for file in (file for file in files if file.suffix.lower() in OTHER_SUFFIXES):
        if (name := column_name(file.stem)) in INPUT_COLUMNS.keys() - source.tables.keys():
            source.unread[name] = partial(_open_other, file)
            doubt(f"{file}: is ignored, as only CSV files are read. Save it as {name}.csv.")
    return source


def _open_other(file: Path, columns: Collection[str]) -> Grid:
    if file.suffix.lower() in workbook.SUFFIXES:
        return workbook.read_workbook(file)[0][1]
    return read_csv(file, columns)
