"""A study's runs, one dot each, so that the spread of the seeds can be seen beside the differences."""

from typing import Any

import altair as alt
import pandas as pd

from mirp.charts import style

WIDE_RANGE = 30  # largest over smallest, from which the scale is logarithmic
MISSING = {"cost": "no plan", "gap": "no plan", "bound": "no bound"}


def runs(table: pd.DataFrame, column: str = "cost", title: str = "", axis: str = "") -> style.Chart:
    """A column of a study's table, by instance and method. `axis` names it for the reader."""
    several_horizons = table.groupby("instance")["horizon"].nunique().max() > 1
    case = table["instance"] + (
        ", " + table["horizon"].astype(str) + " days" if several_horizons else ""
    )
    shown = table[["method", "seed", "status"]].assign(case=case, value=table[column].astype(float))
    shown["value"] = shown["value"].where(shown["value"].abs() < float("inf"))
    missing = shown["value"].isna().groupby([shown["case"], shown["method"]])
    shown["remark"] = (
        missing.transform("sum").astype(str) + " of " + missing.transform("size").astype(str)
    )
    shown["remark"] += " runs have " + MISSING.get(column, "none")

    def panel(name: str, rows: pd.DataFrame) -> style.Chart:
        least, most = rows["value"].min(), rows["value"].max()
        wide = most > WIDE_RANGE * max(least, 0)
        kind = "log" if wide and least > 0 else "symlog" if wide and most > WIDE_RANGE else "linear"
        method = alt.Y(
            "method:N",
            title=None,
            scale=alt.Scale(domain=list(rows["method"].unique())),
            axis=alt.Axis(labelLimit=240, grid=True),
        )
        ticks: Any = alt.Undefined
        if kind == "log":
            ticks = style.log_ticks(least, most)
        elif kind == "symlog":
            ticks = [0, *(10**power for power in range(12) if 10**power <= most)]
        dots = (
            alt.Chart(rows.dropna(subset="value"))
            .mark_circle(size=70, opacity=0.6, color=style.BLUE)
            .encode(
                alt.X(
                    "value:Q",
                    title=(axis or column) + ", on a log scale" * (kind != "linear"),
                    scale=alt.Scale(type=kind, zero=False, padding=12, nice=kind == "linear"),
                    axis=alt.Axis(
                        format=",~r",
                        tickCount=5 if kind == "linear" else 30,
                        values=ticks,
                        labelOverlap=True,
                    ),
                ),
                method,
                tooltip=["method:N", "seed:Q", "status:N", style.number("value", column)],
            )
        )
        remarks = (
            alt.Chart(rows[rows["value"].isna()].drop_duplicates("method"))
            .mark_text(align="left", dx=6, color=style.RED, x="width")
            .encode(method, text="remark:N")
        )
        heading = alt.Title(name, anchor="start", fontSize=12, fontWeight="normal", frame="group")
        return alt.layer(dots, remarks, title=heading).properties(
            width=style.WIDTH - 300, height=alt.Step(18)
        )

    panels = [panel(str(name), rows) for name, rows in shown.groupby("case", sort=False)]
    return alt.vconcat(
        *panels, title=alt.Title(title, subtitle="Each dot is one run", anchor="middle")
    )
