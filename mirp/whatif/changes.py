"""What differs between two results."""

from collections import defaultdict
from datetime import timedelta
from typing import Any, NamedTuple

import pandas as pd

from mirp.checker.result import Result
from mirp.checker.tolerance import tolerance
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers.run import Reference

NEAR_DAYS = 7


class Change(NamedTuple):
    """A call that is added has no `old_day`, and one that is dropped no `new_day`."""

    vessel: str
    port: str
    old_day: int | None
    new_day: int | None

    @property
    def kind(self) -> str:
        return "added" if self.old_day is None else "dropped" if self.new_day is None else "moved"


def reference_of(instance: Instance, plan: Plan, last_day: int, price: float = 0.0) -> Reference:
    last_day = min(last_day, instance.horizon - 1)
    calls = frozenset(call[:3] for call in plan.rows if 0 <= call.day <= last_day)
    return Reference(calls, price, last_day)


def call_changes(before: Result, after: Result) -> list[Change]:
    """The changes that a replan counts, by day. A vessel's calls at a port pair up, the nearest first."""
    last_day = after.options.get("priced_until", after.instance.horizon)
    old, new = (
        reference_of(after.instance, result.plan or Plan(), last_day).calls
        for result in (before, after)
    )
    days: dict[tuple[str, str], tuple[set[int], set[int]]] = defaultdict(lambda: (set(), set()))
    for vessel, port, day in old ^ new:
        days[vessel, port][(vessel, port, day) in new].add(day)
    changes = []
    for key, (was, now) in days.items():
        for _, old_day, new_day in sorted((abs(a - b), a, b) for a in was for b in now):
            if old_day in was and new_day in now:
                changes.append(Change(*key, old_day, new_day))
                was.remove(old_day)
                now.remove(new_day)
        changes += [Change(*key, day, None) for day in was]
        changes += [Change(*key, None, day) for day in now]
    return sorted(changes, key=lambda c: (min(d for d in c[2:] if d is not None), c[:2]))


def changes_in_words(before: Result, after: Result) -> list[str]:
    """A line for each call that is moved, dropped or added, such as `Aurora: Antwerp, moved from 3 to 5 March`."""
    start = after.instance.start_date

    def said(day: int) -> str:
        return f"{(when := start + timedelta(day)).day} {when:%B}" if start else f"day {day}"

    lines = []
    for change in call_changes(before, after):
        days = [said(day) for day in change[2:] if day is not None]
        if change.kind == "moved":
            number, month = days[0].split()
            first = number if start and days[1].endswith(month) else days[0]
            lines.append(f"{change.vessel}: {change.port}, moved from {first} to {days[1]}")
        else:
            lines.append(f"{change.vessel}: {change.port} on {days[0]}, {change.kind}")
    return lines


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
