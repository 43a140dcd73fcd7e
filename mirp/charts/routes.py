"""Routes through time and space, one vessel to a panel, under the ports' pickup windows."""

from collections import Counter

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result
from mirp.core.instance import Instance

MOST_PANELS = 10
ACTIONS = {"loading": style.GREEN, "discharging": style.ORANGE, "both": style.PURPLE}


def routes(result: Result) -> style.Chart:
    instance, spells = result.instance, style.verdict_of(result).activities
    spells = spells.replace({"activity": {"working": "both"}})
    calls = spells[spells["activity"].isin(ACTIONS)].assign(day=lambda x: x["end"] - 1)
    counts = Counter(calls["vessel"])
    busiest = dict(counts.most_common(MOST_PANELS))
    names = [name for name in instance.vessel if name in busiest] or list(instance.vessel)[:1]
    across = 1 if len(names) <= 3 else 2
    ports = [port for port, tanks in instance.tanks_at.items() if tanks]

    def panel(name: str) -> style.Chart:
        own = calls[calls["vessel"] == name]
        shown = [port for port in ports if len(ports) <= 10 or port in set(own["port"])]
        base = alt.Chart(own).encode(
            style.day_axis(instance, ticks=13 // across, titled=across == 1),
            alt.Y("port:N", title=None, scale=alt.Scale(domain=shown), axis=alt.Axis(grid=True)),
        )
        dots = base.mark_circle(size=50, opacity=1).encode(
            style.colours("activity", ACTIONS, calls["activity"] if len(calls) else None),
            tooltip=["port:N", "day:Q", style.number("cargo", f"on board ({instance.unit})")],
        )
        return alt.layer(
            base.mark_line(color=style.BLUE, strokeWidth=1.2).encode(order="day:Q"),
            dots,
            title=alt.Title(name, fontSize=11),
        ).properties(width=style.WIDTH // across - 65, height=alt.Step(24 // across))

    parts = [alt.concat(*map(panel, names), columns=across, spacing=10)]
    if instance.windows:
        parts.insert(0, _windows(instance, calls))
    subtitle = "Each dot is a call, by day"
    if len(counts) > len(names):
        subtitle += f". The {len(names)} of {len(counts)} vessels with the most calls"
    return alt.vconcat(*parts, title=alt.Title("Routes", subtitle=subtitle, anchor="middle"))


def _windows(instance: Instance, calls: pd.DataFrame) -> style.Chart:
    """Windows that overlap lie in lanes, one below the other. A line marks each call across them."""
    lane_ends: dict[str, list[int]] = {}
    rows = []
    for window in sorted(instance.windows, key=lambda window: window.first_day):
        ends = lane_ends.setdefault(window.port, [])
        lane = next((n for n, end in enumerate(ends) if end < window.first_day), len(ends))
        ends[lane : lane + 1] = [window.last_day]
        rows.append((window.port, lane, window.first_day, window.last_day))
    table = pd.DataFrame(rows, columns=["port", "lane", "first day", "last day"])
    table["from"], table["to"] = table["first day"] - 0.4, table["last day"] + 0.4
    ports = [port for port in instance.port if port in lane_ends]
    port = alt.Y("port:N", title=None, scale=alt.Scale(domain=ports, paddingInner=0.3))
    height = 12 + 7 * max(map(len, lane_ends.values()))
    return alt.layer(
        alt.Chart(table)
        .mark_bar(color=style.LIGHT_BLUE, stroke="white", strokeWidth=0.7, clip=True)
        .encode(
            style.day_axis(instance, "from"),
            alt.X2("to:Q"),
            port,
            alt.YOffset("lane:O"),
            tooltip=["port:N", "first day:Q", "last day:Q"],
        ),
        alt.Chart(calls[calls["port"].isin(ports)])
        .mark_tick(color="black", opacity=1, thickness=1.5, size=0.7 * height)
        .encode(style.day_axis(instance), port, tooltip=["vessel:N", "port:N", "day:Q"]),
        title=alt.Title("Pickup windows (blue) and the calls at their ports (black)", fontSize=11),
    ).properties(width=style.WIDTH - 55, height=height * len(ports))
