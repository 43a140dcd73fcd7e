"""Small random instances with any mix of rules, and the same instance in other units and words."""

import itertools
import random
from dataclasses import replace
from math import inf

from hypothesis import strategies as st

from mirp import (
    Access,
    Closure,
    Compartment,
    InputError,
    Instance,
    Leg,
    Order,
    Outage,
    Port,
    Recipe,
    Tank,
    Transfer,
    Vessel,
    Window,
)
from mirp.core.records import TABLES
from mirp.core.units import rescaled
from mirp.solving.registry import METHODS, obstacle

KEYWORDS = {"role", "breach", "direction"}


def instances(method="mip"):
    """Instances of a few days that the method accepts."""
    return st.randoms(use_true_random=True).map(lambda draw: mixed_case(draw, method))


def mixed_case(draw, method="mip", countable=False, commitments=0.2):
    """With `countable`, every quantity is 0, 1 or 2 lots, and brute force can try all plans.

    `commitments` is the chance of closing stocks, and that of orders.
    """
    if isinstance(draw, int):
        draw = random.Random(draw)
    while True:
        try:
            case = _Case(draw, method, countable)
            instance = case.with_commitments(case.instance(), commitments)
        except InputError:
            continue
        if not obstacle(method, instance):
            return instance


class _Case:
    def __init__(self, draw, method, countable):
        self.draw, self.countable, self.handles = draw, countable, METHODS[method].handles
        self.refinery = "round_trip" in self.handles and "must_call" not in self.handles
        self.charter, self.barge = method == "bpc", method == "cp-barge"
        self.density = draw.choice([0.5, 1, 1, 1.6])
        self.decimals = draw.choice([0, 0, 1, 2, 15])
        self.all_full = "split_cargo" not in self.handles or self.uses("full_cargo", 0.15)
        self.several = not self.charter and self.uses("several_products", 0.3)
        self.vessels = 1 if countable else draw.choice([1, 2, 2, 2, 3])
        self.horizon = draw.randint(4, 10 - self.vessels - self.several + 2 * self.all_full)
        self.cargo = 2 if countable else draw.randint(6, 12)
        if countable:
            self.horizon = 3 if self.several else 4
        self.lots = countable or self.uses("lot_size", 0.15)

    def uses(self, rule, chance=0.15):
        return rule in self.handles and self.draw.random() < chance * self.density

    def maybe(self, rule, value, default, chance=0.15):
        return value if self.uses(rule, chance) else default

    def number(self, low, high):
        return round(self.draw.uniform(low, high), self.decimals)

    def share(self, low, high):
        """A part of a cargo."""
        return self.number(low * self.cargo, high * self.cargo) or 1

    def daily(self, low, high):
        return [self.number(low, high) for _ in range(self.horizon)]

    def days(self):
        first = self.draw.randrange(self.horizon)
        return first, min(self.horizon - 1, first + self.draw.randint(0, 2))

    def places(self):
        draw = self.draw
        places = [("A", "supply", "x"), ("B", "demand", "x")]
        third = "demand" if self.refinery else draw.choice(["supply", "demand", "demand"])
        if not self.several:
            return places + [("C", third, "x")] * (draw.random() < 0.7)
        supplier = "A" if self.refinery else draw.choice("AABC")
        takers = draw.sample([port for port in "BC" if port != supplier], 1)
        places += [(supplier, "supply", "y"), (takers[0], "demand", "y")]
        if self.uses("recipes", 0.5) and supplier == "A":
            return places + [("C", "demand", "mix")]
        return places + [("C", third, "x")] * (draw.random() < 0.4)

    def tank(self, port, role, product):
        draw, cargo, supplies = self.draw, self.cargo, role == "supply"
        kinds = [("lost", "losses")] * 3 + [("backlog", "backlog"), ("hard", "hard_limits")]
        breach = draw.choice([kind for kind, rule in kinds if rule in self.handles])
        capacity = self.share(1.2, 3)
        pressure = draw.uniform(0.2, 0.6) if breach == "hard" else draw.uniform(0.5, 1)
        initial = round(capacity * (pressure if supplies else 1 - pressure), self.decimals)
        most = cargo * (0.2 if breach == "hard" else 0.4)
        penalty = self.daily(1, 12) if draw.random() < 0.25 else self.number(1, 12)
        if self.uses("varying_limits"):
            capacity = [capacity, *(capacity + x for x in self.daily(-0.2 * cargo, cargo)[1:])]
        minimum = self.share(0.05, 0.2) if draw.random() < 0.15 else 0
        free = self.refinery and supplies
        return Tank(
            port, role, inf if draw.random() < 0.07 else capacity, initial,
            self.daily(0, most) if draw.random() < 0.3 else self.number(0.3 * most, most), product,
            minimum=self.maybe("varying_limits", self.daily(0, 0.2 * cargo), minimum, 0.07),
            breach=breach, penalty=0 if breach == "hard" else penalty,
            daily_loss_share=self.maybe("loss_limits", 0.6, inf) if breach == "lost" else inf,
            total_loss_limit=self.maybe("loss_limits", self.share(0.3, 1), inf) if breach == "lost" else inf,
            full_cargo=self.all_full or (self.barge and not supplies) or self.uses("full_cargo"),
            min_quantity=0 if free else self.maybe("quantity_limits", self.share(0.1, 0.6), 0, 0.25),
            max_quantity=inf if free else self.maybe("quantity_limits", self.share(0.6, 1.1), inf),
            revenue=self.maybe("revenue", draw.choice([self.number(1, 5), self.daily(0, 5)]), 0),
            contract=self.maybe("contracts", self.share(0.5, 2), 0),
            contract_penalty=self.number(1, 5) * ("contracts" in self.handles),
        )  # fmt: skip

    def vessel(self, name, ports):
        draw, refinery, charter = self.draw, self.refinery, self.charter
        capacity = 2 if self.countable else self.share(0.7, 1.2)
        part = draw.choice([1, 2]) if self.countable else min(capacity, self.share(0.2, 1.6))
        round_trip = refinery or self.uses("round_trip", 0.2)
        vessel = Vessel(
            name, capacity, "A" if refinery else draw.choice(["A", "A", *ports]), draw.choice([0, 0, 1, 2]),
            vessel_class=draw.choice(["", "", "", "fast"]),
            cargo=self.maybe("opening_cargo", capacity if self.all_full else part, 0, 0.25),
            cargo_product=draw.choice("xy") if self.several else "",
            end_day=self.maybe("end_day", draw.randint(2, self.horizon), None),
            boil_off=self.maybe("boil_off", 1, 0, 0.3 * (self.all_full and not self.several)),
            hire=self.maybe("hire", self.number(1, 15), 0, 0.25),
            demurrage=self.maybe("demurrage", self.number(1, 4), 0, 0.25),
            must_call=self.uses("must_call", 0.2),
            ends_empty=refinery or charter or self.uses("ends_empty"),
            round_trip=round_trip,
            single_voyage=charter or (not (self.several or round_trip) and self.uses("single_voyage")),
        )  # fmt: skip
        owes = vessel.must_call or vessel.ends_empty
        if not owes and self.uses("lost_day", 0.1):
            return replace(vessel, lost_day=vessel.start_day + draw.randint(1, self.horizon))
        return vessel

    def fleet(self, ports):
        """Later vessels often differ from the first in one field alone, which tempts a model to pool them."""
        draw, first = self.draw, self.vessel("V0", ports)
        fleet = [first]
        for index in range(1, self.vessels):
            other = self.vessel(f"V{index}", ports)
            differing = [key for key, value in vars(other).items() if value != getattr(first, key)]
            key = draw.choice(differing[1:] or differing)
            alike = replace(first, **{"name": other.name, key: getattr(other, key)})
            fleet.append(alike if draw.random() < 0.7 else other)
        return fleet

    def port(self, name):
        return Port(
            name, self.maybe("berths", self.draw.choice([1, 1, 2]), None, 0.5),
            self.number(0, 3), self.maybe("full_between_regions", "R", "", 0.3),
            self.maybe("min_gap", self.draw.randint(1, 3), 0),
            self.maybe("operating_days", 2, 1, 0.1),
            self.maybe("max_load", self.share(0.5, 1.3), inf, 0.1),
            (self.refinery and name == "A") or self.uses("arrive_empty", 0.15 * (name == "A")),
        )  # fmt: skip

    def legs(self, ports, fleet):
        draw, legs = self.draw, []

        def leg(origin, destination, kind=""):
            return Leg(origin, destination, draw.choice([1, 1, 2, 3]), self.number(1, 9), kind)

        for a, b in itertools.combinations(ports, 2):
            legs += [leg(a, b)] * (draw.random() < 0.88) + [leg(b, a)] * (draw.random() < 0.15)
        if any(vessel.vessel_class for vessel in fleet):
            legs.append(leg("A", "B", "fast"))
        return legs

    def access(self, vessel, port):
        return Access(
            vessel.name, port, not self.uses("access", 0.4),
            self.maybe("max_load", self.share(0.5, 1.3), None, 0.4),
            self.maybe("operating_days", 2, None, 0.3), 2 * vessel.boil_off or None,
        )  # fmt: skip

    def compartments(self, vessel):
        if self.countable:
            return [Compartment(vessel.name, "fore", 2)]
        rows = [Compartment(vessel.name, name, self.share(0.3, 0.7)) for name in ("fore", "aft")]
        special = Compartment(vessel.name, "aft", self.share(0.2, 0.6), "x")
        return rows + [special] * (self.draw.random() < 0.3)

    def instance(self):
        draw, places = self.draw, self.places()
        ports = sorted({port for port, _, _ in places})
        ports += ["Depot"] * (not self.refinery and draw.random() < 0.07)
        fleet = self.fleet(ports)
        stowed = (self.barge and self.several) or self.uses(
            "compartments", 0.15 + 0.4 * self.several
        )
        windowed, share = draw.choice(ports), draw.choice([0.5, 0.25, 0.3])
        port, _, product = draw.choice(places)
        transfer = draw.choice([1, -1]) * self.share(0.1, 0.3)
        return Instance(
            self.horizon, [self.port(name) for name in ports], [self.tank(*place) for place in places],
            fleet, self.legs(ports, fleet),
            access=[self.access(draw.choice(fleet), draw.choice(ports))] * self.uses("access", 0.25),
            compartments=[row for vessel in fleet for row in self.compartments(vessel)] * stowed,
            recipes=[Recipe("mix", "x", share), Recipe("mix", "y", 1 - share)] * (places[-1][2] == "mix"),
            windows=[Window(windowed, *self.days()) for _ in range(2)] * self.uses("windows", 0.2),
            outages=[Outage(draw.choice(fleet).name, *self.days(), draw.random() < 0.3)] * self.uses("outages", 0.25),
            transfers=[Transfer(port, self.days()[0], transfer, product)] * self.uses("transfers"),
            closures=[Closure(draw.choice(ports), *self.days())] * self.uses("closures"),
            full_between_regions=self.uses("full_between_regions"),
            repeat_calls=not self.uses("no_repeat_calls", 0.25),
            lot_size=self.lots * (1 if self.countable else draw.choice([1, 2, 0.5])),
            penalty_discount=draw.choice([1, 1, 1, 0.95]),
            attempt_cost=self.maybe("timing", 0.1, 0),
            early_finish_reward=self.maybe("timing", 0.2, 0),
            window_penalty=self.maybe("soft_windows", self.number(1, 9), None, 0.5),
        )  # fmt: skip

    def with_commitments(self, instance, chance):
        """They have their own random numbers, so that a seed gives the same case with and without."""
        self.draw = draw = random.Random(repr(instance.legs) + repr(instance.tanks))
        if "closing_stock" in self.handles and draw.random() < chance:
            instance = replace(instance, tanks=[self.closed(tank) for tank in instance.tanks])
        if "orders" in self.handles and draw.random() < chance:
            tanks = list(instance.tanks)
            places = [draw.choice(tanks) for _ in range(2)]
            orders = [self.order(draw.choice(places)) for _ in range(draw.randint(1, 4))]
            for place in {(order.port, order.product): None for order in orders}:
                without = [tank for tank in tanks if (tank.port, tank.product) != place]
                if draw.random() < 0.5 and _is_valid(instance, tanks=without, orders=orders):
                    tanks = without
            instance = replace(instance, tanks=tanks, orders=orders)
        return instance

    def closed(self, tank):
        if self.draw.random() < 0.4:
            return tank
        penalty = self.draw.choice([None, self.number(0, 6), self.number(6, 30)])
        easier = self.number(-0.3 * self.cargo, (0.3 if penalty else 0.8) * self.cargo)
        stock = max(0, tank.initial + easier * (1 if tank.supplies else -1))
        return replace(tank, closing_stock=stock, closing_penalty=penalty)

    def order(self, tank):
        draw, (first, last) = self.draw, self.days()
        quantity = draw.choice([1, 1, 2]) if self.countable else self.share(0.2, 1)
        penalty = draw.choice([None, None, 0, self.number(1, 12), self.number(1, 12)])
        revenue = self.maybe("orders", self.number(1, 12), 0, 0.4)
        if penalty is None and not revenue:  # firm, so it needs time
            last = draw.randint(max(last, self.horizon - 2), self.horizon - 1)
        direction = "lift" if tank.supplies else "deliver"
        return Order(tank.port, first, last, quantity, tank.product, direction, penalty, revenue)


def _is_valid(instance, **changes):
    try:
        return bool(replace(instance, **changes))
    except InputError:
        return False


def with_a_giant(instance, draw):
    """One tank or penalty becomes huge, as when a user writes 1e9 for "plenty" or "never"."""
    tank, huge = draw.choice(instance.own_tanks or instance.tanks), 10.0 ** draw.randint(5, 11)
    choices = [{"capacity": huge}, {"capacity": 2 * huge, "initial": huge}]
    changes = draw.choice(choices + [{"penalty": huge}] * 2 * (tank.breach != "hard"))
    tanks = [replace(t, **changes) if t is tank else t for t in instance.tanks]
    return replace(instance, tanks=tanks)


def in_other_units(instance, draw):
    """The instance with its quantities times 1e-3 to 1e9 and in another currency, and that currency's rate."""
    while True:
        quantity, currency = 10.0 ** draw.randint(-3, 9), 10.0 ** draw.randint(-3, 5)
        if draw.random() < 0.5:
            quantity, currency = 10 ** draw.uniform(-3, 9), 10 ** draw.uniform(-3, 5)
        try:
            return rescaled(instance, quantity, currency), currency
        except InputError:  # a number passed the largest that a table may hold
            continue


def in_other_words(instance, draw):
    """Other names, and rows in another order. Compartments keep theirs, as an opening cargo fills them in it."""
    names = {}

    def renamed(row):
        text = {k: v for k, v in vars(row).items() if v and isinstance(v, str)}
        for key in text.keys() - KEYWORDS:
            names.setdefault(text[key], None)
        for old in sorted(name for name in names if names[name] is None):
            names[old] = f"{draw.randrange(100)} {old}"
        return replace(row, **{k: names[v] for k, v in text.items() if k not in KEYWORDS})

    tables = {table: [renamed(row) for row in getattr(instance, table)] for table in TABLES}
    for table in TABLES:
        if table != "compartments":
            draw.shuffle(tables[table])
    return replace(instance, **tables)


def with_a_rule_dropped(instance, draw):
    """Every plan of the instance is a plan of this one, at no higher cost. None if no rule can go."""

    def each(table, **changes):
        return {table: [replace(row, **changes) for row in getattr(instance, table)]}

    recalled = any(vessel.round_trip for vessel in instance.vessels)  # which can be a way to sail
    choices = [
        {"windows": ()}, {"closures": ()}, {"lot_size": 0}, {"repeat_calls": True},
        {"full_between_regions": False}, {} if recalled else {"outages": ()},
        each("ports", berths=None), each("ports", min_gap=0), each("ports", max_load=inf),
        each("ports", arrive_empty=False), each("access", allowed=True),
        each("tanks", min_quantity=0), each("tanks", max_quantity=inf), each("tanks", full_cargo=False),
        each("tanks", total_loss_limit=inf), each("tanks", daily_loss_share=inf),
        each("tanks", contract=0), each("vessels", must_call=False), each("vessels", end_day=None),
        each("vessels", ends_empty=False), each("vessels", single_voyage=False),
        each("tanks", closing_stock=None, closing_penalty=None), each("orders", penalty=0),
        each("vessels", demurrage=0), {} if instance.outages else each("vessels", round_trip=False),
    ]  # fmt: skip
    for changes in draw.sample(choices, len(choices)):
        try:
            if (looser := replace(instance, **changes)) != instance:
                return looser
        except InputError:  # boil-off needs full cargoes
            continue
    return None
