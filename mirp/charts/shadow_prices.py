"""What a unit of stock and a berth are worth to an LP relaxation, by day."""

from typing import TYPE_CHECKING

import altair as alt
import pandas as pd

from mirp.charts import style

if TYPE_CHECKING:
    from mirp.arcflow.relaxation import Relaxation


def shadow_prices(relaxed: "Relaxation") -> style.Chart:
    """By how much the LP's bound falls with one more unit in a tank, or one more berth, on each day."""
    instance, stocks, berths = relaxed.instance, relaxed.stock_prices, relaxed.berth_prices
    tanks = stocks["port"] + (", " + stocks["product"] if len(instance.products) > 1 else "")
    limited = berths["port"].isin([p.name for p in instance.ports if p.berths is not None])
    money = f" ({instance.currency})" if instance.currency else ""

    def panel(table: pd.DataFrame, title: str) -> style.Chart:
        return (
            alt.Chart(table, title=title)
            .mark_line(interpolate="step-after")
            .encode(
                style.day_axis(instance),
                alt.Y("worth:Q", title=f"Fall in the bound{money}"),
                alt.Color("place:N", title=None),
                tooltip=["place:N", "day:Q", alt.Tooltip("worth:Q", format=".4~g")],
            )
            .properties(width=style.WIDTH - 120, height=170)
        )

    panels = [panel(stocks.assign(place=tanks), "The worth of one more unit of stock")]
    if limited.any():
        panels.append(
            panel(berths.assign(place=berths["port"])[limited], "The worth of one more berth")
        )
    return alt.vconcat(*panels)
