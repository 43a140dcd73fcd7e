"""Tank levels against their limits."""

import altair as alt
import numpy as np

from mirp.charts import style
from mirp.checker.result import Result

MOST_PANELS = 60


def tanks(result: Result) -> style.Chart:
    instance, stocks = result.instance, style.verdict_of(result).stocks
    several = len(instance.products) > 1
    stocks["tank"] = stocks["port"] + ": " + stocks["product"] if several else stocks["port"]
    stocks["lost"] = stocks["shortage"] + stocks["excess"]
    # A supplier's boundless stock has no limit to show.
    bounded = stocks.groupby("tank", sort=False)["capacity"].transform("min") < np.inf
    stocks = stocks[bounded] if bounded.any() else stocks
    lost = stocks.groupby("tank", sort=False)["lost"].sum()
    shown = [name for name in lost.index if name in lost.nlargest(MOST_PANELS).index]
    columns = ["tank", "day", "stock", "minimum", "capacity", "shortage", "excess"]
    table = stocks.loc[stocks["tank"].isin(shown), columns].replace(np.inf, np.nan).round(2)

    across = 1 if len(shown) <= 3 else 2 if len(shown) <= 20 else 4
    # The axes' titles would crowd the panels, so they stand once, in the subtitle.
    base = alt.Chart().encode(style.day_axis(instance).title(None))
    level = alt.Y("stock:Q", title=None, axis=alt.Axis(format="~s", tickCount=4))
    details = ["tank:N", "day:Q", *(style.number(c, f"{c} ({instance.unit})") for c in columns[2:])]
    limit = base.mark_line(
        color=style.GREY, strokeDash=[4, 3], strokeWidth=1, interpolate="step-after"
    )
    layers = alt.layer(
        base.mark_line(color=style.BLUE, strokeWidth=1.3).encode(level, tooltip=details),
        limit.encode(y="capacity:Q"),
        limit.encode(y="minimum:Q"),
        base.mark_circle(color=style.RED, size=30, opacity=1)
        .encode(level, tooltip=details)
        .transform_filter("datum.shortage > 0 || datum.excess > 0"),
        data=table,
    ).properties(width=style.WIDTH // across - 45 * (across > 1), height=110 if across == 1 else 80)
    subtitle = (
        f"Closing stock ({instance.unit}) by {style.day_title(instance).lower()}. "
        "Dashed: limits; red: a shortage or an excess"
    )
    if len(shown) < len(lost):
        subtitle += f". The {len(shown)} of {len(lost)} tanks that lose most"
    panel = alt.Facet(
        "tank:N", title=None, sort=shown, header=alt.Header(labelFontWeight="bold", labelPadding=2)
    )
    return layers.facet(
        panel,
        columns=across,
        spacing=45,
        bounds="flush",
        title=alt.Title("Tank levels", subtitle=subtitle, offset=20),
    ).resolve_scale(x="independent", y="independent")
