"""L-BFGS for a concave function. SciPy's takes longer for a step than the function does."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from mirp.search.compiled import Floats

MEMORY, MOST_TRIALS, SHRINK, ENOUGH_RISE = 8, 12, 0.3, 1e-4


def climb(
    function: Callable[[Floats], tuple[float, Floats]], x: Floats, first_step: float
) -> Iterator[float]:
    """Yields the value after each step. The function gives its slope too, and was last called there."""
    value, slope = function(x)
    past: deque[tuple[Floats, Floats, float]] = deque(maxlen=MEMORY)
    yield value
    while (steepest := np.abs(slope).max()) > 1e-9:
        step, weights = slope.copy(), []
        for moved, turned, curve in reversed(past):
            weights.append(np.vdot(moved, step) / curve)
            step -= weights[-1] * turned
        step *= past[-1][2] / np.vdot(past[-1][1], past[-1][1]) if past else first_step / steepest
        for moved, turned, curve in past:
            step += (weights.pop() - np.vdot(turned, step) / curve) * moved
        for _ in range(MOST_TRIALS):
            new_value, new_slope = function(x + step)
            if new_value >= value + ENOUGH_RISE * np.vdot(slope, step):
                break
            step *= SHRINK
        else:
            return
        turned = slope - new_slope
        if (curve := float(np.vdot(step, turned))) > 1e-9 * np.vdot(slope, step):
            past.append((step, turned, curve))
        x, value, slope = x + step, new_value, new_slope
        yield value
