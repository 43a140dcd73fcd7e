"""How large an instance is to a method."""

from mirp.core.instance import Instance

# Up to this size a MIP is quick, solvers keep their time limit, and a process is not worth its start.
SMALL_MODEL = 400


def size(instance: Instance) -> int:
    """In vessel-tank-days."""
    return len(instance.vessels) * len(instance.tanks) * instance.horizon


def is_small(instance: Instance) -> bool:
    return size(instance) <= SMALL_MODEL
