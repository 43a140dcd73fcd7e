"""Units in headers, such as `rate (m3/d)`. They must suit their column and agree with each other."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

from mirp.io.grids import column_name

SYNONYMS = {
    "m3": "cbm cum cubicmetre cubicmeter",
    "t": "mt ton tonne te metricton metrictonne dwt",
    "kt": "kton ktonne kilotonne kiloton kmt",
    "bbl": "barrel b",
    "kbbl": "kb",
    "l": "litre liter ltr",
    "usd": "$ us$ dollar",
    "eur": "€ euro",
    "gbp": "£",
    "day": "d date calendarday",
    "knot": "kn nm/h",
    "mile": "nm nmi nauticalmile",
    "km": "kilometre kilometer",
    "degree": "deg ° decimaldegree dd",
    "month": "mo mth",
    "hour": "h hr",
    "week": "wk",
    "year": "y yr a annum",
    "call": "visit arrival voyage trip leg",
    "%": "percent pct",
}
USUAL = {word: usual for usual, words in SYNONYMS.items() for word in (usual, *words.split())}
USUAL |= {word: word for word in ("kg", "mmbtu", "kwh", "mwh", "gwh", "gal", "nok", "unit")}
SPANS = {"hour", "day", "week", "month", "year"}
SHORT_RATES = {"tpd": "t/d", "mtpd": "t/d", "ktpd": "kt/d", "bpd": "bbl/d", "kbd": "kbbl/d"}

# What a column measures: Q is the instance's unit of quantity, and M its currency.
SHAPES = {
    column: shapes.split()
    for shapes, columns in {
        "Q": "capacity initial minimum max_load min_quantity max_quantity total_loss_limit "
        "contract cargo boil_off quantity lot_size closing_stock",
        "Q/day Q /day": "rate",
        "M": "hire",
        "M M/call": "fee cost window_penalty",
        "M/day M": "demurrage early_finish_reward attempt_cost",
        "M/Q M /Q": "revenue contract_penalty closing_penalty",
        "M/Q M /Q M/Q/day": "penalty",
        "M/mile M": "cost_per_mile",
        "day": "horizon days min_gap operating_days day start_day end_day "
        "lost_day first_day last_day",
        "knot kt": "speed",
        "mile km": "distance",
        "degree n °n": "latitude",
        "degree e °e": "longitude",
    }.items()
    for column in columns.split()
}
EXAMPLES = {"Q": "t", "M": "USD", "knot": "knots", "mile": "nautical miles", "degree": "degrees"}
SETTING = {"Q": "unit", "M": "currency"}


def split_header(shown: str, known: Collection[str]) -> tuple[str, str]:
    """The column's name and its unit. Outside brackets, only a well-known unit is taken for one."""
    if match := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", shown, re.S):
        if column_name(match[1]) in known:
            return column_name(match[1]), " ".join(match[2].split())
    elif len(shown) < 60 and ("%" in shown or column_name(shown) not in known):
        for gap in re.finditer(r"[\s_,/]+(in[\s_]+)?", shown):
            name, unit = column_name(shown[: gap.start()]), shown[gap.end() :].replace("_", " ")
            parts = [_usual(part) for part in _parts(unit) if part]
            if name in known and parts and all(_is_well_known(part) for part in parts):
                return name, f"/{unit}" if gap[0] == "/" and parts[0] in SPANS else unit
    return column_name(shown), ""


def _parts(unit: str) -> list[str]:
    unit = SHORT_RATES.get(unit.casefold(), unit)
    return [part.strip() for part in re.split(r"/|\bper\b|\ba(?= )", unit, flags=re.I)]


def _usual(part: str) -> str:
    """One spelling for each unit, with k for thousands."""
    if part == "Mt":  # a million tonnes, where mt and MT are one
        return part
    word = re.sub(r"[\s.^]", "", unicodedata.normalize("NFKC", part).casefold())
    thousands = re.match(r"thousands?(of)?|1,?000|'?000s?|k(?=[$€£]|usd|eur|gbp)", word)
    word = word[thousands.end() :] if thousands else word
    return "k" * bool(thousands) + USUAL.get(word, USUAL.get(word.removesuffix("s"), word))


def _is_well_known(usual: str) -> bool:
    return usual in USUAL or usual.removeprefix("k") in USUAL


def is_unit(unit: str, usual: str) -> bool:
    return [_usual(part) for part in _parts(unit)] == [usual]


def without_month(unit: str) -> str | None:
    """The `t` of `t/month`, or None for a unit that is not by the month."""
    *amount, span = _parts(unit)
    return amount[0] if len(amount) == 1 and _usual(span) == "month" else None


@dataclass
class Units:
    """The unit of quantity and the currency, each as first written and with its place."""

    found: dict[str, tuple[str, str]] = field(default_factory=dict)

    def settings(self) -> dict[str, str]:
        return {SETTING[kind]: shown for kind, (shown, _) in self.found.items()}

    def declare(self, setting: str, shown: str, place: str) -> None:
        for kind in (kind for kind in SETTING if SETTING[kind] == setting and shown):
            self._agree(kind, shown, place)

    def add(self, column: str, unit: str, place: str) -> None:
        """Raises a ValueError for a unit that would change what the numbers mean."""
        if not unit or column not in SHAPES:  # beside names or counts, it is a remark
            return
        parts = _parts(unit)
        if column.split("_")[-1] == "day" and not _is_well_known(_usual(unit)):
            return  # such as (dd/mm/yyyy) or (from 0)
        for shape in SHAPES[column]:
            kinds = shape.split("/")
            if len(kinds) == len(parts) and all(map(_suits, kinds, parts)):
                for kind, part in zip(kinds, parts, strict=True):
                    if kind in SETTING:
                        self._agree(kind, part, place)
                return
        wanted = "/".join(EXAMPLES.get(kind, kind) for kind in SHAPES[column][0].split("/"))
        raise ValueError(
            f"is in {unit!r}, which mirp does not convert. Give the figures in a unit like {wanted}."
        )

    def _agree(self, kind: str, shown: str, place: str) -> None:
        if _usual(shown) == "unit":  # as in USD/unit
            return
        first, where = self.found.setdefault(kind, (shown, place))
        if _usual(first) != _usual(shown):
            raise ValueError(
                f"is in {shown!r}, but {where} has {first!r}. "
                f"Convert the figures, so that all tables have one {SETTING[kind]}."
            )


def _suits(kind: str, part: str) -> bool:
    if kind not in SETTING:
        return _usual(part) == kind or part.casefold().removesuffix("s") == kind
    measures_else = _usual(part) in SPANS | {
        "%",
        "call",
        "mile",
        "km",
        "m",
        "ft",
        "k",
        "million",
        "millions",
    }
    return not measures_else and "%" not in part and bool(re.search(r"[^\d\s,.'-]", part))
