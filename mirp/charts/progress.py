"""Cost and bound over time."""

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result


def progress(*results: Result) -> style.Chart:
    """One or more runs on the same instance. The axes are logarithmic where early plans are far off."""
    frames = []
    for result in results:
        last = result.trace.tail(1).assign(seconds=result.seconds)
        trace = pd.concat([result.trace, last]).melt("seconds", var_name="kind").dropna()
        frames.append(trace.assign(method=result.method, seconds=trace["seconds"].clip(lower=0.01)))
    table = pd.concat(frames)
    found = table.loc[table["kind"] == "cost", "value"]
    steep = len(found) and found.min() > 0 and found.max() > 5 * found.min()
    if steep:
        table = table[table["value"] >= found.min() / 10]
    title = style.cost_title(results[0].instance)
    dashes = alt.Scale(domain=["cost", "bound"], range=[[1, 0], [4, 3]])
    return (
        alt.Chart(table, title="Cost and bound over time")
        .mark_line(interpolate="step-after", point=alt.OverlayMarkDef(size=14))
        .encode(
            alt.X(
                "seconds:Q",
                title="Time (s)",
                scale=alt.Scale(type="log", nice=False),
                axis=alt.Axis(format="~g"),
            ),
            alt.Y(
                "value:Q",
                title=title,
                scale=alt.Scale(type="log", nice=False, padding=12)
                if steep
                else alt.Scale(zero=False, padding=12),
                axis=alt.Axis(
                    values=style.log_ticks(found.min() / 10, found.max()),
                    tickCount=30,
                    format=",~r",
                )
                if steep
                else alt.Axis(),
            ),
            alt.Color("method:N", title=None, sort=None),
            alt.StrokeDash(
                "kind:N",
                title=None,
                scale=dashes,
                legend=alt.Legend(
                    symbolType="stroke", symbolFillColor="transparent", symbolStrokeColor=style.GREY
                ),
            ),
            tooltip=[
                "method:N",
                "kind:N",
                style.number("seconds", "time (s)"),
                style.number("value", title),
            ],
        )
        .properties(width=style.WIDTH - 80, height=240)
    )
