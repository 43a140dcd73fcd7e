"""Finds good prices for the dual, by L-BFGS on its smoothed version."""

from typing import Any

import numpy as np
from scipy.fft import dct, idct
from scipy.optimize import Bounds, minimize

from mirp.bounds.dual import Dual, Prices
from mirp.search.compiled import Floats
from mirp.solvers.run import Run

SLOWEST_WAVE = 0.03  # as a share of the fastest
EXTRA_GAIN = 5.0  # the step in the price of a whole cargo, against that in the fastest wave
MEMORY, LONG_MEMORY = 10, 30  # in steps; whole cargoes make long, flat ridges


def climb(dual: Dual, start: Prices, temperature: float, steps: int, run: Run) -> Prices:
    """Tanks tie each day's price to the next, so slow swings in price converge last.

    The search therefore runs over cosine waves, and takes longer steps in the slow ones.
    """
    days = start.unit.shape[1]
    gain = (SLOWEST_WAVE**2 + (np.arange(days) / days) ** 2) ** -0.5
    gain /= gain[-1] * dual.cargo
    owed_gain = (dual.contract_penalty > 0) / dual.cargo
    ends = np.cumsum([part.size for part in start])

    def prices(x: Floats) -> Prices:
        waves, berth, owed, extra = (
            x[end - part.size : end].reshape(part.shape)
            for part, end in zip(start, ends, strict=True)
        )
        return Prices(idct(gain * waves, norm="ortho"), berth, owed_gain * owed, EXTRA_GAIN * extra)

    def negated(x: Floats) -> tuple[float, Floats]:
        value, (unit, berth, owed, extra) = dual.value(prices(x), temperature * dual.scale)
        waves = gain * dct(unit, norm="ortho")
        return -value, -_joined(waves, berth, owed_gain * owed, EXTRA_GAIN * extra)

    def stop_in_time(_: Any) -> None:
        if run.over:
            raise StopIteration

    unit, berth, owed, extra = start
    x = _joined(dct(unit, norm="ortho") / gain, berth, owed * dual.cargo, extra / EXTRA_GAIN)
    least, most = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    least[ends[0] : ends[2]] = 0
    most[ends[1] : ends[2]] = dual.contract_penalty * dual.cargo
    found = minimize(
        negated,
        x,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(least, most) if berth.size or owed_gain.any() else None,  # slow to set up
        callback=stop_in_time,
        options={"maxiter": steps, "ftol": 1e-9, "maxcor": LONG_MEMORY if dual.whole else MEMORY},
    )
    return prices(found.x)


def _joined(*parts: Floats) -> Floats:
    return np.concatenate([part.ravel() for part in parts])
