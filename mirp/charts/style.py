"""What all charts share."""

import math
from datetime import date, timedelta
from typing import Any

import altair as alt

from mirp.checker import Verdict
from mirp.checker.result import Result
from mirp.core.errors import InputError
from mirp.core.instance import Instance

# A year of stocks is well past Altair's default of 5,000 rows.
alt.data_transformers.disable_max_rows()

Chart = Any
WIDTH = 760
BLUE, LIGHT_BLUE, GREEN, ORANGE, RED, PURPLE = (
    "#1f5fa8",
    "#a6c8e8",
    "#2a9d6f",
    "#e8902a",
    "#d1342f",
    "#8e6bbf",
)
GREY, LIGHT_GREY = "#555555", "#dedede"


def verdict_of(result: Result) -> Verdict:
    if result.verdict is None:
        raise InputError(f"There is no plan to draw: the result is {result.status}.")
    return result.verdict


def day_axis(instance: Instance, field: str = "day", ticks: int = 13, titled: bool = True) -> Any:
    """At most about `ticks` ticks. With a start date they follow the calendar, above the day's number."""
    scale = alt.Scale(domain=[0, instance.horizon], nice=False)
    start = instance.start_date
    if start is None:
        axis = alt.Axis(tickMinStep=1, tickCount=min(ticks, instance.horizon), format="d")
        return alt.X(f"{field}:Q", title="Day" if titled else None, scale=scale, axis=axis)
    when = f"utc({start.year}, {start.month - 1}, {start.day} + datum.value)"
    label = f"[utcFormat({when}, '%-d %b'), 'day ' + datum.value]"
    axis = alt.Axis(values=_calendar_ticks(start, instance.horizon, ticks), labelExpr=label)
    title = f"Date, from {start}" if titled else None
    return alt.X(f"{field}:Q", title=title, scale=scale, axis=axis)


def _calendar_ticks(start: date, horizon: int, most: int) -> list[int]:
    """Days, Mondays or the firsts of months."""
    dates = {day: start + timedelta(day) for day in range(horizon)}
    days = list(dates)
    if horizon > 2 * most:
        days = [day for day in dates if dates[day].weekday() == 0]
    if len(days) > 2 * most:
        days = [day for day in dates if dates[day].day == 1]
    return days[:: max(1, math.ceil(len(days) / most))]


def quantity_axis(**options: Any) -> Any:
    """Thousands are shortened, but not thousandths: 5m would read as millions."""
    label = "format(datum.value, abs(datum.value) >= 1e4 ? '~s' : ',~g')"
    return alt.Axis(labelExpr=label, **options)


def log_ticks(least: float, most: float) -> list[float]:
    """Round values for a logarithmic axis, few enough for each to have its label."""
    powers = range(math.floor(math.log10(least)), math.ceil(math.log10(most)) + 1)
    steps = (1, 2, 5) if most < 1000 * least else (1,)
    return [step * 10.0**power for power in powers for step in steps]


def cost_title(instance: Instance) -> str:
    return f"Cost ({instance.currency})" if instance.currency else "Cost"


def row_step(rows: int) -> Any:
    return alt.Step(22 if rows <= 15 else 14 if rows <= 40 else 11)


def colours(field: str, palette: dict[str, str], present: Any = None) -> Any:
    shown = {
        name: colour for name, colour in palette.items() if present is None or name in set(present)
    }
    scale = alt.Scale(domain=list(shown), range=list(shown.values()))
    return alt.Color(f"{field}:N", scale=scale, title=None, legend=alt.Legend(orient="top"))


def number(field: str, title: str) -> Any:
    return alt.Tooltip(f"{field}:Q", title=title, format=",.7~r")
