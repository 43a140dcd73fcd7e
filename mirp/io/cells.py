"""Reads numbers, dates and yes or no as people write them. What is ambiguous is refused."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

from mirp.io.dates import NUMERIC_DATE, bare_date, read_date
from mirp.io.grids import PartlyShownDate, unescaped

YES = {"yes", "y", "true", "t", "1", "1.0", "x", "ja", "oui", "wahr", "vrai"}
NO = {"no", "n", "false", "f", "0", "0.0", "nein", "non", "falsch", "faux"}
UNLIMITED = {"inf", "infinity", "unlimited", "∞"}
SPACES_AS_THOUSANDS = re.compile(r"(?<=\d)[ '’\u202f\u2009](?=\d{3}(?!\d))")
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SERIAL_ZERO, TEN_YEARS = date(1899, 12, 30), 3660
SERIALS = range(36_526, 58_441)  # the years 2000 to 2059


class BeforeStart(int):
    """The negative day of a date before the start, as distinct from a negative number."""


def text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    plain = "" if cell is None else unicodedata.normalize("NFC", str(cell))
    return plain.replace("\u200b", "").replace("\ufeff", "").replace("\u00a0", " ").strip()


def _bare(cell: str) -> str:
    bare = SPACES_AS_THOUSANDS.sub("", unescaped(cell)).replace("−", "-").strip("$€£ ")
    return f"-{bare[1:-1]}" if bare.startswith("(") and bare.endswith(")") else bare


def _is_written_with(decimal: str, cell: str) -> bool:
    point, group = re.escape(decimal), re.escape("," if decimal == "." else ".")
    whole = rf"(\d*|[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}})"
    return bool(re.fullmatch(rf"[+-]?(?=.?\d){whole}({point}\d*)?([eE][+-]?\d+)?", cell, re.ASCII))


class Spelling:
    """How one table writes numbers and dates, judged from the cells that leave no doubt."""

    def __init__(self, cells: Iterable[Any], delimiter: str) -> None:
        self.delimiter = delimiter
        self.decimals: set[str] = set()
        self.day_first: set[bool] = set()
        for cell in {text(cell) for cell in cells if isinstance(cell, str)}:
            if match := len(cell) > 5 and NUMERIC_DATE.fullmatch(bare_date(cell)):
                if max(int(match[1]), int(match[3])) > 12:
                    self.day_first.add(int(match[1]) > 12)
            elif not cell.isdigit():
                fits = [mark for mark in ".," if _is_written_with(mark, _bare(cell))]
                self.decimals.update(fits if len(fits) == 1 else [])

    def number(self, cell: Any, whole_up_to: int = 0) -> float:
        """A doubtful mark separates thousands if that gives a whole number up to `whole_up_to`."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        shown = text(cell)
        if shown.isascii() and shown.isdigit():
            return float(shown)
        bare = _bare(shown)
        if bare.casefold() in UNLIMITED:
            return math.inf
        if bare.endswith("%"):
            raise ValueError(f"{shown!r} is a percentage. Write the amount itself.")
        fits = [mark for mark in ".," if _is_written_with(mark, bare)]
        if not fits:
            raise ValueError(f"{shown!r} is not a number. Write digits only, with no unit.")
        decimal = fits[0]
        if EITHER_WAY.fullmatch(bare):
            grouped, small = re.sub("[.,]", "", bare), bare.replace(",", ".")
            english_point = self.delimiter == "," and "." in bare
            if len(self.decimals) == 1:
                (decimal,) = self.decimals
            elif int(grouped) % 1000 and abs(int(grouped)) <= whole_up_to and not english_point:
                return float(grouped)
            elif self.delimiter != "," or (self.decimals and "," in bare):
                raise ValueError(
                    f"{shown!r} is ambiguous: its mark may be a thousands separator or a decimal "
                    f"one. Write {grouped} or {small}0."
                )
        return float(bare.replace("," if decimal == "." else ".", "").replace(",", "."))

    def share(self, cell: Any) -> float:
        percent = text(cell).endswith("%")
        return self.number(text(cell)[:-1]) / 100 if percent else self.number(cell)

    def whole(self, cell: Any, plausible: int = 0) -> int:
        """`2.375` and `2,375` pass for 2375 only if that is at most `plausible`, or the table says so."""
        shown = text(cell)
        doubtful = isinstance(cell, str) and len(self.decimals) != 1 and EITHER_WAY.fullmatch(shown)
        fraction = (
            doubtful and not shown.endswith("000") and int(re.sub(r"\D", "", shown)) > plausible
        )
        if (
            fraction
            or not (number := self.number(cell, plausible)).is_integer()
            or abs(number) > 1e9
        ):
            raise ValueError(f"{shown!r} is not a whole number below a billion. Round it.")
        return int(number)

    def flag(self, cell: Any) -> bool:
        word = text(cell).casefold()
        if word not in YES | NO:
            raise ValueError(f"{text(cell)!r} is neither yes nor no. Write one of them.")
        return word in YES

    def calendar_date(self, cell: Any) -> date:
        if isinstance(cell, date):
            return cell.date() if isinstance(cell, datetime) else cell
        return read_date(text(cell), self.day_first)

    def horizon(self, cell: Any, start: date | None, most: int) -> int:
        """A number of days, given as that or as the date of the last."""
        try:
            last = self.calendar_date(cell)
        except ValueError:
            return self.whole(cell, most)
        if start is None:
            raise ValueError(f"{text(cell)!r} is a date, so the settings need a start_date.")
        if last < start:
            raise ValueError(f"{last} is before the start_date. Give the last day to plan.")
        return (last - start).days + 1

    def day(self, cell: Any, start: date | None, horizon: int = 0) -> int:
        """A day's number, given as that or as a date."""
        shown = text(cell)
        is_number = any(_is_written_with(mark, _bare(shown)) for mark in ".,")
        if is_number and not re.fullmatch(r"\d{8}", shown):
            number = self.whole(cell, horizon)
            if number in SERIALS or (
                start and 0 <= number - (start - SERIAL_ZERO).days <= TEN_YEARS
            ):
                raise ValueError(
                    f"{shown!r} looks like a spreadsheet's serial number for a date. "
                    f"Write {SERIAL_ZERO + timedelta(number)}, or a day counted from 0."
                )
            return number
        when = self.calendar_date(cell)
        if start is None:
            raise ValueError(f"{shown!r} is a date, so the settings need a start_date.")
        if (day := (when - start).days) < -TEN_YEARS:
            raise ValueError(
                f"{shown!r} is read as {when}, over ten years before the start_date. Check its year."
            )
        if day < 0 and isinstance(cell, PartlyShownDate):
            raise ValueError(
                f"is shown without its year or day, and holds {when}, which is before the "
                "start_date. Write the whole date."
            )
        return BeforeStart(day) if day < 0 else day
