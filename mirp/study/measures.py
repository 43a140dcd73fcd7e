"""The measures of a study, from the traces of its runs."""

from math import inf, nan

import numpy as np
import pandas as pd

TIE = 1e-6


def improvements(trace: pd.DataFrame) -> pd.DataFrame:
    return trace.dropna(subset="cost").drop_duplicates("cost")


def improved(cost: float | None, start_cost: float | None) -> bool:
    """Any plan is better than none."""
    if cost is None or start_cost is None:
        return cost is not None
    return cost < start_cost - TIE * max(1, abs(start_cost))


def time_to(trace: pd.DataFrame, cost: float) -> float:
    reached = trace.loc[trace["cost"] <= cost + TIE * max(1, abs(cost)), "seconds"]
    return float(reached.iloc[0]) if len(reached) else inf


def cost_at(trace: pd.DataFrame, seconds: float) -> float:
    return float(min(trace.loc[trace["seconds"] <= seconds, "cost"].dropna(), default=inf))


def own_measures(trace: pd.DataFrame) -> dict[str, float]:
    found = improvements(trace)
    if found.empty:
        return dict.fromkeys(["first_cost", "first_seconds", "best_seconds"], nan)
    first, best = found.iloc[0], found.iloc[-1]
    return {
        "first_cost": first["cost"],
        "first_seconds": first["seconds"],
        "best_seconds": best["seconds"],
    }


def against(trace: pd.DataFrame, baseline: pd.DataFrame, best_known: float) -> dict[str, float]:
    """Speed-up to the best common solution, and the lead in percent at the common time (Goel et al.)."""
    ours, theirs = improvements(trace), improvements(baseline)
    if ours.empty or theirs.empty:
        return {"speed_up": nan, "gap_at_common_time": nan}
    common_cost = max(ours["cost"].iloc[-1], theirs["cost"].iloc[-1])
    common_time = min(ours["seconds"].iloc[-1], theirs["seconds"].iloc[-1])
    lead = cost_at(theirs, common_time) - cost_at(ours, common_time)
    return {
        "speed_up": time_to(theirs, common_cost) / max(time_to(ours, common_cost), 1e-6),
        "gap_at_common_time": 100 * lead / max(abs(best_known), 1.0),
    }


def primal_integral(trace: pd.DataFrame, best_known: float, seconds: float) -> float:
    """The integral over time of the primal gap, which is 1 while there is no plan (Berthold, 2013)."""
    found = improvements(trace)
    costs = found["cost"].to_numpy()
    gaps = np.clip(
        (costs - best_known) / np.maximum(np.maximum(abs(costs), abs(best_known)), TIE), 0, 1
    )
    times = np.minimum([0, *found["seconds"], seconds], seconds)
    return float(np.diff(times) @ [1, *gaps])
