"""Runs a method on MIRPLib, and has referee.py, if that folder holds one, price each plan again."""

import argparse
import subprocess
import sys
from pathlib import Path

import mirp
from mirp.study import mirplib_cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the folder that holds MIRPLib")
    parser.add_argument("out", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--cores", type=int, default=1, help="for each run")
    parser.add_argument("--horizons", type=int, nargs="+", default=[120, 180, 360])
    parser.add_argument("--names", nargs="+", default=[])
    parser.add_argument("--method", default="auto")
    given = parser.parse_args()
    cases = mirplib_cases(given.library, given.names, given.horizons)
    study = {"methods": [given.method], "time_limit": given.seconds, "cores": given.cores}
    table = mirp.run_study(study | {"instances": cases}, given.out, progress=print)
    print(table[["gap", "seconds", "peak_mb"]].describe().round(2))
    print(f"At or below the published cost: {(table['gap'] <= 0.01).sum()} of {len(table)}")
    if (referee := given.library / "referee.py").exists():
        differences = []
        for case, run in zip(cases, table.itertuples(), strict=True):
            if run.status in ("feasible", "optimal"):
                calls = given.out / "runs" / run.run / "calls.csv"
                command = [sys.executable, referee, case["path"], str(case["horizon"]), calls]
                differences.append(abs(float(subprocess.check_output(command)) - run.cost))
        worst = max(differences, default=0)
        print(f"The referee priced {len(differences)} plans, and differs by {worst:.4f} at most.")


if __name__ == "__main__":
    main()
