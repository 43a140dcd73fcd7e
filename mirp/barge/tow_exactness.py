"""The steps in which the model counts quantities, and when whole steps cut off no plan."""

from math import gcd, inf

from mirp.core.instance import Instance
from mirp.core.pressure import pressure_of
from mirp.solvers.cpsat_empty_calls import detour_may_pay
from mirp.solvers.cpsat_grid import ROUNDED, Grid, fine_grid, grid_of

# Steps to a scaled unit, where the data's own step may be too coarse.
STEPS_IF_INEXACT, STEPS_IF_OPEN = 100, 10
LEAST_COARSE_STEPS = 4  # to the smallest tow or tank
MOST_PARTS = 20  # into which a coarse step divides what the barges have in common


def whole_quantities(instance: Instance, is_open: bool = False) -> tuple[Grid, list[str]]:
    """The grid, and why it restricts. Given the calls, quantities are otherwise a network flow."""
    applies = {
        "a tow cannot pass through a port by discharging next to nothing": _drop_may_pay(
            instance, is_open
        ),
        "its quantities are whole steps, though products share a tow's capacity": (
            _products_compete(instance)
        ),
    }
    reasons = [reason for reason, holds in applies.items() if holds]
    grid = grid_of(instance, STEPS_IF_INEXACT if reasons else STEPS_IF_OPEN * is_open, True)
    if grid.whole:
        return grid, reasons
    return fine_grid(instance) if is_open else grid, [ROUNDED, *reasons]


def coarse_grid(instance: Instance, fine: Grid) -> Grid:
    """For the search: a few steps to a tow, in which full barges and opening cargoes are still whole."""
    sizes, rooms = [], [tow.capacity for tow in instance.vessels]
    for tow in instance.vessels:
        sizes += [tow.capacity, *instance.opening_cargo(tow).values()]
        sizes += [room for hold in instance.holds(tow).values() for room in hold.values()]
    for tank in instance.tanks:
        level, span = pressure_of(instance, tank)
        rooms += [span.min(), level.max(), tank.max_quantity - tank.min_quantity]
    common = gcd(*(fine.nearest(size) for size in sizes if size < inf))
    smallest = fine.scale * min(rooms)
    for step in (common // parts for parts in range(1, MOST_PARTS + 1) if common % parts == 0):
        if fine.whole and 1 < step <= smallest / LEAST_COARSE_STEPS:
            return Grid(fine.scale / step, 1e-9, True)
    return fine


def _drop_may_pay(instance: Instance, is_open: bool) -> bool:
    unlimited = [tank for tank in instance.tanks if not tank.min_quantity]
    by_the_drop = {tank.product for tank in unlimited if tank.supplies and not tank.full_cargo}
    return any(
        is_open or detour_may_pay(instance, vessel, tank.port)
        for tank in unlimited
        if not tank.supplies and tank.product in by_the_drop
        for vessel in instance.vessels
    )


def _products_compete(instance: Instance) -> bool:
    return len(instance.products) > 1 and any(
        len(holds := instance.holds(vessel).values()) > 1
        and sum(max(hold.values()) for hold in holds) > vessel.capacity * (1 + 1e-12)
        for vessel in instance.vessels
    )
