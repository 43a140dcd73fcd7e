"""What each vessel does on each day, and at which port."""

import re
import textwrap
from collections import Counter
from typing import Any

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result
from mirp.core.instance import Instance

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
WORK = ["loading", "discharging", "discharging and loading"]
LETTER, MOST_SHIFT = 6, 14  # pixels


def gantt(result: Result) -> style.Chart:
    return schedule(result, "Vessel schedule")


def vessel_axis(instance: Instance) -> Any:
    scale = alt.Scale(type="point", domain=list(instance.vessel), padding=0.7)
    return alt.Y("vessel:N", title=None, scale=scale)


def schedule(result: Result, title: str, opacity: float = 1.0, room: int = 0) -> style.Chart:
    """`room` is the pixels that each vessel gets for another chart's marks."""
    instance, spells = result.instance, style.verdict_of(result).activities
    spells = spells[spells["end"] > spells["start"]].replace({"activity": NAMES})
    spells["last"] = spells["end"] - 1
    is_call = spells["activity"].isin(WORK)
    labels, key = _port_labels(spells[is_call], list(instance.port), instance.horizon)
    step, thickness = (32, 14) if len(instance.vessels) <= 15 else (22, 9)

    vessel = vessel_axis(instance)
    span = [
        style.day_axis(instance, "start"),
        alt.X2("end:Q"),
        vessel,
        style.colours("activity", ACTIVITIES, spells["activity"] if len(spells) else None),
    ]
    details = [
        "vessel:N",
        "activity:N",
        "port:N",
        style.number("start", "first day"),
        style.number("last", "last day"),
        style.number("cargo", f"on board ({instance.unit})"),
    ]
    return alt.layer(
        alt.Chart(spells[~is_call])
        .mark_bar(clip=True, opacity=opacity, height=thickness / 2)
        .encode(*span, tooltip=details),
        alt.Chart(spells[is_call])
        .mark_bar(clip=True, opacity=opacity, height=thickness)
        .encode(*span, tooltip=details),
        alt.Chart(labels)
        .mark_text(baseline="bottom", dy=-thickness / 2 - 1, fontSize=10)
        .encode(style.day_axis(instance), vessel, text="label:N"),
        title=alt.Title(title, subtitle=key),
    ).properties(width=style.WIDTH, height=alt.Step(step + room))


def _port_labels(
    calls: pd.DataFrame, ports: list[str], horizon: int
) -> tuple[pd.DataFrame, list[str]]:
    """Whole names if there is room for all of them, and else short ones with their key."""
    labels, left_out = _placed(calls, {port: port for port in ports}, horizon)
    if not left_out:
        return labels, []
    short = _short_names([port for port in ports if port in set(calls["port"])])
    labels, left_out = _placed(calls, short, horizon)
    entries = (
        f"{code} = {port}".replace(" ", "\xa0") for port, code in short.items() if code != port
    )
    key = textwrap.wrap(",  ".join(entries), 125, break_on_hyphens=False)
    return labels, key + [f"No room for {left_out} of the ports' labels"] * bool(left_out)


def _placed(calls: pd.DataFrame, names: dict[str, str], horizon: int) -> tuple[pd.DataFrame, int]:
    """Each label stands above its call, or a little to the right. Also counts those that have no room."""
    pixels_a_day, rows, left_out = style.WIDTH / horizon, [], 0
    for vessel, own in calls.groupby("vessel"):
        free_from, last_port = 0.0, None
        for call in own.itertuples():
            half = LETTER * len(names[call.port]) / 2 + 1.5
            wanted = max(half, (call.start + call.end) / 2 * pixels_a_day)
            centre = max(wanted, free_from + half)
            if centre > wanted and call.port == last_port:
                continue  # the label before it serves both calls
            if centre > wanted + MOST_SHIFT:
                left_out += 1
                continue
            rows.append((vessel, centre / pixels_a_day, names[call.port]))
            free_from, last_port = centre + half, call.port
    return pd.DataFrame(rows, columns=["vessel", "day", "label"]), left_out


def _short_names(ports: list[str]) -> dict[str, str]:
    """Initials and numbers, as S1 for Supplier 1, or else three letters. No two are the same."""
    short = {}
    for port in ports:
        words = re.findall(r"\d+|[^\W\d_]+", port)
        initials = "".join(word if word.isdigit() else word[0].upper() for word in words[:2])
        short[port] = initials if len(words) > 1 else port[:3]
    uses, seen = Counter(short.values()), Counter[str]()
    for port, code in short.items():
        if uses[code] > 1:
            seen[code] += 1
            short[port] = f"{code}.{seen[code]}"
    return short
