"""Reads and writes instances, plans and results."""

from pathlib import Path

from mirp.checker.result import Result
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.shipped import shipped
from mirp.io import workbook
from mirp.io.grids import write_csv
from mirp.io.mirplib_folder import read_folder
from mirp.io.mirplib_summary import read_summary
from mirp.io.results import frame_rows, read_plan, read_result, write_result
from mirp.io.tables import as_rows, read_tables, write_rows

__all__ = ["read", "read_plan", "read_result", "write"]


def read(path: str | Path, horizon: int | None = None) -> Instance:
    """Reads a folder of tables, a workbook, a MIRPLib file or folder, or a bundled example by name."""
    path = Path(path)
    if not path.exists():
        examples = {folder.name: folder for folder in shipped("data").iterdir() if folder.is_dir()}
        if str(path) not in examples:
            raise InputError(
                f"{path}: no such file or folder. Check the path, or name a bundled example: "
                f"{', '.join(sorted(examples))}."
            )
        path = examples[str(path)]
    if (path / "metadata.txt").exists() or (path / "vessel_data.txt").exists():
        instance = read_folder(path)
    elif path.is_dir() or path.suffix.lower() in workbook.SUFFIXES:
        instance = read_tables(path)
    elif path.suffix.lower() in (".csv", ".xls", ".ods"):
        raise InputError(
            f"{path}: give the folder that holds all the CSV tables, or an .xlsx workbook."
        )
    else:
        instance = read_summary(path)
    return instance if horizon is None else instance.with_horizon(horizon)


def write(item: Instance | Plan | Result, path: str | Path) -> None:
    """Writes a workbook if the path ends in .xlsx, else a folder or, for a plan, one CSV file."""
    path = Path(path)
    if isinstance(item, Instance):
        write_rows(as_rows(item), path)
    elif isinstance(item, Result):
        write_result(item, path)
    elif path.suffix.lower() == ".xlsx":
        workbook.write_workbook(path, {"calls": frame_rows(item.calls)})
    else:
        write_csv(path, frame_rows(item.calls))
