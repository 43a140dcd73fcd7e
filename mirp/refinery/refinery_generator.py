"""Distribution from one refinery, in the sizes and ratios of Table 7.2 of the thesis."""

from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Access, Compartment, Leg, Outage, Port, Recipe, Tank, Vessel
from mirp.planted import Planted, envelope, in_steps, proven
from mirp.refinery.rule_of_thumb import serve_lowest_stocks


class Size(NamedTuple):
    ports: int
    bases: int
    products: int
    density: float
    tank_days: float
    fleet_days: float
    compartments: int


SIZES = {
    "tiny": Size(3, 2, 2, 0.75, 12, 8, 2),
    "S1": Size(4, 4, 3, 0.78, 75.50, 8.52, 4), "S2": Size(4, 4, 3, 0.78, 88.47, 4.66, 4),
    "S3": Size(4, 3, 3, 0.56, 95.37, 10.84, 4), "M1": Size(5, 5, 5, 0.60, 97.13, 13.02, 6),
    "M2": Size(5, 6, 5, 0.72, 91.88, 4.36, 6), "M3": Size(6, 6, 5, 0.70, 101.09, 6.20, 6),
    "M4": Size(8, 6, 6, 0.60, 93.19, 3.52, 8), "M5": Size(10, 7, 6, 0.52, 85.45, 5.22, 8),
    "L1": Size(13, 7, 9, 0.44, 84.52, 9.74, 10), "L2": Size(13, 7, 9, 0.44, 84.52, 9.74, 10),
    "L3": Size(13, 7, 9, 0.44, 84.52, 9.74, 10), "L4": Size(13, 7, 9, 0.43, 85.96, 9.38, 10),
    "L5": Size(13, 7, 9, 0.44, 69.77, 8.17, 10), "L6": Size(13, 7, 9, 0.37, 82.82, 12.88, 10),
    "L7": Size(13, 7, 9, 0.46, 87.68, 9.68, 10), "L8": Size(13, 7, 9, 0.43, 90.47, 10.68, 10),
}  # fmt: skip
HORIZONS, TINY_HORIZONS = (20, 180), (6, 20)
REFINERY, PENALTY = "Refinery", 100
PLENTY = 1e9  # of each base, until the refinery's tanks are fitted
FIRST_CALL_DUE = (6, 16)  # days


def generate(
    size: str, random: Generator, horizon: int | None, name: str, *, tight: bool = False
) -> Instance:
    """A `tight` case is the same at every horizon, as the thesis's are, and every port soon needs a call."""
    if not isinstance(tight, bool):
        raise InputError(f"The option tight is {tight!r}. Give true or false.")
    if not tight:
        return plant(size, random, horizon, name)[0]
    instance = plant(size, random, None, f"{name}-tight", tight)[0]
    return _over(instance, horizon or instance.horizon)


def plant(
    size: str, random: Generator, horizon: int | None, name: str, tight: bool = False
) -> Planted:
    days = horizon or (8 if size == "tiny" else 60)

    def attempt(number: int) -> Planted | None:
        # A small fleet can keep up only over short distances, so failures bring the ports closer.
        draft = _draft(SIZES[size], size == "tiny", random, days, name, 0.93**number)
        if tight and size != "tiny":
            draft = _hurry(draft, random)
        return _fit_tanks(draft, serve_lowest_stocks(draft, gives_up=True) or [])

    return proven(attempt)


def _draft(
    size: Size, tiny: bool, random: Generator, horizon: int, name: str, nearness: float
) -> Instance:
    """Everything but the opening stocks, which are only a first guess, and the refinery's tanks."""
    customers = [f"Port {i + 1}" for i in range(size.ports - 1)]
    products = [f"Product {chr(65 + k)}" for k in range(size.products)]
    tanks = _demand(size, tiny, random, horizon, customers, products)
    recipes = _recipes(size, random, products)
    bases = [
        Tank(REFINERY, "supply", initial=PLENTY, product=base)
        for base in dict.fromkeys(sorted(r.base for r in recipes))
    ]
    fleet = size.fleet_days * sum(np.mean(tank.rate) for tank in tanks)
    density = dict(zip(products, random.choice([0.8, 0.9, 1.0], size.products), strict=True))
    vessels, compartments = [], []
    for ship, share in (("Ship 1", 0.56), ("Ship 2", 0.44)):
        shares = np.sort(random.uniform(0.7, 1.3, size.compartments))[::-1]
        volumes = np.round(fleet * share * shares / shares.sum())
        vessels.append(
            Vessel(ship, float(volumes.sum()), REFINERY, ends_empty=True, round_trip=True)
        )
        for index, volume in enumerate(volumes, start=1):
            compartments.append(Compartment(ship, f"C{index}", float(volume)))
            compartments += [
                Compartment(ship, f"C{index}", float(round(volume * d)), k)
                for k, d in density.items()
                if d < 1
            ]

    places = dict(
        zip(
            [REFINERY, *customers],
            np.vstack([[0.5, 0.3], random.random((len(customers), 2))]),
            strict=True,
        )
    )
    legs = []
    for a, b in combinations(places, 2):
        distance = float(np.linalg.norm(places[a] - places[b]))
        days = (
            2 + (a != REFINERY) if tiny else 1 + round(distance * nearness * size.fleet_days / 3.5)
        )
        legs.append(Leg(a, b, days, round(40 + 250 * distance)))
    shallow = [port for port in customers if random.random() < 0.3]
    access = [
        Access(
            "Ship 1",
            port,
            max_load=float(round(0.75 * vessels[0].capacity)),
            operating_days=None if tiny else 2,
        )
        for port in shallow
    ]
    starts: Any = random.integers(15, horizon - 10, 2) if horizon >= 40 else []
    return Instance(
        horizon,
        (
            Port(REFINERY, fee=20, arrive_empty=True),
            *(Port(port, fee=int(random.integers(20, 60))) for port in customers),
        ),
        (*bases, *tanks),
        tuple(vessels),
        tuple(legs),
        tuple(access),
        tuple(compartments),
        tuple(recipes),
        outages=tuple(
            Outage(v.name, int(day), int(day) + 2) for v, day in zip(vessels, starts, strict=False)
        ),
        name=name,
        unit="t",
        repeat_calls=False,
        lot_size=float(tiny),
    )


def _demand(
    size: Size, tiny: bool, random: Generator, horizon: int, ports: list[str], products: list[str]
) -> list[Tank]:
    # The first pairs give every port and every product a tank.
    pairs = {(i % len(ports), i % len(products)) for i in range(max(len(ports), len(products)))}
    while len(pairs) < round(size.density * len(ports) * len(products)):
        pairs.add((int(random.integers(len(ports))), int(random.integers(len(products)))))
    days_held = random.uniform(0.75, 1.25, len(pairs))
    tanks = []
    for (port, product), held in zip(
        sorted(pairs), days_held * size.tank_days / days_held.mean(), strict=True
    ):
        rate = in_steps(
            random,
            random.uniform(2, 4) if tiny else random.uniform(8, 40),
            0.25,
            horizon,
            3 if tiny else 7,
        )
        capacity, minimum = round(held * rate.mean()), round((0.5 if tiny else 4) * rate.mean())
        cover = random.uniform(2, 8) if tiny else random.uniform(6, 50)
        tanks.append(
            Tank(
                ports[port],
                "demand",
                capacity,
                min(capacity, round(minimum + cover * rate.mean())),
                tuple(rate),
                products[product],
                minimum,
                "backlog",
                PENALTY,
                min_quantity=round(rate.mean()),
            )
        )
    return tanks


def _recipes(size: Size, random: Generator, products: list[str]) -> list[Recipe]:
    recipes = []
    for index, product in enumerate(products):
        bases = set(range(index % size.bases, size.bases, len(products)))
        if random.random() < 0.5:
            bases.add(int(random.integers(size.bases)))
        tenths = 1 + random.multinomial(10 - len(bases), np.full(len(bases), 1 / len(bases)))
        recipes += [
            Recipe(product, f"Base {base + 1}", int(n) / 10)
            for base, n in zip(sorted(bases), tenths, strict=True)
        ]
    return recipes


def _hurry(draft: Instance, random: Generator) -> Instance:
    """Lowers one opening stock at each port, so that every port soon needs a call."""
    opening = {}
    for port in list(draft.port)[1:]:
        tank = min(draft.tanks_at[port], key=lambda t: t.initial / np.mean(t.rate))
        cover = random.uniform(*FIRST_CALL_DUE) * np.mean(tank.rate)
        opening[tank] = min(tank.initial, round(draft.daily(tank.minimum)[0] + cover))
    tanks = (replace(tank, initial=opening.get(tank, tank.initial)) for tank in draft.tanks)
    return replace(draft, tanks=tuple(tanks))


def _over(instance: Instance, horizon: int) -> Instance:
    """The same case over other days. Its sales repeat."""
    if horizon <= instance.horizon:
        return instance.with_horizon(horizon)
    tanks = (replace(t, rate=tuple(np.resize(t.rate, horizon))) for t in instance.tanks)
    return replace(instance, horizon=horizon, tanks=tuple(tanks))


def _fit_tanks(draft: Instance, calls: list[Call]) -> Planted | None:
    """Raises the opening stocks that the rule of thumb lets run out, and sizes the refinery."""
    moved = {key: np.zeros(draft.horizon) for key in draft.tank}
    for call in calls:
        for tank, share in draft.tanks_used(call.port, call.product):
            moved[call.port, tank.product][call.day] += share * call.quantity
    tanks = []
    for key, tank in draft.tank.items():
        if tank.supplies:
            use = sum(
                np.mean(t.rate) * draft.blends[t.product].get(tank.product, 0)
                for t in draft.tanks
                if not t.supplies
            )
            rate = max(1.0, float(round(use)))
            capacity, opening = envelope(
                rate - moved[key], 0.1 * draft.horizon * rate, 0.1 * draft.horizon * rate
            )
            tanks.append(
                replace(
                    tank,
                    capacity=capacity,
                    initial=opening,
                    rate=rate,
                    breach="backlog",
                    penalty=PENALTY,
                )
            )
            continue
        stock = tank.initial + np.cumsum(moved[key] - draft.daily(tank.rate))
        opening = tank.initial + max(0.0, float((draft.daily(tank.minimum) - stock).max()))
        if opening > draft.daily(tank.capacity)[0]:
            return None
        tanks.append(replace(tank, initial=opening))
    return (replace(draft, tanks=tuple(tanks)), Plan(calls)) if calls else None
