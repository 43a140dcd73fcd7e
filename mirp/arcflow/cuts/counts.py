"""The slides' four branching rules. Each names counts that are whole in every plan."""

from collections.abc import Iterator
from math import prod
from typing import Any

from mirp.arcflow.cuts.features import Features
from mirp.core.errors import InputError, unknown

FOLLOW_ON, ENDS, CUT_SET, CALL = RULES = ("follow-on", "first-last", "cut-set", "call")


def read_rules(method: str, branching: str) -> tuple[str, ...]:
    rules = tuple(rule.strip() for rule in branching.split(",") if rule.strip())
    for rule in set(rules) - set(RULES):
        raise InputError(f"{method}: {unknown('branching rule', rule, RULES)}")
    return rules


def counts(f: Features, rules: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    """For each kind of count its rule, and an array in which every `[i, :, : day + 1]` sums to one count."""
    for rule, features, axes, by_day in _kinds(f):
        if rule in rules:
            days = features.shape[-1] if by_day else 1
            yield rule, features.reshape(prod(features.shape[:axes]), -1, days)


def _kinds(f: Features) -> Iterator[tuple[str, Any, int, bool]]:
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
