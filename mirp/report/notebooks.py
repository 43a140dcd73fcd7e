"""Runs a notebook with papermill, in the Python that mirp runs in."""

import ast
import json
import logging
import re
import sys
from copy import deepcopy
from datetime import date
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from mirp.checker.result import Result
from mirp.core.errors import InputError, unknown
from mirp.core.inputs import note_input
from mirp.core.shipped import shipped
from mirp.io import write
from mirp.io.atomic import make_folder, uninterrupted, write_text
from mirp.io.dates import read_date
from mirp.report.page import as_page


class _OwnKernel(AsyncKernelManager):
    """Ignores the user's kernels, which may belong to a Python without mirp."""

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-P", "-m", "mirp.core.startup", "-f", "{connection_file}"]
        # The interrupt that precedes a shutdown is sometimes logged as an error.
        return KernelSpec(argv=[*launch, "--log-level=CRITICAL"], language="python")


def notebook_names() -> dict[str, Path]:
    """The notebooks in the order of the course, by their names without the number."""
    return {
        path.stem.split("-", 1)[1]: path for path in sorted(shipped("notebooks").glob("*.ipynb"))
    }


def _find(name: str) -> Path:
    names = notebook_names()
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    short = re.sub(r"^\d+-|\.ipynb$", "", name)
    if short not in names:
        raise InputError(unknown("notebook", name, names))
    return names[short]


def defaults_of(notebook: Any) -> dict[str, Any]:
    cells = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    defaults = {}
    for statement in (s for cell in cells for s in ast.parse(cell.source).body):
        if isinstance(statement, ast.Assign):
            try:
                defaults[ast.unparse(statement.targets[0])] = ast.literal_eval(statement.value)
            except ValueError:
                defaults[ast.unparse(statement.targets[0])] = None
    return defaults


def _typed(name: str, value: Any, default: Any) -> Any:
    """Text from the command line takes the type of the default, so that a name stays a name."""
    if isinstance(value, Path | date):
        value = str(value)
    if not isinstance(value, str) or isinstance(default, str):
        return value
    if isinstance(default, list) and not value.lstrip().startswith("["):
        items = [item.strip() for item in value.split(",") if item.strip()]
        return [_typed(name, item, default[0] if default else "") for item in items]
    try:
        parsed = json.loads(value.lower() if value.lower() in ("true", "false") else value)
    except json.JSONDecodeError:
        parsed = value
    kinds = (int, float) if type(default) is float else (type(default),)
    if default is not None and type(parsed) not in kinds:
        raise InputError(f"The parameter {name} is {value!r}. Give a value like {default!r}.")
    return parsed


def read_notebook(name: str) -> Any:
    path = _find(name)
    try:
        notebook = nbformat.read(path, as_version=4)
    except ValueError as error:
        raise InputError(f"{path}: is no notebook ({error}).") from None
    note_input(path)
    return notebook


def unknown_parameter(name: str, notebook: Any, key: str) -> str:
    return f"{name}: {unknown('parameter', key, defaults_of(notebook))}"


def typed_parameters(name: str, notebook: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """Those that the notebook's metadata lists under `dates` take a date as well as a number."""
    defaults, given = defaults_of(notebook), {}
    for key, value in parameters.items():
        if key not in defaults:
            raise InputError(unknown_parameter(name, notebook, key))
        try:
            given[key] = _typed(key, value, defaults[key])
        except InputError:
            if key not in notebook.metadata.get("mirp", {}).get("dates", []):
                raise
            try:
                given[key] = str(read_date(str(value)))
            except ValueError as error:
                raise InputError(
                    f"The parameter {key} takes a whole number or a date. {error}"
                ) from None
    return given


def execute(
    notebook: Any, given: dict[str, Any], progress: bool = False, folder: Path | None = None
) -> Any:
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            deepcopy(notebook), None, given, progress_bar=progress, kernel_name="python3",
            language="python", kernel_manager_class=_OwnKernel,
            resources={"metadata": {"path": folder and str(folder)}},
        )  # fmt: skip
    except papermill.PapermillExecutionError as error:
        if error.ename in ("InputError", "InstanceError"):
            raise InputError(error.evalue) from None
        raise


def save(executed: Any, out: Path) -> Path:
    page = as_page(executed, out)
    make_folder(out)
    with uninterrupted():
        write_text(out / "report.ipynb", nbformat.writes(executed))
        write_text(out / "report.html", page)
    return out / "report.html"


def run_notebook(
    name: str, out: str | Path, parameters: dict[str, Any] | None = None, progress: bool = False
) -> Path:
    """Writes `report.ipynb` and `report.html` into the folder `out`, and returns the page's path."""
    notebook = read_notebook(name)
    given = typed_parameters(name, notebook, parameters or {})
    make_folder(Path(out))  # so that a bad place is known before the time is spent
    return save(execute(notebook, given, progress), Path(out))


def write_report(result: Result, out: str | Path) -> Path:
    """Writes a result as a folder and as a workbook, with its plan report, and returns the page's path."""
    out = Path(out)
    with uninterrupted():
        write(result, out)
        write(result, out / "result.xlsx")
    return report_on_folder(out)


def report_on_folder(out: Path) -> Path:
    """The plan report on a result that stands in `out`, both as files and as a workbook."""
    saved = {"instance": str(out.resolve() / "result.xlsx"), "solved": str(out.resolve())}
    return run_notebook("plan-report", out, saved)
