"""The four branching rules. Each names counts that are whole in every plan."""

from collections.abc import Iterator
from math import floor
from typing import Any, NamedTuple

import numpy as np

from mirp.arcflow.cuts.features import Features, Row, row

FOLLOW_ON, ENDS, CUT_SET, CALL = RULES = ("follow-on", "first-last", "cut-set", "call")
WHOLE = 1e-6


class Branch(NamedTuple):
    """The sum of these features is at least `bound` if `sign` is 1, and at most that if it is -1."""

    rule: str
    features: tuple[int, ...]
    sign: int
    bound: int

    def as_row(self) -> Row:
        return row(self.rule, self.sign * self.bound, (np.array(self.features), self.sign))


def _counts(f: Features) -> Iterator[tuple[str, Any, int, bool]]:
    """Arrays of features, how many leading axes pick a count, and whether the last axis is cut at a day."""
    yield FOLLOW_ON, f.leg, 3, False  # a vessel sails from one port to another
    yield FOLLOW_ON, f.leg.transpose(1, 2, 0, 3), 2, False  # any does
    for ends in (f.first, f.last):
        yield ENDS, ends, 2, False  # where a vessel begins or ends
        yield ENDS, ends, 1, True  # by when
    yield CUT_SET, f.first, 1, False  # the arcs out of a vessel's source
    yield CUT_SET, f.begin, 2, False  # its arcs into a port
    yield CUT_SET, f.begin.transpose(1, 0, 2), 1, False  # those of all vessels
    yield CUT_SET, f.begin.transpose(1, 0, 2), 1, True  # up to a day
    yield CUT_SET, f.begin, 2, True
    yield CUT_SET, f.end, 2, True
    yield CALL, f.work, 3, False


def candidates(f: Features, point: Any, rules: tuple[str, ...]) -> list[tuple[Branch, Branch]]:
    """The most fractional count of each kind. A call at a port on a day is always allowed: it ends the search."""
    found = {}
    for rule, features, axes, by_day in _counts(f):
        if rule not in rules and rule != CALL:
            continue
        sets = features.reshape(
            int(np.prod(features.shape[:axes])), -1, features.shape[-1] if by_day else 1
        )
        values = point[sets].sum(axis=1).cumsum(axis=1)
        distance = np.abs(values - np.round(values))
        which, day = np.unravel_index(distance.argmax(), distance.shape)
        if distance[which, day] > (WHOLE if rule == CALL else 0.05):
            chosen = tuple(sets[which, :, : day + 1].ravel().tolist())
            below = floor(values[which, day])
            found[chosen] = Branch(rule, chosen, -1, below), Branch(rule, chosen, 1, below + 1)
    return list(found.values())
