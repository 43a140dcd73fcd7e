"""`make reports`: runs every notebook at its default size, and writes a page that links them.

Usage: python -m mirp.report.index FOLDER [MIRPLIB]
"""

import html
import sys
from pathlib import Path

import nbformat

from mirp.io.atomic import write_text
from mirp.report.notebooks import execute, notebook_names, read_notebook
from mirp.report.page import as_page, framed, vega_bundle

BUNDLE = "vega.js"
INTRO = """<p>Maritime inventory routing asks which vessel loads and discharges what, where and when,
so that no tank runs dry or overflows. Each page here is one notebook, run with its default parameters.</p>
<p>A student reads them in order, as a course. An analyst starts with <i>Your own model</i>,
and a planner with the <i>Plan report</i>.</p>"""


def publish(name: str, folder: Path, parameters: dict[str, str]) -> None:
    """The pages share one copy of Vega, which would else be most of each."""
    page = as_page(execute(read_notebook(name), parameters), folder)
    page = page.replace(f"<script>{vega_bundle()}</script>", f'<script src="{BUNDLE}"></script>')
    write_text(folder / f"{notebook_names()[name].stem}.html", page, keep=False)
    write_text(folder / BUNDLE, vega_bundle(), keep=False)


def write_index(folder: Path) -> None:
    items = []
    for path in notebook_names().values():
        if (folder / f"{path.stem}.html").exists():
            about = nbformat.read(path, as_version=4).metadata["mirp"]
            question = about["question"][0].upper() + about["question"][1:]
            items.append(
                f'<li><p><a href="{path.stem}.html"><b>{html.escape(about["title"])}</b></a><br>'
                f"{html.escape(question)}</p></li>"
            )
    write_text(
        folder / "index.html",
        framed("The mirp workbook", f"<h1>The mirp workbook</h1>{INTRO}<ol>{''.join(items)}</ol>"),
        keep=False,
    )


def main(folder: str, mirplib: str = "") -> None:
    for name in notebook_names():
        if name != "benchmark" or mirplib:
            print(f"Running {name}", flush=True)
            publish(name, Path(folder), {"mirplib": mirplib} if name == "benchmark" else {})
    write_index(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
