"""Keeps a reader's warnings with its instance, so that they can head every report on it."""

import warnings
from collections.abc import Callable
from dataclasses import replace

from mirp.core.errors import InputWarning, doubt
from mirp.core.instance import Instance
from mirp.core.sense import senseless


def with_doubts(read: Callable[[], Instance]) -> Instance:
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            instance = read()
    finally:  # also beside an error, which they may explain
        noted = tuple(dict.fromkeys(str(x.message) for x in caught if x.category is InputWarning))
        for other in (x for x in caught if x.category is not InputWarning):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
        for message in noted:
            doubt(message)
    instance = replace(instance, doubts=noted) if noted else instance
    # These are not kept: they follow from the instance, and would outlive a change to it.
    for message in (message for message in senseless(instance) if message not in noted):
        doubt(message)
    return instance
