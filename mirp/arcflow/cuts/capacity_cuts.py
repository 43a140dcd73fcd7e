"""Port capacity and vessel capacity cuts: how many calls or visits an interval of days needs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mirp.arcflow.cuts.features import Row
from mirp.arcflow.cuts.tank_groups import Group, Series
from mirp.arcflow.cuts.tank_limits import DUST, fewest_calls

LEAST_VIOLATION = 0.01


def running(values: Any) -> Any:
    """Sums before each day, and one more for all days."""
    return np.concatenate([np.zeros((*values.shape[:-1], 1)), values.cumsum(axis=-1)], axis=-1)


def rounded(size: Any, divisor: float, remainder: Any, count: Any) -> Any:
    """The mixed-integer rounding of a coefficient."""
    whole = np.floor(size / divisor + 1e-9)
    return np.minimum(
        remainder * whole + np.clip(size - whole * divisor, 0, remainder), remainder * count
    )


def capacity_cuts(group: Group, at: Series, by_call: bool, by_visit: bool) -> Iterator[Row]:
    """Rounds: what the vessels move in days a..b, with the slack in the tank before a, covers what falls due.

    Each vessel enters with its quantity, its calls or its visits, whichever is least at the point.
    The slack is a variable, so plain rounding as in the slides would not be linear.
    """
    first, last = group.intervals
    if not len(first):
        return
    work, quantity, enters, leaves = map(running, at[:4])
    counts = np.array(
        [
            quantity[:, last + 1] - quantity[:, first],
            work[:, last + 1] - work[:, first],
            enters[:, last + 1] - leaves[:, first],
        ]
    )
    slack = np.append(0, at.moved + at.backlog) - group.low
    sizes = [*(group.call_most if by_call else []), *(group.visit_most if by_visit else [])]
    for with_slack in (True, False):
        due = group.low[last + 1] - (group.low if with_slack else group.high)[first]
        paid = at.backlog[last] + with_slack * slack[first]
        for divisor in set(sizes) - {0}:
            count = np.maximum(1, fewest_calls(due, divisor))
            remainder = np.clip(due - divisor * (count - 1), DUST, divisor)
            rates = np.ones_like(counts)
            rates[1] = rounded(group.call_most[:, None], divisor, remainder, count)
            rates[2] = rounded(group.visit_most[:, None], divisor, remainder, count)
            terms = rates * counts + np.where([True, by_call, by_visit], 0, np.inf)[:, None, None]
            violation = (remainder * count - paid - terms.min(axis=0).sum(axis=0)) / np.sqrt(
                remainder * divisor
            )
            best = int(np.argmax(np.where(due > DUST, violation, 0)))
            if due[best] <= DUST or violation[best] < LEAST_VIOLATION:
                continue
            a, b, cut = first[best], last[best], group.blank()
            choices = (terms[:, :, best] - [[0], [1e-9], [2e-9]]).argmin(axis=0)
            for v, choice in enumerate(choices):
                rate = rates[choice, v, best]
                if choice == 2:
                    cut.enters[v, : b + 1], cut.leaves[v, :a] = rate, -rate
                else:
                    (cut.quantity, cut.work)[choice][v, a : b + 1] = rate
            cut.backlog[b], low = 1, remainder[best] * count[best]
            if with_slack and a:
                cut.moved[a - 1], cut.backlog[a - 1], low = 1, 1, low + group.low[a]
            family = "vessel capacity" if (choices == 2).any() else "port capacity"
            yield group.row(family, low, cut, np.sqrt(remainder[best] * divisor))
