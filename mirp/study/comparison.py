"""Says whether one method beat another in a study, and says so only where the seeds agree."""

from math import inf
from typing import Literal, NamedTuple

import pandas as pd

from mirp.core.errors import InputError, unknown
from mirp.study.measures import TIE

LEAST_SEEDS = 3
HIGHER_IS_BETTER = ("bound", "speed_up", "gap_at_common_time")
# In these an empty cell means that the run found nothing, which is the worst result.
EMPTY_IS_WORST = ("cost", "gap", "bound", "first_cost", "first_seconds", "best_seconds")
# These measure the model or the proof, so a method can lead on them with no better plan.
NEED_NO_IMPROVEMENT = ("bound", "variables", "constraints", "peak_mb")
AHEAD, BEHIND, LEVEL, TOO_FEW = "ahead", "behind", "no clear difference", "too few seeds"
Answer = Literal["holds", "does not hold", "no clear difference"]


class Finding(NamedTuple):
    """The answer to "the first method does better than the second", and a row for each instance."""

    verdict: Answer
    text: str
    cases: pd.DataFrame

    def __repr__(self) -> str:
        return self.text


def compare(table: pd.DataFrame, first: str, second: str, column: str = "cost") -> Finding:
    """Tests the claim that `first` does better than `second`, by a column of a study's table.

    A method is ahead on an instance if both ran with three seeds or more, its worst seed beats the
    other's best, and it improved on its start. A verdict needs a method to be ahead on more than
    half of the instances, and behind on none.
    """
    for method in (first, second):
        if method not in set(table["method"]):
            raise InputError(unknown("method", method, table["method"].unique()))
    if column not in (numbers := table.select_dtypes("number").columns):
        raise InputError(unknown("column of numbers", column, numbers))
    pair = table[table["method"].isin([first, second])]
    cases = pd.DataFrame(
        {"instance": instance, "horizon": horizon} | _case(runs, first, second, column)
        for (instance, horizon), runs in pair.groupby(["instance", "horizon"], sort=False)
    )
    ahead, behind, level, too_few = (
        int((cases["outcome"] == outcome).sum()) for outcome in (AHEAD, BEHIND, LEVEL, TOO_FEW)
    )
    ours, theirs = _named(first), _named(second)
    verdict: Answer = "no clear difference"
    text = f"By {column}, there is no clear difference between {ours} and {theirs}"
    if 2 * ahead > len(cases) and not behind:
        verdict, text = "holds", f"By {column}, {ours} does better than {theirs}"
    elif 2 * behind > len(cases) and not ahead:
        verdict, text = "does not hold", f"By {column}, {ours} does worse than {theirs}"
    counts = {
        f"{ours} is ahead on": ahead,
        f"{theirs} is ahead on": behind,
        "neither is clearly ahead on": level,
        f"there are fewer than {LEAST_SEEDS} seeds to go by on": too_few,
    }
    total = f"of {len(cases)} instance{'s' * (len(cases) > 1)}"
    text += f": {'; '.join(f'{words} {n} {total}' for words, n in counts.items() if n)}."
    for method in dict.fromkeys((first, second)):
        own = pair[pair["method"] == method]
        if "cost" in own and own["cost"].isna().all():
            text += f" {_named(method)} found no plan."
        elif column not in NEED_NO_IMPROVEMENT and _never_improved(own):
            text += f" {_named(method)} never improved on its start."
    return Finding(verdict, text, cases)


def _named(method: str) -> str:
    """A label of several words is quoted, or it would read as a part of the sentence."""
    return f"“{method}”" if " " in str(method) else method


def _case(runs: pd.DataFrame, first: str, second: str, column: str) -> dict[str, float | str]:
    sign = -1 if column in HIGHER_IS_BETTER else 1
    ended = runs[~runs["status"].isin(["failed", "not run"])]
    ours, theirs = (ended[ended["method"] == method] for method in (first, second))

    def values(side: pd.DataFrame) -> pd.Series:
        return (
            side[column].fillna(sign * inf) if column in EMPTY_IS_WORST else side[column].dropna()
        )

    def leads(side: pd.DataFrame, other: pd.DataFrame) -> bool:
        worst, best = (sign * values(side)).max(), (sign * values(other)).min()
        earned = column in NEED_NO_IMPROVEMENT or not _never_improved(side)
        return bool(earned and worst < inf and worst + TIE * max(1, abs(worst)) < best)

    outcome = AHEAD if leads(ours, theirs) else BEHIND if leads(theirs, ours) else LEVEL
    if min(len(values(ours)), len(values(theirs))) < LEAST_SEEDS:
        outcome = TOO_FEW
    spreads = {
        f"{name}_{measure}": values(side).agg(measure)
        for name, side in (("first", ours), ("second", theirs))
        for measure in ("min", "median", "max")
    }
    return spreads | {"outcome": outcome}


def _never_improved(runs: pd.DataFrame) -> bool:
    """Runs that were stored without their start's cost get the benefit of the doubt."""
    known = runs["improved"].dropna() if "improved" in runs else []
    return len(known) > 0 and not any(x in (True, "yes") for x in known)  # results.csv has words
