"""Berth use."""

from collections import Counter

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result

USE = {"all berths taken": style.ORANGE, "a berth is free": style.GREEN}


def berths(result: Result) -> style.Chart:
    instance, spells = result.instance, style.verdict_of(result).activities
    work = spells[spells["activity"].isin(["loading", "discharging", "working"])]
    busy = Counter((s.port, day) for s in work.itertuples() for day in range(s.start, s.end))
    rows = []
    for (port, day), count in busy.items():
        limit = instance.port[port].berths
        rows.append((port, day, day + 1, count, limit, list(USE)[limit is None or count < limit]))
    table = pd.DataFrame(rows, columns=["port", "day", "next", "vessels", "berths", "use"])
    ports = [port for port, tanks in instance.tanks_at.items() if tanks]
    return (
        alt.Chart(
            table, title=alt.Title("Berth use", subtitle="Days on which a vessel works at the port")
        )
        .mark_bar()
        .encode(
            style.day_axis(instance),
            alt.X2("next:Q"),
            alt.Y("port:N", title=None, scale=alt.Scale(domain=ports, paddingInner=0.2)),
            style.colours("use", USE, table["use"] if rows else None),
            tooltip=["port:N", "day:Q", "vessels:Q", "berths:Q"],
        )
        .properties(width=style.WIDTH, height=style.row_step(len(ports)))
    )
