"""Short tables for JupyterLab. Users' text is escaped, so that it never becomes markup or mathematics."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd


def figure(value: float) -> str:
    """Two decimals, or as many as a small number needs."""
    return f"{value:z,.2f}".removesuffix(".00") if abs(value) >= 1 else f"{value:z.3g}"


def as_html(
    title: str,
    table: Mapping[str, Any] | pd.DataFrame,
    notes: Iterable[str] = (),
    most_rows: int = 12,
) -> str:
    """A mapping becomes one row, without its empty entries."""
    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame([{key: value for key, value in table.items() if value is not None}])
    cells = table.head(most_rows).map(lambda x: figure(x) if isinstance(x, float) else x)
    more = [f"and {len(table) - most_rows:,} more rows"] * (len(table) > most_rows)
    paragraphs = "".join(f"<p>{html.escape(text)}</p>" for text in (*more, *notes))
    body = "" if table.empty else cells.to_html(index=False, border=0)
    markup = f"<p><b>{html.escape(title)}</b></p>{body}{paragraphs}".replace("$", "<span>$</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'
