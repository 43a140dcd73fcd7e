"""Reads the months, dates or days that head the columns or rows of a wide table."""

import re
from calendar import monthrange
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from mirp.core.limits import MOST_DAYS
from mirp.core.records import DAILY_FIELDS
from mirp.io.cells import Spelling, text
from mirp.io.dates import WORDS, months_between, read_month
from mirp.io.records import Context

PARTS = re.compile(
    rf"(?:({'|'.join(DAILY_FIELDS)})[\s_:]+)?(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]])?", re.I | re.S
)
DAY_NUMBER = re.compile(r"(day[ _]?)?(\d{1,7})", re.I)


class Period(NamedTuple):
    """Of a header such as `capacity Mar 2027 (t)`. `month_days` is 0 unless a month begins on `day`."""

    day: int
    month_days: int
    item: str
    unit: str


def _parts(cell: Any) -> tuple[str, str, str]:
    match = PARTS.fullmatch(text(cell))
    assert match
    return (match[1] or "").lower(), match[2], match[3] or ""


def looks_like_a_period(cell: Any, bare_numbers: bool = False) -> bool:
    """Also one that will be refused, such as `Feb 26-28`, so that it is not passed over."""
    when = _parts(cell)[1]
    if isinstance(cell, date) or read_month(when):
        return True
    if number := DAY_NUMBER.fullmatch(when):
        return bool(number[1]) or bare_numbers
    words = re.findall(r"[^\W\d_]{3,}", when)
    named = words and all(WORDS.month(word) or WORDS.weekday(word) is not None for word in words)
    return bool(re.match(r"\d+[./-] ?\d+", when) or (named and re.search(r"\d", when)))


def read_periods(
    cells: Mapping[int, Any], delimiter: str, context: Context
) -> tuple[dict[int, Period], dict[int, str]]:
    """The periods and the problems, each under the key of its cell."""
    whens = {
        key: cell if isinstance(cell, date) else _parts(cell)[1] for key, cell in cells.items()
    }
    spelling, start = Spelling(whens.values(), delimiter), context.start
    months = {key: month for key, when in whens.items() if (month := read_month(text(when)))}
    periods, problems = {}, {}
    for key, when in whens.items():
        try:
            if key in months:
                when = _first_of_month(key, months, context)
            elif isinstance(when, date) and when.day == 1:  # a month, however it is shown
                when = date(when.year, when.month, 1)
            elif number := DAY_NUMBER.fullmatch(text(when)):
                when = number[2]
            day = spelling.day(when, start, context.horizon)
        except ValueError as error:
            problems[key] = str(error)
            continue
        begins = start + timedelta(day) if start and day < 100_000 else None
        month_days = monthrange(begins.year, begins.month)[1] if begins and begins.day == 1 else 0
        item, _, unit = _parts(cells[key])
        periods[key] = Period(day, month_days, item, unit)
    if problems or not periods:
        return {}, problems
    days = [period.day for period in periods.values()]
    if max(days) < -31:
        return {}, {
            max(periods): "is over a month before the start_date, as all are. Check the year."
        }
    if all(text(when).isdigit() for when in cells.values()):
        if days == list(range(1, len(days) + 1)) or min(days) >= context.horizon:
            problem = (
                "may count days, weeks, months or years. Write `day 0`, a date, or `Jan 2027`."
            )
            return {}, {min(periods): problem}
    elif start and len(set(days)) > 1 and all((start + timedelta(d + 1)).day == 1 for d in days):
        problem = "is a month's last day, and a value holds from its day on. Write the first days."
        return {}, {min(periods): problem}
    return periods, {}


def _first_of_month(key: int, months: dict[int, tuple[int | None, int]], context: Context) -> date:
    if context.start is None:
        raise ValueError("is a month, so the settings need a start_date.")
    planned = months_between(context.start, min(max(1, context.horizon), MOST_DAYS))
    year, month = months[key]
    if year is None:
        year = _year_by_order(key, [k for k in months if months[k][0] is None], months, planned)
    elif year < 100:  # `Jan-27` may be a day, unless the headers run as months near the plan
        short = [(2000 + y, m) for y, m in months.values() if y is not None and y < 100]
        near = all(planned[0].year - 2 <= y <= planned[-1].year + 5 for y, _ in short)
        in_step = all(0 <= b - a <= 3 for a, b in pairwise(12 * y + m for y, m in short))
        year = 2000 + year if near and in_step else None
    if year is None:
        raise ValueError(
            "leaves its year in doubt. Write a month as Jan 2027, and a date as 2027-01-15."
        )
    return date(year, month, 1)


def _year_by_order(
    key: int, keys: list[int], months: dict[int, tuple[int | None, int]], planned: list[date]
) -> int | None:
    """Months without years run on in their order, and must meet the plan's months in one way only."""
    years, passed = {}, 0
    for before, this in zip([keys[0], *keys], keys, strict=False):
        passed += months[this][1] < months[before][1]
        years[this] = passed
    first_years = {x.year - years[k] for x in planned for k in keys if months[k][1] == x.month}
    return first_years.pop() + years[key] if len(first_years) == 1 else None
