"""Distribution from one refinery, in the sizes and ratios of Table 7.2 of the thesis."""

from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Access, Compartment, Leg, Outage, Port, Recipe, Tank, Vessel
from mirp.planted import Planted, envelope, in_steps, proven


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


def generate(size: str, random: Generator, horizon: int | None, name: str) -> Instance:
    return plant(size, random, horizon, name)[0]


def plant(size: str, random: Generator, horizon: int | None, name: str) -> Planted:
    days = horizon or (8 if size == "tiny" else 60)

    def attempt(number: int) -> Planted | None:
        # A small fleet can keep up only over short distances, so failures bring the ports closer.
        draft = _draft(SIZES[size], size == "tiny", random, days, name, 0.93**number)
        return _fit_tanks(draft, _serve_lowest_stocks(draft))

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
        Tank(REFINERY, "supply", product=base)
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


def _serve_lowest_stocks(instance: Instance) -> list[Call]:
    """A rule of thumb: the ship that is free first sails to the ports that will run dry first."""
    tanks = [tank for tank in instance.tanks if not tank.supplies]
    spare = {
        t: t.initial - instance.daily(t.minimum) - np.cumsum(instance.daily(t.rate)) for t in tanks
    }
    free, calls = dict.fromkeys(instance.vessels, 0), list[Call]()
    while free and (
        needy := sorted(
            (t for t in tanks if spare[t][-1] < 0), key=lambda t: np.argmax(spare[t] < 0)
        )
    ):
        vessel = min(free, key=free.__getitem__)
        ports = list(dict.fromkeys(tank.port for tank in needy))[:3]
        while (
            ports
            and (days := _timetable(instance, vessel, ports, free[vessel]))[-1] > instance.horizon
        ):
            ports.pop()
        if not ports:
            del free[vessel]
            continue
        arrival, free[vessel] = dict(zip(ports, days[1:], strict=False)), days[-1]
        cargo = _stow(
            instance, vessel, [tank for tank in needy if tank.port in arrival], spare, arrival
        )
        if {call.port for call in cargo} == set(ports):
            calls += cargo + [call._replace(port=REFINERY, day=days[0]) for call in cargo]
        else:
            return []
    return calls


def _timetable(instance: Instance, vessel: Vessel, ports: list[str], ready: int) -> list[int]:
    """The day of loading, of each call, and of being back."""
    days = [ready]
    for origin, port in zip([REFINERY, *ports], [*ports, REFINERY], strict=True):
        leg = instance.leg(vessel, origin, port)
        days.append(
            days[-1] + (leg.days if leg else 0) + instance.terms(vessel, port).operating_days - 1
        )
    clash = [
        o for o in instance.outages_of(vessel) if o.first_day < days[-1] and ready <= o.last_day
    ]
    return _timetable(instance, vessel, ports, clash[0].last_day + 1) if clash else days


def _stow(
    instance: Instance,
    vessel: Vessel,
    tanks: list[Tank],
    spare: dict[Tank, Any],
    arrival: dict[str, int],
) -> list[Call]:
    """Each compartment serves one tank: first one at each port, then whichever will run dry first."""
    cargo = list[Call]()
    left = min(vessel.capacity, *(instance.terms(vessel, port).max_load for port in arrival))
    for name, hold in instance.holds(vessel).items():
        served = {call.port for call in cargo}
        for tank in sorted(tanks, key=lambda t: (t.port in served, np.argmax(spare[t] < 0))):
            day = arrival[tank.port]
            room = (
                instance.daily(tank.capacity)[0]
                - instance.daily(tank.minimum)[0]
                - spare[tank][day:].max()
            )
            quantity = float(
                min(hold[tank.product], room, left, max(-spare[tank][-1], tank.min_quantity))
            )
            if spare[tank][-1] < 0 and quantity >= tank.min_quantity:
                spare[tank][day:] += quantity
                left -= quantity
                cargo.append(Call(vessel.name, tank.port, day, quantity, tank.product, name))
                break
    return cargo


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
