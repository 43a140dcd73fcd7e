"""How closely `auto` proves its plans for the large refineries."""

import argparse
from itertools import product
from pathlib import Path

import pandas as pd

import mirp

SIZES = [f"L{number}" for number in range(1, 9)]
KINDS = ["plain", "tight"]


def measure(size: str, kind: str, seed: int, given: argparse.Namespace) -> dict[str, object]:
    instance = mirp.generate("refinery", size, seed, tight=kind == "tight")
    result = mirp.solve(instance, "auto", given.seconds, workers=given.workers)
    return {
        "size": size, "kind": kind, "seed": seed, "seconds": given.seconds,
        "cost": result.cost, "bound": result.bound,
        "percent_gap": 100 * (1 - (result.bound or 0) / result.cost),
    }  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=SIZES)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1], help="of the generator")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, help="a CSV file for the table")
    given = parser.parse_args()
    rows = []
    for case in product(given.sizes, given.kinds, given.seeds):
        rows.append(measure(*case, given))
        print(*rows[-1].values(), flush=True)
    table = pd.DataFrame(rows).round(1)
    print(table.to_string(index=False))
    print(table["percent_gap"].agg(["mean", "max"]).round(1).to_string())
    if given.out:
        table.to_csv(given.out, index=False)


if __name__ == "__main__":
    main()
