"""Displays for notebooks. Users' text is escaped, so that it never becomes markup or mathematics."""

import html
import inspect
import textwrap
from collections.abc import Callable
from typing import Any

import altair as alt
import pandas as pd
from IPython.display import display
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from mirp.core.display import figure

LONG_TABLE, WIDE_TABLE, LONG_TEXT = 25, 10, 24  # rows, columns, letters


def _for_jupyterlab(spec: dict[str, Any]) -> dict[str, Any]:
    # JupyterLab draws this type by itself. Altair's default loads Vega from the network.
    spec = spec | {"$schema": "https://vega.github.io/schema/vega-lite/v5.json"}
    return {"application/vnd.vegalite.v5+json": spec, "text/plain": "(chart)"}


alt.renderers.register("mirp", _for_jupyterlab)
alt.renderers.enable("mirp")


def _html(markup: str) -> None:
    display({"text/html": f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'}, raw=True)


def _escaped(text: Any) -> str:
    return html.escape(str(text)).replace("$", "<span>$</span>")


def heading(text: str, level: int = 1) -> None:
    _html(f"<h{level}>{_escaped(text)}</h{level}>")


def say(*paragraphs: str) -> None:
    _html("".join(f"<p>{_escaped(paragraph)}</p>" for paragraph in paragraphs if paragraph))


def bullets(*items: str) -> None:
    _html(f"<ul>{''.join(f'<li>{_escaped(item)}</li>' for item in items if item)}</ul>")


def alert(*items: str) -> None:
    """A box that nobody can miss, or nothing if there are no items."""
    if items:
        look = (
            "background: #fff4e0; border-left: 5px solid #d9730d; padding: .1em 1em; color: #1d2330"
        )
        lines = "".join(f"<p>{_escaped(item)}</p>" for item in items)
        _html(f'<div role="alert" style="{look}; overflow-wrap: anywhere">{lines}</div>')


def table(frame: pd.DataFrame, caption: str = "") -> None:
    """An index with names becomes columns, and a long table scrolls, except on paper."""
    frame = frame.reset_index() if any(frame.index.names) else frame

    def cell(value: Any) -> str:
        if pd.isna(value):
            return "<td></td>"
        if isinstance(value, bool):
            return f"<td>{'yes' if value else 'no'}</td>"
        if isinstance(value, int | float):
            return f'<td style="text-align: right">{figure(value)}</td>'
        kind = ' class="long"' * any(len(word) > LONG_TEXT for word in str(value).split())
        return f'<td{kind} style="text-align: left">{_escaped(value)}</td>'

    def title(column: Any) -> str:
        name = " ".join(map(str, column)) if isinstance(column, tuple) else str(column)
        side = "right" if frame[column].dtype.kind in "if" else "left"
        return f'<th style="text-align: {side}">{_escaped(name.strip())}</th>'

    rows = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in frame.astype(object).to_numpy())
    height = "max-height: 32em; " * (len(frame) > LONG_TABLE)
    above = f'<p class="caption"><b>{_escaped(caption)}</b></p>' if caption else ""
    kind = ' class="wide"' * (len(frame.columns) > WIDE_TABLE)
    _html(
        f'{above}<div{kind} style="{height}overflow: auto">'
        f"<table><thead><tr>{''.join(map(title, frame.columns))}</tr></thead><tbody>{rows}</tbody></table></div>"
    )


def source(*functions: Callable[..., Any]) -> None:
    """The package's own code, to stand beside the formula that it implements."""
    code = "\n\n".join(
        textwrap.dedent(inspect.getsource(getattr(f, "py_func", f))) for f in functions
    )
    _html(highlight(code, PythonLexer(), HtmlFormatter(noclasses=True, nobackground=True)))


def charts(*drawn: Any) -> None:
    for chart in drawn:
        display(chart)
