"""Which visits a tow may make, and on which days. Section 4.2 of the paper."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any, NamedTuple

from mirp.barge.tow_distances import fewest_days
from mirp.core.fleet_facts import Move, movable
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Vessel, Window
from mirp.solvers.cpsat_empty_calls import detour_may_pay
from mirp.solvers.cpsat_grid import Grid

LEAST_MOVE = 0.001  # in scaled units
Stowage = dict[tuple[str, str], Any]  # by barge and product


class Way(NamedTuple):
    """An arc into a visit, with the soonest arrival over it and the products that may be on board."""

    arc: Any
    days: int
    soonest: int
    products: Collection[str]


@dataclass(eq=False)
class Visit:
    label: str  # the tow, the port and the visit's number there
    port: str
    first: int
    last: int
    window: int | None = None
    previous: "Visit | None" = None  # the tow's visit before it at a port without windows
    day: Any = None
    present: Any = None
    arrives: dict[str, Any] = field(default_factory=dict)  # each barge's contents as one number
    leaves: dict[str, Any] = field(default_factory=dict)
    moves: Stowage = field(default_factory=dict)
    keeps: Stowage = field(default_factory=dict)  # whether it leaves with this
    quantities: dict[str, Any] = field(default_factory=dict)
    serves: dict[str, Any] = field(default_factory=dict)  # whether a product has a row
    ways_in: list[Way] = field(default_factory=list)


class Tow:
    """A vessel after its calls in `kept`. Quantities are in the grid's steps.

    It is at `port`, where it can work from day `ready`, and its next leg counts from day `left`.
    """

    def __init__(
        self,
        instance: Instance,
        vessel: Vessel,
        grid: Grid,
        kept: Sequence[Call],
        sequencing: bool,
        is_open: bool,
    ) -> None:
        self.instance, self.vessel, self.name = instance, vessel, vessel.name
        self.sequencing, self.repeats = sequencing, instance.repeat_calls and not sequencing
        self.capacity, self.days = grid.most(vessel.capacity), fewest_days(instance, vessel)
        self.moves = {p: _moves(instance, vessel, p, grid, is_open) for p in instance.port}
        self.holds = _holds(instance, vessel, grid, sequencing)
        self.port, self.left, self.ready = vessel.start_port, vessel.start_day, vessel.start_day
        cargo = Counter({key: grid.nearest(q) for key, q in instance.opening_cargo(vessel).items()})
        own = [call for call in kept if call.vessel == vessel.name]
        for call in own:
            sign = 1 if instance.tank[call.port, call.product].supplies else -1
            cargo[call.compartment, call.product] += sign * grid.nearest(call.quantity)
            self.port, self.left, self.ready = call.port, call.day, call.day + 1
        self.cargo, self.has_called = +cargo, bool(own)
        self.visits: list[Visit] = []
        self.is_limited = False

    def code(self, product: str) -> int:
        """A barge's contents are its quantity plus this, so that one equation carries them along a leg."""
        return self.instance.products.index(product) * (self.capacity + 1)

    def carry_only(self, products: Collection[str]) -> None:
        """Forgets all but these and what is on board. An empty call needs no room, so it stays."""
        carried = {*products, *(product for _, product in self.cargo)}
        self.holds = {
            barge: {k: most for k, most in hold.items() if k in carried}
            for barge, hold in self.holds.items()
        }
        held = {product for hold in self.holds.values() for product in hold}
        self.moves = {
            port: {k: move for k, move in moves.items() if k in held or not move.least}
            for port, moves in self.moves.items()
        }

    def list_visits(
        self, windows: Mapping[int, Window], limits: Mapping[str, int], first_day: int
    ) -> None:
        """A visit for each window, and a limited number at a port that has none."""
        last = self.instance.last_day(self.vessel)
        with_windows = {window.port for window in self.instance.windows}
        for port, moves in self.moves.items():
            if not (moves and self.instance.terms(self.vessel, port).allowed):
                continue
            first = int(min(max(self.ready, first_day, self._arrival(port)), last + 1))
            if port in with_windows:
                self.visits += self._in_windows(port, first, last, windows)
                continue
            days = range(first, last + 1, self._days_between_visits(port))
            allowed, previous = days[: limits.get(port)], None
            self.is_limited |= len(allowed) < len(days)
            for number, day in enumerate(allowed):
                previous = Visit(f"{self.name},{port},{number}", port, day, last, None, previous)
                self.visits.append(previous)

    def _in_windows(
        self, port: str, first: int, last: int, windows: Mapping[int, Window]
    ) -> Iterator[Visit]:
        spans = [
            (max(first, w.first_day), min(last, w.last_day), i)
            for i, w in windows.items()
            if w.port == port
        ]
        for number, span in enumerate(span for span in spans if span[0] <= span[1]):
            yield Visit(f"{self.name},{port},{number}", port, *span)

    def _arrival(self, port: str) -> float:
        """A port that only takes cargo is not reached before the tow can bring it some."""
        moves, aboard = self.moves[port], {product for _, product in self.cargo}
        if any(move.sign > 0 or product in aboard for product, move in moves.items()):
            return self.left + self.days[self.port, port]
        sources = [t.port for t in self.instance.tanks if t.supplies and t.product in moves]
        trips = (self.days[self.port, source] + self.days[source, port] for source in sources)
        return self.left + min(trips, default=self.instance.horizon)

    def _days_between_visits(self, port: str) -> int:
        if self.repeats:
            return 1
        others = (other for other in self.instance.port if other != port)
        trips = (self.days[port, other] + self.days[other, port] for other in others)
        return int(max(1, min([*trips, self.instance.horizon])))


def usual_limits(instance: Instance, days: int) -> dict[str, int]:
    """As many visits as round trips of average length fit, and half of that where nothing is consumed."""
    legs = [
        leg.days
        for leg in instance.legs
        if instance.tanks_at[leg.origin] and instance.tanks_at[leg.destination]
    ]
    trips = days * len(legs) / max(1, 2 * sum(legs))
    return {
        port: ceil(trips if any(t.rate for t in tanks) else trips / 2)
        for port, tanks in instance.tanks_at.items()
    }


def unused_windows(instance: Instance, kept: Sequence[Call]) -> dict[int, Window]:
    """Each call that is kept takes the open window that closes first."""
    free = dict(sorted(enumerate(instance.windows), key=lambda item: item[1].last_day))
    for _, port, day in dict.fromkeys(call[:3] for call in kept):
        fitting = (
            i for i, w in free.items() if w.port == port and w.first_day <= day <= w.last_day
        )
        free.pop(next(fitting, -1), None)
    return free


def _moves(
    instance: Instance, vessel: Vessel, port: str, grid: Grid, is_open: bool
) -> dict[str, Move]:
    """What a visit can move. A least of 0 allows an empty call."""
    drop = ceil(LEAST_MOVE * grid.scale - 1e-9)
    moves = {
        k: move._replace(least=max(drop, grid.least(move.least)), most=grid.most(move.most))
        for k, move in movable(instance, vessel, port).items()
    }
    for tank in instance.tanks_at[port]:
        move = moves.get(tank.product, Move(1, 0, 0, tank.full_cargo))
        may_be_empty = tank.supplies and not tank.min_quantity
        if tank.full_cargo and tank.product in moves:
            continue
        if may_be_empty and (is_open or detour_may_pay(instance, vessel, port)):
            moves[tank.product] = move._replace(least=0)
    return moves


def _holds(
    instance: Instance, vessel: Vessel, grid: Grid, sequencing: bool
) -> dict[str, dict[str, int]]:
    """Each barge's capacity for the products that it could ever hold."""
    opening = {product for _, product in instance.opening_cargo(vessel)}
    products = {tank.product for tank in instance.tanks if tank.supplies} | opening
    if sequencing:  # what no port takes would stay on board for good
        products &= {tank.product for tank in instance.tanks if not tank.supplies} | opening
    holds = instance.holds(vessel) or {"": dict.fromkeys(instance.products, vessel.capacity)}
    return {
        c: {k: grid.most(min(q, vessel.capacity)) for k, q in hold.items() if k in products and q}
        for c, hold in holds.items()
    }
