"""What plans cost on paper, and what they cost under delays."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from mirp.charts import style
from mirp.whatif.stress import StressTest

MARKS = {"on paper": style.GREY, "mean with delays": style.BLUE, "95th percentile": style.RED}
LENGTHS = [30, 21, 12]  # so that marks at one cost can all be seen


def risk(tests: Mapping[str, StressTest], axis: str = "Cost") -> style.Chart:
    """One row for each stress test, by the name of its plan."""
    bands, marks = [], []
    for name, test in tests.items():
        cost = test.cost
        bands.append((name, np.percentile(cost.runs, 5), cost.p95))
        figures = zip(MARKS, (cost.planned, cost.mean, cost.p95), strict=True)
        marks += [(name, *pair) for pair in figures]
    plan = alt.Y("plan:N", title=None, sort=list(tests), axis=alt.Axis(labelLimit=220))
    along = {
        "title": axis,
        "scale": alt.Scale(zero=False, padding=12),
        "axis": alt.Axis(tickCount=8),
    }
    ticks = alt.Chart(pd.DataFrame(marks, columns=["plan", "figure", "cost"])).encode(
        alt.X("cost:Q", **along),
        plan,
        style.colours("figure", MARKS),
        tooltip=["plan:N", "figure:N", style.number("cost", axis)],
    )
    return alt.layer(
        alt.Chart(pd.DataFrame(bands, columns=["plan", "cost", "high"]))
        .mark_bar(color=style.LIGHT_BLUE, height=12, opacity=0.6)
        .encode(alt.X("cost:Q", **along), alt.X2("high:Q"), plan),
        *(
            ticks.transform_filter(alt.datum.figure == name).mark_tick(
                thickness=3, size=length, opacity=1
            )
            for name, length in zip(MARKS, LENGTHS, strict=True)
        ),
        title=alt.Title("Cost against risk", subtitle="Nine runs in ten lie within a plan's band"),
    ).properties(width=style.WIDTH - 140, height=alt.Step(36))
