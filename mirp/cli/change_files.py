"""A replan's changes as files: a table, and a page that draws them over the old schedule."""

from pathlib import Path

import nbformat

from mirp import charts
from mirp.checker.result import Result
from mirp.io.atomic import set_aside, write_text
from mirp.io.grids import write_csv
from mirp.report import digest
from mirp.report.markup import escaped
from mirp.report.page import as_page
from mirp.whatif.changes import call_changes, changes_in_words


def write_changes(before: Result, after: Result, folder: Path) -> None:
    table, page = folder / "changes.csv", folder / "changes.html"
    if after.plan is None:  # those of an earlier run must not pass for this one's
        set_aside(table)
        set_aside(page)
        return
    words = changes_in_words(before, after)
    rows = [
        [change.vessel, change.port, change.kind, change.old_day, change.new_day, said]
        for change, said in zip(call_changes(before, after), words, strict=True)
    ]
    write_csv(table, [["vessel", "port", "change", "old day", "new day", "in words"], *rows])
    heading = f"<h1>Changes to the plan for {escaped(after.instance.name)}</h1>"
    shown = [
        {"text/html": heading + _bullets(digest.headlines(after))},
        {"application/vnd.vegalite.v5+json": charts.changes(before, after).to_dict()},
        {"text/html": _bullets(words or ["No call is moved, dropped or added."])},
        {"application/vnd.vegalite.v5+json": charts.gantt(after).to_dict()},
    ]
    outputs = [nbformat.v4.new_output("display_data", data) for data in shown]
    cells = [nbformat.v4.new_code_cell(outputs=outputs)]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"mirp": {"hide_code": True}})
    write_text(page, as_page(notebook, folder))


def _bullets(lines: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escaped(line)}</li>' for line in lines)}</ul>"
