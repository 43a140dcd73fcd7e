"""Tank levels against their limits. Many tanks become one overview, with the worst few in full."""

import altair as alt
import numpy as np
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result
from mirp.checker.tolerance import tolerance
from mirp.core.instance import Instance

MOST_PANELS, WORST, MOST_ROWS = 6, 4, 60
KEY = "Dashed: limits. Red: a shortage, an excess or a broken limit"


def tanks(result: Result) -> style.Chart:
    instance, stocks = result.instance, _levels(result)
    names = list(dict.fromkeys(stocks["tank"]))
    key = f"Stock at each day's close ({instance.unit}). {KEY}"
    key += ". Diamond: closing stock" * bool(stocks["closing"].notna().any())
    if len(names) <= MOST_PANELS:
        title = alt.Title("Tank levels", subtitle=key, anchor="middle")
        return _panels(instance, stocks, names).properties(title=title)
    ranks = stocks.groupby("tank", sort=False).agg(days=("trouble", "sum"), near=("margin", "min"))
    worst = list(ranks.sort_values(["days", "near"], ascending=[False, True]).index)
    rows = [name for name in names if name in worst[:MOST_ROWS]]
    which = f"All {len(names)}" if rows == names else f"The worst {len(rows)} of {len(names)}"
    subtitle = f"{which} tanks. Red: a shortage, an excess or a broken limit"
    heading = f"The {WORST} tanks that are longest beyond a limit, or else nearest to it"
    return alt.vconcat(
        _overview(instance, stocks, rows),
        _panels(instance, stocks, worst[:WORST]).properties(
            title=alt.Title(heading, subtitle=key, anchor="middle")
        ),
        title=alt.Title("Tank levels", subtitle=subtitle, anchor="middle"),
    )


def _levels(result: Result) -> pd.DataFrame:
    """The stocks, with how full each tank is, and its margin to the limit that its rate drives it to."""
    instance, stocks = result.instance, style.verdict_of(result).stocks
    several = len(instance.products) > 1
    stocks["tank"] = stocks["port"] + ": " + stocks["product"] if several else stocks["port"]
    supplies = np.repeat([tank.supplies for tank in instance.tanks], instance.horizon)
    stock, minimum, capacity = stocks["stock"], stocks["minimum"], stocks["capacity"]
    top = capacity.where(capacity < np.inf, stock.groupby(stocks["tank"]).transform("max"))
    stocks["full"] = ((stock - minimum) / (top - minimum)).clip(0, 1).fillna(0)
    stocks["margin"] = np.where(supplies, 1 - stocks["full"], stocks["full"])
    beyond = [minimum - stock, stock - capacity, stocks["shortage"], stocks["excess"]]
    stocks["trouble"] = np.max(beyond, axis=0) > tolerance(instance)
    stocks["closing"] = np.nan
    targets = np.array([tank.closing_stock for tank in instance.tanks], float)
    stocks.loc[stocks["day"] == instance.horizon - 1, "closing"] = targets
    # A supplier's boundless stock has no limit to show, and a port with only orders has no stock.
    dull = supplies & (capacity == np.inf) & ~stocks["trouble"]
    dull |= np.repeat([tank.for_orders for tank in instance.tanks], instance.horizon)
    dull &= stocks["closing"].isna()
    shown = ~dull.groupby(stocks["tank"]).transform("all")
    return (stocks[shown] if shown.any() else stocks).replace(np.inf, np.nan)


def _overview(instance: Instance, stocks: pd.DataFrame, names: list[str]) -> style.Chart:
    days = stocks[stocks["tank"].isin(names)].assign(full=lambda x: (20 * x["full"]).round() / 20)
    # Days that look alike become one bar, which keeps a year's page small.
    looks = days[["tank", "full", "trouble"]]
    spells = days.groupby((looks != looks.shift()).any(axis=1).cumsum()).agg(
        **{column: (column, "first") for column in (*looks, "day")}, end=("day", "last")
    )
    shade = alt.Color(
        "full:Q",
        title="From minimum to capacity",
        scale=alt.Scale(domain=[0, 1], range=["#f1f4f8", style.BLUE], interpolate="rgb"),
        legend=alt.Legend(format="%", orient="top", titleOrient="left"),
    )
    return (
        alt.Chart(spells.assign(end=spells["end"] + 1))
        .mark_bar()
        .encode(
            style.day_axis(instance),
            alt.X2("end:Q"),
            alt.Y("tank:N", title=None, scale=alt.Scale(domain=names, paddingInner=0.12)),
            color=alt.condition("datum.trouble", alt.value(style.RED), shade),
            tooltip=["tank:N", "day:Q", alt.Tooltip("full:Q", format="%")],
        )
        .properties(width=style.WIDTH - 60, height=style.row_step(len(names)))
    )


def _panels(instance: Instance, stocks: pd.DataFrame, names: list[str]) -> style.Chart:
    across = 1 if len(names) <= 3 else 2
    figures = ["stock", "minimum", "capacity", "shortage", "excess"]
    level = alt.Y("stock:Q", title=None, axis=style.quantity_axis(tickCount=4, minExtent=30))
    details = ["tank:N", "day:Q", *(style.number(c, f"{c} ({instance.unit})") for c in figures)]

    def panel(name: str) -> style.Chart:
        axis = style.day_axis(instance, ticks=13 // across, titled=False)
        base = alt.Chart().encode(axis)
        limit = base.mark_line(
            color=style.GREY, strokeDash=[4, 3], strokeWidth=1, interpolate="step-after"
        )
        days = stocks[stocks["tank"] == name]
        target = (
            alt.Chart(days[["day", "closing"]].dropna())
            .mark_point(shape="diamond", color="black", size=60, opacity=1)
            .encode(axis, y="closing:Q", tooltip=[style.number("closing", "closing stock")])
        )
        return alt.layer(
            base.mark_line(color=style.BLUE, strokeWidth=1.3).encode(level, tooltip=details),
            limit.encode(y="capacity:Q"),
            limit.encode(y="minimum:Q"),
            base.mark_circle(color=style.RED, size=30, opacity=1)
            .encode(level, tooltip=details)
            .transform_filter("datum.trouble"),
            *([target] if len(target.data) else []),
            data=days[["tank", "day", "trouble", *figures]],
            title=alt.Title(name, fontSize=11, limit=style.WIDTH // across - 50),
        ).properties(width=style.WIDTH // across - 45 * (across - 1), height=130 - 20 * across)

    return alt.concat(*map(panel, names), columns=across, spacing=14)
