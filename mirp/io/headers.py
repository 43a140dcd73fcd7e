"""Finds a table's header in a grid, and says what stands outside the columns that are read."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from mirp.core.errors import doubt, unknown
from mirp.core.limits import too_many_rows
from mirp.io.cells import text
from mirp.io.grids import HEADER_WITHIN, Grid, NoValue
from mirp.io.header_units import split_header

Row = tuple[int, Sequence[Any]]


@dataclass(frozen=True)
class Table:
    """The rows of a grid that are filled, each with its number. The one at `top` is the header."""

    grid: Grid
    rows: list[Row]
    top: int = 0

    @property
    def header(self) -> Sequence[Any]:
        return self.rows[self.top][1] if self.rows else []

    @property
    def body(self) -> list[Row]:
        return self.rows[self.top + 1 :]

    @property
    def title(self) -> str:
        return " ".join(text(cell) for _, row in self.rows[: self.top] for cell in row)

    def names(self, known: Collection[str]) -> list[str]:
        return [split_header(text(cell), known)[0] for cell in self.header]

    def column(self, index: int) -> list[Any]:
        return [cell_at(row, index) for _, row in self.body]

    def renamed(self, index: int, name: str) -> "Table":
        header = [*self.header[:index], name, *self.header[index + 1 :]]
        rows = [*self.rows[: self.top], (self.rows[self.top][0], header), *self.body]
        return Table(self.grid, rows, self.top)

    def under(self, likeness: Callable[[Sequence[Any]], Any]) -> "Table":
        """With the row as its header that is most like one. A title may stand above it."""
        scores = [likeness(row) for _, row in self.rows[: 1 if self.grid.bare else HEADER_WITHIN]]
        return Table(self.grid, self.rows, scores.index(max(scores)) if scores else 0)


def find_table(grid: Grid, known: Collection[str], most: int) -> Table:
    def counts(row: Sequence[Any]) -> bool:
        filled = set(map(text, row)) - {""}
        is_comment = len(filled) == 1 and min(filled).startswith("#") and not grid.bare
        return bool(filled) and not is_comment

    numbered = enumerate(grid.rows, start=-1 if grid.bare else 1)
    rows = list(
        islice((x for x in numbered if any(x[1]) and counts(x[1])), most + HEADER_WITHIN + 1)
    )
    table = Table(grid, rows).under(lambda row: known_columns(row, known))
    if len(table.body) > most:
        raise too_many_rows(grid.label, most)
    return table


def known_columns(row: Sequence[Any], known: Collection[str]) -> int:
    return len({split_header(text(cell), known)[0] for cell in row}.intersection(known))


def cell_at(row: Sequence[Any], index: int) -> Any:
    return row[index] if index < len(row) else None


def is_figure(cell: Any) -> bool:
    return bool(re.fullmatch(r"[-+($€£ ]*\d[\d.,' ]*[%)]?", text(cell)))


def warn_of_unread(
    table: Table, read: Collection[int], known: Collection[str], ignored: Collection[str] = ()
) -> list[str]:
    """Warns of the data outside the columns `read`, and returns where that holds figures."""
    from openpyxl.utils import get_column_letter

    label, names, with_figures = table.grid.label, table.names(known), []
    for number, row in table.rows[: table.top]:
        if len(set(map(text, row)) - {""}) > 2 and any(map(is_figure, row)):
            doubt(
                f"{label}, row {number}: stands above the header, and is ignored. Move or delete it."
            )
    for index in range(max((len(row) for _, row in table.rows[table.top :]), default=0)):
        name = cell_at(names, index) or ""
        if index in read or name in ignored or name.startswith("note"):
            continue
        cells = [c for c in table.column(index) if text(c) and not isinstance(c, NoValue)]
        if index == 0 and not name and _counts_rows(cells):
            continue
        place = f"{label}, column {name or get_column_letter(min(index + 1, 18_278))}"
        if name:
            doubt(f"{label}: {unknown('column', name, known)} The column is ignored.")
        elif cells:
            doubt(
                f"{place}: has no header, so {text(cells[0])[:40]!r} and the rest of it are ignored. "
                "Give the column its name, or call it notes."
            )
        with_figures += [place] if any(map(is_figure, cells)) else []
    return with_figures


def _counts_rows(cells: list[Any]) -> bool:
    """As the index does that pandas writes."""
    return any(all(text(c) == str(n) for n, c in enumerate(cells, first)) for first in (0, 1))
