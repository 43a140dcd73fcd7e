"""What one vessel loads, carries and discharges, where quantities are free."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from mirp.arcflow.ledger import Terms, Variable, negated
from mirp.arcflow.time_space import Node, Stop
from mirp.arcflow.vessel_flows import Routes, Value
from mirp.core.fleet_facts import empty_call_product, movable
from mirp.core.plan import Call

# A discharge at a full-cargo tank must be more than nothing. As a share of the vessel, this is the
# least that a solver can tell from nothing.
SMALLEST_DISCHARGE = 1e-5


class SplitCargoes:
    def __init__(self, routes: Routes) -> None:
        self.routes, self.ledger = routes, routes.ledger
        self.instance, self.vessel = routes.ledger.instance, routes.network.vessel
        self.name = self.vessel.name
        self.movable = {
            port: movable(self.instance, self.vessel, port) for port in routes.network.ports
        }
        self.holds = self.instance.holds(self.vessel)
        self.quantity: dict[Stop, dict[str, Variable]] = {}
        self.moves: dict[Stop, dict[str, Variable]] = {}
        self.stowed: dict[tuple[int, str, int], dict[str, Variable]] = {}
        for stop, work in routes.work.items():
            self.limit_quantities(stop, work)
        self.carry_cargo()
        if self.holds or len(self.instance.products) > 1:
            self.keep_products_apart()
        if self.holds:
            self.count_fillings()

    def _amount(self, name: str, at: tuple[Any, ...], most: float) -> Variable:
        amount = self.ledger.variable(name, at, 0, most)
        if lot := self.instance.lot_size:
            lots = self.ledger.variable(f"{name}_lots", at, 0, int(most / lot + 1e-9), integer=True)
            self.ledger.require(f"whole_{name}", [(1, amount), (-lot, lots)], 0, 0, at=at)
        return amount

    def limit_quantities(self, stop: Stop, work: Variable) -> None:
        """A call moves each product between its least and most, or not at all. Thesis (6.8), (6.9)."""
        ledger, instance, (port, day) = self.ledger, self.instance, stop
        may_be_empty = empty_call_product(instance, port) is not None
        something = min(SMALLEST_DISCHARGE * self.vessel.capacity, instance.smallest_quantity)
        self.quantity[stop], self.moves[stop] = {}, {}
        for product, move in self.movable[port].items():
            at = (self.name, port, product, day)
            least = max(move.least, (instance.lot_size or something) * move.full)
            moves = work
            if least and (may_be_empty or len(self.movable[port]) > 1):
                moves = ledger.variable("moves", at, 0, 1, integer=True)
                ledger.require("moves_at_call", [(1, moves), (-1, work)], high=0, at=at)
            quantity = self._amount("quantity", at, move.most)
            ledger.require("most_quantity", [(1, quantity), (-move.most, moves)], high=0, at=at)
            if least:
                ledger.require("least_quantity", [(1, quantity), (-least, moves)], low=0, at=at)
            ledger.add_move(port, product, day, 1, quantity)
            self.quantity[stop][product], self.moves[stop][product] = quantity, moves
        if not may_be_empty and not any(moves is work for moves in self.moves[stop].values()):
            some = [(1.0, moves) for moves in self.moves[stop].values()]
            ledger.require("moves_something", [*some, (-1, work)], low=0, at=(self.name, *stop))

    def carry_cargo(self) -> None:
        """Cargo flows along the arcs that the vessel takes, within the limits of each."""
        ledger, network = self.ledger, self.routes.network
        balance: dict[Node | None, Terms] = defaultdict(list)
        leaving: dict[Node | None, Terms] = defaultdict(list)
        for arc, flow in zip(network.arcs, self.routes.flows, strict=True):
            if arc.most == 0:
                continue
            cargo = (arc.most, flow)
            if arc.least < arc.most:
                at = (arc.kind, *network.index(arc))
                cargo = (1, ledger.variable("cargo", at, 0, arc.most))
                ledger.require("most_cargo", [cargo, (-arc.most, flow)], high=0, at=at)
                if arc.least:
                    ledger.require("least_cargo", [cargo, (-arc.least, flow)], low=0, at=at)
            balance[arc.head].append(cargo)
            leaving[arc.tail].append(cargo)
        for (port, day), quantities in self.quantity.items():
            node, work = Node(day, True, port), self.routes.work[port, day]
            for product, quantity in quantities.items():
                move = self.movable[port][product]
                balance[node].append((move.sign, quantity))
                if move.full and move.sign < 0 and network.terms[port].boil_off:
                    balance[node].append((-network.terms[port].boil_off, work))
                if move.full and (move.sign > 0 or len(self.instance.products) == 1):
                    self._leave_with(move.most * (move.sign > 0), leaving[node], port, day, product)
        for node in filter(None, dict.fromkeys([*balance, *leaving])):
            terms = balance[node] + negated(leaving[node])
            ledger.require("cargo_flow", terms, 0, 0, at=(self.name, *node.name))

    def _leave_with(self, cargo: float, leaving: Terms, port: str, day: int, product: str) -> None:
        """After a full load or discharge, nothing else is on board."""
        capacity, work = self.vessel.capacity, self.routes.work[port, day]
        spare = [(-capacity, work), (capacity - cargo, self.moves[port, day][product])]
        self.ledger.require(
            "full_cargo", leaving + spare, high=0, at=(self.name, port, product, day)
        )

    def keep_products_apart(self) -> None:
        """Follows each product in each compartment by day. Thesis (6.6), (6.14), (6.15)."""
        ledger, instance = self.ledger, self.instance
        holds = self.holds or {"": dict.fromkeys(instance.products, self.vessel.capacity)}
        opening = instance.opening_cargo(self.vessel)
        level: dict[tuple[str, str], Terms] = {key: [(q, ledger.one)] for key, q in opening.items()}
        by_day: dict[int, dict[tuple[str, int], Terms]] = defaultdict(lambda: defaultdict(list))
        empties: dict[tuple[int, str], Terms] = defaultdict(list)
        for (port, day), quantities in self.quantity.items():
            for product, quantity in quantities.items():
                move = self.movable[port][product]
                by_day[day][product, move.sign].append((1, quantity))
                if move.full and move.sign < 0:
                    empties[day, product].append((1, self.routes.work[port, day]))
        for day in sorted(by_day):
            changes: dict[tuple[str, str], Terms] = defaultdict(list)
            for (product, sign), total in by_day[day].items():
                way = "in" if sign > 0 else "out"
                shares = {
                    name: self._amount("stowed", (self.name, name, product, day, way), most)
                    for name, hold in holds.items()
                    if (most := hold[product])
                }
                self.stowed[day, product, sign] = shares
                terms = total + [(-1, share) for share in shares.values()]
                ledger.require("stowage", terms, 0, 0, at=(self.name, product, day, way))
                for name, share in shares.items():
                    changes[name, product].append((sign, share))
            for (name, product), change in changes.items():
                most, at = holds[name][product], (self.name, name, product, day)
                held = ledger.variable("held", at, 0, most)
                before = level.get((name, product), [])
                ledger.require("hold", [*before, *change, (-1, held)], 0, 0, at=at)
                level[name, product] = [(1, held)]
                if must := [(most, work) for _, work in empties[day, product]]:
                    ledger.require("full_discharge", [(1, held), *must], high=most, at=at)
            # Only loading can mix products.
            if self.holds and any(sign > 0 for _, sign in by_day[day]):
                for name, hold in holds.items():
                    contents = {k: (hold[k], held) for (c, k), held in level.items() if c == name}
                    self.forbid_mixing(name, day, contents)

    def count_fillings(self) -> None:
        """Redundant: how often each compartment is filled with each product, at most once a loading.

        Whether cargoes fit the compartments is then settled once, and not again for every day.
        """
        ledger, loaded = self.ledger, defaultdict[str, Terms](list)
        for (port, _), quantities in self.quantity.items():
            for product, quantity in quantities.items():
                if self.movable[port][product].sign > 0:
                    loaded[product].append((1, quantity))
        chances = self._loadings()
        loadings = ledger.variable("loadings", self.name, 0, len(chances), integer=True)
        ledger.require("loading_count", [*chances, (-1, loadings)], 0, 0, at=self.name)
        for name, hold in self.holds.items():
            counts: Terms = []
            for product, terms in loaded.items():
                at = (self.name, name, product)
                count = ledger.variable("fillings", at, 0, len(chances), integer=True)
                counts.append((1, count))
                terms.append((-hold[product], count))
            counts.append((-1, loadings))
            ledger.require("fillings_a_loading", counts, high=0, at=(self.name, name))
        for product, terms in loaded.items():
            ledger.require("fillings_hold_cargo", terms, high=0, at=(self.name, product))

    def _loadings(self) -> Terms:
        """Where a port only loads, a whole stay is one loading, and only if cargo may leave with it."""
        signs = {port: {m.sign for m in moves.values()} for port, moves in self.movable.items()}
        return [
            (1, flow)
            for arc, flow in zip(self.routes.network.arcs, self.routes.flows, strict=True)
            if arc.tail and 1 in (own := signs.get(arc.tail.port, set()))
            if (arc.kind == "work" if -1 in own else arc.kind in ("leg", "finish") and arc.most > 0)
        ]

    def forbid_mixing(self, name: str, day: int, contents: dict[str, tuple[float, Terms]]) -> None:
        """A compartment holds one product at a time."""
        if len(contents) < 2:
            return
        chosen: Terms = []
        for product, (most, held) in contents.items():
            at = (self.name, name, product, day)
            holds = self.ledger.variable("holds", at, 0, 1, integer=True)
            self.ledger.require("holds_product", [*held, (-most, holds)], high=0, at=at)
            chosen.append((1, holds))
        self.ledger.require("one_product", chosen, high=1, at=(self.name, name, day))

    def hint(self, calls: list[Call]) -> list[tuple[Variable, float]]:
        """Only the stowage: it is the hard part to complete, and exact quantities might be off by a rounding."""
        used = {(call.day, call.product, call.compartment) for call in calls if call.quantity}
        shares = (
            (day, product, name, share)
            for (day, product, _), by_hold in self.stowed.items()
            for name, share in by_hold.items()
        )
        return [
            (share, 0.0) for day, product, name, share in shares if (day, product, name) not in used
        ]

    def shares(self, port: str, day: int, product: str) -> dict[str, Variable]:
        """What a call moves of a product, by compartment."""
        key = day, product, self.movable[port][product].sign
        return self.stowed.get(key, {"": self.quantity[port, day][product]})

    def calls(self, value: Value) -> Iterator[Call]:
        lot = self.instance.lot_size
        for _, (port, day) in self.routes.stops(value):
            rows = []
            for product in self.quantity[port, day]:
                for name, share in self.shares(port, day, product).items():
                    amount = lot * round(value(share) / lot) if lot else round(value(share), 7)
                    if amount > 1e-6:
                        rows.append(Call(self.name, port, day, amount, product, name))
            product = empty_call_product(self.instance, port) or self.instance.products[0]
            yield from rows or [
                Call(self.name, port, day, 0.0, product, next(iter(self.holds), ""))
            ]
