"""CP-SAT counts in whole numbers. This chooses the step, and rounds limits to the safe side."""

from math import ceil, log10
from typing import Any, NamedTuple

import numpy as np

from mirp.core.instance import Instance
from mirp.core.units import QUANTITY, common_step, values_of
from mirp.solvers.scaling import whole_scale

ROUNDED = "its quantities are rounded, as the data has no common step"
OF_A_CALL = {table: QUANTITY[table] for table in ("ports", "vessels", "access", "compartments")} | {
    "tanks": ("min_quantity", "max_quantity")
}
HARMLESS = 4e-8  # of the smallest quantity; the checker overlooks 2.5 times as much
MOST_STEPS = 1e14
FREE_STEPS = 100  # to a unit, where all quantities are free; finer ones stall the search


class Grid(NamedTuple):
    """`scale` steps make a unit. A limit may be passed by `slack` steps, which absorbs noise."""

    scale: float
    slack: float
    whole: bool = False  # whether all the data lies on the grid

    def most(self, quantity: Any) -> Any:
        """The steps of an upper limit, or a list of them for an array."""
        return np.floor(self.scale * quantity + self.slack).astype(np.int64).tolist()

    def least(self, quantity: Any) -> Any:
        return np.ceil(self.scale * quantity - self.slack).astype(np.int64).tolist()

    def nearest(self, quantity: float) -> int:
        return round(self.scale * quantity)


def harmless(instance: Instance) -> float:
    """By how much any limit may be passed."""
    return HARMLESS * instance.smallest_quantity


def grid_of(instance: Instance, at_least: float = 0, full_cargoes: bool = False) -> Grid:
    """The data's common step, divided until a unit has `at_least` so many.

    Without one, lots and cargoes lie on the grid if they can, and only the tanks are rounded.
    """
    scale, whole = whole_scale(instance)
    if whole:
        while scale < at_least:
            scale *= 10
        return Grid(scale, 0.499, True)
    step = instance.lot_size or common_step(values_of(instance, OF_A_CALL)) or 0
    fits = bool(instance.lot_size) or step * scale > 0.99
    if not full_cargoes:
        scale = FREE_STEPS
    if fits:
        scale = ceil(step * scale - 1e-9) / step
    narrowest = min(np.min(np.subtract(t.capacity, t.minimum)) for t in instance.tanks)
    if full_cargoes and (not fits or narrowest * scale < 2):
        return fine_grid(instance)
    return Grid(scale, scale * harmless(instance))


def fine_grid(instance: Instance) -> Grid:
    """Steps so small that the checker cannot tell a rounded cargo from a full one."""
    largest = values_of(instance, QUANTITY).max(initial=1) * instance.horizon
    scale = 10.0 ** ceil(log10(min(10 / harmless(instance), MOST_STEPS / largest)))
    return Grid(scale, scale * harmless(instance))
