"""Barge supply and delivery, in the size of the two cases of Giles and van Hoeve."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mirp.barge.tow_bound import least_loss
from mirp.checker import check
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Compartment, Leg, Port, Tank, Transfer, Vessel, Window
from mirp.planted import Planted, envelope, moved_by_day, proven


class Size(NamedTuple):
    suppliers: int
    tows_en_route: int
    tows: int
    horizon: int
    makes: dict[str, tuple[str, ...]]
    takes: dict[str, tuple[str, ...]]


CASE = Size(
    4,
    7,
    20,
    92,
    {"Plant 1": ("Product 2", "Product 3"), "Plant 2": ("Product 1",)},
    {"Customer 1": ("Product 2",), "Customer 2": ("Product 3",), "Plant 2": ("Product 3",)},
)
SIZES = {
    "tiny": Size(2, 2, 2, 7, {"Plant 1": ("Product 1",)}, {"Customer 1": ("Product 1",)}),
    "case1": CASE,
    "case2": CASE,
}
HORIZONS, TINY_HORIZONS = (20, 366), (7, 14)
FEED, DEPOT, BARGES, BARGE = "Feed", "Depot", ("Barge 1", "Barge 2"), 500
LEAST_BUSY = 0.8
HIRE, OUTSIDE_A_WINDOW = 2000, 200


class Style(NamedTuple):
    """How the planted plan sails, and how closely the tanks are fitted to it."""

    nearness: float  # how strongly a tow prefers a near port
    product_trips: float  # the share of calls at a plant that load a product
    hunger: float  # the plants' use of feed, over what arrives; the opening stock makes up the rest
    feed_room: float  # above the plan's highest stock
    product_room: float


LOOSE, TIGHT = Style(1, 0.5, 1, 3 * BARGE, BARGE), Style(3, 0.3, 1.05, 6 * BARGE, 2 * BARGE)
LEAST_SHORTAGE = 100  # that a tight case must have with one tow fewer


def generate(
    size: str,
    random: Generator,
    horizon: int | None,
    name: str,
    *,
    tows: int | None = None,
    priced: bool = False,
    tight: bool = False,
    hired: bool | None = None,
) -> Instance:
    """`tows` keeps the first so many. A `tight` case cannot do without its last tow en route.

    `priced` gives the cost model that the paper compares with. In it the tows en route are already
    `hired` if the case is tight, unless that option says otherwise.
    """
    for option, value in {"tight": tight, "hired": False if hired is None else hired}.items():
        if not isinstance(value, bool):
            raise InputError(f"The option {option} is {value!r}. Give true or false.")
    if hired and not priced:
        raise InputError("The option hired belongs to the cost model. Give priced=true as well.")
    name += "-tight" * tight
    instance = plant(size, random, horizon, name, tight)[0]
    if tows is not None:
        if type(tows) is not int or not 1 <= tows <= len(instance.vessels):
            raise InputError(f"The option tows is {tows!r}. Give 1 to {len(instance.vessels)}.")
        instance = replace(
            instance.with_vessels(instance.vessels[:tows]), name=f"{name}-{tows}-tows"
        )
    return with_prices(instance, tight if hired is None else hired) if priced else instance


def with_prices(instance: Instance, hired: bool) -> Instance:
    """Tows have a price, as have overflow and pickups outside a window.

    The tows en route, if `hired` as in section 4.3, must call and so are paid for in every plan.
    """
    tows = (
        replace(tow, hire=HIRE, must_call=hired and tow.start_port != DEPOT)
        for tow in instance.vessels
    )
    overflows = (
        replace(t, breach="lost", penalty=1) if t.supplies and t.rate else t for t in instance.tanks
    )
    return replace(
        instance,
        name=f"{instance.name}-priced",
        vessels=tuple(tows),
        tanks=tuple(overflows),
        window_penalty=OUTSIDE_A_WINDOW,
    )


def busy_share(instance: Instance, plan: Plan) -> float:
    """The share of the used tows' days that are sailing or working. Tows en route sail until they arrive."""
    spells, used = check(instance, plan).activities, {call.vessel for call in plan.rows}
    busy = (spells["end"] - spells["start"])[spells["activity"] != "waiting"].sum()
    return float(busy + sum(instance.vessel[name].start_day for name in used)) / (
        len(used) * instance.horizon
    )


def plant(
    size: str, random: Generator, horizon: int | None, name: str, tight: bool = False
) -> Planted:
    style = TIGHT if tight else LOOSE
    shape = SIZES[size]._replace(horizon=horizon or SIZES[size].horizon)
    # Both cases of a seed share their river.
    seed = random.bit_generator.seed_seq.entropy[0]  # type: ignore[attr-defined]
    suppliers = [f"Supplier {i + 1}" for i in range(shape.suppliers)]
    places = list(dict.fromkeys([*suppliers, *shape.makes, *shape.takes]))
    miles = dict(zip(places, np.random.default_rng(seed).random((len(places), 2)), strict=True))
    if tight:  # the suppliers lie upriver of the plants, and the customers between them
        for port, (along, across) in miles.items():
            reach = 0 if port in suppliers else 0.55 if port in shape.makes else 0.3
            miles[port] = np.array([reach + 0.25 * along, 0.5 * across])
    stretch = 1.5 if size == "tiny" else 6
    legs = [
        Leg(
            a, b, 1 + (size != "tiny") + round(stretch * float(np.linalg.norm(miles[a] - miles[b])))
        )
        for a, b in combinations(places, 2)
    ]

    def attempt(_: int) -> Planted | None:
        vessels, calls = _sail(shape, style, suppliers, legs, random)
        if not all(
            any(call[1::3] == (port, k) for call in calls)
            for port in shape.takes
            for k in shape.takes[port]
        ):
            return None
        tanks, transfers = _tanks(shape, style, suppliers, calls, random)
        instance = Instance(
            shape.horizon,
            (
                *(Port(port, None if port.startswith("Customer") else 1) for port in places),
                Port(DEPOT),
            ),
            tuple(tanks),
            tuple(vessels),
            (*legs, *(Leg(DEPOT, port, 1) for port in places)),
            compartments=tuple(Compartment("Tow", barge, BARGE) for barge in BARGES),
            windows=tuple(_windows(shape, suppliers, calls, random)),
            transfers=tuple(transfers),
            name=name,
            unit="t",
        )
        if size != "tiny" and busy_share(instance, Plan(calls)) < LEAST_BUSY:
            return None
        one_fewer = instance.with_vessels(vessels[: shape.tows_en_route - 1])
        if tight and least_loss(one_fewer) < LEAST_SHORTAGE:
            return None
        return instance, Plan(calls)

    instance, plan = proven(attempt)
    return (_starved(instance, random), plan) if size == "tiny" and not tight else (instance, plan)


def _starved(instance: Instance, random: Generator) -> Instance:
    """A tiny case uses more feed than its plan brings, so that its optimum is seldom simply zero."""
    hunger = random.uniform(1, 2.2)
    tanks = (
        replace(t, rate=float(round(instance.daily(t.rate)[0] * hunger)))
        if t.breach == "lost"
        else t
        for t in instance.tanks
    )
    return replace(instance, tanks=tuple(tanks))


def _sail(
    shape: Size, style: Style, suppliers: list[str], legs: list[Leg], random: Generator
) -> tuple[list[Vessel], list[Call]]:
    """Each tow fetches feed from a near supplier and, now and then, takes products on from the plant."""
    days = {
        pair: leg.days
        for leg in legs
        for pair in ((leg.origin, leg.destination), (leg.destination, leg.origin))
    }
    plants, taken = list(shape.makes), defaultdict[str, set[int]](set)
    vessels, calls = [], list[Call]()
    for number in range(1, shape.tows_en_route + 1):
        laden = random.random() < 0.5
        port = str(random.choice(plants if laden else suppliers))
        day = int(random.integers(shape.horizon // 14 + 2))
        vessels.append(
            Vessel(f"Tow {number}", 2 * BARGE, port, day, "Tow", 2 * BARGE * laden, FEED * laden)
        )
        cargo = dict.fromkeys(BARGES, (FEED, BARGE)) if laden else {}
        while (day := next(d for d in range(day, 10**6) if d not in taken[port])) < shape.horizon:
            taken[port].add(day)
            unloads = {
                b: load
                for b, load in cargo.items()
                if load[0] in (*shape.takes.get(port, ()), *[FEED] * (port in plants))
            }
            cargo = {barge: load for barge, load in cargo.items() if barge not in unloads}
            goods = [
                k
                for k in shape.makes.get(port, ())
                if any(k in taken_there for taken_there in shape.takes.values())
            ]
            loads = {}
            if port in suppliers:
                loads = dict.fromkeys(BARGES, (FEED, BARGE))
            elif goods and not cargo and random.random() < style.product_trips:
                first = str(random.choice(goods))
                kinds = first, str(random.choice(goods)) if random.random() < 0.3 else first
                loads = {
                    barge: (k, int(random.choice([400, 450, 500, 500])))
                    for barge, k in zip(BARGES, kinds, strict=True)
                }
            calls += [
                Call(vessels[-1].name, port, day, q, k, b)
                for moves in (unloads, loads)
                for b, (k, q) in moves.items()
            ]
            cargo |= loads
            product = next(iter(cargo.values()))[0] if cargo else None
            choices = (
                suppliers
                if product is None
                else plants
                if product == FEED
                else [p for p in shape.takes if product in shape.takes[p]]
            )
            odds = np.array(
                [
                    days[port, choice] ** ((-1.0 if product else -2.0) * style.nearness)
                    for choice in choices
                ]
            )
            port, origin = str(random.choice(choices, p=odds / odds.sum())), port
            day += days[origin, port]
    spare = [
        Vessel(f"Tow {n + 1}", 2 * BARGE, DEPOT, 0, "Tow")
        for n in range(shape.tows_en_route, shape.tows)
    ]
    return vessels + spare, calls


def _windows(
    shape: Size, suppliers: list[str], calls: list[Call], random: Generator
) -> list[Window]:
    """A window around each pickup, and a few to spare."""
    windows = []
    for supplier in suppliers:
        pickups = sorted({call.day for call in calls if call.port == supplier})
        for day in sorted(
            [*pickups, *random.integers(shape.horizon, size=1 + len(pickups) // 5).tolist()]
        ):
            width = int(random.integers(2, 4) if shape.horizon < 20 else random.integers(3, 7))
            first = max(0, day - int(random.integers(width)))
            windows.append(Window(supplier, first, min(shape.horizon - 1, first + width - 1)))
    return windows


def _tanks(
    shape: Size, style: Style, suppliers: list[str], calls: list[Call], random: Generator
) -> tuple[list[Tank], list[Transfer]]:
    horizon = shape.horizon
    tanks = [
        Tank(
            port, "supply", initial=2 * BARGE * shape.tows * horizon, product=FEED, full_cargo=True
        )
        for port in suppliers
    ]
    transfers = [
        Transfer("Plant 1", day, 600, FEED)
        for day in range(int(random.integers(3, 8)), horizon, 10)
    ]

    def change(port: str, product: str, sign: int) -> np.ndarray:
        moved = sign * moved_by_day(calls, port, product, horizon)
        for transfer in transfers:
            moved[transfer.day] += transfer.quantity * (
                (transfer.port, transfer.product) == (port, product)
            )
        return moved

    for port, products in shape.makes.items():
        arrivals = change(port, FEED, 1)
        rate = float(round(style.hunger * arrivals.sum() / horizon))
        capacity, opening = envelope(arrivals - rate, 200 + 0.5 * rate, style.feed_room + 2 * rate)
        tanks.append(
            Tank(port, "demand", capacity, opening, rate, FEED, 200, "lost", 1, full_cargo=True)
        )
        for product in products:
            if not any(product in taken for taken in shape.takes.values()):
                transfers += [Transfer(port, day, -700, product) for day in range(5, horizon, 7)]
            departures = change(port, product, -1)
            rate = float(round(-departures.sum() / horizon))
            capacity, opening = envelope(departures + rate, 0.4 * BARGE, style.product_room)
            tanks.append(Tank(port, "supply", capacity, opening, rate, product, min_quantity=100))
    for port, products in shape.takes.items():
        for product in products:
            room = float(2 * change(port, product, 1).sum() + 4 * BARGE)
            tanks.append(
                Tank(port, "demand", room, product=product, full_cargo=True, min_quantity=100)
            )
    return tanks, transfers
