"""Reads dates and months as people write them. A date needs its day, its month and its year."""

import re
from collections.abc import Collection
from datetime import date, datetime, timedelta

from dateutil import parser

WORDS = parser.parserinfo()
TIME = re.compile(
    r"(?:T|,? +(?:at )?)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    r"(?: ?(?:Z|UTC|GMT|[A-Z]{1,3}T)\b)?(?: ?[+-]\d{2}(?::?\d{2})?(?![\d:]))?",
    re.I,
)
NUMERIC_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})")
YEAR_FIRST = re.compile(r"\d{4}([./-])\d{1,2}\1\d{1,2}|\d{8}")
# Two digits pass for a year only after the day and the month: `Feb 26-28` is a range of days.
NAMED_MONTH = re.compile(
    r"\d{1,2}\.?([ /-]?)[a-z]{3,9}\.?,?\1(\d{4}|'?\d{2})"
    r"|[a-z]{3,9}\.?[ /-]?\d{1,2}(, ?|[ /-])\d{4}"
    r"|\d{4}[ /-][a-z]{3,9}[ /-]\d{1,2}",
    re.I,
)
MONTH_FORMS = (
    re.compile(r"(?P<month>[a-z]{3,9})\.?(?:,?[ /_-]?'?(?P<year>\d{4}|\d{2}))?", re.I),
    re.compile(r"(?P<year>\d{4})[ ./_-]?M?(?P<month>\d{2}|(?<=\D)\d|[a-z]{3,9})", re.I),
    re.compile(r"(?P<month>\d{1,2})[./-](?P<year>\d{4})"),
)


def bare_date(shown: str) -> str:
    """Without a time of day, a weekday, or the `th` of `4th`."""
    shown = re.sub(r"(?<=\d)(st|nd|rd|th)\b( of)?", "", TIME.sub("", shown, count=1), flags=re.I)
    first = re.match(r"([A-Za-z]+)\.?,? +", shown)
    shown = shown[first.end() :] if first and WORDS.weekday(first[1]) is not None else shown
    return " ".join(shown.split())


def read_date(shown: str, day_first_elsewhere: Collection[bool] = ()) -> date:
    """`day_first_elsewhere` holds the orders of day and month that other cells have settled."""
    bare, day_first = bare_date(shown), False
    if match := NUMERIC_DATE.fullmatch(bare):
        first, second = int(match[1]), int(match[3])
        if max(first, second) > 12 or first == second:
            day_first = first > 12
        elif len(day_first_elsewhere) == 1:
            (day_first,) = day_first_elsewhere
        elif match[2] == ".":
            day_first = True
        else:
            raise ValueError(
                f"{shown!r} is ambiguous: the day or the month may come first. "
                "Write it as year-month-day, such as 2027-03-01."
            )
        bare = bare.replace(" ", "")
    word = re.search(r"[A-Za-z]+", bare)
    named = word and WORDS.month(word[0]) and NAMED_MONTH.fullmatch(bare)
    try:
        if match or named or YEAR_FIRST.fullmatch(bare):
            # The parser fills what is missing from its default, so two defaults must agree.
            defaults = (datetime(2000, 1, 1), datetime(2004, 3, 2))
            (when,) = {parser.parse(bare, dayfirst=day_first, default=x).date() for x in defaults}
            return when
    except (ValueError, OverflowError):
        pass
    raise ValueError(
        f"{shown!r} is not a date with one day, month and year. "
        "Write it as year-month-day, such as 2027-03-01."
    )


def read_month(shown: str) -> tuple[int | None, int] | None:
    """The year as written, if any, and the month: of `Mar 2027`, `Mar-27`, `2027-03` or `March`."""
    for form in MONTH_FORMS:
        if match := form.fullmatch(shown):
            word = match["month"]
            month = int(word) if word.isdigit() else WORDS.month(word)
            if month and month <= 12:
                return int(match["year"]) if match["year"] else None, month
    return None


def months_between(first: date, days: int) -> list[date]:
    """The first day of each month that these days touch."""
    return sorted({(first + timedelta(day)).replace(day=1) for day in range(days)})
