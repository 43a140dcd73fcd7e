"""What the routes do ashore, and its price. A move pays only for the places and days that it touches.

Places are the tanks and then the ports. Each has a cost and a violation, and its burden is what the
annealing counts for both. A tank weighs a violation by its kind and day, and a port by its kind.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mirp.search.calls.call_tables import BACKLOG, LEVEL, TINY, Tables
from mirp.search.calls.inlining import inlined
from mirp.search.compiled import Floats, kernel

# Of a tank: less is moved than its limits, closing stock or firm orders need, or more than they allow.
# Of a port: calls outside its windows, and calls beyond its berths or within its gap.
TOO_LITTLE, TOO_MUCH = range(2)
COST, VIOLATION, BURDEN = range(3)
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
    broken: Any  # [place, day, kind of violation], likewise; what has no day is on the last
    weights: Floats  # [place, day, kind of violation]
    cost_weights: Floats  # [tank]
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
        np.zeros((tanks + ports, t.horizon, 2), bool), np.ones((tanks + ports, t.horizon, 2)),
        np.ones(tanks), np.zeros(tanks + ports + 1, np.int64),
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
    """Replays a tank from its first stale day, until it runs as before or its burden passes `most`.

    A breach is clipped off, so that it counts once and does not spoil every later day.
    """
    tank, days, moved = t.tanks[index], t.tank_days[index], ledger.moved[index]
    if not tank.binds:
        return 0.0, 0.0, 0.0
    levels, first, last = ledger.levels[index], ledger.stale[index, 0], ledger.stale[index, 1]
    weights, broken, share = ledger.weights[index], ledger.broken[index], ledger.cost_weights[index]
    level, end = levels[first], levels[t.horizon]
    pressure, lost, rushed = level.pressure, level.lost, level.rushed
    cost, violation, weighted = level.cost, level.violation, level.weighted
    for day in range(max(0, first), t.horizon):
        today, level, too_little, too_much = days[day], levels[day + 1], 0.0, 0.0
        pressure += today.inflow - moved[day]
        if not -TINY <= pressure <= today.span + TINY:
            if pressure < 0:
                too_much, pressure = -pressure, 0.0
            else:
                over = pressure - today.span
                cost += today.price * over
                if tank.breach != BACKLOG:
                    allowed = min(over, today.most_lost - lost + TINY)
                    too_little, lost, pressure = over - allowed, lost + allowed, today.span
                    rushed += over > today.may_lose + TINY
            violation += too_little + too_much
            weighted += weights[day, TOO_LITTLE] * too_little + weights[day, TOO_MUCH] * too_much
            if share * cost + weighted > most:
                return cost, violation, math.inf
        if accepts:
            level.pressure, level.lost, level.rushed = pressure, lost, rushed
            level.cost, level.violation, level.weighted = cost, violation, weighted
            broken[day, TOO_LITTLE], broken[day, TOO_MUCH] = too_little > 0, too_much > 0
        elif (
            abs(pressure - level.pressure) < TINY / 100
            and day >= last
            and (abs(lost - level.lost) < KEPT or not tank.limits_losses)
        ):
            pressure, rushed = end.pressure, rushed + end.rushed - level.rushed
            cost += end.cost - level.cost
            violation += end.violation - level.violation
            weighted += end.weighted - level.weighted
            break
    due, too_little, too_much = _price_duties(t, ledger, index, pressure)
    if rushed and violation <= KEPT:
        dearer, too_early = _price_early_losses(days, moved, ledger.scratch)
        due, too_little = due + dearer, too_little + too_early
    if accepts:
        broken[-1, TOO_LITTLE] |= too_little > TINY
        broken[-1, TOO_MUCH] |= too_much > TINY
    weighted += weights[-1, TOO_LITTLE] * too_little + weights[-1, TOO_MUCH] * too_much
    return cost + due, violation + too_little + too_much, share * (cost + due) + weighted


@inlined
def _price_port(t: Tables, ledger: Ledger, place: int, accepts: bool) -> tuple[float, float, float]:
    index = place - len(t.tanks)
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
    cost, outside = (0.0, outside) if t.window_penalty < 0 else (t.window_penalty * outside, 0)
    weights, broken = ledger.weights[place, -1], ledger.broken[place, -1]
    if accepts:
        broken[TOO_LITTLE], broken[TOO_MUCH] = outside > 0, too_many > 0
    weighted = weights[TOO_LITTLE] * outside + weights[TOO_MUCH] * too_many
    return cost, float(outside + too_many), cost + weighted


@inlined
def rises_by_at_most(t: Tables, ledger: Ledger, allowed: float) -> bool:
    """Whether the burden of the touched places does. None is negative, so it can stop early."""
    for index in range(ledger.touched[-1]):
        place = ledger.touched[index]
        allowed += ledger.prices[place, BURDEN]
        if place >= len(t.tanks):
            allowed -= _price_port(t, ledger, place, False)[BURDEN]
    for index in range(ledger.touched[-1]):
        place = ledger.touched[index]
        if place < len(t.tanks) and allowed >= 0:
            allowed -= _price_tank(t, ledger, place, allowed, False)[BURDEN]
    return allowed >= 0


@kernel
def accept(t: Tables, ledger: Ledger) -> None:
    """Makes what is booked the ground for the next move."""
    for index in range(ledger.touched[-1]):
        place = ledger.touched[index]
        prices = ledger.prices[place]
        prices[COST], prices[VIOLATION], prices[BURDEN] = (
            _price_tank(t, ledger, place, math.inf, True)
            if place < len(t.tanks)
            else _price_port(t, ledger, place, True)
        )
    forget_touches(ledger)


@inlined
def reweigh(t: Tables, ledger: Ledger, least: Floats, rise: float, fall: float, reach: int) -> None:
    """A weight rises if there is a violation of its kind within `reach` days, and else it falls."""
    for place in range(len(ledger.prices)):
        first = 0 if place < len(t.tanks) else t.horizon - 1
        for kind in range(2):
            weights, broken = ledger.weights[place, :, kind], ledger.broken[place, :, kind]
            lightest, until = least[place, kind], -1
            for ahead in range(first, t.horizon + reach):
                if ahead < t.horizon and broken[ahead]:
                    until = ahead + reach
                day = ahead - reach
                if day >= first and (day <= until or weights[day] > lightest):
                    weight = weights[day] * (rise if day <= until else fall)
                    weights[day] = min(max(weight, lightest), HEAVIEST * lightest)
                    touch(ledger, place, day)
    accept(t, ledger)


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
