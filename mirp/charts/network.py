"""The ports and the flows between them: a map where ports have positions, else a diagram."""

import json
from pathlib import Path
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.sparse.csgraph import shortest_path

from mirp.charts import style
from mirp.checker.result import Result
from mirp.core.instance import Instance
from mirp.core.sea import is_located, sea_route

ROLES = {"supply": style.GREEN, "demand": style.ORANGE, "both": style.PURPLE, "no tank": style.GREY}
HEIGHT = 440


def network(subject: Result | Instance) -> style.Chart:
    """An instance shows its legs; a result shows the cargo that its plan carries on them."""
    instance = subject if isinstance(subject, Instance) else subject.instance
    if isinstance(subject, Instance):
        legs = pd.DataFrame(
            [(x.origin, x.destination, x.days) for x in instance.legs],
            columns=["from", "to", "days"],
        )
        flows = legs.groupby(["from", "to"], as_index=False, sort=False).min()
        encoding: dict[str, Any] = {"tooltip": ["from:N", "to:N", "days:Q"]}
    else:
        spells = style.verdict_of(subject).activities.rename(
            columns={"origin": "from", "port": "to"}
        )
        laden = spells[spells["activity"] == "laden"].groupby(["from", "to"], as_index=False)
        flows = laden.agg(cargo=("cargo", "sum"), voyages=("cargo", "size"))
        carried = f"Carried ({instance.unit})"
        encoding = {
            "strokeWidth": alt.StrokeWidth(
                "cargo:Q",
                title=carried,
                scale=alt.Scale(range=[1, 9]),
                legend=alt.Legend(tickCount=4, symbolType="stroke"),
            ),
            "tooltip": ["from:N", "to:N", "voyages:Q", style.number("cargo", carried)],
        }
    ports = pd.DataFrame(
        {"port": list(instance.port), "role": [_role(instance, p) for p in instance.port]}
    )
    draw = _map if all(map(is_located, instance.ports)) else _diagram
    return draw(instance, ports, flows, encoding).properties(width=style.WIDTH - 60, height=HEIGHT)


def _role(instance: Instance, port: str) -> str:
    roles = {tank.role for tank in instance.tanks_at[port]}
    return "both" if len(roles) > 1 else next(iter(roles), "no tank")


def _marks(ports: pd.DataFrame, **place: Any) -> list[style.Chart]:
    base = alt.Chart(ports).encode(**place)
    dots = base.mark_circle(size=170, opacity=1, stroke="white")
    return [
        dots.encode(style.colours("role", ROLES, ports["role"]), tooltip=["port:N", "role:N"]),
        base.mark_text(dy=-14, fontSize=11, fontWeight="bold").encode(text="port:N"),
    ]


def _diagram(
    instance: Instance, ports: pd.DataFrame, flows: pd.DataFrame, encoding: Any
) -> style.Chart:
    ports[["x", "y"]] = _layout(instance)
    place = ports.set_index("port")
    for end, suffix in (("from", ""), ("to", "2")):
        flows[f"x{suffix}"], flows[f"y{suffix}"] = (
            flows[end].map(place["x"]),
            flows[end].map(place["y"]),
        )
    axes = {
        "x": alt.X("x:Q", axis=None, scale=alt.Scale(zero=False, padding=60)),
        "y": alt.Y("y:Q", axis=None, scale=alt.Scale(zero=False, padding=30)),
    }
    lines = alt.Chart(flows).mark_rule(color=style.BLUE, opacity=0.45)
    title = alt.Title("Network", subtitle="A diagram: ports are placed roughly by their days apart")
    return alt.layer(
        lines.encode(**axes, x2="x2:Q", y2="y2:Q", **encoding), *_marks(ports, **axes), title=title
    )


def _layout(instance: Instance) -> Any:
    """Positions whose distances are as near as possible to the days between ports."""
    index, count = {port: i for i, port in enumerate(instance.port)}, len(instance.ports)
    days = np.zeros((count, count))
    for leg in instance.legs:
        days[index[leg.origin], index[leg.destination]] = leg.days
    depots = [index[port] for port, tanks in instance.tanks_at.items() if not tanks]
    longest = max(days.max(), 1)
    # A depot is near everything, and would pull the picture into a point.
    days[depots], days[:, depots] = (
        np.sign(days[depots]) * longest / 2,
        np.sign(days[:, depots]) * longest / 2,
    )
    apart = np.minimum(shortest_path(days, directed=False), 2 * longest) + 0.15 * longest

    def stress(flat: Any) -> tuple[float, Any]:
        offsets = flat.reshape(-1, 1, 2) - flat.reshape(1, -1, 2)
        distance = np.linalg.norm(offsets, axis=2) + np.eye(count) * apart
        error = (distance - apart) / apart
        return (error**2).sum(), 4 * (offsets * (error / apart / distance)[..., None]).sum(
            axis=1
        ).ravel()

    starts = np.random.default_rng(0).normal(0, longest, (5, 2 * count))
    fits = [minimize(stress, start, jac=True, method="L-BFGS-B") for start in starts]
    points = min(fits, key=lambda fit: fit.fun).x.reshape(-1, 2)
    points -= points.mean(axis=0)
    return (points @ np.linalg.svd(points)[2].T).round(3)  # the long side lies flat


def _map(
    instance: Instance, ports: pd.DataFrame, flows: pd.DataFrame, encoding: Any
) -> style.Chart:
    ports[["longitude", "latitude"]] = [(port.longitude, port.latitude) for port in instance.ports]
    routes, points = [], ports[["longitude", "latitude"]].to_numpy().tolist()
    for flow in flows.to_dict("records"):
        line = sea_route(instance.port[flow["from"]], instance.port[flow["to"]]).points
        routes.append(
            {"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}, **flow}
        )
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
    return alt.layer(
        alt.Chart(land).mark_geoshape(fill="#e9e6df", stroke="#cfcabe", clip=True),
        lanes.encode(**encoding),
        *_marks(ports, longitude="longitude:Q", latitude="latitude:Q"),
        title=alt.Title("Network", subtitle="Sea routes by searoute; coastline by Natural Earth"),
    ).project("mercator", fit=frame)
