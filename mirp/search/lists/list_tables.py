"""A full-cargo instance as arrays for the compiled search. Stock is seen as pressure."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.core.fleet_facts import entry, full_cargo_quantity, interchangeable, passage
from mirp.core.instance import Instance
from mirp.core.pressure import pressure_of
from mirp.core.records import Vessel

NEVER = 1 << 20
NOWHERE = -1
DAY_SHIFT, RANK_SHIFT = 32, 16
SLOTS_A_DAY = 4
RETIRES = 1 << 30
"""Added to a voyage in a list, it ends its vessel's schedule."""

TANK = np.dtype(
    [
        ("span", "f8"), ("slot_scale", "f8"), ("contract", "f8"), ("contract_penalty", "f8"),
        ("worth", "f8"), ("berths", "i4"), ("gap", "i4"), ("lead", "i4"), ("source", "i4"),
    ]
)  # fmt: skip
POOL = np.dtype(
    [("first", "i4"), ("end", "i4"), ("last_day", "i4"), ("ends_empty", "i4"), ("day_worth", "f8")]
)
VOYAGE = np.dtype(
    [
        ("loaded", "f8"), ("discharged", "f8"), ("cost", "f8"), ("reduced_cost", "f8"),
        ("pool", "i4"), ("source", "i4"), ("destination", "i4"), ("days", "i4"),
        ("laden_vessel", "i4"), ("padding", "i4"),
    ]
)  # fmt: skip
TANK_STATE = np.dtype([("relieved", "f8"), ("moved", "f8"), ("day", "i4"), ("calls", "i4")])


class Tables(NamedTuple):
    """Supply tanks come first. A voyage with a `laden_vessel` delivers that vessel's opening cargo."""

    tanks: NDArray[Any]
    pools: NDArray[Any]
    voyages: NDArray[Any]
    voyage_of: NDArray[np.int32]  # [pool, source, destination]; the last destination is NOWHERE
    pressure: NDArray[np.float64]  # [tank, day]: at the day's close, if no vessel ever called
    price: NDArray[np.float64]  # [tank, day]: of a unit lost
    priced: NDArray[np.float64]  # [tank, day]: of losing the whole rate up to this day
    revenue: NDArray[np.float64]  # [tank, day]
    day_of_slot: NDArray[np.int32]  # [tank, slot]: a day by which no higher slot is reached
    return_key: NDArray[np.int64]  # [pool, source, destination]: days and rank of the ballast leg
    return_cost: NDArray[np.float64]  # [pool, source, rank]
    horizon: int
    sources: int
    attempt_cost: float
    finish_reward: float
    duty: float  # the price of leaving out a call that must be made


class State(NamedTuple):
    """A key holds the day on which a vessel can load, its ballast leg's rank by cost, and itself."""

    tanks: NDArray[Any]
    keys: NDArray[np.int64]  # [source, vessel]
    last_call: NDArray[np.int32]  # [vessel]; the horizon's last day while it has made none

    def copy(self) -> "State":
        return State(self.tanks.copy(), self.keys.copy(), self.last_call.copy())


@dataclass(frozen=True)
class Problem:
    tables: Tables
    start: State
    ports: list[str]
    vessels: list[Vessel]
    day_of_loss: float
    """What it costs, on average, to leave a tank at its limit for a day."""


def compile_problem(instance: Instance) -> Problem:
    tanks = sorted(instance.tanks, key=lambda tank: not tank.supplies)
    ports, sources = [tank.port for tank in tanks], sum(tank.supplies for tank in tanks)
    pools = interchangeable(instance, instance.vessels)
    vessels = [vessel for pool in pools for vessel in pool]
    rate = np.array([instance.daily(tank.rate) for tank in tanks])
    price = np.array([instance.penalties(tank) for tank in tanks])

    smallest = min((vessel.capacity for vessel in vessels), default=1.0)
    dearest = max([leg.cost for leg in instance.legs] + [vessel.hire for vessel in vessels] + [0])
    unit_cost = (dearest + max(port.fee for port in instance.ports)) / smallest
    forbidding = 100 * (max(unit_cost, price.max(), *(t.contract_penalty for t in tanks)) or 1.0)
    price[[tank.breach == "hard" for tank in tanks]] = forbidding
    duty = 10 * forbidding * smallest

    table, pressure, day_of_slot = _tank_tables(instance, tanks)
    voyages, voyage_of = _voyage_tables(instance, tanks, pools, duty)
    return_key, return_cost, keys = _return_tables(instance, ports, sources, pools, duty)
    for index in range(sources, len(tanks)):
        days = voyages["days"][(voyages["destination"] == index) & (voyages["laden_vessel"] < 0)]
        table["lead"][index] = days.min() if days.size else 0
    ends = np.cumsum([len(pool) for pool in pools], dtype=int)
    pool_rows = [
        (end - len(pool), end, instance.last_day(pool[0]), pool[0].ends_empty, 0.0)
        for pool, end in zip(pools, ends, strict=True)
    ]
    revenue = np.array([instance.daily(tank.revenue) for tank in tanks])
    tables = Tables(
        table, np.array(pool_rows, POOL), voyages, voyage_of, pressure, price,
        np.cumsum(price * rate, axis=1), revenue, day_of_slot, return_key, return_cost,
        instance.horizon, sources, float(instance.attempt_cost),
        float(instance.early_finish_reward), float(duty),
    )  # fmt: skip
    untouched = np.zeros(len(tanks), TANK_STATE)
    untouched["day"] = -NEVER
    start = State(untouched, keys, np.full(len(vessels), instance.horizon - 1, np.int32))
    daily_loss = (np.minimum(price, forbidding / 100) * rate).mean(axis=1)
    return Problem(tables, start, ports, vessels, float(np.median(daily_loss[sources:])))


def _tank_tables(instance: Instance, tanks: list[Any]) -> tuple[Any, ...]:
    table = np.zeros(len(tanks), TANK)
    # One more day that has any pressure stops every scan.
    pressure = np.full((len(tanks), instance.horizon + 1), np.inf)
    slots = SLOTS_A_DAY * instance.horizon
    day_of_slot = np.zeros((len(tanks), slots + 1), np.int32)
    for index, tank in enumerate(tanks):
        levels, span = pressure_of(instance, tank)
        pressure[index, :-1] = levels
        scale = slots / max(levels[-1] - levels[0], 1e-9)
        day_of_slot[index] = np.searchsorted(
            levels, levels[0] + np.arange(slots + 1) / scale - 1e-6
        )
        port = instance.port[tank.port]
        berths = NEVER if port.berths is None else port.berths
        table[index] = (
            span[0], scale, tank.contract, tank.contract_penalty, 0.0, berths,
            port.min_gap, 0, tank.supplies,
        )  # fmt: skip
    return table, pressure, day_of_slot


def _quantity(instance: Instance, vessel: Vessel, tank: Any) -> float | None:
    closed = instance.port[tank.port].berths == 0
    return None if closed else full_cargo_quantity(instance, vessel, tank)


def _voyage_tables(
    instance: Instance, tanks: list[Any], pools: list[list[Vessel]], duty: float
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
                if way := entry(instance, vessel, tanks[d].port):
                    cost = way[1] - duty * (vessel.must_call or vessel.ends_empty)
                    rows.append((0, moved[d], cost, 0, p, NOWHERE, d, way[0], slot, 0))
            if vessel.cargo and not (vessel.must_call or vessel.ends_empty):
                rows.append((0, 0, 0, 0, p, NOWHERE, NOWHERE, NEVER, slot, 0))
            slot += 1
    return np.array(rows, VOYAGE), voyage_of


def _return_tables(
    instance: Instance, ports: list[str], sources: int, pools: list[list[Vessel]], duty: float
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
                if not vessel.cargo and (way := entry(instance, vessel, ports[s])):
                    ways.append(
                        (way[1] - duty * vessel.must_call, min(way[0], NEVER), keys[s], slot)
                    )
            for rank, (cost, days, row, index) in enumerate(sorted(ways, key=lambda way: way[:2])):
                return_cost[p, s, rank] = cost
                row[index] = days << DAY_SHIFT | rank << RANK_SHIFT
        first += len(pool)
    return return_key, return_cost, keys | np.arange(keys.shape[1])
