"""Cargo on board."""

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result


def cargo(result: Result) -> style.Chart:
    instance, spells = result.instance, style.verdict_of(result).activities
    work = spells[spells["activity"].isin(["loading", "discharging", "working"])]
    rows = []
    for vessel in instance.vessels:
        own = work[work["vessel"] == vessel.name]
        starts = [vessel.start_day, *(own["end"] - 1)]
        for start, end, load in zip(
            starts, [*starts[1:], instance.horizon], [vessel.cargo, *own["cargo"]], strict=True
        ):
            if end > start:
                rows.append((vessel.name, start, end, load, load / vessel.capacity))
    table = pd.DataFrame(rows, columns=["vessel", "start", "end", "cargo", "share"])
    shade = alt.Scale(domain=[0, 1], range=["#f1f4f8", style.BLUE])
    return (
        alt.Chart(table, title="Cargo on board")
        .mark_bar(clip=True)
        .encode(
            style.day_axis(instance, "start"),
            alt.X2("end:Q"),
            alt.Y(
                "vessel:N",
                title=None,
                scale=alt.Scale(domain=list(instance.vessel), paddingInner=0.2),
            ),
            alt.Color(
                "share:Q",
                title="Share of capacity",
                scale=shade,
                legend=alt.Legend(format="%", values=[0, 0.5, 1], orient="top"),
            ),
            tooltip=[
                "vessel:N",
                style.number("start", "from day"),
                style.number("cargo", f"on board ({instance.unit})"),
            ],
        )
        .properties(width=style.WIDTH, height=style.row_step(len(instance.vessels)))
    )
