"""Reads and writes instances, plans and results."""

from pathlib import Path

from mirp.checker.result import Result
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.shipped import shipped
from mirp.io import workbook
from mirp.io.atomic import uninterrupted
from mirp.io.days import Day, number_or_date
from mirp.io.doubts import with_doubts
from mirp.io.grids import write_csv
from mirp.io.instance_reader import read_tables
from mirp.io.mirplib_folder import read_folder
from mirp.io.mirplib_summary import read_summary
from mirp.io.results import frame_rows, read_plan, read_result, write_result
from mirp.io.sources import find_source
from mirp.io.tables import as_rows, write_rows

__all__ = ["read", "read_plan", "read_result", "write"]


def read(path: str | Path, horizon: Day | None = None) -> Instance:
    """Reads a folder of tables, a workbook, a MIRPLib file or folder, or a bundled example by name.

    `horizon` keeps only so many days, or those up to and including a date.
    """
    path = Path(path)
    if not path.exists():
        examples = {folder.name: folder for folder in shipped("data").iterdir() if folder.is_dir()}
        if str(path) not in examples:
            raise InputError(
                f"{path}: no such file or folder. Check the path, or name a bundled example: "
                f"{', '.join(sorted(examples))}."
            )
        path = examples[str(path)]
    instance = with_doubts(lambda: _read(path))
    return instance if horizon is None else instance.with_horizon(number_or_date(horizon))


def _read(path: Path) -> Instance:
    if (path / "metadata.txt").exists() or (path / "vessel_data.txt").exists():
        return read_folder(path)
    if path.is_dir() or path.suffix.lower() in workbook.SUFFIXES:
        return read_tables(find_source(path), path.resolve().stem)
    if path.suffix.lower() in (".csv", ".xls", ".ods"):
        raise InputError(
            f"{path}: give the folder that holds all the CSV tables, or an .xlsx workbook."
        )
    return read_summary(path)


def write(item: Instance | Plan | Result, path: str | Path) -> None:
    """Writes a workbook if the path ends in .xlsx, else a folder or, for a plan, one CSV file.

    A file there that mirp did not write, or that has been changed since, is kept as a copy.
    """
    path = Path(path)
    with uninterrupted():  # a folder must not be left half old and half new
        if isinstance(item, Instance):
            write_rows(as_rows(item), path)
        elif isinstance(item, Result):
            write_result(item, path)
        elif path.suffix.lower() == ".xlsx":
            workbook.write_workbook(path, {"calls": frame_rows(item.calls)})
        else:
            write_csv(path, frame_rows(item.calls))
