"""An instance as a dict of DataFrames, one for each table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.io.doubts import with_doubts
from mirp.io.grids import Grid, column_name
from mirp.io.instance_reader import read_tables
from mirp.io.sources import gather, opened
from mirp.io.tables import COLUMNS, as_rows


def to_frames(instance: Instance) -> dict[str, pd.DataFrame]:
    """Every table with every column, as on disk. `from_frames` makes an instance of them again."""
    frames = {}
    for table, (header, *rows) in as_rows(instance, whole=True).items():
        kinds = COLUMNS[table]
        frame = pd.DataFrame(rows, columns=header, dtype=object)[list(kinds)]
        frames[table] = frame.astype({name: _dtype(kind) for name, kind in kinds.items()})
    return frames


def _dtype(kind: Any) -> Any:
    if kind in (int, int | None):
        return "Int64"  # which has room for an empty cell
    if kind is bool:
        return bool
    return float if float in getattr(kind, "__args__", [kind]) else object


def from_frames(frames: Mapping[str, pd.DataFrame]) -> Instance:
    """Reads tables as `read` does, with the same errors and warnings. Their rows count from 0."""
    named = [(column_name(name), opened(_grid(name, frame))) for name, frame in frames.items()]
    return with_doubts(lambda: read_tables(gather("frames", named, "table {}"), Instance.name))


def _grid(name: str, frame: pd.DataFrame) -> Grid:
    label = f"frames[{name!r}]"
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{label}: is a {type(frame).__name__}. Give a DataFrame.")
    counts_rows = frame.index.dtype.kind in "iu" and frame.index.name is None
    if not counts_rows and len(frame) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid(label, [list(frame.columns), *cells], bare=True)
