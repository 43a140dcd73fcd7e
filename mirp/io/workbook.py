"""Rows of cells from and to .xlsx workbooks."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from mirp.core.errors import InputError
from mirp.core.limits import MOST_COLUMNS, MOST_ROWS, MOST_UNPACKED_BYTES, too_many_rows
from mirp.io.atomic import replacing
from mirp.io.grids import Grid, column_name
from mirp.io.text import read_bytes

SUFFIXES = (".xlsx", ".xlsm")


def read_workbook(path: Path) -> dict[str, Grid]:
    """Each sheet by its name in lower case. Rows are read only when they are asked for."""
    import openpyxl

    data = read_bytes(path)

    def damaged(error: Exception) -> InputError:
        return InputError(f"{path}: is no readable workbook ({error}). Save it again as .xlsx.")

    @cache
    def book(values: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):  # about styles, which play no part
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)

    def cells(name: str, values: bool) -> Iterator[tuple[Any, ...]]:
        sheet = book(values)[name]
        sheet.reset_dimensions()  # the stored extent is often wrong
        return sheet.iter_rows(max_col=MOST_COLUMNS if sheet.max_column else None)

    def rows(name: str) -> Iterator[list[Any]]:
        try:
            for computed, written in zip(cells(name, True), cells(name, False), strict=True):
                for cell, source in zip(computed[:MOST_COLUMNS], written, strict=False):
                    unsaved = (
                        source.data_type == "f" and cell.value is None and cell.data_type == "n"
                    )
                    if unsaved or cell.data_type == "e":
                        raise InputError(
                            f"{path}, sheet {name}, cell {source.coordinate}: the formula has no "
                            "value. Open the workbook, mend the formula if need be, and save it."
                        )
                yield [cell.value for cell in computed[:MOST_COLUMNS]]
        except InputError:
            raise
        except Exception as error:  # openpyxl raises many kinds for a damaged file
            raise damaged(error) from None

    try:
        _check_size(path, zipfile.ZipFile(io.BytesIO(data)))
        names = [sheet.title for sheet in book(True).worksheets]
    except InputError:
        raise
    except Exception as error:
        raise damaged(error) from None
    return {column_name(name): Grid(f"{path}, sheet {name}", rows(name)) for name in names}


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
