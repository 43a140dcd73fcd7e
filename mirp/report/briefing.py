"""What a planner needs first: dates, cost, next calls, cover, losses and the risk under delay."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mirp.checker.result import Result
from mirp.checker.tolerance import tolerance
from mirp.core.display import figure
from mirp.core.instance import Instance
from mirp.core.records import Tank
from mirp.io.days import Day, day_within
from mirp.report import commitments, digest, show
from mirp.report.markup import Figure
from mirp.whatif import stress_test

NEXT_CALLS = 3
STRESS_RUNS = 200
COMPONENTS = {
    "sailing": "Sailing", "fees": "Port fees", "hire": "Hire", "demurrage": "Demurrage",
    "shortage": "Penalties for shortage", "excess": "Penalties for excess",
    "contracts": "Penalties for unmet contracts", "windows": "Calls outside windows",
    "timing": "Timing of calls", "revenue": "Revenue",
    "closing": "Penalties for closing stocks", "orders": "Penalties for missed orders",
}  # fmt: skip


def opening(result: Result, from_day: Day = 0, sea_delay: float = 0.1) -> None:
    """Shows the first pages of a plan report. The next calls are those from `from_day` on."""
    instance = result.instance
    from_day = day_within(instance, from_day)
    show.heading(f"Plan for {instance.name}")
    last = digest.when(instance, instance.horizon - 1)
    show.say(f"From {digest.when(instance, 0)} to {last}.")
    closing = [] if result.plan is None else commitments.closing_warnings(result)
    show.alert(*digest.warnings(instance), *closing)
    show.heading("Summary", 2)
    if result.plan is None:
        show.key_figures({"Status": result.status})
        show.bullets(*digest.summary(result))
        return
    calls = len({call[:3] for call in result.plan.rows})
    risks = stress_test(instance, result.plan, sea_delay, STRESS_RUNS)
    losses = loss_table(result)
    show.key_figures(
        {
            "Status": result.status,
            digest.in_money(instance, "Cost"): result.cost,
            "Calls": calls,
            "Spells of shortage": int((losses["Event"] == "shortage").sum()),
            "Spells of excess": int((losses["Event"] == "excess").sum()),
            "Highest risk under delay (%)": round(100 * risks["risk"].max(), 1),
        }
    )
    show.bullets(
        *digest.summary(result),
        *commitments.order_sentences(result),
        *risk_sentences(instance, risks, sea_delay, STRESS_RUNS),
    )
    show.table(cost_table(result), "The cost in parts")
    if len(orders := commitments.order_table(result)):
        show.heading("Orders", 2)
        show.table(orders, "Each order, with the calls that serve it")

    show.heading("Next calls", 2)
    caption = f"Each vessel's next {NEXT_CALLS} calls from {digest.when(instance, from_day)}"
    show.table(next_calls(result, from_day), caption)

    show.heading("Days of cover", 2)
    show.say(
        "A tank's cover is how long it would last after a day's close if no vessel came: until a "
        "demand tank is down to its minimum, or a supply tank is full. Beyond the plan its mean "
        "rate is assumed. Without a closing stock, little cover at the very end is usual."
    )
    show.table(cover_table(result), "The least cover of each tank that has a rate and a limit")
    if len(losses):
        show.heading("Shortages and excesses", 2)
        show.table(losses, "Every spell of days. For a backlog, the quantity is its peak")

    show.heading("Risk under delay", 2)
    show.say(
        f"The plan was replayed {STRESS_RUNS} times, with random delays that make the legs "
        f"{100 * sea_delay:g}% late on average. Vessels keep their calls and quantities, and "
        "nobody replans. The risk is the share of those runs in which a tank loses more than planned."
    )
    if risks["risk"].any():
        show.table(digest.risk_table(instance, risks), "The tanks that are at risk")
    else:
        show.say("No tank did so in any run.")
    show.say(
        f"With these delays the plan costs {digest.money(instance, risks.cost.mean)} on average, and "
        f"in at most one run of twenty more than {digest.money(instance, risks.cost.p95)}."
        + f" In {risks.cost.broken:.1%} of the runs a hard rule is broken, whose price is a guess."
        * (risks.cost.broken > 0)
    )


def risk_sentences(
    instance: Instance, risks: pd.DataFrame, sea_delay: float, runs: int
) -> list[str]:
    late, sentences = f"With legs {100 * sea_delay:g}% late on average,", []
    risks = digest.with_late_orders(instance, risks)
    if len(hit := risks[(risks["event"] == digest.LATE_ORDER) & (risks["risk"] > 0)]):
        worst = hit.loc[hit["risk"].idxmax()]
        sentences.append(
            f"{late} an order at {worst['port']} is late in {round(worst['risk'] * runs)} of {runs} runs."
        )
    for event, words in (("stock-out", "runs short"), ("overflow", "overflows")):
        hit = risks[(risks["event"] == event) & (risks["risk"] > 0)]
        if len(hit):
            worst = hit.loc[hit["risk"].idxmax()]
            sentences.append(
                f"{late} the {worst['product']} tank at {worst['port']} {words}"
                f"{' by more than planned' * bool(worst['planned'])} in "
                f"{round(worst['risk'] * runs)} of {runs} runs."
                + f" In all, {len(hit)} tanks do so in some runs."
                * (len(hit) > 1)
            )
    return sentences or [f"{late} no tank loses more than planned in any of {runs} runs."]


def cost_table(result: Result) -> pd.DataFrame:
    """The parts are rounded so that what is printed adds up: the largest remainders go up."""
    parts = {COMPONENTS[name]: cost for name, cost in result.costs.items() if cost}
    largest = max(map(abs, parts.values()), default=1)
    decimals = max(2, 3 - math.floor(math.log10(largest))) if largest < 1 else 2
    exact = np.array(list(parts.values())) * 10.0**decimals
    steps = np.floor(exact)
    steps[np.argsort(steps - exact)[: round(exact.sum() - steps.sum())]] += 1
    amounts = [f"{step / 10**decimals:z,.{decimals}f}" for step in (*steps, steps.sum())]
    title = digest.in_money(result.instance, "Cost")
    return pd.DataFrame({"Part": [*parts, "Total"], title: list(map(Figure, amounts))})


def next_calls(result: Result, from_day: int) -> pd.DataFrame:
    instance, calls = result.instance, digest.schedule(result)
    ahead: dict[str, list[str]] = {name: [] for name in instance.vessel}
    for (vessel, day, port), rows in calls[calls["day"] >= from_day].groupby(
        ["vessel", "day", "port"]
    ):
        if len(ahead[vessel]) < NEXT_CALLS:
            work = [
                f"{action} {figure(quantity)} {instance.unit}"
                for action, quantity in rows.groupby("action")["quantity"].sum().items()
                if quantity
            ]
            words = ", ".join(work) or "no cargo"
            ahead[vessel].append(f"{digest.when(instance, day)}, {port}: {words}")
    table = [[name, *(own or ["No call"]), *[""] * NEXT_CALLS] for name, own in ahead.items()]
    return pd.DataFrame(
        [row[: NEXT_CALLS + 1] for row in table], columns=["Vessel", "Next", "Then", "After that"]
    )


def cover_table(result: Result) -> pd.DataFrame:
    instance, rows = result.instance, []
    for key, days in result.stocks.groupby(["port", "product"], sort=False):
        tank = instance.tank[key]
        cover = _cover(instance, tank, days).round(6)
        if np.isfinite(cover).any():
            day = int(cover.argmin())
            until = "full" if tank.supplies else "at its minimum"
            stock = days["stock"].iloc[day]
            stock *= abs(stock) > tolerance(instance)
            rows.append((round(cover[day], 1), day, key, until, stock))
    columns = [
        "Port",
        "Product",
        "Lasts until it is",
        "Cover (days)",
        "On",
        f"Stock then ({instance.unit})",
    ]
    least_and_soonest_first = [
        (*key, until, cover, digest.when(instance, day), stock)
        for cover, day, key, until, stock in sorted(rows)
    ]
    return pd.DataFrame(least_and_soonest_first, columns=columns)


def _cover(instance: Instance, tank: Tank, days: pd.DataFrame) -> Any:
    """For each day's close, the days until the rates that follow use up the stock or the room."""
    rates = np.maximum(0, instance.inflow(tank) * (1 if tank.supplies else -1))
    spare = days["capacity"] - days["stock"] if tank.supplies else days["stock"] - days["minimum"]
    if not rates.any():
        return np.full(instance.horizon, np.inf)
    used = np.cumsum(rates)
    limit = used + np.maximum(0, spare.to_numpy())
    last_whole = np.searchsorted(used, limit + 1e-6 * tolerance(instance), side="right") - 1
    following = np.append(rates[1:], rates.mean())[last_whole]
    part = np.maximum(0, limit - used[last_whole]) / following
    return last_whole - np.arange(instance.horizon) + part


def loss_table(result: Result) -> pd.DataFrame:
    instance, rows = result.instance, []
    for key, days in result.stocks.groupby(["port", "product"], sort=False):
        tank = instance.tank[key]
        event = "excess" if tank.supplies else "shortage"
        amounts = days[event].to_numpy()
        hit = np.flatnonzero(amounts > tolerance(instance))
        for spell in np.split(hit, np.flatnonzero(np.diff(hit) > 1) + 1) if hit.size else ():
            quantity = amounts[spell].max() if tank.breach == "backlog" else amounts[spell].sum()
            cost = amounts[spell] @ instance.penalties(tank)[spell]
            dates = (digest.when(instance, day) for day in spell[[0, -1]])
            rows.append((spell[0], *dates, *key, event, quantity, cost))
    columns = ["From", "To", "Port", "Product", "Event", f"Quantity ({instance.unit})"]
    return pd.DataFrame(
        [row[1:] for row in sorted(rows)], columns=[*columns, digest.in_money(instance, "Cost")]
    )
