"""Rows of cells from and to .xlsx workbooks."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from mirp.core.errors import InputError, doubt
from mirp.core.limits import MOST_ROWS, MOST_UNPACKED_BYTES, too_many_rows
from mirp.io.atomic import replacing
from mirp.io.grids import Grid, NoValue, PartlyShownDate, Percent, column_name
from mirp.io.text import read_bytes

SUFFIXES = (".xlsx", ".xlsm")
# openpyxl's quick reader passes over merged and hidden cells, so they are sought in the sheet's XML.
MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
HIDDEN = re.compile(rb"<(?:\w+:)?(row|col)(\s[^>]*hidden=[\"'](?:1|true)[^>]*)>")


def read_workbook(path: Path) -> list[tuple[str, Grid]]:
    """Each sheet with its name in lower case. Rows are read only when they are asked for."""
    import openpyxl

    data = read_bytes(path)

    def damaged(error: Exception) -> InputError:
        return InputError(f"{path}: is no readable workbook ({error}). Save it again as .xlsx.")

    @cache
    def book(values: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):  # about styles, which play no part
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)

    def rows(name: str) -> Iterator[list[Any]]:
        label, sheet = f"{path}, sheet {name}", book(True)[name]
        try:
            cells = _cells(label, sheet, book(False)[name])
            with sheet._get_source() as source:
                xml = source.read()
        except Exception as error:  # openpyxl raises many kinds for a damaged file
            raise damaged(error) from None
        if hidden := "the sheet" if sheet.sheet_state != "visible" else _hidden_data(xml, cells):
            doubt(
                f"{label}: hidden data is read like any other ({hidden}). Delete what must not count."
            )
        yield from _with_merged_cells_filled(xml, cells)

    try:
        _check_size(path, zipfile.ZipFile(io.BytesIO(data)))
        names = [sheet.title for sheet in book(True).worksheets]
    except InputError:
        raise
    except Exception as error:
        raise damaged(error) from None
    return [(column_name(name), Grid(f"{path}, sheet {name}", rows(name))) for name in names]


def _cells(label: str, computed: Any, written: Any) -> list[list[Any]]:
    """From one sheet opened twice: for its saved values, and for its formulas."""

    def shown(cell: Any, source: Any) -> Any:
        unsaved = source.data_type == "f" and cell.value is None and cell.data_type == "n"
        if unsaved or cell.data_type == "e":
            return NoValue(f"{label}, cell {source.coordinate}")
        if cell.value is None or cell.data_type not in ("n", "d"):
            return cell.value
        form = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", cell.number_format or "").lower()
        if isinstance(cell.value, date) and not ("y" in form and "d" in form):
            return PartlyShownDate(cell.value.year, cell.value.month, cell.value.day)
        if cell.data_type == "n" and "%" in form:
            return Percent(cell.value, cell.coordinate)
        return cell.value

    for sheet in (computed, written):
        sheet.reset_dimensions()  # the stored extent is often wrong
    rows = []
    for cells, sources in zip(computed.iter_rows(), written.iter_rows(), strict=True):
        filled = max(
            (i for i, source in enumerate(sources, 1) if source.value is not None), default=0
        )
        rows.append(list(map(shown, cells[:filled], sources)))
    return rows


def _hidden_data(xml: bytes, rows: list[list[Any]]) -> str:
    from openpyxl.utils import get_column_letter

    places = []
    for kind, attributes in HIDDEN.findall(xml) if b"hidden" in xml else []:
        at = {key: int(n) for key, n in re.findall(rb"\s(r|min|max)=[\"'](\d+)", attributes)}
        if kind == b"row":
            places += (
                [f"row {at[b'r']}"] if b"r" in at and any(rows[at[b"r"] - 1 : at[b"r"]]) else []
            )
        else:
            first, last = at.get(b"min", 1), at.get(b"max", 0)
            if any(cell is not None for row in rows for cell in row[first - 1 : last]):
                places.append(f"column {get_column_letter(first)}")
    return ", ".join(places[:5]) + (f" and {len(places) - 5} more" if len(places) > 5 else "")


def _with_merged_cells_filled(xml: bytes, rows: list[list[Any]]) -> list[list[Any]]:
    """A row or column with nothing of its own only makes its neighbour larger, and stays empty."""
    from openpyxl.utils import range_boundaries

    if b"mergeCell" not in xml:
        return rows
    own_columns = {index for row in rows for index, cell in enumerate(row) if cell is not None}
    for merged in MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(merged.decode())
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        value = rows[top - 1][left - 1]
        if len(rows[top - 1]) == 1 and isinstance(value, str):  # a title or a remark
            right = left
        for row in filter(None, rows[top - 1 : bottom]):
            for index in own_columns.intersection(range(left - 1, right)):
                row += [None] * (index + 1 - len(row))
                row[index] = value
    return rows


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """Judges from the archive alone, since parsing a large sheet takes a minute."""
    if (unpacked := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{path}: unpacks to {unpacked // 10**6:,} MB; the limit is "
            f"{MOST_UNPACKED_BYTES // 10**6} MB. Remove sheets that mirp does not need."
        )
    for part in archive.infolist():
        if "worksheets/" in part.filename and part.file_size > 10 * MOST_ROWS:
            xml = archive.read(part)
            if min(xml.count(b"</row>"), xml.count(b"</c>")) > MOST_ROWS + 1:
                raise too_many_rows(f"{path}, its largest sheet", MOST_ROWS)


def write_workbook(
    path: Path,
    sheets: Mapping[str, Sequence[Sequence[Any]]],
    comments: Mapping[str, str] | None = None,
) -> None:
    """The first row of each sheet is its header. A sheet's comment stands above that."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, value: Any, font: Font | None = None) -> Any:
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else "inf"
        if isinstance(value, str) and ILLEGAL_CHARACTERS_RE.search(value):
            raise InputError(f"{path}: a workbook cannot hold the control character in {value!r}.")
        made = WriteOnlyCell(sheet, None if value == "" else value)
        if isinstance(value, str) and value:
            made.data_type, made.number_format = "s", "@"  # never a formula, and 007 stays 007
        elif isinstance(value, float):
            made.value, made.data_type = repr(float(value)), "n"  # openpyxl would drop a digit
        if font:
            made.font = font
        return made

    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        comment = (comments or {}).get(name, "").splitlines()
        sheet.freeze_panes = f"A{len(comment) + 2}"
        for index, column in enumerate(zip(*rows[:200], strict=True), start=1):
            width = min(40, max(len(str(value)) for value in column)) + 3
            sheet.column_dimensions[get_column_letter(index)].width = width
        for line in comment:
            sheet.append([cell(sheet, f"# {line}", Font(italic=True, color="666666"))])
        sheet.append([cell(sheet, value, Font(bold=True)) for value in rows[0]])
        for row in rows[1:]:
            sheet.append([cell(sheet, value) for value in row])
    with replacing(path) as draft:
        book.save(draft)
