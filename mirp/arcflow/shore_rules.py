"""The rules ashore: tanks, closing stocks, contracts, berths, gaps and windows."""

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
        at, low, high = (*key, day), minimum[day], capacity[day]
        if tank.breach == "backlog":
            low, high = (low, inf) if tank.supplies else (-inf, high)
        stocks.append(stock := ledger.variable("stock", at, low, high))
        moved = ledger.moved[key, day]
        terms = [(1, stock), *negated(before), *((fills * c, v) for c, v in moved)]
        if tank.breach != "hard":
            breaches.append(breach := ledger.variable(tank.breach, at))
            ledger.cost.append((price[day], breach))
            limit = capacity[day] if tank.supplies else -minimum[day]
            if tank.breach == "lost":
                terms.append((fills, breach))
            elif limit < inf:
                ledger.require("backlog_level", [(fills, stock), (-1, breach)], high=limit, at=at)
        ledger.require("stock_balance", terms, inflow[day], inflow[day], at=at)
        if revenue[day]:
            ledger.cost += [(-revenue[day] * c, v) for c, v in moved]
        before = [(1, stock)]
    if tank.breach == "lost":
        limit_losses(ledger, tank, breaches)
        if (np.diff(price) > 0).any():
            lose_as_late_as_possible(ledger, tank)


def limit_losses(ledger: Ledger, tank: Tank, losses: list[Variable]) -> None:
    """A day's loss is at most a share of its rate, and the total is capped."""
    if tank.daily_loss_share < inf:
        for loss, rate in zip(losses, ledger.instance.daily(tank.rate), strict=True):
            loss.setub(float(tank.daily_loss_share * rate))
    if tank.total_loss_limit < inf:
        total: Terms = [(1, loss) for loss in losses]
        ledger.require(
            "total_loss", total, high=tank.total_loss_limit, at=(tank.port, tank.product)
        )


def lose_as_late_as_possible(ledger: Ledger, tank: Tank) -> None:
    """A tank loses only at its limit, or the day before it loses all that a day allows. LNG paper (21)-(24).

    Without this an early loss would be allowed, which pays only where the price rises, or to
    meet a closing stock.
    """
    instance, key = ledger.instance, (tank.port, tank.product)
    if key in ledger.loses_late:
        return
    ledger.loses_late.add(key)
    stocks, losses = ledger.stock[key], ledger.breach[key]
    fills = 1 if tank.supplies else -1
    limit = instance.daily(tank.capacity if tank.supplies else tank.minimum)
    level, span = pressure_of(instance, tank)
    due = level - span
    most = np.clip(np.diff(due, prepend=0), 0, np.maximum(0, due))
    if rationed := tank.daily_loss_share < inf:
        most = tank.daily_loss_share * instance.daily(tank.rate)
    tomorrow: Terms = []  # 1 only if the next day loses all that it may, and must
    for day in reversed(range(instance.horizon)):
        at, reasons = (*key, day), tomorrow
        if due[day] > 0:
            losing = ledger.variable("losing", at, 0, 1, integer=True)
            terms = [(-fills, stocks[day]), (span[day], losing)]
            ledger.require("at_limit", terms, high=span[day] - fills * limit[day], at=at)
            reasons = [*reasons, (1, losing)]
        allowed = [(-most[day], reason) for _, reason in reasons]
        ledger.require("loss_needs_limit", [(1, losses[day]), *allowed], high=0, at=at)
        if rationed and reasons:
            at_most = ledger.variable("losing_most", at, 0, 1, integer=True)
            ledger.require("most_is_lost", [(1, losses[day]), (-most[day], at_most)], low=0, at=at)
            ledger.require("most_is_needed", [*reasons, (-1, at_most)], low=0, at=at)
            tomorrow = [(1, at_most)]


def close_stock(ledger: Ledger, tank: Tank) -> None:
    """The last day's stock reaches the closing stock, or the gap is paid for."""
    if tank.closing_stock is None:
        return
    key, fills = (tank.port, tank.product), 1 if tank.supplies else -1
    terms: Terms = [(fills, ledger.stock[key][-1])]
    if tank.closing_penalty is not None:
        terms.append((-1, gap := ledger.variable("closing_gap", key)))
        ledger.cost.append((tank.closing_penalty, gap))
    ledger.require("closing_stock", terms, high=fills * tank.closing_stock, at=key)
    # A needless loss would close the gap too, so it must be ruled out wherever it is cheaper.
    price = inf if tank.closing_penalty is None else tank.closing_penalty
    if tank.breach == "lost" and ledger.instance.penalties(tank).min() < price:
        lose_as_late_as_possible(ledger, tank)


def price_contract(ledger: Ledger, tank: Tank) -> None:
    """What is moved short of the contract is paid for."""
    if tank.contract and tank.contract_penalty:
        key = (tank.port, tank.product)
        short = ledger.variable("undelivered", key)
        days = range(ledger.instance.horizon)
        moved = [term for day in days for term in ledger.moved[key, day]]
        ledger.require("contract", [*moved, (1, short)], low=tank.contract, at=key)
        ledger.cost.append((tank.contract_penalty, short))


def limit_berths(ledger: Ledger, port: Port) -> None:
    """No more vessels work on a day than there are berths. LNG paper (6)."""
    for day in sorted(ledger.instance.closed_days(port.name)):
        ledger.require("closed", ledger.berthed[port.name, day], high=0, at=(port.name, day))
    if port.berths is not None:
        for day in range(ledger.instance.horizon):
            at = (port.name, day)
            ledger.require("berths", ledger.berthed[at], high=port.berths, at=at)


def space_calls(ledger: Ledger, port: Port) -> None:
    """Any `min_gap` days in a row see at most one call. LNG paper (5)."""
    for first in range(ledger.instance.horizon if port.min_gap else 0):
        days = range(first, first + port.min_gap)
        calls = [term for day in days for term in ledger.calls[port.name, day]]
        ledger.require("min_gap", calls, high=1, at=(port.name, first))


def use_windows(ledger: Ledger, port: Port) -> None:
    """Each call takes a window of its own, or pays if it may. Barge paper (4)."""
    instance = ledger.instance
    windows = [window for window in instance.windows if window.port == port.name]
    covers: dict[int, Terms] = defaultdict(list)
    for number, window in enumerate(windows):
        # A matching is integral by itself, so these need not be binary.
        at, days = (port.name, number), range(window.first_day, window.last_day + 1)
        uses = {day: ledger.variable("uses", (*at, day)) for day in days}
        ledger.require("window_once", [(1, use) for use in uses.values()], high=1, at=at)
        for day, use in uses.items():
            covers[day].append((-1, use))
    for day in range(instance.horizon if windows else 0):
        if calls := ledger.calls[port.name, day]:
            if instance.window_penalty is not None:
                covers[day].append((-1, outside := ledger.variable("outside", (port.name, day))))
                ledger.cost.append((instance.window_penalty, outside))
            ledger.require("call_in_window", calls + covers[day], high=0, at=(port.name, day))
