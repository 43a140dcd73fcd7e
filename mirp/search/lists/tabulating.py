"""Fills the tables of the list search from an instance."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mirp.core.fleet_facts import full_cargo_quantity, interchangeable, passage
from mirp.core.instance import Instance
from mirp.core.pressure import pressure_of
from mirp.core.records import Tank, Vessel
from mirp.search.lists.list_tables import (
    DAY_SHIFT,
    LADEN,
    NEVER,
    NOWHERE,
    POOL,
    RANK_SHIFT,
    SLOTS_A_DAY,
    TANK,
    TANK_STATE,
    VOYAGE,
    WINDOW,
    State,
    Tables,
)
from mirp.search.lists.past import Past


@dataclass(frozen=True)
class Problem:
    tables: Tables
    start: State
    ports: list[str]
    vessels: list[Vessel]
    """As the past leaves them."""
    day_of_loss: float
    """What it costs, on average, to leave a tank at its limit for a day."""
    hard_limits: list[bool]
    hard_closing: list[bool]


def compile_problem(instance: Instance, past: Past) -> Problem:
    """The tanks of `start` are as on day 0. The past's calls have yet to be made at them."""
    tanks = sorted(instance.tanks, key=lambda tank: not tank.supplies)
    ports, sources = [tank.port for tank in tanks], sum(tank.supplies for tank in tanks)
    # An outage is looked up for each vessel, so it need not part a vessel from its pool.
    in_service = replace(instance, outages=()) if instance.outages else instance
    pools = interchangeable(in_service, [past.resumed(instance, v) for v in instance.vessels])
    vessels = [vessel for pool in pools for vessel in pool]
    rate = np.array([instance.daily(tank.rate) for tank in tanks])
    price = np.array([instance.penalties(tank) for tank in tanks])

    smallest = min((vessel.capacity for vessel in vessels), default=1.0)
    dearest = max([leg.cost for leg in instance.legs] + [vessel.hire for vessel in vessels] + [0])
    unit_cost = (dearest + max(port.fee for port in instance.ports)) / smallest
    owed = (max(tank.contract_penalty, tank.closing_penalty or 0) for tank in tanks)
    window_cost = (instance.window_penalty or 0) / smallest * bool(instance.windows)
    forbidding = 100 * (max(unit_cost, window_cost, price.max(), *owed) or 1.0)
    hard_limits = [tank.breach == "hard" for tank in tanks]
    hard_closing = [t.closing_stock is not None and t.closing_penalty is None for t in tanks]
    price[hard_limits] = forbidding
    duty = 10 * forbidding * smallest
    daily_loss = (np.minimum(price, forbidding / 100) * rate).mean(axis=1)
    day_of_loss = float(np.median(daily_loss[sources:]))

    table, pressure, peak = _tank_tables(instance, tanks)
    table["closing_penalty"][hard_closing] = forbidding
    windows = _window_table(instance, ports, table)
    pool_table = _pool_table(instance, pools)
    voyages, voyage_of = _voyage_tables(instance, past, tanks, pools, duty)
    voyages["restricted"] = _restricted(instance, ports, pool_table, voyages)
    return_key, return_cost, keys = _return_tables(instance, past, ports, sources, pools, duty)
    for index in range(sources, len(tanks)):
        days = voyages["days"][(voyages["destination"] == index) & (voyages["laden_vessel"] < 0)]
        table["lead"][index] = days.min() if days.size else 0
    tables = Tables(
        tanks=table,
        pools=pool_table,
        voyages=voyages,
        voyage_of=voyage_of,
        pressure=pressure,
        peak=peak,
        price=price,
        priced=np.cumsum(price * np.diff(peak[:, :-1], prepend=peak[:, :1]), axis=1),
        revenue=np.array([instance.daily(tank.revenue) for tank in tanks]),
        day_of_slot=_days_of_slots(pressure, table["slot_scale"]),
        day_of_peak_slot=_days_of_slots(peak, table["slot_scale"]),
        return_key=return_key,
        return_cost=return_cost,
        next_open=_next_days(instance, [instance.closed_days(port) for port in ports]),
        next_in_service=_next_days(instance, [_days_out(instance, v) for v in vessels]),
        windows=windows,
        window_penalty=float(instance.window_penalty or 0),
        patience=_patience(instance, day_of_loss),
        horizon=instance.horizon,
        free_from=int(past.free_from),
        sources=sources,
        attempt_cost=float(instance.attempt_cost),
        finish_reward=float(instance.early_finish_reward),
        duty=float(duty),
        has_calendar=bool(voyages["restricted"].any() or instance.windows),
    )
    untouched = np.zeros(len(tanks), TANK_STATE)
    untouched["day"], untouched["window"] = -NEVER, table["first_window"]
    last_calls = [
        past.last[v.name].day if v.name in past.last else instance.horizon - 1 for v in vessels
    ]
    start = State(untouched, keys, np.array(last_calls, np.int32))
    return Problem(tables, start, ports, vessels, day_of_loss, hard_limits, hard_closing)


def _tank_tables(instance: Instance, tanks: list[Tank]) -> tuple[Any, Any, Any]:
    table = np.zeros(len(tanks), TANK)
    # One more day that has any pressure stops every scan.
    pressure, peak = np.full((2, len(tanks), instance.horizon + 1), np.inf)
    for row, tank, least, most in zip(table, tanks, pressure[:, :-1], peak[:, :-1], strict=True):
        levels, span = pressure_of(instance, tank)
        least[:] = np.minimum.accumulate(levels[::-1])[::-1]
        most[:] = np.maximum.accumulate(levels - (span - span[0]))
        rise = max(least[-1] - least[0], most[-1] - most[0], 1e-9)
        row["span"], row["slot_scale"] = span[0], SLOTS_A_DAY * instance.horizon / rise
        row["narrowest"] = span[0] + (least[1:] - most[:-1]).min(initial=0)
        row["contract"], row["contract_penalty"] = tank.contract, tank.contract_penalty
        if tank.closing_stock is not None:
            surplus = tank.initial + instance.inflow(tank).sum() - tank.closing_stock
            row["closing"] = surplus if tank.supplies else -surplus
            row["closing_penalty"] = tank.closing_penalty or 0
        port = instance.port[tank.port]
        row["berths"] = NEVER if port.berths is None else port.berths
        row["gap"], row["source"] = port.min_gap, tank.supplies
    # Where the two are equal, one array takes less of the processor's cache.
    return table, pressure, pressure if np.array_equal(pressure, peak) else peak


def _days_of_slots(levels: Any, slot_scales: Any) -> Any:
    slots = np.arange(SLOTS_A_DAY * (levels.shape[1] - 1) + 1)
    days = [
        np.searchsorted(own[:-1], own[0] + slots / scale - 1e-6)
        for own, scale in zip(levels, slot_scales, strict=True)
    ]
    return np.array(days, np.int32)


def _pool_table(instance: Instance, pools: list[list[Vessel]]) -> Any:
    rows, first = [], 0
    for pool in pools:
        end, has_outages = first + len(pool), any(map(instance.outages_of, pool))
        rows.append((first, end, instance.last_day(pool[0]), pool[0].ends_empty, has_outages, 0.0))
        first = end
    return np.array(rows, POOL)


def _days_out(instance: Instance, vessel: Vessel) -> Iterable[int]:
    for outage in instance.outages_of(vessel):
        yield from range(outage.first_day, min(outage.last_day + 1, instance.horizon))


def _next_days(instance: Instance, barred: list[Iterable[int]]) -> Any:
    """For each row and day, the first day from then on that is not barred, or the horizon."""
    days = np.tile(np.arange(instance.horizon + 1, dtype=np.int32), (len(barred), 1))
    for row, own in zip(days, barred, strict=True):
        row[list(own)] = instance.horizon
    return np.minimum.accumulate(days[:, ::-1], axis=1)[:, ::-1].copy()


def _window_table(instance: Instance, ports: list[str], tanks: Any) -> Any:
    """Also enters in `tanks` where each port's windows stand."""
    rows: list[tuple[int, int, int]] = []
    for tank, port in zip(tanks, ports, strict=True):
        if own := sorted((w.last_day, w.first_day) for w in instance.windows if w.port == port):
            last, first = np.transpose(own)
            tank["first_window"], tank["end_window"] = len(rows), len(rows) + len(own)
            rows += zip(first, last, np.minimum.accumulate(first[::-1])[::-1], strict=True)
    return np.array(rows, WINDOW)


def _patience(instance: Instance, day_of_loss: float) -> int:
    """A vessel waits for a priced window as long as a dry tank would cost less than the penalty."""
    if instance.window_penalty is None:
        return NEVER
    return int(min(instance.window_penalty / max(day_of_loss, 1e-9), instance.horizon))


def _restricted(instance: Instance, ports: list[str], pools: Any, voyages: Any) -> Any:
    named = {row.port for row in (*instance.closures, *instance.windows)}  # type: ignore[attr-defined]
    at = np.array([port in named for port in ports] + [False])  # the last is NOWHERE
    return (
        at[voyages["source"]] | at[voyages["destination"]] | pools["has_outages"][voyages["pool"]]
    )


def _quantity(instance: Instance, vessel: Vessel, tank: Tank) -> float | None:
    closed = instance.port[tank.port].berths == 0
    return None if closed else full_cargo_quantity(instance, vessel, tank)


def _voyage_tables(
    instance: Instance, past: Past, tanks: list[Tank], pools: list[list[Vessel]], duty: float
) -> tuple[Any, Any]:
    sources = sum(tank.supplies for tank in tanks)
    voyage_of = np.full((len(pools), sources, len(tanks) + 1), -1, np.int32)
    rows: list[tuple[Any, ...]] = []
    slot = 0
    for p, pool in enumerate(pools):
        moved = [_quantity(instance, pool[0], tank) for tank in tanks]
        takers = [d for d in range(sources, len(tanks)) if moved[d]]
        for s in (s for s in range(sources) if moved[s]):
            if not pool[0].ends_empty:
                voyage_of[p, s, NOWHERE] = len(rows)
                rows.append((moved[s], 0, 0, 0, p, s, NOWHERE, 0, -1, 0))
            for d in takers:
                if way := passage(instance, pool[0], tanks[s].port, tanks[d].port):
                    voyage_of[p, s, d] = len(rows)
                    rows.append((moved[s], moved[d], way[1], 0, p, s, d, way[0], -1, 0))
        for vessel in pool:
            for d in takers if vessel.cargo else ():
                if way := past.entry(instance, vessel, tanks[d].port):
                    cost = way[1] - duty * (vessel.must_call or vessel.ends_empty)
                    rows.append((0, moved[d], cost, 0, p, NOWHERE, d, way[0], slot, 0))
            if vessel.cargo and not (vessel.must_call or vessel.ends_empty):
                rows.append((0, 0, 0, 0, p, NOWHERE, NOWHERE, NEVER, slot, 0))
            slot += 1
    return np.array(rows, VOYAGE), voyage_of


def _return_tables(
    instance: Instance,
    past: Past,
    ports: list[str],
    sources: int,
    pools: list[list[Vessel]],
    duty: float,
) -> tuple[Any, Any, Any]:
    """Ranks every way of reaching a source in ballast: from a demand tank, or from a start."""
    ranks = len(ports) + max(map(len, pools), default=0)
    return_key = np.full((len(pools), sources, len(ports)), NEVER << DAY_SHIFT, np.int64)
    return_cost = np.zeros((len(pools), sources, ranks))
    keys = np.full((sources, sum(map(len, pools))), NEVER << DAY_SHIFT, np.int64)
    first = 0
    for p, pool in enumerate(pools):
        for s in range(sources):
            ways = []
            for d in range(sources, len(ports)):
                if way := passage(instance, pool[0], ports[d], ports[s]):
                    ways.append((way[1], way[0], return_key[p, s], d))
            for slot, vessel in enumerate(pool, start=first):
                if not vessel.cargo and (way := past.entry(instance, vessel, ports[s])):
                    ways.append(
                        (way[1] - duty * vessel.must_call, min(way[0], NEVER), keys[s], slot)
                    )
            for rank, (cost, days, row, index) in enumerate(sorted(ways, key=lambda way: way[:2])):
                return_cost[p, s, rank] = cost
                row[index] = days << DAY_SHIFT | rank << RANK_SHIFT
        first += len(pool)
    keys[:, [bool(vessel.cargo) for pool in pools for vessel in pool]] = LADEN << DAY_SHIFT
    return return_key, return_cost, keys | np.arange(keys.shape[1])
