"""Checks a notebook's parameters, so that a wrong one gets one line before anything is solved."""

import math
import warnings
from collections.abc import Collection
from datetime import date
from numbers import Integral, Real
from typing import Any

from mirp.core.errors import InputError, InputWarning, unknown
from mirp.core.instance import Instance
from mirp.io import read
from mirp.io.days import day_number, horizon_in_words, number_or_date


def at_least(least: float, **values: Any) -> None:
    """Each value is a number from `least` up, and a whole one if `least` is an int."""
    kind, words = (Integral, "a whole number") if isinstance(least, int) else (Real, "a number")
    for name, value in values.items():
        if not (isinstance(value, kind) and least <= float(value) < math.inf):
            raise InputError(
                f"The parameter {name} is {value!r}. Give {words} of {least:g} or more."
            )


def one_of(known: Collection[str], **values: str) -> None:
    """Each value is empty, or one of the known names."""
    for name, value in values.items():
        if value and value not in known:
            raise InputError(f"The parameter {name}: {unknown('name', str(value), known)}")


def idle(reason: str, **is_set: Any) -> None:
    """Refuses the first parameter that is set, as it has no effect for that reason."""
    for name in filter(is_set.get, is_set):
        raise InputError(f"The parameter {name} has no effect {reason}, or leave {name} out.")


def day(problem: Instance, **named: int | str | date) -> int:
    """One day of the horizon, given as a number or a date."""
    ((name, value),) = named.items()
    number = _day_of(problem, name, value)
    if not 0 <= number < problem.horizon:
        span = horizon_in_words(problem)
        raise InputError(f"The parameter {name} is {value}, outside the horizon. Give {span}.")
    return number


def days(problem: Instance, first_day: int, **named: int | str | date) -> int:
    """A number of days from `first_day`, given as that or as the date of the last."""
    ((name, value),) = named.items()
    if isinstance(value, Real):
        at_least(1, **named)
        return int(float(value))
    if (count := _day_of(problem, name, value) - first_day + 1) < 1:
        raise InputError(
            f"The parameter {name} is {value}, before day {first_day}. Give a later date."
        )
    return count


def instance(path: str, horizon: int | str | date | None = 0) -> Instance:
    """The instance, cut to a number of days or after a date. Its warnings are left to `digest`."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        whole = read(path)
    try:
        return whole.with_horizon(number_or_date(horizon)) if horizon else whole
    except InputError as error:
        raise InputError(f"The parameter horizon: {error}") from None


def _day_of(problem: Instance, name: str, value: Any) -> int:
    try:
        return day_number(problem, value)
    except InputError as error:
        raise InputError(f"The parameter {name}: {error}") from None
