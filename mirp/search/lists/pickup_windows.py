"""Gives each call at a port the open window that closes first, as the checker does."""

from typing import Any

import numpy as np

from mirp.search.compiled import inlined
from mirp.search.lists.list_tables import NEVER, State, Tables

IN_VIEW = 30  # windows, from the first that is left: as many as `taken` has bits for


@inlined
def _windows_left(t: Tables, state: State, tank: int, day: int) -> tuple[Any, Any]:
    """The first window that is neither taken nor over by this day, and which from there are taken."""
    window, taken = np.int64(state.tanks[tank].window), np.int64(state.tanks[tank].taken)
    while window < t.tanks[tank].end_window and (taken & 1 or t.windows[window].last_day < day):
        window, taken = window + 1, taken >> 1
    return window, taken


@inlined
def window_day(t: Tables, state: State, tank: int, day: int) -> int:
    """The first day from `day` with a free window, or NEVER; but `day`, if it is better to pay."""
    if not t.tanks[tank].end_window:
        return day
    first, taken = _windows_left(t, state, tank, day)
    opens = NEVER
    for k in range(min(IN_VIEW, t.tanks[tank].end_window - first)):
        if opens <= max(day, t.windows[first + k].soonest):
            break
        if not taken >> k & 1:
            opens = min(opens, t.windows[first + k].first_day)
    if opens - day > t.patience:
        return day
    return max(day, opens)


@inlined
def take_window(t: Tables, state: State, tank: int, day: int) -> float:
    """Returns the penalty, if no window is free on this day."""
    first, taken = _windows_left(t, state, tank, day)
    state.tanks[tank].window, state.tanks[tank].taken = first, taken
    for k in range(min(IN_VIEW, t.tanks[tank].end_window - first)):
        if not taken >> k & 1 and t.windows[first + k].first_day <= day:
            state.tanks[tank].taken = taken | 1 << k
            return 0.0
    return t.window_penalty
