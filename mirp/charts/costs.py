"""Cost by component."""

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result
from mirp.core.display import figure


def costs(result: Result) -> style.Chart:
    parts = style.verdict_of(result).costs
    rows = [
        (name, cost, figure(cost))
        for name, cost in parts.items()
        if cost or name in ("shortage", "excess")
    ]
    title = style.cost_title(result.instance)
    base = alt.Chart(pd.DataFrame(rows, columns=["component", "cost", "label"])).encode(
        alt.Y("component:N", title=None, sort=None),
        tooltip=["component:N", style.number("cost", title)],
    )
    labels = base.transform_calculate(edge="max(0, datum.cost)").mark_text(align="left", dx=4)
    return alt.layer(
        base.mark_bar(color=style.BLUE).encode(
            alt.X("cost:Q", title=title, axis=style.quantity_axis(tickCount=8))
        ),
        labels.encode(x="edge:Q", text="label:N"),
        title="Cost by component",
    ).properties(width=style.WIDTH - 80, height=alt.Step(24))
