"""Runs methods on MIRPLib.

If its folder holds records.csv, the bounds are set against the published ones. If it holds
referee.py, that prices each plan again.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import mirp
from mirp.study import mirplib_cases

PLAIN_CP = {
    "method": "cp-visit",
    "label": "cp-sat",
    "options": {"construct": False, "rolling": False, "neighbourhoods": False},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the folder that holds MIRPLib")
    parser.add_argument("out", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--cores", type=int, default=1, help="for each run")
    parser.add_argument("--horizons", type=int, nargs="+", default=[120, 180, 360])
    parser.add_argument("--names", nargs="+", default=[])
    parser.add_argument("--method", nargs="+", default=["auto"], help="any method, or cp-sat")
    parser.add_argument("--seeds", type=int, default=1, help="how many")
    given = parser.parse_args()
    cases = mirplib_cases(given.library, given.names, given.horizons)
    study = {
        "instances": cases,
        "methods": [PLAIN_CP if name == "cp-sat" else name for name in given.method],
        "seeds": list(range(given.seeds)),
        "time_limit": given.seconds,
        "cores": given.cores,
    }
    table = mirp.run_study(study, given.out, progress=print)
    if (records := given.library / "records.csv").exists():
        table = table.merge(pd.read_csv(records)[["instance", "horizon", "lower_bound"]])
        shortfall = (table["lower_bound"] - table["bound"]) / table["lower_bound"].abs()
        table["bound_below_published"] = 100 * shortfall
    table["proved_within"] = 100 * (table["cost"] - table["bound"]) / table["cost"].abs()
    print(summary(table).round(2).to_string())
    if given.seeds > 1:
        cases_gaps = table.groupby(["instance", "horizon", "method"])["gap"]
        print(cases_gaps.agg(plans="count", mean_gap="mean", worst_gap="max").round(2).to_string())
    ask_referee(given.library, given.out, table, cases)


def ask_referee(library: Path, out: Path, table: pd.DataFrame, cases: list[dict[str, Any]]) -> None:
    if not (referee := library / "referee.py").exists():
        return
    paths = {Path(case["path"]).stem: case["path"] for case in cases}
    differences = []
    for run in table.dropna(subset="cost").itertuples():
        calls = out / "runs" / run.run / "calls.csv"
        command = [sys.executable, referee, paths[run.instance], str(run.horizon), calls]
        differences.append(abs(float(subprocess.check_output(command)) - run.cost))
    worst = max(differences, default=0)
    print(f"The referee priced {len(differences)} plans, and differs by {worst:.4f} at most.")


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """In percent, for each method and horizon."""
    groups = table.groupby(["method", "horizon"])
    figures = groups["gap"].agg(runs="size", plans="count", mean_gap="mean", worst_gap="max")
    figures["at_or_below"] = groups["gap"].agg(lambda gaps: (gaps <= 0.01).sum())
    figures["median_proved_within"] = groups["proved_within"].median()
    if "bound_below_published" in table:
        figures["bound_below_published"] = groups["bound_below_published"].mean()
    return figures.assign(peak_mb=groups["peak_mb"].max())


if __name__ == "__main__":
    main()
