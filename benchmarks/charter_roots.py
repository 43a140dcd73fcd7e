"""The share of the root gap that cuts and preprocessing close, over all classes with three seeds each.

Usage: python benchmarks/charter_roots.py OUT
"""

import sys

import mirp
from mirp.arcflow.cuts.separation import Families
from mirp.charter.charter_generator import CLASSES


def main(out: str) -> None:
    root = {"method": "bpc", "iterations": 1}
    plain = dict.fromkeys(vars(Families()), False)
    study = {
        "instances": [
            {"generate": "charter", "size": c, "seed": s} for c in CLASSES for s in (1, 2, 3)
        ],
        "methods": [
            root | {"label": "LP", "options": plain | {"heuristic": False}},
            root | {"label": "root", "options": {"heuristic": False}},
            {"method": "call-search", "iterations": 8_000_000},
        ],
    }
    table = mirp.run_study(study, out)
    bounds = table.pivot(index="instance", columns="method", values="bound")
    # A plan that is not optimal makes the gap look wider, and so the share look smaller.
    best = table.groupby("instance")["cost"].min()
    closed = 100 * (bounds["root"] - bounds["LP"]) / (best - bounds["LP"])
    print(
        closed.groupby(closed.index.str[8:13]).mean().round(0),
        f"Mean of {closed.count()}: {closed.mean():.1f}%",
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
