"""What all charts share."""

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


def day_title(instance: Instance) -> str:
    return "Day" if instance.start_date is None else f"Day (0 is {instance.start_date})"


def day_axis(instance: Instance, field: str = "day") -> Any:
    scale = alt.Scale(domain=[0, instance.horizon], nice=False)
    return alt.X(
        f"{field}:Q",
        title=day_title(instance),
        scale=scale,
        axis=alt.Axis(tickMinStep=1, format="d"),
    )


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
    return alt.Tooltip(f"{field}:Q", title=title, format=",.2~f")
