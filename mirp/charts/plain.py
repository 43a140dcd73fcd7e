"""Line and bar charts of a table, for the notebooks' comparisons. Column names are the axis titles."""

from typing import Any

import altair as alt
import pandas as pd

from mirp.charts import style


def _series(colour: str | None) -> dict[str, Any]:
    return (
        {"color": alt.Color(f"{colour}:N", title=None, sort=None)}
        if colour
        else {"color": alt.value(style.BLUE)}
    )


def lines(
    table: pd.DataFrame,
    x: str,
    y: str,
    title: str,
    colour: str | None = None,
    *,
    steps: bool = False,
    log_x: bool = False,
) -> style.Chart:
    ticks = alt.Axis(format="~g")
    if table[x].dtype.kind == "i" and len(table):
        steps_across = int(table[x].max() - table[x].min())
        ticks = alt.Axis(tickMinStep=1, tickCount=min(max(steps_across, 1), 12), format="d")
    return (
        alt.Chart(table, title=title)
        .mark_line(point=len(table) < 60, interpolate="step-after" if steps else "linear")
        .encode(
            alt.X(
                f"{x}:Q",
                scale=alt.Scale(type="log", nice=False)
                if log_x
                else alt.Scale(zero=False, nice=False),
                axis=ticks,
            ),
            alt.Y(f"{y}:Q", scale=alt.Scale(zero=False)),
            tooltip=list(table.columns),
            **_series(colour),
        )
        .properties(width=style.WIDTH - 160, height=240)
    )


def bars(
    table: pd.DataFrame, label: str, value: str, title: str, colour: str | None = None
) -> style.Chart:
    side_by_side = {"yOffset": alt.YOffset(f"{colour}:N", sort=None)} if colour else {}
    return (
        alt.Chart(table, title=title)
        .mark_bar()
        .encode(
            alt.X(f"{value}:Q"), alt.Y(f"{label}:N", title=None, sort=None, axis=alt.Axis(labelLimit=260)),
            tooltip=list(table.columns), **_series(colour), **side_by_side,
        )
        .properties(width=style.WIDTH - 220, height=alt.Step(11 if colour else 22))
    )  # fmt: skip
