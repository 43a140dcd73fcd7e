"""What the routes do ashore, and its price. A move pays only for the places and days that it touches.

Places are the tanks and then the ports. Each has a cost and two kinds of violation.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mirp.search.calls.call_tables import BACKLOG, LEVEL, TINY, Tables
from mirp.search.compiled import Floats, inlined, kernel

# Of a tank: less is moved than its limits, closing stock or firm orders need, or more than they allow.
# Of a port: calls outside its windows, and calls beyond its berths or within its gap.
COST, TOO_LITTLE, TOO_MUCH = range(3)
HEAVIEST = 200  # times a weight's least
KEPT = 10 * TINY  # a smaller violation is rounding


class Ledger(NamedTuple):
    moved: Floats  # [tank, day]
    totals: Floats  # [tank]
    levels: Any  # [tank, day]: at the day's opening, with the accepted routes
    calls: Any  # [port, day]
    berthed: Any
    crowded: Any  # [port]: its berth-days beyond those that it has
    prices: Floats  # [place, COST and so on], with the accepted routes
    weights: Floats  # likewise
    touched: Any  # places, with their count last
    stale: Any  # [place]: the first and last day that was touched, or a last day of -1
    scratch: Floats  # [day]: room to work in
    unmatched: Any


def new_ledger(t: Tables) -> Ledger:
    tanks, ports = len(t.tanks), len(t.ports)
    calls, berthed = np.zeros((2, ports, t.horizon), np.int32)
    return Ledger(
        np.zeros((tanks, t.horizon)), np.zeros(tanks), np.zeros((tanks, t.horizon + 1), LEVEL),
        calls, berthed, np.zeros(ports, np.int64), np.zeros((tanks + ports, 3)),
        np.ones((tanks + ports, 3)), np.zeros(tanks + ports + 1, np.int64),
        np.full((tanks + ports, 2), -1), np.zeros(t.horizon), np.zeros(t.horizon, np.int32),
    )  # fmt: skip


@inlined
def touch(ledger: Ledger, place: int, day: int) -> None:
    if ledger.stale[place, 1] < 0:
        ledger.touched[ledger.touched[-1]] = place
        ledger.touched[-1] += 1
        ledger.stale[place, 0] = day
    ledger.stale[place, 0] = min(ledger.stale[place, 0], day)
    ledger.stale[place, 1] = max(ledger.stale[place, 1], day)


@inlined
def forget_touches(ledger: Ledger) -> None:
    for index in range(ledger.touched[-1]):
        ledger.stale[ledger.touched[index], 1] = -1
    ledger.touched[-1] = 0


@inlined
def book(t: Tables, ledger: Ledger, v: int, route: Any, first: int, end: int, sign: int) -> None:
    """Enters a part of a route or, with a sign of -1, takes it out."""
    for k in range(first, end):
        slot, day = t.slots[route[k].slot], route[k].day
        terms = t.terms[v, slot.port]
        quantity = sign * (route[k].quantity - terms.boil_off * (slot.sign < 0))
        for index in range(slot.first_use, slot.end_use):
            use = t.uses[index]
            ledger.moved[use.tank, day] += use.share * quantity
            ledger.totals[use.tank] += use.share * quantity
            touch(ledger, use.tank, day)
        if k == 0 or route[k - 1].day != day:
            ledger.calls[slot.port, day] += sign
            for working in range(day - terms.days + 1, day + 1):
                others = ledger.berthed[slot.port, working] - (sign < 0)
                ledger.crowded[slot.port] += sign * (others >= t.berths[slot.port, working])
                ledger.berthed[slot.port, working] += sign
            touch(ledger, len(t.tanks) + slot.port, day)


@inlined
def _weighted(ledger: Ledger, place: int, cost: float, too_little: float, too_much: float) -> float:
    weights = ledger.weights[place]
    return weights[COST] * cost + weights[TOO_LITTLE] * too_little + weights[TOO_MUCH] * too_much


@inlined
def _price_early_losses(days: Any, moved: Floats, pressures: Floats) -> tuple[float, float]:
    """What passes a day's limit is lost on the days before. Returns the cost and violation that adds."""
    cost = violation = early = pressure = 0.0
    for day in range(len(days)):
        pressures[day] = pressure + days[day].inflow - moved[day]
        pressure = min(pressures[day], days[day].span)
    for day in range(len(days) - 1, -1, -1):
        today, pressure = days[day], pressures[day]
        if early > TINY or pressure > today.span:
            over = max(0.0, pressure - today.span)
            violation += max(0.0, early - (pressure - over))
            lost = min(early + over, today.may_lose)
            cost, early = cost + today.price * (lost - over), early + over - lost
    return cost, violation


@inlined
def _price_orders(t: Tables, ledger: Ledger, tank: int) -> tuple[float, float, float]:
    """The cost of what priced orders lack, what firm ones lack, and what all of them get.

    The order that ends first takes the earliest cargo that it can, which serves the most.
    """
    cost = firm_short = served = 0.0
    left = ledger.scratch
    for index in range(t.tanks[tank].first_tier, t.tanks[tank].end_tier):
        tier, short = t.tiers[index], 0.0
        for member in range(tier.first, tier.end):
            order = t.orders[t.members[member]]
            for day in range(order.first_day, order.last_day + 1):
                left[day] = ledger.moved[tank, day]
        for member in range(tier.first, tier.end):
            order = t.orders[t.members[member]]
            lacking = order.quantity
            for day in range(order.first_day, order.last_day + 1):
                taken = min(lacking, left[day])
                lacking, left[day] = lacking - taken, left[day] - taken
            short += lacking * (lacking > TINY)
            served += tier.last * (order.quantity - lacking)
        cost, firm_short = cost + tier.price * short, firm_short + tier.firm * short
    return cost, firm_short, served


@inlined
def _price_duties(
    t: Tables, ledger: Ledger, index: int, last_pressure: float
) -> tuple[float, float, float]:
    """A tank's contract, closing stock and orders: their cost, and what is too little and too much."""
    tank, total, too_little, too_much = t.tanks[index], ledger.totals[index], 0.0, 0.0
    cost = tank.contract_penalty * max(0.0, tank.contract - total)
    gap = last_pressure - tank.closing_span
    if gap > TINY:
        cost, too_little = cost + tank.closing_penalty * gap, tank.hard_closing * gap
    if tank.end_tier > tank.first_tier:
        missed, short, served = _price_orders(t, ledger, index)
        cost, too_little = cost + missed, too_little + short
        too_much = tank.for_orders * max(0.0, total - served)
    return cost, too_little, too_much


@inlined
def _price_tank(
    t: Tables, ledger: Ledger, index: int, most: float, accepts: bool
) -> tuple[float, float, float]:
    """Replays a tank from its first stale day, until it runs as before or its price passes `most`.

    A breach is clipped off, so that it counts once and does not spoil every later day.
    """
    tank, days, moved = t.tanks[index], t.tank_days[index], ledger.moved[index]
    if not tank.binds:
        return 0.0, 0.0, 0.0
    levels, first, last = ledger.levels[index], ledger.stale[index, 0], ledger.stale[index, 1]
    level, end = levels[first], levels[t.horizon]
    pressure, lost, rushed = level.pressure, level.lost, level.rushed
    cost, too_little, too_much = level.cost, level.too_little, level.too_much
    for day in range(max(0, first), t.horizon):
        today, level = days[day], levels[day + 1]
        pressure += today.inflow - moved[day]
        if not -TINY <= pressure <= today.span + TINY:
            if pressure < 0:
                too_much, pressure = too_much - pressure, 0.0
            else:
                over = pressure - today.span
                cost += today.price * over
                if tank.breach != BACKLOG:
                    allowed = min(over, today.most_lost - lost + TINY)
                    too_little, lost = too_little + over - allowed, lost + allowed
                    pressure, rushed = today.span, rushed + (over > today.may_lose + TINY)
            if _weighted(ledger, index, cost, too_little, too_much) > most:
                return cost, too_little, too_much
        if accepts:
            level.pressure, level.lost, level.rushed = pressure, lost, rushed
            level.cost, level.too_little, level.too_much = cost, too_little, too_much
        elif (
            abs(pressure - level.pressure) < TINY / 100
            and day >= last
            and (abs(lost - level.lost) < KEPT or not tank.limits_losses)
        ):
            pressure, rushed = end.pressure, rushed + end.rushed - level.rushed
            cost += end.cost - level.cost
            too_little += end.too_little - level.too_little
            too_much += end.too_much - level.too_much
            break
    if rushed and too_little + too_much <= KEPT:
        dearer, too_little = _price_early_losses(days, moved, ledger.scratch)
        cost += dearer
    due, lacking, unordered = _price_duties(t, ledger, index, pressure)
    return cost + due, too_little + lacking, too_much + unordered


@inlined
def _price_port(t: Tables, ledger: Ledger, index: int) -> tuple[float, float, float]:
    port, too_many, outside, free = t.ports[index], ledger.crowded[index], 0, 0
    for day in range(t.horizon if port.gap else 0):
        if ledger.calls[index, day]:
            too_many, free = too_many + ledger.calls[index, day] - (day >= free), day + port.gap
    if port.end_window > port.first_window:
        for day in range(t.horizon):
            ledger.unmatched[day] = ledger.calls[index, day]
            outside += ledger.calls[index, day]
        for window in range(port.first_window, port.end_window):
            for day in range(t.windows[window, 0], t.windows[window, 1] + 1):
                if ledger.unmatched[day]:
                    ledger.unmatched[day] -= 1
                    outside -= 1
                    break
    if t.window_penalty < 0:
        return 0.0, float(outside), float(too_many)
    return t.window_penalty * outside, 0.0, float(too_many)


@inlined
def rises_by_at_most(t: Tables, ledger: Ledger, allowed: float) -> bool:
    """Whether the weighted price of the touched places does. No price is negative, so it stops early."""
    for index in range(ledger.touched[-1]):
        place = ledger.touched[index]
        was = ledger.prices[place]
        allowed += _weighted(ledger, place, was[COST], was[TOO_LITTLE], was[TOO_MUCH])
        if place >= len(t.tanks):
            allowed -= _weighted(ledger, place, *_price_port(t, ledger, place - len(t.tanks)))
    for index in range(ledger.touched[-1]):
        place = ledger.touched[index]
        if place < len(t.tanks) and allowed >= 0:
            allowed -= _weighted(ledger, place, *_price_tank(t, ledger, place, allowed, False))
    return allowed >= 0


@kernel
def accept(t: Tables, ledger: Ledger) -> None:
    """Makes what is booked the ground for the next move."""
    for index in range(ledger.touched[-1]):
        place = ledger.touched[index]
        prices = ledger.prices[place]
        prices[COST], prices[TOO_LITTLE], prices[TOO_MUCH] = (
            _price_tank(t, ledger, place, math.inf, True)
            if place < len(t.tanks)
            else _price_port(t, ledger, place - len(t.tanks))
        )
    forget_touches(ledger)


@inlined
def reweigh(ledger: Ledger, least: Floats, rise: float, fall: float) -> None:
    for place in range(len(least)):
        for kind in (TOO_LITTLE, TOO_MUCH):
            factor = rise if ledger.prices[place, kind] > KEPT / 2 else fall
            weight, lightest = ledger.weights[place, kind] * factor, least[place, kind]
            ledger.weights[place, kind] = min(max(weight, lightest), HEAVIEST * lightest)


@inlined
def clear(ledger: Ledger) -> None:
    for tank in range(len(ledger.totals)):
        ledger.totals[tank] = 0.0
        for day in range(ledger.moved.shape[1]):
            ledger.moved[tank, day] = 0.0
    for port in range(len(ledger.crowded)):
        ledger.crowded[port] = 0
        for day in range(ledger.moved.shape[1]):
            ledger.calls[port, day] = ledger.berthed[port, day] = 0
    for place in range(len(ledger.prices)):
        touch(ledger, place, 0)
