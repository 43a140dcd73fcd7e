"""Small instances for tests, and a brute-force solver that knows only the checker."""

import itertools
import random
from dataclasses import replace
from math import inf

import mirp
from mirp import (
    Access,
    Call,
    Closure,
    Compartment,
    Instance,
    Leg,
    Outage,
    Plan,
    Port,
    Recipe,
    Tank,
    Transfer,
    Vessel,
    Window,
)


def shuttle(**changes):
    """One vessel between one supply tank and one demand tank."""
    parts = {
        "horizon": 12,
        "ports": [Port("A", berths=1, fee=5), Port("B", berths=1, fee=7)],
        "tanks": [Tank("A", "supply", 200, 80, 5), Tank("B", "demand", 100, 40, 5)],
        "vessels": [Vessel("V", 50, "A")],
        "legs": [Leg("A", "B", 3, 100)],
    }
    for name, change in changes.items():
        table, _, index = name.rpartition("_")
        if table in parts and index.isdigit():
            parts[table][int(index)] = replace(parts[table][int(index)], **change)
        else:
            parts[name] = change
    return Instance(**parts)


def with_buyer(*orders, **changes):
    """The shuttle with a port C that has no tank, two days from A and from B. B needs no call."""
    base = shuttle(**{"tanks_1": {"initial": 60}} | changes)
    legs = [*base.legs, Leg("A", "C", 2, 30), Leg("B", "C", 2, 30)]
    return replace(base, ports=[*base.ports, Port("C")], legs=legs, orders=orders)


def named(name):
    instance = shuttle()
    return replace(
        instance,
        name=name,
        ports=[replace(instance.ports[0], name=name), instance.ports[1]],
        tanks=[
            replace(instance.tanks[0], port=name, product=name),
            replace(instance.tanks[1], product=name),
        ],
        vessels=[replace(instance.vessels[0], name=name, start_port=name)],
        legs=[replace(instance.legs[0], origin=name)],
    )


def full_cargo_case(seed, horizon=7, vessels=2):
    draw = random.Random(seed)
    names = ["L", "D1", "D2"]
    tanks = []
    for name in names:
        rate = [draw.randint(1, 4) * (2 if name == "L" else 1) for _ in range(horizon)]
        penalty = (
            [draw.randint(3, 9) for _ in range(horizon)] if seed % 3 == 0 else draw.randint(3, 9)
        )
        tanks.append(
            Tank(
                name, "supply" if name == "L" else "demand", draw.randint(11, 16),
                draw.randint(6, 11) if name == "L" else draw.randint(0, 5), rate,
                breach="lost", penalty=penalty, full_cargo=True,
                contract=draw.choice([0, 12]) * (name != "L"), contract_penalty=2,
            )
        )  # fmt: skip
    fleet = []
    for index in range(vessels):
        capacity, port = draw.choice([8, 8, 10]), draw.choice(names)
        fleet.append(
            Vessel(
                f"V{index}", capacity, port, draw.randint(0, 2), cargo=capacity * (port != "L"),
                must_call=draw.random() < 0.5, boil_off=seed % 2,
            )
        )  # fmt: skip
    return Instance(
        horizon,
        [Port(name, 1, draw.randint(0, 3), min_gap=draw.choice([0, 2])) for name in names],
        tanks,
        fleet,
        [Leg("L", name, draw.randint(1, 3), draw.randint(2, 9)) for name in names[1:]],
        penalty_discount=draw.choice([1, 0.99]),
        early_finish_reward=draw.choice([0, 0.01]),
    )


def any_rules_case(seed):
    """One vessel with room for two lots, under a random choice of all the rules."""
    draw = random.Random(seed)
    horizon, names = 6, ["A", "B", "C"]

    def maybe(value, default, chance=0.2):
        return value if draw.random() < chance else default

    several = draw.random() < 0.4
    places = [
        ("A", "supply", "x"),
        ("B", "demand", "x"),
        ("C", draw.choice(["supply", "demand"]), "x"),
    ]
    if several:
        places[2:] = [
            ("A", "supply", "y"),
            ("C", "demand", maybe("mix", "y", 0.4)),
            ("B", "demand", "y"),
        ]
    tanks = []
    for port, role, product in places:
        breach = draw.choice(["lost", "lost", "backlog", "hard"])
        tanks.append(
            Tank(
                port, role, maybe([4, 4, 3, 4, 5, 5], 4), 2 if role == "supply" else 1,
                draw.choice([0, 0.1] if breach == "hard" else [0.5, 1]), product,
                minimum=maybe(0.25, 0), breach=breach,
                penalty=0 if breach == "hard" else draw.randint(5, 20),
                daily_loss_share=maybe(0.8, inf, 0.1) if breach == "lost" else inf,
                total_loss_limit=maybe(4, inf, 0.1) if breach == "lost" else inf,
                full_cargo=maybe(True, False), min_quantity=1, max_quantity=maybe(1, inf, 0.1),
                revenue=maybe(3, 0), contract=maybe(2, 0), contract_penalty=2,
            )
        )  # fmt: skip
    blended = any(tank.product == "mix" for tank in tanks)
    vessel = Vessel(
        "V", 2, maybe("B", "A"), maybe(1, 0), cargo=maybe(1, 0), cargo_product="x",
        end_day=maybe(4, None), hire=maybe(3, 0), demurrage=maybe(2, 0, 0.4),
        must_call=maybe(True, False), ends_empty=maybe(True, False), round_trip=maybe(True, False, 0.4),
    )  # fmt: skip
    vessel = replace(vessel, single_voyage=seed % 4 == 0 and not several and not vessel.round_trip)
    ports = [
        Port(
            name, 1, draw.randint(0, 2), maybe("R", ""), maybe(2, 0, 0.1), maybe(2, 1, 0.15),
            maybe(1, inf, 0.1), maybe(True, False, 0.3 if name == "A" else 0),
        )
        for name in names
    ]  # fmt: skip
    outage = draw.randint(0, 4)
    return Instance(
        horizon, ports, tanks, [vessel],
        [Leg(a, b, draw.choice([1, 1, 2]), draw.randint(1, 6)) for a, b in itertools.combinations(names, 2)],
        access=maybe([Access("V", "C", False)], [], 0.1),
        compartments=maybe([Compartment("V", "fore", 2)], [], 0.6 * several),
        recipes=[Recipe("mix", "x", 0.5), Recipe("mix", "y", 0.5)] * blended,
        windows=maybe([Window("A", 0, 2), Window("A", 2, 4)], []),
        outages=maybe([Outage("V", outage, outage + draw.randint(0, 1), seed % 3 == 0)], [], 0.4),
        closures=[Closure("B", 2, 2)] * (seed % 7 == 0),
        transfers=maybe([Transfer("B", 2, 0.5, "x")], []),
        full_between_regions=maybe(True, False), repeat_calls=maybe(False, True, 0.4), lot_size=1,
        attempt_cost=maybe(0.1, 0), early_finish_reward=maybe(0.1, 0), window_penalty=maybe(4, None, 0.5),
    )  # fmt: skip


# Rules that no later call can mend, so that a route which breaks one need not be extended.
FINAL = {
    "leg", "travel_time", "on_board", "capacity", "full_cargo", "access", "end_day", "mixing",
    "compartment", "min_quantity", "max_quantity", "repeat_calls", "min_gap", "window", "berths",
    "single_voyage", "closure", "unordered",
}  # fmt: skip


def routes(instance, vessel, quantities, calls=(), first_day=0):
    yield calls
    compartment = next(iter(instance.holds(vessel)), "")
    for day, port in itertools.product(range(first_day, instance.horizon), instance.port):
        products = [k for k in instance.products if instance.tanks_used(port, k)]
        for amounts in itertools.product([0, *quantities], repeat=len(products)):
            rows = tuple(
                Call(vessel.name, port, day, q, k, compartment)
                for k, q in zip(products, amounts, strict=True)
                if q
            )
            empty = [(Call(vessel.name, port, day, 0, k, compartment),) for k in products]
            for call in [rows] if rows else empty:
                broken = mirp.check(instance, Plan(calls + call)).violations
                if FINAL.isdisjoint(violation.rule for violation in broken):
                    yield from routes(instance, vessel, quantities, calls + call, day + 1)
                    break  # one empty call is as good as another


def feasible_plans(instance, quantities=None):
    def can_end(vessel, calls):
        broken = mirp.check(instance, Plan(calls)).violations
        return not any(
            rule == "ends_empty" and text.startswith(f"{vessel.name} ") for rule, text in broken
        )

    choices = [
        [
            r
            for r in routes(instance, v, quantities or {v.capacity, v.capacity - v.boil_off})
            if can_end(v, r)
        ]
        for v in instance.vessels
    ]
    for chosen in itertools.product(*choices):
        plan = Plan(itertools.chain(*chosen))
        if (verdict := mirp.check(instance, plan)).feasible:
            yield plan, verdict


def brute_force(instance, quantities=None):
    """The least cost over all plans, or None if there is none."""
    return min((verdict.cost for _, verdict in feasible_plans(instance, quantities)), default=None)
