"""What each vessel does on each day."""

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result

ACTIVITIES = {
    "sailing laden": style.BLUE,
    "in ballast": style.LIGHT_BLUE,
    "waiting": style.LIGHT_GREY,
    "loading": style.GREEN,
    "discharging": style.ORANGE,
    "discharging and loading": style.PURPLE,
    "outage": style.GREY,
}
NAMES = {"laden": "sailing laden", "ballast": "in ballast", "working": "discharging and loading"}


def gantt(result: Result) -> style.Chart:
    instance, spells = result.instance, style.verdict_of(result).activities
    spells = spells[spells["end"] > spells["start"]].replace({"activity": NAMES})
    spells["last"] = spells["end"] - 1
    names = list(instance.vessel)
    vessel = alt.Y("vessel:N", title=None, scale=alt.Scale(domain=names, paddingInner=0.2))
    details = [
        "vessel:N",
        "activity:N",
        "port:N",
        style.number("start", "first day"),
        style.number("last", "last day"),
    ]
    return (
        alt.Chart(pd.DataFrame(spells), title="Vessel schedule")
        .mark_bar(clip=True)
        .encode(
            style.day_axis(instance, "start"),
            alt.X2("end:Q"),
            vessel,
            style.colours("activity", ACTIVITIES, spells["activity"] if len(spells) else None),
            tooltip=[*details, style.number("cargo", f"on board ({instance.unit})")],
        )
        .properties(width=style.WIDTH, height=style.row_step(len(names)))
    )
