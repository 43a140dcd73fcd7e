"""The days between every two ports, as a distance table."""

from collections import defaultdict

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.core.instance import Instance

MOST_WITH_FIGURES = 30  # ports


def leg_table(instance: Instance) -> pd.DataFrame:
    """One row for each direction. `days` is a range where the classes of vessels differ."""
    rows = {(leg.vessel_class, leg.destination, leg.origin): leg.days for leg in instance.legs}
    rows |= {(leg.vessel_class, leg.origin, leg.destination): leg.days for leg in instance.legs}
    days = defaultdict(set)
    for (_, origin, destination), length in rows.items():
        days[origin, destination].add(length)
    return pd.DataFrame(
        [(*pair, min(found), max(found), day_range(found)) for pair, found in days.items()],
        columns=["from", "to", "least", "most", "days"],
    )


def day_range(days: set[int]) -> str:
    return f"{min(days)}–{max(days)}" if len(days) > 1 else str(min(days))


def sailing_days(instance: Instance) -> style.Chart:
    legs, ports = leg_table(instance), list(instance.port)
    has_figures = len(ports) <= MOST_WITH_FIGURES
    axis = alt.Axis(orient="top", labelAngle=-35, labelAlign="left", ticks=False, domain=False)
    base = alt.Chart(legs).encode(
        alt.X("to:N", title=None, scale=alt.Scale(domain=ports), axis=axis),
        alt.Y("from:N", title=None, scale=alt.Scale(domain=ports)),
        tooltip=["from:N", "to:N", "days:N"],
    )
    shade = alt.Color(
        "least:Q",
        scale=alt.Scale(range=["#f1f4f8", "#7fb0dd"], interpolate="rgb"),
        legend=None if has_figures else alt.Legend(title="Days"),
    )
    return alt.layer(
        base.mark_rect(stroke="white").encode(shade),
        *[base.mark_text(fontSize=10).encode(text="days:N")] * has_figures,
        title="Sailing days, from each row's port to each column's",
    ).properties(
        width=min(64 * len(ports), style.WIDTH - 160), height=min(18 * len(ports), style.WIDTH)
    )
