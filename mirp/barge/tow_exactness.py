"""When whole quantities cut off no plan of a barge instance."""

from mirp.core.instance import Instance
from mirp.solvers.cpsat_empty_calls import detour_may_pay
from mirp.solvers.cpsat_grid import ROUNDED, Grid, fine_grid, grid_of

# Steps to a scaled unit, where the data's own step may be too coarse.
STEPS_IF_INEXACT, STEPS_IF_OPEN = 100, 10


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
