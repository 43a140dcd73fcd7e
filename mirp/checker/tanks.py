"""Replays the stock of every tank."""

import numpy as np
from numpy.typing import NDArray

from mirp.checker.tolerance import dust, tolerance
from mirp.checker.verdict import Verdict
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Tank

Series = NDArray[np.float64]


def check_tanks(instance: Instance, calls: list[Call], verdict: Verdict) -> None:
    moved = {key: np.zeros(instance.horizon) for key in instance.tank}
    for call in calls:
        for tank, share in instance.tanks_used(call.port, call.product):
            moved[tank.port, tank.product][call.day] += share * call.quantity
    for key, tank in instance.tank.items():
        _check_tank(instance, tank, moved[key], verdict)


def _check_tank(instance: Instance, tank: Tank, moved: Series, verdict: Verdict) -> None:
    name = f"The {tank.product} tank at {tank.port}"
    capacity, minimum = instance.daily(tank.capacity), instance.daily(tank.minimum)
    fills = 1 if tank.supplies else -1
    stock = tank.initial + np.cumsum(instance.inflow(tank) - fills * moved)
    beyond = np.maximum(0, stock - capacity if tank.supplies else minimum - stock)
    priced = np.zeros(instance.horizon)
    if tank.breach == "lost":
        priced = _losses(instance, tank, beyond, name, verdict)
        stock = stock - fills * np.cumsum(priced)
    elif tank.breach == "backlog":
        priced = np.where(beyond > dust(instance), beyond, 0.0)
    soft = tank.breach != "hard"
    allowed = tolerance(instance) + 1e-14 * tank.initial  # a huge stock has few decimals
    if tank.for_orders:
        allowed = np.inf  # its limits only restate the orders, which have their own check
    if not (soft and tank.supplies):
        _report(stock - capacity, allowed, "overflow", f"{name} is above its capacity", verdict)
    if not (soft and not tank.supplies):
        _report(minimum - stock, allowed, "stock_out", f"{name} is below its minimum", verdict)
    _check_closing(instance, tank, float(stock[-1]), allowed, name, verdict)

    breach, other = ("excess", "shortage") if tank.supplies else ("shortage", "excess")
    verdict.costs[breach] += float(priced @ instance.penalties(tank))
    verdict.costs["revenue"] -= float(moved @ instance.daily(tank.revenue))
    verdict.costs["contracts"] += tank.contract_penalty * max(
        0.0, tank.contract - float(moved.sum())
    )
    columns = {"port": tank.port, "product": tank.product, "day": np.arange(instance.horizon)}
    levels = {"stock": stock, "minimum": minimum, "capacity": capacity, "moved": moved}
    losses = dict(sorted({breach: priced, other: 0.0}.items(), reverse=True))
    verdict._stocks.append(columns | levels | losses)


def _check_closing(
    instance: Instance, tank: Tank, stock: float, allowed: float, name: str, verdict: Verdict
) -> None:
    if tank.closing_stock is None:
        return
    gap = stock - tank.closing_stock if tank.supplies else tank.closing_stock - stock
    if tank.closing_penalty is not None:
        cost = tank.closing_penalty * gap if gap > dust(instance) else 0.0
        verdict.costs["closing"] = verdict.costs.get("closing", 0.0) + cost
    elif gap > allowed:
        due = f"{'at most' if tank.supplies else 'at least'} {tank.closing_stock:g}"
        verdict.broken("closing_stock", f"{name} ends with {stock:g}; it must end with {due}.")


def _losses(instance: Instance, tank: Tank, beyond: Series, name: str, verdict: Verdict) -> Series:
    """Each unit is lost as late as possible. A daily limit can force it before the tank is at its own."""
    total = np.concatenate([[0.0], np.maximum.accumulate(beyond)])
    if tank.daily_loss_share < np.inf:
        allowed = np.concatenate(
            [[0.0], np.cumsum(tank.daily_loss_share * instance.daily(tank.rate))]
        )
        if (late := np.flatnonzero(total > allowed + tolerance(instance))).size:
            message = f"{name} must lose more by day {late[0] - 1} than its daily limit allows."
            verdict.broken("daily_loss_share", message)
        else:
            total = allowed + np.maximum.accumulate((total - allowed)[::-1])[::-1]
    if total[-1] > tank.total_loss_limit + tolerance(instance):
        message = f"{name} loses {total[-1]:g} in all; the limit is {tank.total_loss_limit:g}."
        verdict.broken("total_loss_limit", message)
    daily = np.diff(total)
    return np.where(daily > dust(instance), daily, 0.0)


def _report(amount: Series, allowed: float, rule: str, problem: str, verdict: Verdict) -> None:
    """One violation for each unbroken run of days."""
    days = np.flatnonzero(amount > allowed)
    for run in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1) if days.size else ():
        when = f"on day {run[0]}" if len(run) == 1 else f"on days {run[0]} to {run[-1]}"
        verdict.broken(rule, f"{problem} {when}, by up to {amount[run].max():g}.")
