"""Vessels as integer flows through their network."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from mirp.arcflow.ledger import Ledger, Terms, Variable
from mirp.arcflow.time_space import Arc, Network, Node, Stop
from mirp.core.fleet_facts import full_cargo_quantity
from mirp.core.plan import Call
from mirp.core.records import Vessel
from mirp.solvers.highs import Value


class Routes:
    def __init__(self, ledger: Ledger, network: Network) -> None:
        self.ledger, self.network = ledger, network
        self.flows = [self._flow(arc) for arc in network.arcs]
        self.work: dict[Stop, Variable] = {}
        for arc, flow in zip(network.arcs, self.flows, strict=True):
            if arc.cost:
                ledger.cost.append((arc.cost, flow))
            if arc.kind == "work" and arc.head:
                port, day = arc.head.port, arc.head.day
                self.work[port, day] = flow
                ledger.add_call(port, day, network.terms[port].operating_days, flow)
        self.conserve_vessels()
        self.count_visits()
        for stop in network.pinned:
            work = [(1.0, self.work[stop])] if stop in self.work else []
            ledger.require("pinned", work, 1, 1, at=(network.name, *stop))

    def _flow(self, arc: Arc) -> Variable:
        name = arc.kind if arc.tail or arc.head else "unused"
        most = 1 if arc.vessel else len(self.network.vessels)
        return self.ledger.variable(name, self.network.index(arc), 0, most, integer=True)

    def hold_back(self, first_days: Mapping[str, int]) -> None:
        """The first call after the pinned ones begins no sooner than the day given for its port."""
        network = self.network
        free = {stop: work for stop, work in self.work.items() if stop not in network.pinned}
        for (port, day), work in free.items():
            begins = day - network.terms[port].operating_days + 1
            if begins < first_days.get(port, 0):
                earlier = [(-1.0, other) for (_, ends), other in free.items() if ends < begins]
                at = (network.name, port, day)
                self.ledger.require("not_before", [(1, work), *earlier], high=0, at=at)

    def conserve_vessels(self) -> None:
        """Each vessel starts once, and as many vessels leave a node as reach it."""
        balance: dict[Node | None, Terms] = defaultdict(list)
        starts: dict[str, Terms] = {vessel.name: [] for vessel in self.network.vessels}
        for arc, flow in zip(self.network.arcs, self.flows, strict=True):
            if arc.vessel:
                starts[arc.vessel.name].append((1, flow))
            else:
                balance[arc.tail].append((-1, flow))
            if arc.head:
                balance[arc.head].append((1, flow))
        for name, terms in starts.items():
            self.ledger.require("starts_once", terms, 1, 1, at=name)
        for node, terms in balance.items():
            assert node
            self.ledger.require("vessel_flow", terms, 0, 0, at=(self.network.name, *node.name))

    def count_visits(self) -> None:
        """Redundant: the visits to each port, as integers. They are far better to branch on than single arcs."""
        arrivals: dict[str, Terms] = defaultdict(list)
        for arc, flow in zip(self.network.arcs, self.flows, strict=True):
            if arc.kind in ("start", "leg") and arc.head:
                arrivals[arc.head.port].append((1, flow))
        for port, terms in arrivals.items():
            at = (self.network.name, port)
            visits = self.ledger.variable("visits", at, 0, len(terms), integer=True)
            self.ledger.require("visit_count", [*terms, (-1, visits)], 0, 0, at=at)

    def stops(self, value: Value) -> Iterator[tuple[Vessel, Stop]]:
        """Splits the flow into one path for each vessel."""
        leaving: dict[Node | None, list[Arc]] = defaultdict(list)
        for arc, flow in zip(self.network.arcs, self.flows, strict=True):
            if count := round(value(flow)):
                leaving[arc.tail] += [arc] * count
        for start in leaving[None]:
            arc = start
            while arc.head and start.vessel:
                arc = leaving[arc.head].pop()
                if arc.kind == "work" and arc.head:
                    yield start.vessel, (arc.head.port, arc.head.day)


class FullCargoes:
    """With full cargoes a call's quantity is a constant, so routes are all that there is to decide."""

    def __init__(self, routes: Routes) -> None:
        ledger, self.routes = routes.ledger, routes
        instance, vessel = ledger.instance, routes.network.vessel
        self.product = instance.products[0]
        self.quantity = {t.port: full_cargo_quantity(instance, vessel, t) for t in instance.tanks}
        for (port, day), work in routes.work.items():
            quantity = self.quantity[port]
            if quantity is None:
                work.setub(0)
            else:
                ledger.add_move(port, self.product, day, quantity, work)

    def calls(self, value: Value) -> Iterator[Call]:
        for vessel, (port, day) in self.routes.stops(value):
            yield Call(vessel.name, port, day, self.quantity[port] or 0.0, self.product)
