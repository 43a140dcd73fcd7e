"""How the helpers of this search's kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import register_jitable


def inlined(function: Callable[..., Any]) -> Any:
    """Compiles a function only as a part of the kernels that call it.

    A way in from Python, and a version for each constant that is passed, would take as long again
    to compile, as the tables hold many arrays.
    """
    return register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)


def merged(function: Callable[..., Any]) -> Any:
    """Pastes a function into its one caller. Each level of `inlined` compiles all below it again."""
    return njit(inline="always")(function)
