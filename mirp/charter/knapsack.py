"""The multi-period knapsack of the slides: the best quantities for a route that is given."""

from collections.abc import Sequence

import numpy as np


def greedy_allocation(
    price: Sequence[float], least: Sequence[float], most: Sequence[float], limit: Sequence[float]
) -> list[float] | None:
    """Minimises the price of the loads, whose total up to call i is at most `limit[i]`.

    Each load starts at its least, and grows in the order of price. None if even the least is too much.
    `pricing` applies the same rule one call at a time.
    """
    loads = np.array(least, float)
    room = np.array(limit, float) - loads.cumsum()
    if room.min() < 0:
        return None
    for call in np.argsort(price, kind="stable"):
        if price[call] < 0:
            more = min(most[call] - least[call], room[call:].min())
            loads[call] += more
            room[call:] -= more
    return loads.tolist()
