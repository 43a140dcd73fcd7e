"""The rules ashore: tanks, contracts, berths, gaps and windows."""

from collections import defaultdict
from math import inf

import numpy as np

from mirp.arcflow.ledger import Ledger, Terms, Variable, negated
from mirp.core.pressure import pressure_of
from mirp.core.records import Port, Tank


def balance_stock(ledger: Ledger, tank: Tank) -> None:
    """Closing stock is opening stock with the day's rate, cargoes and losses, and keeps its limits."""
    instance, key = ledger.instance, (tank.port, tank.product)
    capacity, minimum = instance.daily(tank.capacity), instance.daily(tank.minimum)
    inflow = instance.inflow(tank)
    price = instance.penalties(tank)
    revenue = instance.daily(tank.revenue)
    fills = 1 if tank.supplies else -1
    stocks, breaches = ledger.stock[key], ledger.breach[key] = [], []
    before: Terms = [(tank.initial, ledger.one)]
    for day in range(instance.horizon):
        low, high = minimum[day], capacity[day]
        if tank.breach == "backlog":
            low, high = (low, inf) if tank.supplies else (-inf, high)
        stocks.append(stock := ledger.variable("stock", low, high))
        moved = ledger.moved[key, day]
        terms = [(1, stock), *negated(before), *((fills * c, v) for c, v in moved)]
        if tank.breach != "hard":
            breaches.append(breach := ledger.variable(tank.breach))
            ledger.cost.append((price[day], breach))
            limit = capacity[day] if tank.supplies else -minimum[day]
            if tank.breach == "lost":
                terms.append((fills, breach))
            elif limit < inf:
                ledger.require("backlog_level", [(fills, stock), (-1, breach)], high=limit)
        ledger.require("stock_balance", terms, inflow[day], inflow[day])
        if revenue[day]:
            ledger.cost += [(-revenue[day] * c, v) for c, v in moved]
        before = [(1, stock)]
    if tank.breach == "lost":
        limit_losses(ledger, tank, breaches)
        if (np.diff(price) > 0).any():
            lose_only_at_limit(ledger, tank, stocks, breaches)


def limit_losses(ledger: Ledger, tank: Tank, losses: list[Variable]) -> None:
    """A day's loss is at most a share of its rate, and the total is capped."""
    if tank.daily_loss_share < inf:
        for loss, rate in zip(losses, ledger.instance.daily(tank.rate), strict=True):
            loss.setub(float(tank.daily_loss_share * rate))
    if tank.total_loss_limit < inf:
        ledger.require("total_loss", [(1, loss) for loss in losses], high=tank.total_loss_limit)


def lose_only_at_limit(
    ledger: Ledger, tank: Tank, stocks: list[Variable], losses: list[Variable]
) -> None:
    """Where the price rises, a loss must not be taken early. LNG paper (21)-(24)."""
    instance = ledger.instance
    fills, limit = (
        (1, instance.daily(tank.capacity)) if tank.supplies else (-1, instance.daily(tank.minimum))
    )
    level, span = pressure_of(instance, tank)
    most = np.maximum(0, np.diff(level - span, prepend=0))
    for day in np.flatnonzero(limit < inf):
        losing = ledger.variable("losing", 0, 1, integer=True)
        ledger.require("loss_needs_limit", [(1, losses[day]), (-most[day], losing)], high=0)
        at_limit = [(-fills, stocks[day]), (span[day], losing)]
        ledger.require("at_limit", at_limit, high=span[day] - fills * limit[day])


def price_contract(ledger: Ledger, tank: Tank) -> None:
    """What is moved short of the contract is paid for."""
    if tank.contract and tank.contract_penalty:
        short = ledger.variable("undelivered")
        days = range(ledger.instance.horizon)
        moved = [term for day in days for term in ledger.moved[(tank.port, tank.product), day]]
        ledger.require("contract", [*moved, (1, short)], low=tank.contract)
        ledger.cost.append((tank.contract_penalty, short))


def limit_berths(ledger: Ledger, port: Port) -> None:
    """No more vessels work on a day than there are berths. LNG paper (6)."""
    for day in sorted(ledger.instance.closed_days(port.name)):
        ledger.require("closed", ledger.berthed[port.name, day], high=0)
    if port.berths is not None:
        for day in range(ledger.instance.horizon):
            ledger.require("berths", ledger.berthed[port.name, day], high=port.berths)


def space_calls(ledger: Ledger, port: Port) -> None:
    """Any `min_gap` days in a row see at most one call. LNG paper (5)."""
    for first in range(ledger.instance.horizon if port.min_gap else 0):
        days = range(first, first + port.min_gap)
        ledger.require(
            "min_gap", [term for day in days for term in ledger.calls[port.name, day]], high=1
        )


def use_windows(ledger: Ledger, port: Port) -> None:
    """Each call takes a window of its own, or pays if it may. Barge paper (4)."""
    instance = ledger.instance
    windows = [window for window in instance.windows if window.port == port.name]
    covers: dict[int, Terms] = defaultdict(list)
    for window in windows:
        # A matching is integral by itself, so these need not be binary.
        uses = {
            day: ledger.variable("uses") for day in range(window.first_day, window.last_day + 1)
        }
        ledger.require("window_once", [(1, use) for use in uses.values()], high=1)
        for day, use in uses.items():
            covers[day].append((-1, use))
    for day in range(instance.horizon if windows else 0):
        if calls := ledger.calls[port.name, day]:
            if instance.window_penalty is not None:
                covers[day].append((-1, outside := ledger.variable("outside")))
                ledger.cost.append((instance.window_penalty, outside))
            ledger.require("call_in_window", calls + covers[day], high=0)
