"""What one vessel loads, carries and discharges, where quantities are free."""

from collections import defaultdict
from collections.abc import Iterator

from mirp.arcflow.ledger import Terms, Variable, negated
from mirp.arcflow.time_space import Node, Stop
from mirp.arcflow.vessel_flows import Routes, Value
from mirp.core.fleet_facts import movable
from mirp.core.plan import Call

SMALLEST_DISCHARGE = 0.01


class SplitCargoes:
    def __init__(self, routes: Routes) -> None:
        self.routes, self.ledger = routes, routes.ledger
        self.instance, self.vessel = routes.ledger.instance, routes.network.vessel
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

    def _amount(self, name: str, most: float) -> Variable:
        amount = self.ledger.variable(name, 0, most)
        if lot := self.instance.lot_size:
            lots = self.ledger.variable("lots", 0, int(most / lot + 1e-9), integer=True)
            self.ledger.require("whole_lots", [(1, amount), (-lot, lots)], 0, 0)
        return amount

    def limit_quantities(self, stop: Stop, work: Variable) -> None:
        """A call moves at least one product, each between its least and most. Thesis (6.8), (6.9)."""
        ledger, (port, day) = self.ledger, stop
        self.quantity[stop], self.moves[stop] = {}, {}
        for product, move in self.movable[port].items():
            least = max(move.least, SMALLEST_DISCHARGE * move.full)
            moves = work
            if least and len(self.movable[port]) > 1:
                moves = ledger.variable("moves", 0, 1, integer=True)
                ledger.require("moves_at_call", [(1, moves), (-1, work)], high=0)
            quantity = self._amount("quantity", move.most)
            ledger.require("most_quantity", [(1, quantity), (-move.most, moves)], high=0)
            if least:
                ledger.require("least_quantity", [(1, quantity), (-least, moves)], low=0)
            ledger.add_move(port, product, day, 1, quantity)
            self.quantity[stop][product], self.moves[stop][product] = quantity, moves
        if not any(moves is work for moves in self.moves[stop].values()):
            some = [(1.0, moves) for moves in self.moves[stop].values()]
            ledger.require("call_moves_something", [*some, (-1, work)], low=0)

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
                cargo = (1, ledger.variable("cargo", 0, arc.most))
                ledger.require("most_cargo", [cargo, (-arc.most, flow)], high=0)
                if arc.least:
                    ledger.require("least_cargo", [cargo, (-arc.least, flow)], low=0)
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
            ledger.require("cargo_flow", balance[node] + negated(leaving[node]), 0, 0)

    def _leave_with(self, cargo: float, leaving: Terms, port: str, day: int, product: str) -> None:
        """After a full load or discharge, nothing else is on board."""
        capacity, work = self.vessel.capacity, self.routes.work[port, day]
        spare = [(-capacity, work), (capacity - cargo, self.moves[port, day][product])]
        self.ledger.require("full_cargo", leaving + spare, high=0)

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
                shares = {
                    c: self._amount("stowed", h[product]) for c, h in holds.items() if h[product]
                }
                self.stowed[day, product, sign] = shares
                ledger.require("stowage", total + [(-1, share) for share in shares.values()], 0, 0)
                for name, share in shares.items():
                    changes[name, product].append((sign, share))
            for (name, product), change in changes.items():
                most = holds[name][product]
                held = ledger.variable("held", 0, most)
                ledger.require("hold", [*level.get((name, product), []), *change, (-1, held)], 0, 0)
                level[name, product] = [(1, held)]
                if must := [(most, work) for _, work in empties[day, product]]:
                    ledger.require("full_discharge", [(1, held), *must], high=most)
            # Only loading can mix products.
            if self.holds and any(sign > 0 for _, sign in by_day[day]):
                for name, hold in holds.items():
                    self.forbid_mixing(
                        [(hold[k], held) for (c, k), held in level.items() if c == name]
                    )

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
        loadings = ledger.variable("loadings", 0, len(chances), integer=True)
        ledger.require("loading_count", [*chances, (-1, loadings)], 0, 0)
        for hold in self.holds.values():
            counts = {k: ledger.variable("fillings", 0, len(chances), integer=True) for k in loaded}
            ledger.require(
                "fillings_a_loading", [*((1, n) for n in counts.values()), (-1, loadings)], high=0
            )
            for product, count in counts.items():
                loaded[product].append((-hold[product], count))
        for terms in loaded.values():
            ledger.require("fillings_hold_cargo", terms, high=0)

    def _loadings(self) -> Terms:
        """Where a port only loads, a whole stay is one loading, and only if cargo may leave with it."""
        signs = {port: {m.sign for m in moves.values()} for port, moves in self.movable.items()}
        return [
            (1, flow)
            for arc, flow in zip(self.routes.network.arcs, self.routes.flows, strict=True)
            if arc.tail and 1 in (own := signs.get(arc.tail.port, set()))
            if (arc.kind == "work" if -1 in own else arc.kind in ("leg", "finish") and arc.most > 0)
        ]

    def forbid_mixing(self, contents: list[tuple[float, Terms]]) -> None:
        """A compartment holds one product at a time."""
        if len(contents) > 1:
            chosen = [self.ledger.variable("holds", 0, 1, integer=True) for _ in contents]
            self.ledger.require("one_product", [(1, choice) for choice in chosen], high=1)
            for (most, held), choice in zip(contents, chosen, strict=True):
                self.ledger.require("holds_product", [*held, (-most, choice)], high=0)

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

    def calls(self, value: Value) -> Iterator[Call]:
        for vessel, (port, day) in self.routes.stops(value):
            rows = []
            for product, quantity in self.quantity[port, day].items():
                key = day, product, self.movable[port][product].sign
                for name, share in self.stowed.get(key, {"": quantity}).items():
                    rows.append(
                        Call(vessel.name, port, day, round(value(share), 7) + 0.0, product, name)
                    )
            free = [row for row in rows if not self.movable[port][row.product].least]
            yield from [row for row in rows if row.quantity > 1e-6] or [
                row._replace(quantity=0.0)
                for row in free
                if not self.movable[port][row.product].full
            ][:1]
