"""Rows of cells from and to CSV files. A cell that a spreadsheet would run stays text."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

from mirp.core.errors import InputError
from mirp.core.limits import MOST_ROWS, too_many_rows
from mirp.io.atomic import write_text
from mirp.io.text import read_text

HEADER_WITHIN = 30
FILLED_LINE = re.compile(r"^[^\w\n#]*\w", re.M)
RUNS_OR_HIDES = tuple("=+-@'#\t\r")


@dataclass(frozen=True)
class Grid:
    """`label` names the file or sheet in messages, and `delimiter` is empty for a sheet.

    A `bare` grid, as from a DataFrame, has its header first and no comments, and counts rows from 0.
    """

    label: str
    rows: Iterable[Sequence[Any]]
    delimiter: str = ""
    bare: bool = False


@dataclass(frozen=True)
class Percent:
    """A workbook's number that is shown as a percentage."""

    value: float
    cell: str

    def __str__(self) -> str:
        return f"{100 * self.value:g}%"


class PartlyShownDate(date):
    """A workbook's date that is shown without its year or day, which Excel may have guessed."""


@dataclass(frozen=True)
class NoValue:
    """A workbook's formula that failed or was never worked out. It matters only if it is read."""

    place: str = field(compare=False)

    def __str__(self) -> str:
        return "(no value)"


def column_name(cell: Any) -> str:
    """'Start Port', 'start-port' and 'startPort' all name start_port."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", str("" if cell is None else cell))
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def read_csv(path: Path, columns: Collection[str]) -> Grid:
    text = read_text(path)
    # Counted before any parsing, so that the refusal is quick.
    if text.count("\n") > MOST_ROWS and len(FILLED_LINE.findall(text)) > MOST_ROWS + 1:
        raise too_many_rows(str(path), MOST_ROWS)

    def columns_found(delimiter: str) -> int:
        rows = csv.reader(io.StringIO(text[:20_000], newline=None), delimiter=delimiter)
        heads = islice(rows, HEADER_WITHIN)
        cells = ([*row, *(re.sub(r"[(\[].*", "", cell) for cell in row)] for row in heads)
        names = (set(map(column_name, row)) for row in cells)  # with and without a unit
        return max((len(found & set(columns)) for found in names), default=0)

    delimiter = max(",;\t|", key=columns_found)

    def rows() -> Iterator[list[str]]:
        lines = io.StringIO(text, newline=None)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}. Check its quotes.") from None

    return Grid(str(path), rows(), delimiter)


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(RUNS_OR_HIDES) else text


def as_text(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, str) and cell.startswith(RUNS_OR_HIDES):
        return "'" + cell
    return str(cell)


def write_csv(path: Path, rows: Iterable[Sequence[Any]], comment: str = "") -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([f"# {line}"] for line in comment.splitlines())
    writer.writerows(map(as_text, row) for row in rows)
    write_text(path, text.getvalue())
