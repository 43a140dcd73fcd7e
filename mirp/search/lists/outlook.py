"""What the rest of the horizon costs each tank and each vessel alone, when calls have prices.

A tank pays a call's price and a vessel earns it, so the prices cancel in a whole plan. Each side
finds its best future by dynamic programming, from the last day to the first. A second pass, forward,
counts the calls that it makes. Every choice is a little soft, so those counts change smoothly.
"""

from typing import Any, NamedTuple

from numba.extending import register_jitable

from mirp.search.compiled import Floats, Integers, inlined, kernel, record

BARRED = 1e30
# A place is a pool at a tank. For a vessel's first way, `start` only tells the vessels apart.
WAY = record("cost", "start to days")
ENTRANCE = record("share", "day stage point")


class Outlook(NamedTuple):
    """A tank's relief lies on a grid, which moves up as the days pass. A day has a stage for each call."""

    values: Floats  # [first_row + day * (stages + 1) + stage, point]
    first_row: Integers  # [tank]
    stages: Integers
    step: Floats  # [tank]: between two points
    base: Integers  # [tank, day]: the steps below the first point
    surcharge: Floats  # [tank]: on a unit lost, for the contract that then falls short
    ready: Floats  # [day, place]: for a vessel that can call there from this day on
    onward: Floats  # [day, place]: and for one that has just called


class Buyer(NamedTuple):
    """One tank's side, by day."""

    values: Floats  # [day, stage, point]
    step: float
    base: Integers
    least: Floats  # the relief at the day's close; what calls leave undone is lost
    most: Floats
    penalty: Floats
    sizes: Floats  # of the cargoes
    shares: Floats  # [day, stage, size, point]: how far each call is chosen
    flow: Floats  # [stage, point]


class Fleet(NamedTuple):
    legs: Any
    stop: Floats  # [day, place]: the cost of ending a schedule with a call there
    fee: Floats  # [day, place]
    price_row: Integers  # [place]
    price_share: Floats  # [place]: its cargo over the size that the price is for
    leg_shares: Floats  # [day, leg]
    call_shares: Floats  # [day, place]
    flow: Floats  # [day, place]


# Sums in any order let the processor take many points at once.
_over_points = register_jitable(_nrt=False, error_model="numpy", fastmath={"reassoc", "contract"})


@inlined
def _softer(first: float, second: float, heat: float) -> tuple[float, float]:
    """The lesser cost, rounded off by a parabola where they are within `heat`, and the second's share."""
    share = min(1.0, max(0.0, 0.5 + (first - second) * (0.5 / heat)))
    return (1 - share) * first + share * second - heat * share * (1 - share), share


@_over_points
def _offer_call(
    values: Floats, after: Floats, part: float, price: float, heat: float, shares: Floats
) -> None:
    for j in range(len(shares)):
        called = price + (1 - part) * after[j] + part * after[j + 1]
        values[j], shares[j] = _softer(values[j], called, heat)


@_over_points
def _make_call(flow: Floats, after: Floats, part: float, shares: Floats) -> float:
    total = 0.0
    for j in range(len(shares)):
        shares[j] *= flow[j]
        flow[j] -= shares[j]
        total += shares[j]
    for j in range(len(shares) if total > 0 else 0):
        after[j] += (1 - part) * shares[j]
    for j in range(len(shares) if total > 0 else 0):
        after[j + 1] += part * shares[j]
    return total


@inlined
def _cargo(tank: Buyer, day: int, size: int) -> tuple[int, float, int]:
    """A cargo's whole steps, its part of a step, and how many points have room for it."""
    steps = tank.sizes[size] / tank.step
    fitting = tank.most[day] / tank.step - steps - tank.base[day] + 1 + 1e-9
    return int(steps), steps - int(steps), max(0, int(fitting))


@kernel
def value_tank(tank: Buyer, first: int, end: int, prices: Floats, heat: float, risk: float) -> None:
    """Fills in the values of these days. With the chance `risk`, no vessel is there for a call."""
    stages, points = tank.values.shape[1] - 1, tank.values.shape[2]
    for day in range(end - 1, first - 1, -1):
        closed, tomorrow = tank.values[day, stages], tank.values[day + 1, 0]
        shift, least = tank.base[day + 1] - tank.base[day], tank.least[day] / tank.step
        at_limit = tomorrow[0] + (least - tank.base[day + 1]) * (tomorrow[1] - tomorrow[0])
        for j in range(min(points, shift + 1)):
            closed[j] = at_limit + tank.penalty[day] * tank.step * (least - tank.base[day] - j)
        within = closed[shift + 1 :]
        for j in range(len(within)):
            within[j] = tomorrow[j + 1]
        for stage in range(stages - 1, -1, -1):
            values = tank.values[day, stage]
            for j in range(points):
                values[j] = closed[j]
            for size in range(len(tank.sizes)):
                whole, part, fitting = _cargo(tank, day, size)
                after, shares = tank.values[day, stage + 1, whole:], tank.shares[day, stage, size]
                _offer_call(values, after, part, prices[size, day], heat, shares[:fitting])
            for j in range(points):
                values[j] += risk * (closed[j] - values[j])


@kernel
def follow_tank(
    tank: Buyer, first: int, end: int, entrances: Any, risk: float, calls: Floats
) -> float:
    """Adds the calls by size and day that follow from the entrances, and returns their mean value."""
    stages, points = tank.values.shape[1] - 1, tank.values.shape[2]
    flow, closed, total, entered = tank.flow, tank.flow[stages], 0.0, 0
    for j in range(points):
        flow[0, j] = 0.0
    for way_in in entrances:
        total += way_in.share * tank.values[way_in.day, way_in.stage, way_in.point]
    for day in range(first, end):
        while entered < len(entrances) and entrances[entered].day == day:
            way_in, entered = entrances[entered], entered + 1
            flow[way_in.stage, way_in.point] += way_in.share
        for stage in range(stages):
            now = flow[stage]
            for j in range(points):
                closed[j] += risk * now[j]
                now[j] *= 1 - risk
            for size in range(len(tank.sizes) - 1, -1, -1):
                whole, part, fitting = _cargo(tank, day, size)
                shares = tank.shares[day, stage, size, :fitting]
                calls[size, day] += _make_call(now, flow[stage + 1, whole:], part, shares)
            for j in range(points):
                closed[j] += now[j]
                now[j] = 0.0
        shift, at_limit = tank.base[day + 1] - tank.base[day], 0.0
        for j in range(min(points, shift + 1)):
            at_limit += closed[j]
        within, tomorrow = closed[shift + 1 :], flow[0]
        for j in range(len(within)):
            tomorrow[j + 1] = within[j]
        part = tank.least[day] / tank.step - tank.base[day + 1]
        tomorrow[0] += (1 - part) * at_limit
        tomorrow[1] += part * at_limit
        for j in range(points):
            closed[j] = 0.0
    return total


@kernel
def value_fleet(
    fleet: Fleet, ready: Floats, onward: Floats, first: int, end: int, prices: Floats, heat: float
) -> None:
    horizon, places = fleet.fee.shape
    for day in range(end - 1, first - 1, -1):
        for place in range(places):
            onward[day, place] = fleet.stop[day, place]
        for k in range(len(fleet.legs)):
            leg = fleet.legs[k]
            sailed = leg.cost + ready[min(horizon, day + leg.days), leg.to]
            onward[day, leg.start], fleet.leg_shares[day, k] = _softer(
                onward[day, leg.start], sailed, heat
            )
        for place in range(places):
            earned = fleet.price_share[place] * prices[fleet.price_row[place], day]
            called = fleet.fee[day, place] - earned + onward[day, place]
            ready[day, place], fleet.call_shares[day, place] = _softer(
                ready[day + 1, place], called, heat
            )
            fleet.flow[day, place] = 0.0


@kernel
def start_fleet(fleet: Fleet, ready: Floats, starts: Any, heat: float, shares: Floats) -> float:
    """Each vessel takes one of its first ways, or none. Returns the sum of their values."""
    total = value = left = 0.0
    for k in range(len(starts)):
        way = starts[k]
        if k and way.start != starts[k - 1].start:
            total, value = total + value, 0.0
        value, shares[k] = _softer(value, way.cost + ready[way.days, way.to], heat)
    for k in range(len(starts) - 1, -1, -1):
        way = starts[k]
        if k == len(starts) - 1 or way.start != starts[k + 1].start:
            left = 1.0
        fleet.flow[way.days, way.to] += left * shares[k]
        left *= 1 - shares[k]
    return total + value


@kernel
def follow_fleet(fleet: Fleet, first: int, end: int, calls: Floats) -> None:
    """Adds the fleet's calls by size and day."""
    (horizon, places), flow = fleet.fee.shape, fleet.flow
    for day in range(first, end):
        for place in range(places):
            calling = flow[day, place] * fleet.call_shares[day, place]
            flow[day + 1, place] += flow[day, place] - calling
            flow[day, place] = calling
            calls[fleet.price_row[place], day] += fleet.price_share[place] * calling
        for k in range(len(fleet.legs) - 1, -1, -1):
            leg = fleet.legs[k]
            sailing = flow[day, leg.start] * fleet.leg_shares[day, k]
            flow[day, leg.start] -= sailing
            flow[min(horizon, day + leg.days), leg.to] += sailing
