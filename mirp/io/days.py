"""A day of the horizon, given as its number or as a date."""

from datetime import date, datetime, timedelta
from numbers import Real

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.io.dates import read_date

Day = int | date | str


def number_or_date(day: Day) -> int | date:
    if isinstance(day, Real) and float(day).is_integer():
        return int(float(day))
    if isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    text = str(day).strip()
    if text.removeprefix("-").isdecimal() and len(text) < len("20270301"):
        return int(text)
    try:
        return read_date(text)
    except ValueError as error:
        raise InputError(f"Give a day as a whole number or a date. {error}") from None


def day_number(instance: Instance, day: Day) -> int:
    when = number_or_date(day)
    return instance.day_of(when) if isinstance(when, date) else when


def horizon_in_words(instance: Instance) -> str:
    span = f"0 to {instance.horizon - 1}"
    if start := instance.start_date:
        span += f", or {start} to {start + timedelta(instance.horizon - 1)}"
    return span


def day_within(instance: Instance, day: Day) -> int:
    number = day_number(instance, day)
    if not 0 <= number < instance.horizon:
        raise InputError(f"Day {day} is outside the horizon. Give {horizon_in_words(instance)}.")
    return number
