"""Displays for notebooks. Users' text is escaped, so that it never becomes markup or mathematics."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from IPython.display import display

from mirp.report.markup import FIGURES, escaped, table_markup


def _for_jupyterlab(spec: dict[str, Any]) -> dict[str, Any]:
    # JupyterLab draws this type by itself. Altair's default loads Vega from the network.
    spec = spec | {"$schema": "https://vega.github.io/schema/vega-lite/v5.json"}
    return {"application/vnd.vegalite.v5+json": spec, "text/plain": "(chart)"}


alt.renderers.register("mirp", _for_jupyterlab)
alt.renderers.enable("mirp")


def _html(markup: str, metadata: dict[str, Any] | None = None) -> None:
    page = f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'
    display({"text/html": page}, raw=True, metadata=metadata)


def heading(text: str, level: int = 1) -> None:
    _html(f"<h{level}>{escaped(text)}</h{level}>")


def say(*paragraphs: str) -> None:
    _html("".join(f"<p>{escaped(paragraph)}</p>" for paragraph in paragraphs if paragraph))


def bullets(*items: str) -> None:
    _html(f"<ul>{''.join(f'<li>{escaped(item)}</li>' for item in items if item)}</ul>")


def alert(*items: str) -> None:
    """A box that nobody can miss, or nothing if there are no items."""
    if items:
        look = (
            "background: #fff4e0; border-left: 5px solid #d9730d; padding: .1em 1em; color: #1d2330"
        )
        lines = "".join(f"<p>{escaped(item)}</p>" for item in items)
        _html(f'<div role="alert" style="{look}; overflow-wrap: anywhere">{lines}</div>')


def table(frame: pd.DataFrame, caption: str = "") -> None:
    """An index with names becomes columns, and a long table scrolls, except on paper."""
    _html(table_markup(frame, caption))


def key_figures(figures: Mapping[str, Any]) -> None:
    """A page's headline figures, which the index of many reports compares."""
    plain = [(name, np.asarray(value).item()) for name, value in figures.items()]
    known = [(name, value) for name, value in plain if not pd.isna(value)]
    _html(table_markup(pd.DataFrame([dict(known)])), {FIGURES: known})


def charts(*drawn: Any) -> None:
    for chart in drawn:
        display(chart)
