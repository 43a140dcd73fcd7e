"""Tables and sentences that compare methods, from a study's table. They stay true whatever it holds."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from mirp.core.errors import InputError, unknown
from mirp.core.shipped import shipped
from mirp.study import compare, run_study
from mirp.study.running import local_cluster
from mirp.study.table import NUMBERS

VERDICTS = {
    "holds": "That holds here.",
    "does not hold": "That does not hold here.",
    "no clear difference": "These runs do not settle that.",
}


def study(design: Mapping[str, Any] | Path, out: str | Path = "") -> pd.DataFrame:
    """Runs a study, in a temporary folder unless `out` is given."""
    cores = 1 if isinstance(design, Path) else max(1, design.get("cores", 1))
    scheduler = os.environ.get("DASK_SCHEDULER_ADDRESS") or _cluster(cores).scheduler_address
    with TemporaryDirectory() as folder:
        return run_study(design, out or folder, scheduler)


@cache
def _cluster(cores: int) -> Any:
    """A notebook's studies share their workers, which take seconds to start and to load the methods."""
    # Jupyter interrupts a kernel with all its children, also before it shuts one down.
    return local_cluster(
        cores, preload=["import signal; signal.signal(signal.SIGINT, lambda *_: None)"]
    )


def long_study(name: str, afresh: bool = False, out: str | Path = "") -> pd.DataFrame:
    """The committed table of the study `benchmarks/NAME.toml`. With `afresh` it runs again, which takes long."""
    tables = {path.stem: path for path in (shipped("reports") / "benchmarks").glob("*.csv")}
    design = shipped("benchmarks") / f"{name}.toml"
    if name not in tables:
        raise InputError(unknown("study", name, sorted(tables)))
    if afresh and not design.exists():
        raise InputError(
            f"The table {name} comes from a script. See docs/benchmarks.md for its command."
        )
    return study(design, out) if afresh else _saved(tables[name])


def _saved(path: Path) -> pd.DataFrame:
    """A saved table, with the types of a fresh one. An early one lacks some of the columns."""
    kinds = dict.fromkeys([*NUMBERS, "start_cost"], float) | {
        "error": object,
        "improved": "boolean",
    }
    table = pd.read_csv(path, dtype=kinds, true_values=["yes"], false_values=["no"])
    return table.fillna({"error": ""})


def claim(text: str, table: pd.DataFrame, first: str, second: str, column: str = "cost") -> str:
    """Tests a published claim that `first` does better than `second`."""
    finding = compare(table, first, second, column)
    return f"{text} {VERDICTS[finding.verdict]} {finding.text}"


def leader(table: pd.DataFrame, column: str = "cost") -> str | None:
    """The method that clearly does better than every other, if there is one."""
    methods = [method for method in table["method"].unique() if method != "start"]
    for method in methods:
        others = [other for other in methods if other != method]
        if others and all(compare(table, method, o, column).verdict == "holds" for o in others):
            return str(method)
    return None


def failures(table: pd.DataFrame) -> list[str]:
    """A sentence for each run that ended in an error."""
    failed = table[table["status"] == "failed"]
    return [
        f"{row.method} did not run on {row.instance}: {row.error}" for row in failed.itertuples()
    ]
