"""Branches: a count that is fractional, rounded down on one side and up on the other."""

from math import floor
from typing import Any, NamedTuple

import numpy as np

from mirp.arcflow.cuts.counts import CALL, counts
from mirp.arcflow.cuts.features import Features, Row, row

WHOLE = 1e-6


class Branch(NamedTuple):
    """The sum of these features is at least `bound` if `sign` is 1, and at most that if it is -1."""

    rule: str
    features: tuple[int, ...]
    sign: int
    bound: int

    def as_row(self) -> Row:
        return row(self.rule, self.sign * self.bound, (np.array(self.features), self.sign))


def candidates(f: Features, point: Any, rules: tuple[str, ...]) -> list[tuple[Branch, Branch]]:
    """The most fractional count of each kind. A call at a port on a day is always allowed: it ends the search."""
    found = {}
    for rule, sets in counts(f, (*rules, CALL)):
        values = point[sets].sum(axis=1).cumsum(axis=1)
        distance = np.abs(values - np.round(values))
        which, day = np.unravel_index(distance.argmax(), distance.shape)
        if distance[which, day] > (WHOLE if rule == CALL else 0.05):
            chosen = tuple(sets[which, :, : day + 1].ravel().tolist())
            below = floor(values[which, day])
            found[chosen] = Branch(rule, chosen, -1, below), Branch(rule, chosen, 1, below + 1)
    return list(found.values())
