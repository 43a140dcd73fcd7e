"""The ports, the flows between them and their sailing days: a map where ports have positions, else a diagram."""

import json
from pathlib import Path
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from mirp.charts import style
from mirp.charts.sailing_days import day_range, leg_table, sailing_days
from mirp.checker.result import Result
from mirp.core.instance import Instance
from mirp.core.sea import is_located, sea_route

ROLES = {"supply": style.GREEN, "demand": style.ORANGE, "both": style.PURPLE, "no tank": style.GREY}
COLUMNS = {"supply": 0, "both": 1, "no tank": 1, "demand": 2}
NAME = {"fontSize": 11, "fontWeight": "bold", "limit": 130}
WIDTH, MAP_HEIGHT = style.WIDTH - 60, 440
FEW_LEGS, MOST_LABELS = 6, 20


def network(subject: Result | Instance) -> style.Chart:
    """An instance shows its legs; a result shows the cargo that its plan carries on them.

    A table of sailing days stands below, unless the picture has room for them all.
    """
    if isinstance(subject, Instance):
        instance, flows = subject, _legs(subject)
        is_whole, subtitle = len(flows) <= FEW_LEGS, "Legs"
        if not is_whole:
            flows = flows[[_carries(instance, *pair) for pair in flows[["from", "to"]].to_numpy()]]
            subtitle = "Legs that join a product's supply to its demand"
        encoding: dict[str, Any] = {"tooltip": ["from:N", "to:N", "days:N"]}
    else:
        instance, flows = subject.instance, _laden_legs(subject)
        is_whole, subtitle = True, "Legs that the plan sails laden"
        carried = f"Carried ({instance.unit})"
        legend = alt.Legend(tickCount=4, symbolType="stroke", symbolStrokeColor=style.BLUE)
        encoding = {
            "strokeWidth": alt.StrokeWidth(
                "cargo:Q", title=carried, scale=alt.Scale(range=[0.8, 8], zero=True), legend=legend
            ),
            "tooltip": ["from:N", "to:N", "days:N", "voyages:Q", style.number("cargo", carried)],
        }
    ports = pd.DataFrame(
        {"port": list(instance.port), "role": [_role(instance, p) for p in instance.port]}
    )
    subtitle += ", with their sailing days" * (len(flows) <= MOST_LABELS)
    if all(map(is_located, instance.ports)):
        picture = _map(instance, ports, flows, encoding)
        subtitle += ". Sea routes by searoute; coastline by Natural Earth"
    else:
        picture = _diagram(ports, flows, encoding)
        subtitle += ". Not to scale"
    title = alt.Title("Network", subtitle=subtitle, anchor="middle")
    if is_whole and len(flows) <= MOST_LABELS:
        return picture.properties(title=title)
    both = alt.vconcat(picture, sailing_days(instance), title=title, center=True)
    return both.resolve_scale(color="independent", strokeWidth="independent")


def _legs(instance: Instance) -> pd.DataFrame:
    """One row for both directions."""
    days: dict[tuple[str, ...], set[int]] = {}
    for origin, destination, least, most, _ in leg_table(instance).to_numpy():
        days.setdefault(tuple(sorted([origin, destination])), set()).update([least, most])
    rows = [(*pair, day_range(found)) for pair, found in days.items()]
    return pd.DataFrame(rows, columns=["from", "to", "days"])


def _laden_legs(result: Result) -> pd.DataFrame:
    spells = style.verdict_of(result).activities.rename(columns={"origin": "from", "port": "to"})
    laden = spells[spells["activity"] == "laden"].groupby(["from", "to"], as_index=False)
    flows = laden.agg(cargo=("cargo", "sum"), voyages=("cargo", "size"))
    return flows.merge(leg_table(result.instance)[["from", "to", "days"]])


def _carries(instance: Instance, one: str, other: str) -> bool:
    return any(
        not tank.supplies and source.supplies
        for origin, destination in ((one, other), (other, one))
        for tank in instance.tanks_at[destination]
        for source, _ in instance.tanks_used(origin, tank.product)
    )


def _role(instance: Instance, port: str) -> str:
    roles = {tank.role for tank in instance.tanks_at[port]}
    return "both" if len(roles) > 1 else next(iter(roles), "no tank")


def _dots(ports: pd.DataFrame) -> style.Chart:
    dots = alt.Chart(ports).mark_circle(size=190, opacity=1, stroke="white")
    return dots.encode(style.colours("role", ROLES, ports["role"]), tooltip=["port:N", "role:N"])


def _day_labels(
    flows: pd.DataFrame, lines: list[Any], ports: Any, **place: Any
) -> list[style.Chart]:
    """Each label stands where its line is furthest from the ports, the other lines and the labels so far."""
    if not 0 < len(flows) <= MOST_LABELS:
        return []

    lines, taken = [_evenly(line) for line in lines], list(ports)
    for index, line in enumerate(lines):
        others = np.vstack([taken, *lines[:index], *lines[index + 1 :]])
        room = np.minimum(_clearance(line, taken) / 2, _clearance(line, others) * 2)
        taken.append(line[np.argmax(room + _clearance(line, taken) / 20)])
    table = pd.DataFrame(taken[len(ports) :], columns=["x", "y"])
    base = alt.Chart(table.assign(days=flows["days"].to_numpy())).encode(text="days:N", **place)
    return [
        base.mark_text(fontSize=11, stroke="white", strokeWidth=5, strokeJoin="round"),
        base.mark_text(fontSize=11),
    ]


def _clearance(points: Any, others: Any) -> Any:
    return np.linalg.norm(points[:, None] - np.array(others), axis=2).min(axis=1)


def _evenly(line: Any) -> Any:
    """Points at equal distances along a line."""
    line = np.array(line)
    along = np.cumsum([0, *np.linalg.norm(np.diff(line, axis=0), axis=1)])
    steps = np.linspace(0, along[-1], 60)
    return np.column_stack([np.interp(steps, along, values) for values in line.T])


def _diagram(ports: pd.DataFrame, flows: pd.DataFrame, encoding: Any) -> style.Chart:
    """Supply stands on the left and demand on the right. Positions are in pixels."""
    column = ports["role"].map(COLUMNS)
    beside = column.groupby(column)
    height = int(np.clip(62 * beside.size().max(), 130, 560))
    ports["x"] = 140 + column * (WIDTH - 280) / 2
    ports["y"] = height * (beside.cumcount() + 0.5) / beside.transform("size")
    place = dict(zip(ports["port"], ports[["x", "y"]].to_numpy(), strict=True))
    pairs = list(zip(flows["from"], flows["to"], strict=True))
    lines = [_curve(place[a], place[b], list(place.values()), (b, a) in pairs) for a, b in pairs]
    paths = flows.assign(
        leg=range(len(flows)),
        x=[line[:, 0].round(1).tolist() for line in lines],
        y=[line[:, 1].round(1).tolist() for line in lines],
        step=[list(range(len(line))) for line in lines],
    )
    axes = {
        "x": alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, WIDTH], nice=False)),
        "y": alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[height, 0], nice=False)),
    }
    sides: Any = [{"align": "right", "dx": -12}, {"dy": -15}, {"align": "left", "dx": 12}]
    return alt.layer(
        alt.Chart(paths)
        .transform_flatten(["x", "y", "step"])
        .mark_line(color=style.BLUE, opacity=0.45)
        .encode(**axes, **encoding, detail="leg:N", order="step:Q"),
        *_day_labels(flows, lines, place.values(), **axes),
        _dots(ports).encode(**axes),
        *(
            alt.Chart(ports[column == n]).mark_text(**side, **NAME).encode(**axes, text="port:N")
            for n, side in enumerate(sides)
        ),
        view=alt.ViewBackground(stroke=None),
    ).properties(width=WIDTH, height=height)


def _curve(start: Any, end: Any, ports: list[Any], has_twin: bool) -> Any:
    """As straight as it can be without touching another port, or the line that comes the other way."""
    along = np.linspace(0, 1, 25)[:, None]
    length = np.linalg.norm(end - start)
    sideways = (end - start)[::-1] * [1, -1] / length
    bends: Any = (0, 25, -25, 45, -45, 25)[has_twin:]
    if start[0] == end[0] != WIDTH / 2:  # in an outer column, curves bend away from the names
        inwards = np.sign(sideways[0] * (WIDTH / 2 - start[0]))
        bends = [inwards * (10 + length / 3 + 20 * (has_twin and start[1] < end[1]))]
    others = [port for port in ports if port is not start and port is not end]
    for bend in bends:
        line = start + along * (end - start) + 4 * along * (1 - along) * bend * sideways
        if all(np.linalg.norm(line - port, axis=1).min() > 18 for port in others):
            break
    return line


def _map(
    instance: Instance, ports: pd.DataFrame, flows: pd.DataFrame, encoding: Any
) -> style.Chart:
    ports[["longitude", "latitude"]] = [(port.longitude, port.latitude) for port in instance.ports]
    routes, lines, points = [], [], ports[["longitude", "latitude"]].to_numpy().tolist()
    for flow in flows.to_dict("records"):
        line = sea_route(instance.port[flow["from"]], instance.port[flow["to"]]).points
        routes.append(
            {"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}, **flow}
        )
        lines.append(line)
        points += line
    low, high = np.min(points, axis=0), np.max(points, axis=0)
    pad = 0.12 * (high - low).max() + 1
    corners = np.clip([low - pad, high + pad], [-180, -80], [180, 80]).tolist()
    frame = {
        "type": "Feature",
        "properties": {},
        "geometry": {"type": "MultiPoint", "coordinates": corners},
    }
    outline = json.loads((Path(__file__).parent / "land-110m.json").read_text())
    land = alt.InlineData(outline, format=alt.DataFormat(type="topojson", feature="land"))
    lanes = alt.Chart(alt.InlineData(routes)).mark_geoshape(
        filled=False, stroke=style.BLUE, opacity=0.55, clip=True
    )
    # A name stands on the side of its port that has more room.
    spots, shift = np.array(points[: len(ports)]), np.array([0, pad / 4])
    drawn = np.vstack([spots, *map(_evenly, lines)])
    below = _clearance(spots - shift, drawn) > _clearance(spots + shift, drawn)
    place = {"longitude": "longitude:Q", "latitude": "latitude:Q"}
    return (
        alt.layer(
            alt.Chart(land).mark_geoshape(fill="#e9e6df", stroke="#cfcabe", clip=True),
            lanes.encode(**encoding),
            *_day_labels(flows, lines, points[: len(ports)], longitude="x:Q", latitude="y:Q"),
            _dots(ports).encode(**place),
            *(
                alt.Chart(ports[below == side])
                .mark_text(dy=dy, **NAME)
                .encode(text="port:N", **place)
                for side, dy in ((False, -14), (True, 16))
            ),
        )
        .project("mercator", fit=frame)
        .properties(width=WIDTH, height=MAP_HEIGHT)
    )
