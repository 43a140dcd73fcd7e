"""Prints the tables and verdicts of docs/methods/charter.md from the committed charter studies.

Usage: python benchmarks/charter_tables.py
"""

import pandas as pd

from mirp.report.findings import long_study
from mirp.study import compare

PLUS, BARE = "mip-cuts with branching", "bpc without our additions"
NAMES = ("charter-roots", "charter-classes", "charter-proofs", "charter")


def by_class(table: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """For `compare`: a class stands for an instance, its five instances for seeds, and `values` for the bound."""
    parts = table["instance"].str.extract(r"charter-(\d-\d-\d)-(\d)")
    return table.assign(instance=parts[0], seed=parts[1], bound=values)


def show(title: str, table: pd.DataFrame, values: pd.Series, how: str = "mean") -> None:
    classes = by_class(table, values).pivot_table("bound", "instance", "method", how, sort=False)
    overall = values.groupby(table["method"]).agg(["count", "min", how, "max"]).T
    print(f"\n{title}\n{pd.concat([classes, overall]).round(1).to_string()}")


def main() -> None:
    roots, classes, proofs, seeds = studies = [long_study(name) for name in NAMES]
    best = pd.concat(studies).groupby("instance")["cost"].min()

    def gap(table: pd.DataFrame) -> pd.Series:
        """To the instance's one best plan. A run with no bound has proved only 0."""
        return 100 * (1 - table["bound"].fillna(0) / table["instance"].map(best))

    bounds = roots.pivot(index="instance", columns="method", values="bound")
    lp = roots["instance"].map(bounds["LP"])
    closed = 100 * (roots["bound"] - lp) / (roots["instance"].map(best) - lp)
    show("The best plan above the root's bound (%)", roots, 100 / (1 - gap(roots) / 100) - 100)
    show("Root gap closed (%)", roots, closed)
    controls = {"preprocessing": "LP", "and boundary": "preprocessing"}
    controls |= {
        f"{f} cuts": "and boundary" for f in ("port capacity", "vessel capacity", "timing")
    }
    controls |= {"with our extra cuts": "all together"}
    for stage, control in controls.items():
        print(f"{stage} raises the bound on {(bounds[stage] > bounds[control]).sum()} instances.")
    shares = by_class(roots, closed).dropna(subset="bound")
    for pair in (
        *controls.items(),
        ("all together", "LP"),
        ("timing cuts", "vessel capacity cuts"),
    ):
        print(compare(shares, *pair, "bound").text)

    show("Gap to the best plan (%)", classes, gap(classes))
    show("Proved optimal", classes, 1 * (classes["status"] == "optimal"), "sum")
    show("Found a plan", classes, 1 * classes["cost"].notna(), "sum")
    gaps = by_class(classes, -gap(classes)).dropna(subset="bound")
    for pair in ((PLUS, "mip"), ("bpc", PLUS), ("bpc", "mip")):
        print(compare(gaps, *pair, "bound").text)

    print(proofs.assign(gap=gap(proofs))[["instance", "status", "seconds", "gap"]].round(1))
    spread = gap(seeds).groupby([seeds["method"], seeds["instance"]]).agg(["min", "max"])
    print(spread.round(1).to_string())
    pairs = [("mip-cuts", "mip"), (PLUS, "mip-cuts"), (PLUS, "mip"), (BARE, PLUS)]
    for pair in (*pairs, ("bpc", BARE), ("bpc", PLUS), ("bpc", "mip")):
        print(compare(seeds, *pair, "bound").text)


if __name__ == "__main__":
    main()
