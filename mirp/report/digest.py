"""A result in a planner's words and tables."""

from datetime import timedelta

import pandas as pd

from mirp.checker.result import TOO_WEAK, Result, has_weak_bound, telling_share
from mirp.checker.tolerance import tolerance
from mirp.core.display import figure
from mirp.core.instance import Instance
from mirp.core.sense import all_doubts

LATE_ORDER = "late order"
NO_PLAN = {
    "infeasible": "No plan can keep every rule. That is proved, so more time will not help.",
    "unknown": "No plan was found in the time given, though one may exist.",
}


def money(instance: Instance, amount: float | None) -> str:
    return "nothing found" if amount is None else f"{figure(amount)} {instance.currency}".strip()


def in_money(instance: Instance, header: str) -> str:
    return f"{header} ({instance.currency})" if instance.currency else header


def date_of(instance: Instance, day: int) -> str:
    return str(instance.start_date + timedelta(int(day))) if instance.start_date else f"day {day}"


def when(instance: Instance, day: int) -> str:
    return date_of(instance, day) + f" (day {day})" * bool(instance.start_date)


def warnings(instance: Instance) -> list[str]:
    return [f"Warning: {message}" for message in all_doubts(instance)]


def headlines(result: Result) -> list[str]:
    return [*warnings(result.instance), *summary(result)]


def summary(result: Result) -> list[str]:
    instance = result.instance
    if result.plan is None:
        return [NO_PLAN[result.status], *result.notes]
    if "objective" in result.details:  # its status and bound say nothing of the cost
        quality = "It was chosen by an objective other than the cost."
    elif result.status == "optimal":
        quality = "It is proved that no plan costs less."
    elif (share := telling_share(result)) is not None:
        quality = f"No plan can cost less than {money(instance, result.bound)}, "
        quality += f"so it is at most {share:.1%} above optimal."
    elif has_weak_bound(result):
        quality = f"A cheaper plan may exist: the lower bound of {money(instance, result.bound)} "
        quality += f"is {TOO_WEAK}."
    else:
        quality = "A cheaper plan may exist."
    calls, tanks = result.plan.calls, tank_table(result)
    moved = result.stocks.groupby(["port", "product"])["moved"].sum()
    delivered = sum(moved[key] for key, tank in instance.tank.items() if not tank.supplies)
    lines = [
        f"The plan for these {instance.horizon} days costs {money(instance, result.cost)}. {quality}",
        f"{calls['vessel'].nunique()} of {len(instance.vessels)} vessels make "
        f"{len(calls[['vessel', 'day']].drop_duplicates())} calls, and deliver {figure(delivered)} {instance.unit}.",
    ]
    assert result.verdict
    if broken := result.verdict.violations:
        lines.insert(0, f"The checker refuses this plan. {broken[0].message}")
    elif not tanks[["days of shortage", "days of excess"]].any(axis=None):
        lines.append("If every vessel is on time, no tank runs short or passes its capacity.")
    for kind, words in (("shortage", "runs short"), ("excess", "is over its capacity")):
        hit = tanks[tanks[f"days of {kind}"] > 0]
        if hit.empty:
            continue
        worst = hit.loc[hit[f"days of {kind}"].idxmax()]
        lines.append(
            f"{kind.capitalize()} at {len(hit)} of {len(tanks)} tanks costs {money(instance, result.costs[kind])}. "
            f"The {worst['product']} tank at {worst['port']} {words}{' most often:' * (len(hit) > 1)} "
            f"on {worst[f'days of {kind}']} of the days."
        )
    return [*lines, *result.notes]


def tank_table(result: Result) -> pd.DataFrame:
    stocks, noise = result.stocks, tolerance(result.instance)
    stocks["stock"] = stocks["stock"].mask(stocks["stock"].abs() <= noise, 0)
    by_tank = stocks.groupby(["port", "product"], sort=False)
    table = by_tank.agg(
        moved=("moved", "sum"),
        lowest=("stock", "min"),
        highest=("stock", "max"),
        closing=("stock", "last"),
    )
    table.insert(0, "role", [result.instance.tank[key].role for key in table.index])
    for kind in ("shortage", "excess"):
        table[f"days of {kind}"] = (
            by_tank[kind].agg(lambda amounts: int((amounts > noise).sum())).astype(int)
        )
    return table.reset_index().head(len(result.instance.own_tanks))


def vessel_table(result: Result) -> pd.DataFrame:
    assert result.verdict
    spells = result.verdict.activities.replace(
        {"activity": {"loading": "working", "discharging": "working"}}
    )
    days = (spells["end"] - spells["start"]).groupby([spells["vessel"], spells["activity"]]).sum()
    kinds = {
        "laden": "days laden",
        "ballast": "days in ballast",
        "waiting": "days waiting",
        "working": "days working",
    }
    rows = [
        {"vessel": vessel.name, "capacity": vessel.capacity}
        | {title: int(days.get((vessel.name, kind), 0)) for kind, title in kinds.items()}
        for vessel in result.instance.vessels
    ]
    return pd.DataFrame(rows)


def schedule(result: Result) -> pd.DataFrame:
    assert result.plan
    instance, calls = result.instance, result.plan.calls
    loads = [instance.tanks_used(c.port, c.product)[0][0].supplies for c in result.plan.rows]
    calls.insert(3, "action", ["load" if load else "discharge" for load in loads])
    if start := instance.start_date:
        calls.insert(3, "date", [str(start + timedelta(int(day))) for day in calls["day"]])
    return calls


def with_late_orders(instance: Instance, risks: pd.DataFrame) -> pd.DataFrame:
    """What a stress test finds at a tank that only stands in for orders is a late order."""
    keys = zip(risks["port"], risks["product"], strict=True)
    stands_in = [instance.tank[key].for_orders for key in keys]
    return risks.assign(event=risks["event"].mask(stands_in, LATE_ORDER))


def risk_table(instance: Instance, risks: pd.DataFrame) -> pd.DataFrame:
    """A stress test's tanks that are at risk, the worst first. A backlog counts anew on each day."""
    risks = with_late_orders(instance, risks)
    hit = risks[risks["risk"] > 0].sort_values("risk", ascending=False, kind="stable")
    backlogs = [
        instance.tank[key].breach == "backlog"
        for key in zip(hit["port"], hit["product"], strict=True)
    ]
    return pd.DataFrame(
        {
            "Port": hit["port"],
            "Product": hit["product"],
            "Event": hit["event"],
            "Risk (%)": (100 * hit["risk"]).round(1),
            "Mean extra loss": hit["mean extra"],
            "Worst extra loss": hit["worst extra"],
            "Unit": [instance.unit + " × days" * backlog for backlog in backlogs],
        }
    )


def compare(*results: Result) -> pd.DataFrame:
    columns = ["method", "status", "cost", "bound", "seconds"]
    table = pd.DataFrame(
        [[getattr(result, column) for column in columns] for result in results], columns=columns
    )
    return table.astype({"cost": float, "bound": float})
