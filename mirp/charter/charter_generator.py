"""Voyage charters, in the nine classes of Engineer et al.: vessels, load ports, discharge ports."""

from dataclasses import replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.pressure import pressure_of
from mirp.core.records import DEFAULT_PRODUCT, Leg, Port, Tank, Vessel
from mirp.planted import Planted, envelope, in_steps, moved_by_day, proven

CLASSES = ("4-2-2", "5-2-3", "5-3-2", "5-3-3", "6-3-4", "6-4-3", "6-4-4", "6-4-6", "6-6-4")
SIZES = {"tiny": (2, 1, 2)} | {name: tuple(map(int, name.split("-"))) for name in CLASSES}
HORIZONS, TINY_HORIZONS = (20, 60), (7, 14)
OPEN_SEA = "Open sea"
DAYS_TO_FILL = 3  # a tight tank, as in the slides' example


def generate(
    size: str, random: Generator, horizon: int | None, name: str, *, tight: bool = False
) -> Instance:
    """With `tight`, every vessel must sail, and a tank holds three days of its rate."""
    if not isinstance(tight, bool):
        raise InputError(f"charter: the option tight is {tight!r}. Give true or false.")
    instance = plant(size, random, horizon, name, tight)[0]
    return replace(instance, name=f"{name}-tight") if tight else instance


def plant(
    size: str, random: Generator, horizon: int | None, name: str, tight: bool = False
) -> Planted:
    days = horizon or (8 if size == "tiny" else 40 if tight else 30)
    return proven(lambda _: _attempt(SIZES[size], random, days, name, tight))


def _attempt(
    size: tuple[int, ...], random: Generator, horizon: int, name: str, tight: bool
) -> Planted | None:
    ships, sources, markets = size
    short = horizon < 20
    supply = [f"Load {i + 1}" for i in range(sources)]
    demand = [f"Discharge {i + 1}" for i in range(markets)]
    place = {
        port: random.random(2) * 1.6 + [(1 if short else 4) * (port in demand), 0]
        for port in supply + demand
    }
    distance = {(a, b): float(np.linalg.norm(place[a] - place[b])) for a in place for b in place}
    days = {pair: max(1, round(d * (0.8 if short else 1))) for pair, d in distance.items()}
    daily = {port: int(random.choice([100, 125, 150])) for port in place}

    vessels, calls = [], list[Call]()
    for index in range(ships):
        capacity = int(random.choice([150, 200, 250, 300]))
        cargo = int(capacity * random.uniform(0.85, 1))
        stops = [
            stop
            for ports in (supply, demand)
            for stop in _split(
                cargo, ports, index, daily, random, tight or (short and cargo <= 150)
            )
        ]
        gaps = [days[a, b] for (a, _), (b, _) in pairwise(stops)]
        if tight and not short:  # a small tank needs a day to fill or empty between two calls
            gaps = [
                gap + (a == b) for gap, ((a, _), (b, _)) in zip(gaps, pairwise(stops), strict=True)
            ]
        offsets = np.cumsum([0, *gaps])
        if (slack := horizon - 1 - offsets[-1]) < 0:
            return None
        first = int(slack * (index + random.uniform(0.3, 1)) / ships)
        if tight:
            free = _clear_days(calls, [port for port, _ in stops], offsets, slack)
            if not free:
                return None
            first = free[np.abs(np.array(free) - first).argmin()]
        opens = first - int(random.integers(1, 3 if tight else 7))
        closes = first + offsets[-1] + int(random.integers(2, 4 if tight else 8))
        vessels.append(
            Vessel(
                f"Vessel {index + 1}",
                capacity,
                OPEN_SEA,
                max(0, opens - 1),
                f"{capacity} kt",
                end_day=int(min(horizon - 1, closes)),
                demurrage=round(capacity / (4 if tight else 8)),
                ends_empty=True,
                single_voyage=True,
                must_call=tight,
            )
        )
        calls += [
            Call(vessels[-1].name, port, max(1, first) + int(day), q)
            for (port, q), day in zip(stops, offsets, strict=True)
        ]
    if max(call.day for call in calls) >= horizon:
        return None

    fitted = _small_tank if tight else _tank
    tanks = [fitted(port, port in supply, calls, daily[port], random, horizon) for port in place]
    ports = [
        Port(p, 1, int(random.integers(20, 60)), max_load=_draft(p, supply, calls, random))
        for p in place
    ]
    classes = {vessel.vessel_class: vessel.capacity for vessel in vessels}
    legs = [Leg(OPEN_SEA, port, 1) for port in supply] + [
        Leg(a, b, days[a, b], round(distance[a, b] * (30 + capacity / 6)), vessel_class)
        for vessel_class, capacity in classes.items()
        for a, b in combinations(place, 2)
    ]
    instance = Instance(
        horizon,
        (*ports, Port(OPEN_SEA)),
        tuple(tanks),
        tuple(vessels),
        tuple(legs),
        name=name,
        unit="kt",
    )
    return (instance, Plan(calls)) if fewest_vessels(instance) > ships / 2 else None


def _clear_days(calls: list[Call], ports: list[str], offsets: Any, latest: int) -> list[int]:
    """The days on which a voyage could begin, and find all of its berths free."""
    taken = {(call.port, call.day) for call in calls}
    days = range(1, latest + 1)
    return [day for day in days if taken.isdisjoint(zip(ports, day + offsets, strict=True))]


def fewest_vessels(instance: Instance) -> int:
    """A lower bound: the vessels, largest first, that it takes to hold what must be shipped."""
    due = [0.0, 0.0]
    for tank in instance.tanks:
        level, span = pressure_of(instance, tank)
        due[tank.supplies] += max(0.0, (level - span).max())
    held = np.cumsum([0, *sorted((vessel.capacity for vessel in instance.vessels), reverse=True)])
    return int(np.searchsorted(held, max(due)))


def _split(
    cargo: int,
    ports: list[str],
    index: int,
    daily: dict[str, int],
    random: Generator,
    one_port: bool,
) -> list[tuple[str, int]]:
    """A day's work each. The vessels' first ports take turns, so that every port is served."""
    count = 1 if one_port else min(len(ports), 1 + int(random.random() < 0.3 + 0.1 * len(ports)))
    own = ports[index % len(ports)]
    chosen = [
        own,
        *random.choice([port for port in ports if port != own], count - 1, replace=False).tolist(),
    ]
    first = round(cargo * random.uniform(0.35, 0.65)) if count > 1 else cargo
    stops = []
    for port, quantity in zip(chosen, (first, cargo - first), strict=False):
        days = -(-quantity // daily[port])
        stops += [(port, quantity // days + (day < quantity % days)) for day in range(days)]
    return stops


def _tank(
    port: str, supplies: bool, calls: list[Call], daily: int, random: Generator, horizon: int
) -> Tank:
    moved = moved_by_day(calls, port, DEFAULT_PRODUCT, horizon)
    rate = in_steps(random, moved.sum() / horizon, 0.3, horizon, 5)
    safety, margins = int(random.integers(5, 20)), random.uniform(0.04, 0.16, 2) * moved.sum()
    capacity, opening = envelope(
        (rate - moved) * (1 if supplies else -1), safety + margins[0], margins[1]
    )
    # For some days a part of the tank is out of use.
    capacities, first = np.full(horizon, capacity), int(random.integers(1, horizon))
    capacities[first : first + 5] -= round(margins[1] / 2)
    role: Any = "supply" if supplies else "demand"
    return Tank(
        port,
        role,
        tuple(capacities),
        opening,
        tuple(rate),
        minimum=safety,
        min_quantity=25,
        max_quantity=daily,
    )


def _small_tank(
    port: str, supplies: bool, calls: list[Call], daily: int, random: Generator, horizon: int
) -> Tank:
    """A few voyages cannot keep such a tank running for weeks, so it runs around the plan's calls."""
    moved = moved_by_day(calls, port, DEFAULT_PRODUCT, horizon)
    running = round(daily / random.uniform(3, 4.5))
    margin = round(1.2 * running)
    since = np.arange(-1, horizon)[:, None] + 0.5 - np.arange(horizon)
    rate = np.diff(np.clip(moved / 2 + running * since, 0, moved).sum(axis=1).round())
    path = np.cumsum(np.append(0, rate - moved))
    span = max(DAYS_TO_FILL * running, np.ptp(path) + margin)
    level = path - path.min() + round(random.uniform(0.2, 0.8) * (span - np.ptp(path)))
    # It runs on until it is nearly at its limit, so that most of the plan's cargo has to move.
    after = np.clip(np.arange(-1, horizon) - np.flatnonzero(moved + rate).max(initial=0), 0, None)
    rate += np.diff(np.minimum(running * after, max(0, span - level[-1] - margin)))
    safety = int(random.integers(5, 20))
    return Tank(
        port,
        "supply" if supplies else "demand",
        float(safety + span),
        float(safety + (level[0] if supplies else span - level[0])),
        tuple(rate),
        minimum=safety,
        min_quantity=float(moved.min(initial=2 * daily // 3, where=moved > 0)),
        max_quantity=daily,
    )


def _draft(port: str, supply: list[str], calls: list[Call], random: Generator) -> float:
    """Some ports take no more than the plan's deepest call there."""
    deepest, aboard = 0.0, dict.fromkeys((call.vessel for call in calls), 0.0)
    for call in calls:
        before = aboard[call.vessel]
        aboard[call.vessel] += call.quantity * (1 if call.port in supply else -1)
        deepest = max(deepest, before, aboard[call.vessel]) if call.port == port else deepest
    return float(np.ceil(deepest / 10) * 10) if random.random() < 0.4 else np.inf
