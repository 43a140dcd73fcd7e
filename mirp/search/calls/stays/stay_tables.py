"""The arrays of the search over stays. A stay is a vessel's run of calls in one region.

A vessel leaves a region full or empty, so what a stay moves in all is known. The tables cover a span
of days, and the calls before it only set the state in which it begins.
"""

from typing import Any, NamedTuple

import numpy as np

from mirp.search.calls import call_tables
from mirp.search.calls.call_annealing import Fleet
from mirp.search.calls.call_tables import FLOOR, MOST, NO_LEG, TINY
from mirp.search.compiled import Floats, record

SHIP = record("capacity cargo entry_cost idle_cost", "port first_day obliged may_leave")
# The best revenue in its region. Near ports are those of its region; like ones load if it does.
PORT = record("revenue", "region loads berths first_near end_near first_like end_like")
LEG = record("cost", "days")
LIMITS = record("least most", "")
# Totals over the span: what must be moved or lost before the day, what can be by its close, what may
# be lost before it, and what the daily limit alone allows before it and by its close. `forgone` is
# what a unit earns less than the region's best. After a call on this day, its berth is next `free` then.
PORT_DAY = record("due available most_lost paced_before paced price forgone", "free")


class Tables(NamedTuple):
    """Each port has one tank. Those that load come first, and those of a region are together."""

    ships: Any
    ports: Any
    legs: Any  # [vessel, from, to]
    limits: Any  # [vessel, port]
    port_days: Any  # [port * (horizon + 1) + day]
    next_open: Any  # [vessel, port, day]
    horizon: int
    attempt_cost: float
    finish_reward: float


def port_order(t: call_tables.Tables) -> Any:
    """The slot of each port here."""
    return np.lexsort((t.ports["region"], -t.slots["sign"]))


def stay_tables(t: call_tables.Tables, past: Fleet, first_day: int, horizon: int) -> Tables:
    order = port_order(t)
    ports, own = _ports(t, order), np.arange(len(order))
    pairs = np.ix_(t.vessels["kind"], order, order)
    legs = np.zeros(t.leg_days[pairs].shape, LEG)
    legs["cost"], legs["days"] = t.leg_cost[pairs], t.leg_days[pairs]
    legs[:, own, own] = (0.0, 1)
    limits = np.zeros((len(t.vessels), len(ports)), LIMITS)
    limits["least"], limits["most"] = t.limits[:, order, FLOOR], t.limits[:, order, MOST]
    calls = np.concatenate([route[:count] for route, count in zip(*past, strict=True)])
    days, next_open = np.zeros((len(ports), horizon + 1), PORT_DAY), []
    for port, slot in enumerate(order):
        before = calls[calls["slot"] == slot]
        moved = np.bincount(before["day"], before["quantity"], horizon).cumsum()
        _enter_tank(t, slot, moved, first_day, days[port])
        days["forgone"][port, :-1] = ports["revenue"][port] - t.revenue[slot, :horizon]
        free = _berth_free(t, slot)
        days["free"][port] = free[: horizon + 1]
        next_open.append(_next_open(t, slot, free[before["day"]].max(initial=first_day), horizon))
    return Tables(
        _ships(t, past, order, horizon), ports, legs, limits, days.ravel(), np.stack(next_open, 1),
        horizon, t.attempt_cost, t.finish_reward,
    )  # fmt: skip


def _ships(t: call_tables.Tables, past: Fleet, order: Any, horizon: int) -> Any:
    """Each vessel as its last call of the past left it."""
    ships, port_of = np.zeros(len(t.vessels), SHIP), np.argsort(order)
    for name in ("capacity", "cargo", "entry_cost", "port", "first_day", "obliged"):
        ships[name] = t.vessels[name]
    for ship, route, count in zip(ships, *past, strict=True):
        if count:
            _, ship["port"], ship["first_day"] = route[count - 1].tolist()
            ship["cargo"] += route["quantity"][:count] @ t.slots["sign"][route["slot"][:count]]
            ship["entry_cost"] = 0.0
            ship["idle_cost"] = -t.finish_reward * (horizon - 1 - ship["first_day"])
    leaves_with = ships["capacity"] * (t.slots["sign"][ships["port"]] > 0)
    ships["may_leave"] = np.abs(ships["cargo"] - leaves_with) <= TINY
    ships["obliged"] = np.where(past.counts > 0, 1 - ships["may_leave"], ships["obliged"])
    ships["port"] = port_of[ships["port"]]
    return ships


def _ports(t: call_tables.Tables, order: Any) -> Any:
    ports, own = np.zeros(len(order), PORT), t.ports[order]
    ports["loads"] = t.slots["sign"][order] > 0
    ports["region"][1:] = np.cumsum(np.diff(own["region"]) != 0)
    one_at_a_time = (own["gap"] > 0) | (own["end_window"] > own["first_window"])
    ports["berths"] = np.where(one_at_a_time, 1, t.berths[order].max(axis=1).clip(1))
    for name, groups in (("near", ports["region"]), ("like", -ports["loads"])):
        ports[f"first_{name}"] = np.searchsorted(groups, groups, "left")
        ports[f"end_{name}"] = np.searchsorted(groups, groups, "right")
    for port in ports:
        port["revenue"] = t.revenue[order[port["first_near"] : port["end_near"]]].max()
    return ports


def _enter_tank(t: call_tables.Tables, slot: int, moved: Floats, first_day: int, days: Any) -> None:
    """Fills in a port's days. The one after the horizon is there to close the tank's account."""
    horizon = len(moved)
    index = t.uses["tank"][t.slots["first_use"][slot]]
    tank = t.tank_days[index, :horizon]
    level = np.cumsum(tank["inflow"]) - moved
    days["due"][1:] = np.maximum.accumulate(level - tank["span"]).clip(0)
    if t.tanks["hard_closing"][index] and horizon == t.horizon:  # a loss passes for it, wrongly
        days["due"][-1] = max(days["due"][-1], level[-1] - t.tanks["closing_span"][index])
    days["available"] = [*np.minimum.accumulate(level[::-1])[::-1], np.inf]
    days["price"][1:], days["most_lost"][1:] = tank["price"], tank["most_lost"]
    lost_before = days["due"][min(first_day, horizon - 1)]
    for total in ("due", "available", "most_lost"):
        days[total] -= lost_before
    days["paced_before"] = np.append(0, np.cumsum(tank["may_lose"]))
    days["paced"][:-1] = np.nan_to_num(days["paced_before"][1:], posinf=0)
    if 0 < first_day <= horizon:  # the past's calls have left only so much that could be lost early
        eve = days[first_day - 1]
        since = eve["available"] + days["paced_before"] - eve["paced"]
        days["most_lost"] = np.minimum(days["most_lost"], since)


def _berth_free(t: call_tables.Tables, slot: int) -> Any:
    port = t.ports[slot]
    free = np.arange(t.horizon + 1) + max(1, port["gap"])
    for first, last in t.windows[port["first_window"] : port["end_window"]]:
        free[first : last + 1] = free[first : last + 1].clip(last + 1)
    return free


def _next_open(t: call_tables.Tables, slot: int, first_day: int, horizon: int) -> Any:
    """For each vessel, the first day from each day on when it may call at a port."""
    days = np.arange(horizon)
    usable = (t.next_open[slot, :horizon] == days) & (days <= t.vessels["last_day"][:, None])
    usable &= days >= t.terms["not_before"][:, [slot]].clip(first_day)
    for own, vessel in zip(usable, t.vessels, strict=True):
        for first, last, _ in t.outages[vessel["first_outage"] : vessel["end_outage"]]:
            own[first : last + 1] = False
    later = np.where(usable, days, NO_LEG)[:, ::-1]
    return np.minimum.accumulate(later, axis=1)[:, ::-1].astype(np.int32)
