"""LNG annual delivery planning, in the sizes of Table 1 of Goel et al. Volumes are in 1000 m³.

Each ship has a home trade. Demand is set to nearly all that the ships can carry on their home
trades, so the fleet is only just enough.
"""

from math import ceil
from typing import Any

import numpy as np
from numpy.random import Generator

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.records import Access, Leg, Port, Tank, Vessel

SIZES = {  # liquefaction terminals, regasification terminals, ships
    "tiny": (1, 2, 3), "P1": (2, 1, 6), "P2": (1, 3, 8), "P3": (2, 1, 10), "P4": (3, 1, 13),
    "P5": (1, 4, 15), "P7": (1, 6, 6), "P10": (1, 4, 27), "P11": (1, 5, 14), "P12": (1, 4, 18),
    "P13": (1, 8, 40), "P14": (1, 10, 69), "P16": (1, 5, 29), "P18": (1, 13, 56),
    "P20": (1, 18, 100), "P22": (1, 8, 32), "P23": (1, 8, 32), "P24": (1, 9, 42), "P25": (1, 9, 42),
}  # fmt: skip
HORIZONS, TINY_HORIZONS = (20, 3650), (8, 40)
CARGOES = (138, 145, 155, 174, 210)
UTILISATION, TIGHT_UTILISATION = 0.96, 1.0
BOIL_OFF_A_DAY = 0.0012
SHIPS_IN_A_CLASS = 5


def generate(
    size: str, random: Generator, horizon: int | None, name: str, *, tight: bool = False
) -> Instance:
    """With `tight` the fleet falls just short, so that a good plan loses as much as in the paper."""
    if not isinstance(tight, bool):
        raise InputError(f"lng: the option tight is {tight!r}. Give true or false.")
    share = TIGHT_UTILISATION if tight else UTILISATION
    plants, terminals, ships = SIZES[size]
    tiny = size == "tiny"
    horizon = horizon or (14 if tiny else 365)
    plants += tiny and random.random() < 0.3
    sources = [f"Liquefaction {i + 1}" for i in range(plants)]
    markets = [f"Regas {i + 1}" for i in range(terminals)]
    days = (
        random.integers(2, 5, (plants, terminals))
        if tiny
        else random.integers(7, 20, (plants, terminals))
    )

    vessels, access = [], []
    lifted, delivered = np.zeros(plants), np.zeros(terminals)
    classes = max(2, ceil(ships / SHIPS_IN_A_CLASS))
    cargoes = [int(cargo) for cargo in random.choice(CARGOES, classes)]
    homes = np.sort(
        np.concatenate([np.arange(terminals), random.integers(0, terminals, ships - terminals)])
    )
    for kind, members in enumerate(np.array_split(np.arange(ships), classes)):
        vessel_class, cargo = f"Class {kind + 1}", cargoes[kind]
        approved = {*homes[members], *random.choice(terminals, min(terminals, 2), replace=False)}
        boil_off = [max(1, round(cargo * BOIL_OFF_A_DAY * d)) for d in 2 * days.mean(axis=0)]
        access += [
            Access(vessel_class, market, boil_off=boil_off[j])
            if j in approved
            else Access(vessel_class, market, False)
            for j, market in enumerate(markets)
        ]
        for ship in members:
            source, home = ship % plants, homes[ship]
            leg, mates = int(days[source, home]), np.flatnonzero(homes == home)
            lifted[source] += cargo / (2 * leg)
            delivered[home] += (cargo - boil_off[home]) / (2 * leg)
            # The ships of a trade are spread evenly around its round trip.
            phase = int(((ship - mates[0]) / len(mates) + 0.382 * home) % 1 * 2 * leg)
            laden = phase >= leg
            start = markets[home] if laden else sources[source]
            vessels.append(
                Vessel(f"Ship {ship + 1}", cargo, start, phase % leg, vessel_class, cargo * laden)
            )

    largest = max(cargoes)
    tanks = [
        _plant(*pair, share, random, horizon, largest) for pair in zip(sources, lifted, strict=True)
    ]
    tanks += [
        _market(*pair, share, random, horizon, largest)
        for pair in zip(markets, delivered, strict=True)
    ]
    ports = [
        Port(tank.port, ceil(1.3 * calls), min_gap=min(3, int(0.5 / calls)))
        for tank, calls in zip(
            tanks, np.concatenate([lifted, delivered]) / np.mean(cargoes), strict=True
        )
    ]
    legs = [
        Leg(a, b, int(days[i, j])) for i, a in enumerate(sources) for j, b in enumerate(markets)
    ]
    return Instance(
        horizon,
        tuple(ports),
        tuple(tanks),
        tuple(vessels),
        tuple(legs),
        tuple(access),
        name=f"{name}-tight" if tight else name,
        unit="thousand m³",
    )


def _profile(mean: float, swing: float, random: Generator, horizon: int) -> Any:
    """Monthly rates that peak in winter."""
    middle_of_month = np.arange(horizon) // 30 * 30 + 15
    return mean * (
        1 + swing * np.cos(2 * np.pi * (middle_of_month - random.uniform(-30, 45)) / 365)
    )


def _plant(
    port: str, lifted: float, share: float, random: Generator, horizon: int, cargo: int
) -> Tank:
    rate = _profile(share * lifted, 0.04, random, horizon)
    for year in range(0, horizon, 365):
        maintenance = year + random.integers(120, 250)
        rate[maintenance : maintenance + random.integers(12, 22)] *= 0.75
    capacity = round(max(1.7 * cargo, 5 * lifted), -1)
    opening = round(capacity * random.uniform(0.5, 0.8))
    return Tank(
        port,
        "supply",
        capacity,
        opening,
        tuple(rate.round()),
        "LNG",
        breach="lost",
        penalty=1,
        full_cargo=True,
    )


def _market(
    port: str, delivered: float, share: float, random: Generator, horizon: int, cargo: int
) -> Tank:
    rate = _profile(share * delivered, random.uniform(0.04, 0.12), random, horizon).round()
    capacity = round(max(random.uniform(1.4, 2.0) * cargo, cargo + 4 * delivered), -1)
    return Tank(
        port, "demand", capacity, round(capacity * random.uniform(0.3, 0.7)), tuple(rate), "LNG",
        breach="lost", penalty=int(random.integers(2, 4)), full_cargo=True,
        contract=float(round(0.98 * rate.sum())), contract_penalty=1,
    )  # fmt: skip
