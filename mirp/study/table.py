"""The table of a study, from the runs in its folder."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from mirp.io.results import read_summary, read_trace
from mirp.io.text import read_text
from mirp.study import measures

FROM_DETAILS = ("variables", "constraints", "peak_mb")
NUMBERS = [
    "cost", "bound", "seconds", "best_known", "gap", "first_cost", "first_seconds", "best_seconds",
    "speed_up", "gap_at_common_time", "primal_integral", *FROM_DETAILS,
]  # fmt: skip
COLUMNS = [
    "instance", "horizon", "method", "seed", "status", *NUMBERS, "run", "error", "start_cost", "improved",
]  # fmt: skip
Row = dict[str, Any]


def read_study(out: str | Path) -> pd.DataFrame:
    """The table of a study's folder, also while the study is incomplete."""
    out = Path(out)
    index = json.loads(read_text(out / "study.json"))
    cases = defaultdict(list)
    for row in index["runs"]:
        row |= _stored(out / "runs" / row["run"])
        if row.get("is_start"):
            row |= {"start_cost": row.get("cost"), "improved": None}
        cases[row["instance"], row["horizon"]].append(row)
    for rows in cases.values():
        _compare(rows, index["baseline"])
    table = pd.DataFrame(index["runs"]).reindex(columns=COLUMNS)
    kinds = dict.fromkeys([*NUMBERS, "start_cost"], float) | {
        "error": object,
        "improved": "boolean",
    }
    return table.astype(kinds).fillna({"error": ""})


def _stored(folder: Path) -> Row:
    if not (folder / "summary.json").exists():
        if (folder / "error.txt").exists():
            return {"status": "failed", "error": read_text(folder / "error.txt")}
        return {"status": "not run"}
    facts, trace = read_summary(folder), read_trace(folder)
    row = {key: facts[key] for key in ("status", "cost", "bound", "seconds")}
    row |= {key: facts["details"].get(key) for key in (*FROM_DETAILS, "start_cost")}
    if "start_cost" in facts["details"]:
        row["improved"] = measures.improved(row["cost"], row["start_cost"])
    limit = facts["options"]["time_limit"] or facts["seconds"]
    return row | measures.own_measures(trace) | {"trace": trace, "limit": limit}


def _compare(rows: list[Row], baseline: str) -> None:
    """Adds the measures that set a run against the others on its instance."""
    best = min((row["cost"] for row in rows if row.get("cost") is not None), default=None)
    racing = [
        row
        for row in rows
        if "trace" in row and not row.get("is_start") and row.get("improved", True)
    ]
    rivals = {row["seed"]: row["trace"] for row in racing if row["method"] == baseline}
    for row in rows:
        known = row["best_known"] = best if row["best_known"] is None else row["best_known"]
        if "trace" in row and known is not None:
            row["primal_integral"] = measures.primal_integral(row["trace"], known, row["limit"])
            if row["cost"] is not None:
                row["gap"] = 100 * (row["cost"] - known) / max(abs(known), 1.0)
    for row in racing:
        if row["seed"] in rivals:
            row |= measures.against(row["trace"], rivals[row["seed"]], row["best_known"])
