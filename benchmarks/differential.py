"""The long run of the differential test. The same command resumes it; failing instances are saved."""

import argparse
import random
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from pathlib import Path

import pandas as pd

import mirp

sys.path[0] = str(Path(__file__).parents[1] / "tests")
from differential import ALL, PLANNERS, compare, judged_by  # noqa: E402
from strategies import mixed_case, with_a_giant  # noqa: E402

# Instances are drawn for these methods in turn, so that each gets its share.
TARGETS = (
    "mip",
    "anneal",
    "mip",
    "cp-voyage",
    "mip",
    "bpc",
    "mip",
    "cp-barge",
    "cp-cargo",
    "voyage-search",
)
MOST_EXCESS = 0.25


def one_instance(methods: list[str], out: Path, seed: int) -> list[dict[str, object]]:
    targets = TARGETS if len(methods) == len(ALL) else methods
    target = judged_by(targets[seed % len(targets)])
    draw = random.Random(seed)
    countable = target == "mip" and draw.random() < 0.3
    instance = mixed_case(draw, target, countable)
    if giant := draw.random() < 0.08:
        instance = with_a_giant(instance, draw)
    rows = []
    for method, status, excess, fault, case, seconds in compare(instance, draw, methods, countable):
        if fault or (excess > MOST_EXCESS and method in PLANNERS):
            mirp.write(case, out / f"{seed}-{method}")
            print(
                f"{out / f'{seed}-{method}'}: {fault or f'{excess:.0%} above the optimum'}"[:400],
                flush=True,
            )
        rows.append(
            {"seed": seed, "method": method, "status": status, "excess": excess, "fault": fault}
            | {"brute_force": countable, "giant": giant, "seconds": seconds}
        )
    return rows


def summary(table: pd.DataFrame) -> pd.DataFrame:
    planned = table["excess"].where(table["method"].isin(PLANNERS))
    return (
        table.assign(
            false=table["fault"].notna(),
            proved=table["status"].isin(["optimal", "infeasible"]),
            reached=(planned == 0).where(planned.notna()).astype(float),
            far=planned > MOST_EXCESS,
            worst=planned,
        )
        .groupby("method")
        .agg(
            instances=("seed", "nunique"),
            faults=("false", "sum"),
            proved=("proved", "mean"),
            reached=("reached", "mean"),
            beyond_25_percent=("far", "sum"),
            largest_excess=("worst", "max"),
        )
        .round(4)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1000, help="of the first instance")
    parser.add_argument("--methods", default=",".join(ALL), help="separated by commas")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("out/differential"))
    given = parser.parse_args()
    work = partial(one_instance, given.methods.split(","), given.out)
    seeds = range(given.seed, given.seed + given.count)
    given.out.mkdir(parents=True, exist_ok=True)
    runs = given.out / "runs.csv"
    done = set(pd.read_csv(runs)["seed"]) if runs.exists() else set()
    with ProcessPoolExecutor(given.processes) as processes:
        pending = [processes.submit(work, seed) for seed in seeds if seed not in done]
        for finished in as_completed(pending):
            rows = pd.DataFrame(finished.result())
            rows.to_csv(runs, mode="a", header=not runs.exists(), index=False)
    table = pd.read_csv(runs)
    summary(table).to_csv(given.out / "differential.csv")
    print(summary(table).to_string())
    sys.exit(bool(table["fault"].notna().any()))
