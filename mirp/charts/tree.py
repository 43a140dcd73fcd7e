"""The search tree of branch-price-and-cut."""

from collections import defaultdict

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result


def tree(result: Result) -> style.Chart:
    """The first nodes of a `bpc` run, each at the height of its bound."""
    nodes = {node["node"]: dict(node) for node in result.details.get("tree", [])}
    children = defaultdict(list)
    for number, node in nodes.items():
        children[node["parent"]].append(number)
    waiting, leaves = list(children[-1]), 0
    while waiting:  # depth first, so that no branches cross
        node = nodes[number := waiting.pop()]
        parent = nodes.get(node["parent"], node)
        node["bound"] = (parent["bound"] or 0) if node["bound"] is None else node["bound"]
        node["place"] = leaves
        leaves, waiting = leaves + (not children[number]), waiting + children[number]
    for number in sorted(nodes, reverse=True):
        places = [nodes[child]["place"] for child in children[number]] or [nodes[number]["place"]]
        nodes[number]["place"] = sum(places) / len(places)
    rows = [
        n | {"up_place": (up := nodes.get(n["parent"], n))["place"], "up_bound": up["bound"]}
        for n in nodes.values()
    ]
    title = f"Bound ({result.instance.currency})" if result.instance.currency else "Bound"
    base = alt.Chart(
        pd.DataFrame(rows, columns=["node", "fate", "place", "bound", "up_place", "up_bound"])
    ).encode(
        alt.X("place:Q", axis=None, scale=alt.Scale(padding=20)),
        alt.Y("bound:Q", title=title, scale=alt.Scale(zero=False, reverse=True)),
    )
    return alt.layer(
        base.mark_rule(color=style.LIGHT_GREY).encode(x2="up_place:Q", y2="up_bound:Q"),
        base.mark_circle(size=60, opacity=1).encode(
            alt.Color("fate:N", title="Branched on, or closed as"),
            tooltip=["node:Q", "fate:N", "bound:Q"],
        ),
        title=f"Search tree: {len(nodes)} of {result.details.get('nodes', 0)} nodes",
    ).properties(width=style.WIDTH - 140, height=320)
