"""A full-cargo instance as arrays for the compiled search. Stock is seen as pressure."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NEVER = 1 << 20
LADEN = 4 * NEVER  # in place of the day, in the key of a vessel that still has its opening cargo
NOWHERE = -1
DAY_SHIFT, RANK_SHIFT = 32, 16
SLOTS_A_DAY = 4
RETIRES = 1 << 30
"""Added to a voyage in a list, it ends its vessel's schedule."""

TANK = np.dtype(
    [
        ("span", "f8"), ("slot_scale", "f8"), ("contract", "f8"), ("contract_penalty", "f8"),
        ("worth", "f8"), ("berths", "i4"), ("gap", "i4"), ("lead", "i4"), ("source", "i4"),
        ("narrowest", "f8"),  # a cargo up to this size fits on any day after a loss
        ("closing", "f8"), ("closing_penalty", "f8"),  # what must be relieved by the last day
        ("first_window", "i4"), ("end_window", "i4"),
    ]
)  # fmt: skip
POOL = np.dtype(
    [
        ("first", "i4"), ("end", "i4"), ("last_day", "i4"), ("ends_empty", "i2"),
        ("has_outages", "i2"), ("day_worth", "f8"),
    ]
)  # fmt: skip
VOYAGE = np.dtype(
    [
        ("loaded", "f8"), ("discharged", "f8"), ("cost", "f8"), ("reduced_cost", "f8"),
        ("pool", "i4"), ("source", "i4"), ("destination", "i4"), ("days", "i4"),
        ("laden_vessel", "i4"),
        ("restricted", "i4"),  # whether closures, windows or outages bear on its days
    ]
)  # fmt: skip
# A port's windows stand in the order of their last days. None from here on opens before `soonest`.
WINDOW = np.dtype([("first_day", "i4"), ("last_day", "i4"), ("soonest", "i4")])
TANK_STATE = np.dtype(
    [
        ("relieved", "f8"), ("moved", "f8"), ("day", "i4"), ("calls", "i4"),
        ("window", "i4"), ("taken", "i4"),  # the first window left, and a bit for each from there
    ]
)  # fmt: skip


class Tables(NamedTuple):
    """Supply tanks come first. A voyage with a `laden_vessel` delivers that vessel's opening cargo.

    `pressure` and `peak` never fall, so the day on which either reaches a level can be looked up.
    Without transfers or varying limits, both are the pressure at each day's close if no vessel called.
    """

    tanks: NDArray[Any]
    pools: NDArray[Any]
    voyages: NDArray[Any]
    voyage_of: NDArray[np.int32]  # [pool, source, destination]; the last destination is NOWHERE
    pressure: NDArray[np.float64]  # [tank, day]: the least pressure from this day on
    peak: NDArray[np.float64]  # [tank, day]: what passes the span here has been lost by this day
    price: NDArray[np.float64]  # [tank, day]: of a unit lost
    priced: NDArray[np.float64]  # [tank, day]: of losing the whole rate up to this day
    revenue: NDArray[np.float64]  # [tank, day]
    day_of_slot: NDArray[np.int32]  # [tank, slot]: a day by which no higher slot is reached
    day_of_peak_slot: NDArray[np.int32]
    return_key: NDArray[np.int64]  # [pool, source, destination]: days and rank of the ballast leg
    return_cost: NDArray[np.float64]  # [pool, source, rank]
    next_open: NDArray[np.int32]  # [tank, day]: the first day from this one without a closure
    next_in_service: NDArray[np.int32]  # [vessel, day]: and without an outage
    windows: NDArray[Any]
    window_penalty: float
    patience: int  # the most days that a vessel waits for a window, rather than pay the penalty
    horizon: int
    free_from: int  # no call is planned before this day
    sources: int
    attempt_cost: float
    finish_reward: float
    duty: float  # the price of leaving out a call that must be made
    has_calendar: bool  # closures, windows or outages; it stays last, for `without_calendar`


class State(NamedTuple):
    """A key holds the day on which a vessel can load, its ballast leg's rank by cost, and itself."""

    tanks: NDArray[Any]
    keys: NDArray[np.int64]  # [source, vessel]
    last_call: NDArray[np.int32]  # [vessel]; the horizon's last day while it has made none

    def copy(self) -> "State":
        return State(self.tanks.copy(), self.keys.copy(), self.last_call.copy())
