"""Routes through time and space, with the pickup windows drawn in."""

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result


def routes(result: Result) -> style.Chart:
    instance = result.instance
    style.verdict_of(result)
    stops = dict.fromkeys(call[:3] for call in (result.plan.rows if result.plan else ()))
    calls = pd.DataFrame(list(stops), columns=["vessel", "port", "day"])
    spans = [
        (w.port, max(0, w.first_day - 0.4), w.last_day + 0.4, w.first_day, w.last_day)
        for w in instance.windows
    ]
    windows = pd.DataFrame(spans, columns=["port", "from", "to", "first day", "last day"])
    port = alt.Y(
        "port:N",
        title=None,
        scale=alt.Scale(domain=[p for p, tanks in instance.tanks_at.items() if tanks]),
    )
    picked = alt.selection_point(fields=["vessel"], bind="legend")
    paths = alt.Chart(calls).mark_line(point=True, strokeWidth=1.2).add_params(picked)
    subtitle = "Grey: pickup windows, darker where they overlap. " * bool(spans)
    subtitle += "Click a vessel in the legend to follow it"
    return alt.layer(
        alt.Chart(windows)
        .mark_bar(color=style.GREY, opacity=0.25, height=18)
        .encode(
            style.day_axis(instance, "from"),
            alt.X2("to:Q"),
            port,
            tooltip=["port:N", "first day:Q", "last day:Q"],
        ),
        paths.encode(
            style.day_axis(instance),
            port,
            alt.Color("vessel:N", title=None, sort=list(instance.vessel)),
            order="day:Q",
            opacity=alt.condition(picked, alt.value(0.8), alt.value(0.07)),
            tooltip=["vessel:N", "port:N", "day:Q"],
        ),
        title=alt.Title("Routes", subtitle=subtitle),
    ).properties(width=style.WIDTH - 60, height=alt.Step(42))
