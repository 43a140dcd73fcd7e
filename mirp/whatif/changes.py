"""What differs between two results."""

from typing import Any

import pandas as pd

from mirp.checker.result import Result
from mirp.checker.tolerance import tolerance

NEAR_DAYS = 7


def changed_calls(before: Result, after: Result) -> pd.DataFrame:
    """Calls that were added, dropped or changed. A vessel's call at the same port on a near day counts as moved."""
    rows: list[tuple[Any, ...]] = []
    old, new = _by_route(before), _by_route(after)
    noise = tolerance(before.instance)
    for key in dict.fromkeys([*old, *new]):
        was, now = old.get(key, {}), new.get(key, {})
        for _, old_day, new_day in sorted((abs(a - b), a, b) for a in was for b in now):
            if old_day in was and new_day in now and abs(old_day - new_day) <= NEAR_DAYS:
                quantities = was.pop(old_day), now.pop(new_day)
                if old_day != new_day or abs(quantities[0] - quantities[1]) > noise:
                    rows.append(
                        (
                            *key,
                            "moved" if old_day != new_day else "resized",
                            old_day,
                            new_day,
                            *quantities,
                        )
                    )
        rows += [(*key, "dropped", day, None, quantity, None) for day, quantity in was.items()]
        rows += [(*key, "added", None, day, None, quantity) for day, quantity in now.items()]
    rows.sort(key=lambda row: min(day for day in row[4:6] if day is not None))
    figures = ["old day", "new day", "old quantity", "new quantity"]
    return pd.DataFrame(rows, columns=["vessel", "port", "product", "change", *figures]).astype(
        dict.fromkeys(figures, float)
    )


def _by_route(result: Result) -> dict[tuple[str, str, str], dict[int, float]]:
    moved: dict[tuple[str, str, str], dict[int, float]] = {}
    for call in result.plan.rows if result.plan else ():
        days = moved.setdefault((call.vessel, call.port, call.product), {})
        days[call.day] = days.get(call.day, 0) + call.quantity
    return moved


def changed_costs(before: Result, after: Result) -> pd.DataFrame:
    table = pd.DataFrame({"before": before.costs, "after": after.costs}, dtype=float)
    table = table[table.fillna(0).any(axis=1)]
    table.loc["total"] = [before.cost, after.cost]
    return (
        table.astype(float)
        .assign(change=lambda costs: costs["after"] - costs["before"])
        .rename_axis("component")
        .reset_index()
    )
