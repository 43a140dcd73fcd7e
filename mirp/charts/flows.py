"""The fractions of vessels that an LP relaxation sends through time and space."""

from typing import TYPE_CHECKING

import altair as alt

from mirp.charts import style

if TYPE_CHECKING:
    from mirp.arcflow.relaxation import Relaxation


def flows(relaxed: "Relaxation") -> style.Chart:
    """Each vessel's fractional routes, in a panel of its own. A line's width is its share."""
    instance, table = relaxed.instance, relaxed.flows
    places = [port for port in instance.port if port in {*table["origin"], *table["port"]}]
    port = alt.Y("origin:N", title=None, scale=alt.Scale(domain=places))
    tooltip = [
        "vessel:N",
        "activity:N",
        "port:N",
        "start:Q",
        "end:Q",
        style.number("share", "share"),
    ]
    most = max([1.0, *table["share"]])
    lines = (
        alt.Chart()
        .transform_filter("datum.activity != 'working'")
        .mark_rule(color=style.BLUE, opacity=0.7, strokeCap="round")
        .encode(
            style.day_axis(instance, "start"),
            alt.X2("end:Q"),
            port,
            alt.Y2("port:N"),
            alt.StrokeWidth(
                "share:Q", scale=alt.Scale(domain=[0, most], range=[0.3, 7]), legend=None
            ),
            tooltip=tooltip,
        )
    )
    calls = (
        alt.Chart()
        .transform_filter("datum.activity == 'working'")
        .mark_circle(color=style.ORANGE, opacity=1)
        .encode(
            style.day_axis(instance, "end"),
            port,
            alt.Size(
                "share:Q",
                title="Share of a call",
                scale=alt.Scale(domain=[0, most], range=[4, 260]),
            ),
            tooltip=tooltip,
        )
    )
    subtitle = "Dots are calls, and lines sailing or waiting. Their size is the share of a vessel"
    return (
        alt.layer(lines, calls, data=table)
        .properties(width=style.WIDTH - 120, height=alt.Step(34))
        .facet(row=alt.Row("vessel:N", title=None))
        .properties(
            title=alt.Title("Flows of the LP relaxation", subtitle=subtitle, anchor="middle")
        )
    )
