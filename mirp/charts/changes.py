"""What a replan changes, over the old schedule."""

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.charts.gantt import schedule, vessel_axis
from mirp.checker.result import Result
from mirp.whatif.changes import call_changes, changes_in_words

CROSS, PLUS = "M-1,-1L1,1M-1,1L1,-1", "M-1.2,0L1.2,0M0,-1.2L0,1.2"
MARKS = {
    "moved later": ("triangle-right", style.PURPLE),
    "moved earlier": ("triangle-left", style.PURPLE),
    "dropped": (CROSS, style.RED),
    "added": (PLUS, "black"),
}
BELOW = 13  # pixels from a vessel's line to its marks


def changes(before: Result, after: Result) -> style.Chart:
    instance, rows = before.instance, []
    words = changes_in_words(before, after)
    for change, said in zip(call_changes(before, after), words, strict=True):
        days = [day + 0.5 for day in change[2:] if day is not None]
        way = "" if len(days) == 1 else " later" if days[1] > days[0] else " earlier"
        if change.vessel in instance.vessel:
            rows.append((change.vessel, change.kind + way, days[0], days[-1], said))
    base = alt.Chart(pd.DataFrame(rows, columns=["vessel", "kind", "origin", "day", "change"]))
    base = base.encode(style.day_axis(instance), vessel_axis(instance), tooltip=["change:N"])
    shapes, colours = (
        alt.Scale(domain=list(MARKS), range=list(x)) for x in zip(*MARKS.values(), strict=True)
    )
    legend = alt.Legend(orient="top", title=None, symbolStrokeWidth=2)
    title = f"Changes over the old schedule: {len(words) or 'none'}"
    return alt.layer(
        schedule(before, title, opacity=0.45, room=BELOW),
        base.mark_rule(color=style.PURPLE, strokeWidth=1.5, yOffset=BELOW).encode(x2="origin:Q"),
        base.mark_point(size=45, strokeWidth=2, opacity=1, yOffset=BELOW).encode(
            alt.Shape("kind:N", scale=shapes, legend=legend),
            alt.Stroke("kind:N", scale=colours, legend=legend),
        ),
    )
