"""How far a quantity may be off before it breaks a rule."""

from mirp.core.instance import Instance

USUAL = 1e-4


def tolerance(instance: Instance) -> float:
    """0.0001 in everyday units, and in any unit between 1e-7 and 1e-4 of the smallest quantity."""
    smallest = instance.smallest_quantity
    return min(max(USUAL, 1e-7 * smallest), 1e-4 * smallest)


def dust(instance: Instance) -> float:
    """What arithmetic leaves behind. It is neither a loss nor a cargo."""
    return min(1e-9 * instance.smallest_quantity, tolerance(instance))
