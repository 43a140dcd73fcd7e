"""Runs `auto` on MIRPLib's Group 1 over 120 and 360 days, for which no cost is published."""

import argparse
from pathlib import Path

from mirplib import ask_referee

import mirp
from mirp.study import mirplib_cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the folder that holds MIRPLib")
    parser.add_argument("out", type=Path)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--cores", type=int, default=1, help="for each run")
    given = parser.parse_args()
    paths = [case["path"] for case in mirplib_cases(given.library, [], [45])]
    cases = [{"path": path, "horizon": horizon} for path in paths for horizon in (120, 360)]
    study = {
        "instances": cases,
        "methods": ["auto"],
        "time_limit": given.seconds,
        "cores": given.cores,
    }
    table = mirp.run_study(study, given.out, progress=print)
    print(table[["instance", "horizon", "status", "cost", "bound"]].round().to_string())
    ask_referee(given.library, given.out, table, cases)


if __name__ == "__main__":
    main()
