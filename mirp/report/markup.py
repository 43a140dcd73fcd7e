"""Tables and text as HTML. Users' text is escaped, so that it never becomes markup or mathematics."""

import html
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mirp.core.display import figure

LONG_TABLE, WIDE_TABLE, LONG_TEXT = 25, 10, 24  # rows, columns, letters
FIGURES = "mirp_key_figures"  # in an output's metadata


@dataclass(frozen=True)
class Figure:
    """A number that is already written out."""

    text: str

    def __str__(self) -> str:
        return self.text


class Markup(str):
    """HTML that is already escaped."""


def escaped(text: Any) -> str:
    return html.escape(str(text)).replace("$", "<span>$</span>")


def _decimals(column: Iterable[Any]) -> int | None:
    """As few as show a column to the hundredth, so that it lines up. None if all its figures are small."""
    figures = [x for x in column if isinstance(x, int | float) and math.isfinite(x)]
    if all(abs(x) < 1 for x in figures):
        return None
    return next(n for n in range(3) if all(round(x, n) == round(x, 2) for x in figures))


def table_markup(frame: pd.DataFrame, caption: str = "") -> str:
    frame = frame.reset_index() if any(frame.index.names) else frame

    values = frame.astype(object).to_numpy()
    decimals = [_decimals(column) for column in values.T]

    def cell(value: Any, decimals: int | None) -> str:
        if isinstance(value, Markup):
            return f"<td>{value}</td>"
        if pd.isna(value):
            return "<td></td>"
        if isinstance(value, bool):
            return f"<td>{'yes' if value else 'no'}</td>"
        if isinstance(value, int | float | Figure):
            if isinstance(value, Figure):
                shown = escaped(value)
            elif decimals is None or 0 < abs(value) < 0.01:  # which must not pass for nothing
                shown = figure(value)
            else:
                shown = f"{value:z,.{decimals}f}"
            return f'<td style="text-align: right">{shown}</td>'
        kind = ' class="long"' * any(len(word) > LONG_TEXT for word in str(value).split())
        return f'<td{kind} style="text-align: left">{escaped(value)}</td>'

    def title(column: Any) -> str:
        name = " ".join(map(str, column)) if isinstance(column, tuple) else str(column)
        is_figures = frame[column].dtype.kind in "if" or Figure in set(map(type, frame[column]))
        side = "right" if is_figures else "left"
        return f'<th style="text-align: {side}">{escaped(name.strip())}</th>'

    rows = "".join(f"<tr>{''.join(map(cell, row, decimals))}</tr>" for row in values)
    height = "max-height: 32em; " * (len(frame) > LONG_TABLE)
    above = f'<p class="caption"><b>{escaped(caption)}</b></p>' if caption else ""
    if height:
        above += f'<p class="on-screen">Scroll within the table to see all {len(frame):,} rows.</p>'
    kind = ' class="wide"' * (len(frame.columns) > WIDE_TABLE)
    return (
        f'{above}<div{kind} style="{height}overflow: auto">'
        f"<table><thead><tr>{''.join(map(title, frame.columns))}</tr></thead><tbody>{rows}</tbody></table></div>"
    )
