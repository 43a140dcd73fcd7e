"""One notebook over a table of parameters, on a study's cluster, with a page that compares the reports."""

import html
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from mirp.core.errors import InputError
from mirp.core.inputs import note_input
from mirp.io.atomic import make_folder, write_text
from mirp.io.grids import as_text, read_csv, unescaped, write_csv
from mirp.io.results import frame_rows
from mirp.report import notebooks
from mirp.report.markup import FIGURES, Markup, table_markup
from mirp.report.page import framed
from mirp.study import safeguards
from mirp.study.running import WAIT_FOR_WORKERS_SECONDS, local_cluster

LABEL = "report"  # the optional column that names the rows


def run_notebooks(
    name: str,
    table: str | Path | pd.DataFrame,
    out: str | Path,
    parameters: dict[str, Any] | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Writes a report for each row of `table`, and `index.html` and `index.csv`, whose table it returns.

    A row's cells override `parameters`, and an empty cell does not. A row that fails gets its error.
    """
    safeguards.leave_if_reimported()
    out, notebook = Path(out), notebooks.read_notebook(name)
    common = notebooks.typed_parameters(name, notebook, parameters or {})
    rows = _read_rows(table, name, notebook)
    labels = [row.pop(LABEL, "") for row in rows]
    labels_as_words = (re.findall(r"[A-Za-z0-9]+", label[:40]) for label in labels)
    folders = ["-".join([str(number), *words]) for number, words in enumerate(labels_as_words, 1)]
    outcomes: list[dict[str, Any]] = [{"error": "Stopped before it was done."} for _ in rows]
    make_folder(out)
    jobs = {}
    for index, row in enumerate(rows):
        try:
            jobs[index] = common | notebooks.typed_parameters(name, notebook, row)
        except InputError as error:
            outcomes[index] = {"error": str(error)}
    try:
        for index, future in _finished(notebook, jobs, scheduler):
            outcomes[index] = _saved(future, out / folders[index])
    finally:
        summary = pd.concat([pd.DataFrame(rows, dtype=object), pd.DataFrame(outcomes)], axis=1)
        errors = summary.pop("error")
        summary.insert(0, LABEL, [label or f"Row {n}" for n, label in enumerate(labels, 1)])
        summary = summary.assign(folder=pd.Series(folders).where(errors == "", ""), error=errors)
        _write_index(name, summary, common, out)
    return summary


def _read_rows(table: str | Path | pd.DataFrame, name: str, notebook: Any) -> list[dict[str, Any]]:
    """Each row's filled cells. They are text, which then takes the type of its parameter."""
    known = [LABEL, *notebooks.defaults_of(notebook)]
    if isinstance(table, pd.DataFrame):
        place, lines = "The table", [list(table), *table.astype(object).to_numpy()]
    else:
        note_input(Path(table))
        place, lines = str(table), list(read_csv(Path(table), known).rows)
    cells = [[_text(cell) for cell in line] for line in lines]
    filled = [line for line in cells if any(line)]
    if len(filled) < 2:
        raise InputError(
            f"{place}: has no rows. Write parameters' names, and a row for each report."
        )
    header, *body = filled
    for column in filter(None, header):
        if column not in known:
            raise InputError(f"{place}: {notebooks.unknown_parameter(name, notebook, column)}")
        if header.count(column) > 1:
            raise InputError(f"{place}: has the column {column} twice. Remove one.")
    for line in body:
        if any(cell and not any(header[at : at + 1]) for at, cell in enumerate(line)):
            raise InputError(
                f"{place}, row {cells.index(line) + 1}: a cell has no column. Put a list in quotes."
            )
    return [{key: cell for key, cell in zip(header, line, strict=False) if cell} for line in body]


def _text(cell: Any) -> str:
    if isinstance(cell, list | tuple):
        return ",".join(map(_text, cell))
    if pd.isna(cell) or isinstance(cell, bool):
        return "" if pd.isna(cell) else str(cell)
    return unescaped(as_text(cell)).strip()


def _finished(
    notebook: Any, jobs: dict[int, dict[str, Any]], scheduler: str | None
) -> Iterator[tuple[int, Any]]:
    """No more rows are in flight than there are workers, so that a dead worker holds no other row."""
    from distributed import wait

    if not jobs:
        return
    with _client(scheduler, len(jobs)) as client:
        waiting, flying = iter(jobs.items()), dict[Any, int]()
        slots = sum(client.nthreads().values())
        while True:
            for index, given in islice(waiting, slots - len(flying)):
                flying[client.submit(_run_row, notebook, given, Path.cwd(), pure=False)] = index
            if not flying:
                return
            for future in wait(list(flying), return_when="FIRST_COMPLETED").done:
                yield flying.pop(future), future


@contextmanager
def _client(scheduler: str | None, rows: int) -> Iterator[Any]:
    from distributed import Client

    with ExitStack() as stack:
        cluster = scheduler or stack.enter_context(local_cluster(1, rows))
        try:
            client = stack.enter_context(Client(cluster, timeout=10))
            client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler with workers answers at {scheduler} ({error}). Check the address."
            ) from None
        for address in client.nthreads():
            safeguards.runs_this_release(client, address)
        yield client


def _run_row(notebook: Any, given: dict[str, Any], folder: Path) -> Any:
    """The executed notebook, or else its error. A worker on another machine may lack the folder."""
    try:
        return notebooks.execute(notebook, given, folder=folder if folder.is_dir() else None)
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"{getattr(error, 'ename', type(error).__name__)}: {getattr(error, 'evalue', error)}"


def _saved(future: Any, folder: Path) -> dict[str, Any]:
    """Writes a row's report, and returns its key figures."""
    try:
        if isinstance(executed := future.result(), str):
            return {"error": executed}
        notebooks.save(executed, folder)
    except Exception as error:  # a dead worker, or a folder that cannot be written
        return {"error": f"{type(error).__name__}: {error}"}
    outputs = (output for cell in executed.cells for output in cell.get("outputs", []))
    figures = (pair for output in outputs for pair in output.get("metadata", {}).get(FIGURES, []))
    return dict(figures) | {"error": ""}


def _write_index(name: str, summary: pd.DataFrame, common: dict[str, Any], out: Path) -> None:
    cells = summary.astype(object)
    write_csv(out / "index.csv", frame_rows(cells.where(cells.notna(), None)))
    links = [
        Markup(f'<a href="{folder}/report.html">{html.escape(label)}</a>') if folder else label
        for label, folder in zip(summary[LABEL], summary["folder"], strict=True)
    ]
    shown = summary.drop(columns=["folder", "error"])
    shown[LABEL] = pd.Series(links, dtype=object)
    title, failed = html.escape(f"Reports of {Path(name).stem}"), summary[summary["error"] != ""]
    body = (
        f"<h1>{title}</h1><p>{len(summary) - len(failed)} of {len(summary)} rows have a report.</p>"
    )
    if common:
        shared = ", ".join(f"{key} = {value}" for key, value in common.items())
        body += f"<p>Unless a row says otherwise: {html.escape(shared)}.</p>"
    body += table_markup(shown)
    if len(failed):
        body += table_markup(failed[[LABEL, "error"]], "The rows that failed")
    write_text(out / "index.html", framed(title, body))
