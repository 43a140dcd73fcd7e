"""A refinery instance as arrays for the search over voyages."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirp.core.fleet_facts import passage
from mirp.core.instance import Instance
from mirp.core.pressure import pressure_of
from mirp.core.records import Tank
from mirp.refinery.round_trips import home_of
from mirp.solvers.scaling import quantity_step

NO_LEG = 1 << 20


class Tables(NamedTuple):
    """Port 0 is the refinery. Tanks are sorted by port, so the refinery's come first."""

    first_tank: NDArray[np.int64]  # [port], and one more
    product: NDArray[np.int64]  # [tank]
    quantity: NDArray[np.float64]  # [tank, least or most]
    due: NDArray[np.float64]  # [tank, day]: what must have been moved to avoid a penalty
    peak_due: NDArray[np.float64]  # the most that was due up to that day
    allowed: NDArray[np.float64]  # [tank, day]: the most that may have been moved
    price: NDArray[np.float64]
    unserved: NDArray[np.float64]  # [port, day]: the penalty before a first call on that day
    surplus: NDArray[np.float64]  # [tank of the refinery]: what is due there beyond all needs
    draws: NDArray[np.float64]  # [product, tank of the refinery]
    holds: NDArray[
        np.float64
    ]  # [ship, compartment, product]; a ship with none has one for each product
    max_load: NDArray[np.float64]  # [ship, port]
    work_days: NDArray[np.int64]  # [ship, port]
    leg_days: NDArray[np.int64]  # [ship, from, to]
    leg_cost: NDArray[np.float64]
    service: NDArray[np.int64]  # [ship, first or last day]
    outage_end: NDArray[np.int64]  # [ship, day]: the first day in service from that day on
    next_outage: NDArray[np.int64]  # [ship, day]
    first_end: NDArray[
        np.int64
    ]  # [ship, port, day]: of work that begins then or later, between closures
    windows: NDArray[np.int64]  # [window, first or last day], by port and then by last day
    first_window: NDArray[np.int64]  # [port], and one more
    entry_cost: NDArray[np.float64]
    horizon: int
    step: float


def ports_of(instance: Instance) -> list[str]:
    return sorted(
        (p for p in instance.port if instance.tanks_at[p]),
        key=lambda port: port != home_of(instance),
    )


def tanks_of(instance: Instance) -> list[Tank]:
    return [tank for port in ports_of(instance) for tank in instance.tanks_at[port]]


def holds_of(instance: Instance, ship: int) -> list[tuple[str, dict[str, float]]]:
    """Largest first."""
    vessel = instance.vessels[ship]
    own = sorted(instance.holds(vessel).items(), key=lambda hold: -max(hold[1].values()))
    return own or [
        ("", {k: vessel.capacity * (k == only) for k in instance.products})
        for only in instance.products
    ]


def _first_ends(instance: Instance, ports: list[str]) -> NDArray[np.int64]:
    horizon = instance.horizon
    ends = np.zeros((len(instance.vessels), len(ports), horizon + 1), np.int64)
    for v, vessel in enumerate(instance.vessels):
        for p, port in enumerate(ports):
            days = instance.terms(vessel, port).operating_days
            ends[v, p] = np.minimum(np.arange(horizon + 1) + days - 1, horizon)
            for closed in instance.closed_days(port):
                ends[v, p, max(0, closed - days + 1) : closed + 1] = horizon
    return np.minimum.accumulate(ends[:, :, ::-1], axis=2)[:, :, ::-1].copy()


def compile_tables(instance: Instance) -> Tables:
    ports = ports_of(instance)
    tanks = tanks_of(instance)
    ships = instance.vessels
    products = instance.products
    level, span = np.array([pressure_of(instance, tank) for tank in tanks]).transpose(1, 0, 2)
    draws = np.zeros((len(products), len(instance.tanks_at[ports[0]])))
    for k, product in enumerate(products):
        for tank, share in instance.tanks_used(ports[0], product):
            draws[k, tanks.index(tank)] = share
    own_holds = [holds_of(instance, ship) for ship in range(len(ships))]
    holds = np.zeros((len(ships), max(map(len, own_holds)), len(products)))
    outage_end = np.tile(np.arange(instance.horizon + 1), (len(ships), 1))
    next_outage = np.full_like(outage_end, instance.horizon)
    for v, vessel in enumerate(ships):
        holds[v, : len(own_holds[v])] = [[hold[k] for k in products] for _, hold in own_holds[v]]
        for outage in reversed(instance.outages_of(vessel)):
            outage_end[v, outage.first_day : outage.last_day + 1] = outage_end[
                v, min(instance.horizon, outage.last_day + 1)
            ]
            next_outage[v, : outage.first_day] = outage.first_day
    terms = [[instance.terms(vessel, port) for port in ports] for vessel in ships]
    ways: Any = [
        [
            [
                (instance.terms(v, b).allowed and passage(instance, v, a, b)) or (NO_LEG, 0)
                for b in ports
            ]
            for a in ports
        ]
        for v in ships
    ]
    windows = [
        sorted((w.last_day, w.first_day) for w in instance.windows if w.port == port)
        for port in ports
    ]
    step = quantity_step(instance)
    first_tank = np.cumsum([0, *(len(instance.tanks_at[port]) for port in ports)])
    product_of = np.array([products.index(tank.product) for tank in tanks])
    price = np.array([instance.penalties(tank) for tank in tanks])
    unserved = np.add.reduceat(price * np.maximum(0, level - span), first_tank[:-1]).cumsum(axis=1)
    needs, bases = (level - span).max(axis=1), first_tank[1]
    return Tables(
        first_tank,
        product_of,
        np.array(
            [(step * max(1, np.ceil(t.min_quantity / step - 1e-9)), t.max_quantity) for t in tanks],
            float,
        ),
        level - span,
        np.maximum.accumulate(level - span, axis=1),
        np.minimum.accumulate(level[:, ::-1], axis=1)[:, ::-1].copy(),
        price,
        np.pad(unserved, ((0, 0), (1, 0))),
        needs[:bases] - np.maximum(0, needs[bases:]) @ draws[product_of[bases:]],
        draws,
        np.floor(holds * draws.any(axis=1) / step + 1e-9) * step,
        np.array(
            [
                [min(v.capacity, t.max_load) for t in row]
                for v, row in zip(ships, terms, strict=True)
            ],
            float,
        ),
        np.array([[t.operating_days for t in row] for row in terms]),
        np.array(ways)[..., 0].astype(np.int64),
        np.array(ways, float)[..., 1].copy(),
        np.array([(vessel.start_day, instance.last_day(vessel)) for vessel in ships]),
        outage_end,
        next_outage,
        _first_ends(instance, ports),
        np.array([days[::-1] for own in windows for days in own], np.int64).reshape(-1, 2),
        np.cumsum([0, *map(len, windows)]),
        np.array([vessel.hire + instance.port[ports[0]].fee for vessel in ships], float),
        instance.horizon,
        float(step),
    )
