"""The unit in which an instance's quantities are whole."""

from typing import Any

import numpy as np

from mirp.core.instance import Instance


def whole_scale(instance: Instance) -> tuple[int, bool]:
    """The power of ten that makes every quantity whole, or 1000 and False if none up to that does."""
    numbers: list[Any] = [instance.lot_size]
    for tank in instance.tanks:
        numbers += [tank.capacity, tank.minimum, tank.initial, instance.inflow(tank), tank.contract]
        numbers += [tank.min_quantity, tank.max_quantity]
    numbers += [
        x for vessel in instance.vessels for x in (vessel.capacity, vessel.cargo, vessel.boil_off)
    ]
    numbers += [x or 0 for row in instance.access for x in (row.boil_off, row.max_load)]
    numbers += [port.max_load for port in instance.ports] + [
        row.capacity for row in instance.compartments
    ]
    values = np.hstack(numbers)
    values = values[np.isfinite(values)]
    for scale in (1, 10, 100, 1000):
        if np.abs(values * scale - np.round(values * scale)).max() < 1e-7:
            return scale, True
    return 1000, False


def quantity_step(instance: Instance) -> float:
    return instance.lot_size or 1 / whole_scale(instance)[0]
