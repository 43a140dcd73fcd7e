"""The activity model of Giles and van Hoeve: optional visits by tow and location, in one sequence a tow."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any, NamedTuple

from mirp.barge.tow_exactness import whole_quantities
from mirp.core.fleet_facts import Move, movable, passage, shortest_days
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel, Window
from mirp.solvers import cpsat
from mirp.solvers.cpsat_empty_calls import detour_may_pay, empty_call
from mirp.solvers.cpsat_grid import Grid
from mirp.solvers.cpsat_names import NamedModel
from mirp.solvers.cpsat_stocks import STOCK_QUANTITIES, Stocks, total
from mirp.solvers.machine import require_memory

BYTES_AN_ARC = 30_000
LEAST_MOVE = 0.001  # in scaled units
QUANTITIES = ("brings", "takes_away", "arrives", "leaves", "quantity", *STOCK_QUANTITIES)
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
    day: Any
    present: Any
    window: int | None
    arrives: dict[str, Any] = field(default_factory=dict)  # each barge's contents as one number
    leaves: dict[str, Any] = field(default_factory=dict)
    moves: Stowage = field(default_factory=dict)
    keeps: Stowage = field(default_factory=dict)  # whether it leaves with this
    quantities: dict[str, Any] = field(default_factory=dict)
    serves: dict[str, Any] = field(default_factory=dict)  # whether a product has a row
    ways_in: list[Way] = field(default_factory=list)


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


class TowModel:
    """Plans `tows` from `first_day` on, around the calls in `kept`. `visits` limits a tow's visits to each port.

    A model that `is_open` to the user's constraints keeps even those calls that could never pay.
    """

    def __init__(
        self,
        instance: Instance,
        visits: Mapping[str, int],
        sequencing: bool,
        kept: Sequence[Call] = (),
        first_day: int = 0,
        tows: Sequence[str] | None = None,
        keep_time: Callable[[], None] = lambda: None,
        grid: Grid | None = None,
        is_open: bool = False,
    ) -> None:
        self.instance, self.model, self.sequencing = instance, NamedModel(), sequencing
        self.kept, self.first_day, self.limits, self.is_open = kept, first_day, visits, is_open
        self.grid, self.restrictions = (grid, []) if grid else whole_quantities(instance, is_open)
        if sequencing:
            self.restrictions.append("it has the sequencing constraints")
        if grid or first_day or tows:
            self.restrictions.append("it plans only a part")
        self.stocks = Stocks(self.model, instance, self.grid, kept, every_tank=is_open)
        self.windows, self.costs = self._unused_windows(), list[Any]()
        self.visits: dict[str, list[Visit]] = {}
        vessels = [instance.vessel[name] for name in tows or instance.vessel]
        self.moves = {(v.name, p): self._moves(v, p) for v in vessels for p in instance.port}
        spans = {vessel.name: list(self._spans(vessel)) for vessel in vessels}
        require_memory(
            "cp-barge",
            sum(len(own) ** 2 for own in spans.values()),
            "pairs of visits",
            BYTES_AN_ARC / 4,
        )
        for vessel in vessels:
            keep_time()
            self.visits[vessel.name] = [
                self.add_visit(vessel, *span) for span in spans[vessel.name]
            ]
            self.order_visits(vessel)
            self.sequence(vessel)
            self.guide_relaxation(vessel)
        self.use_windows_once()
        self.objective = cpsat.Objective(
            self.model, self.costs + self.stocks.close(), self.grid.whole
        )
        self.parameters = cpsat.QUICK_PRESOLVE if len(self.model.proto.variables) > 5000 else {}
        if self.grid.scale > 10 or not self.grid.whole:
            self.parameters = self.parameters | cpsat.SMALL_STEPS

    def _moves(self, vessel: Vessel, port: str) -> dict[str, Move]:
        """What a visit can move, in steps. A least of 0 allows an empty call."""
        instance, grid = self.instance, self.grid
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
            if may_be_empty and (self.is_open or detour_may_pay(instance, vessel, port)):
                moves[tank.product] = move._replace(least=0)
        return moves

    def _unused_windows(self) -> dict[int, Window]:
        free = dict(sorted(enumerate(self.instance.windows), key=lambda item: item[1].last_day))
        for _, port, day in dict.fromkeys(call[:3] for call in self.kept):
            free.pop(
                next(
                    (
                        i
                        for i, w in free.items()
                        if w.port == port and w.first_day <= day <= w.last_day
                    ),
                    -1,
                ),
                None,
            )
        return free

    def _position(self, vessel: Vessel) -> tuple[str, int, int, Stowage]:
        """Where the tow is, the day from which legs count, its first free day there, and its cargo."""
        cargo = Counter(
            {key: self.grid.nearest(q) for key, q in self.instance.opening_cargo(vessel).items()}
        )
        port, left, ready = vessel.start_port, vessel.start_day, vessel.start_day
        for call in (call for call in self.kept if call.vessel == vessel.name):
            sign = 1 if self.instance.tank[call.port, call.product].supplies else -1
            cargo[call.compartment, call.product] += sign * self.grid.nearest(call.quantity)
            port, left, ready = call.port, call.day, call.day + 1
        return port, left, ready, +cargo

    def _spans(self, vessel: Vessel) -> Iterator[tuple[str, int, int, int, int | None]]:
        """A visit for each window, and a limited number at a port that has none."""
        instance, (at, left, ready, _) = self.instance, self._position(vessel)
        last, away = instance.last_day(vessel), shortest_days(instance, vessel)
        for index, port in enumerate(instance.port):
            sailing = min(away[list(instance.port).index(at), index], instance.horizon)
            first = max(ready, self.first_day, left + int(sailing))
            if not (self.moves[vessel.name, port] and instance.terms(vessel, port).allowed):
                continue
            if any(window.port == port for window in instance.windows):
                spans = [
                    (max(first, w.first_day), min(last, w.last_day), i)
                    for i, w in self.windows.items()
                    if w.port == port
                ]
                spans = [span for span in spans if span[0] <= span[1]]
                yield from ((port, number, *span) for number, span in enumerate(spans))
                continue
            apart = 1 if instance.repeat_calls and not self.sequencing else 2
            days = range(first, last + 1, apart)
            allowed, reason = days[: self.limits.get(port)], "it limits the number of visits"
            if len(allowed) < len(days) and reason not in self.restrictions:
                self.restrictions.append(reason)
            yield from ((port, number, day, last, None) for number, day in enumerate(allowed))

    def _holds(self, vessel: Vessel) -> dict[str, dict[str, int]]:
        """Each barge's capacity for the products that it could ever hold."""
        instance = self.instance
        opening = {product for _, product in instance.opening_cargo(vessel)}
        products = {tank.product for tank in instance.tanks if tank.supplies} | opening
        if self.sequencing:  # what no port takes would stay on board for good
            taken = {tank.product for tank in instance.tanks if not tank.supplies}
            products &= taken | opening
        holds = instance.holds(vessel) or {"": dict.fromkeys(instance.products, vessel.capacity)}
        return {
            c: {
                k: self.grid.most(min(q, vessel.capacity))
                for k, q in hold.items()
                if k in products and q
            }
            for c, hold in holds.items()
        }

    def _code(self, vessel: Vessel, product: str) -> int:
        """A barge's contents are its quantity plus this, so that one equation carries them along a leg."""
        return self.instance.products.index(product) * (self.grid.most(vessel.capacity) + 1)

    def _contents(
        self, family: str, index: str, hold: dict[str, int], present: Any
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """A barge holds one product at most."""
        amounts = {
            k: self.model.new_int_var(0, most, f"{family}[{index},{k}]") for k, most in hold.items()
        }
        holds = {k: self.model.new_bool_var(f"{family}_any[{index},{k}]") for k in hold}
        self.model.add_at_most_one([~present, *holds.values()])
        for product, most in hold.items():
            self.model.add(amounts[product] <= most * holds[product])
            self.model.add(amounts[product] >= holds[product])
        return amounts, holds

    def add_visit(
        self, vessel: Vessel, port: str, number: int, first: int, last: int, window: int | None
    ) -> Visit:
        """A visit discharges all that the port takes (16), (19), and may load what it supplies."""
        model, moves = self.model, self.moves[vessel.name, port]
        label = f"{vessel.name},{port},{number}"
        day = model.new_int_var(first, last, f"start[{label}]")
        visit = Visit(label, port, day, model.new_bool_var(f"present[{label}]"), window)
        model.rule("stowage", label)
        only_full_loads = all(move.full and move.sign > 0 for move in moves.values())
        leaving: list[Any] = []
        for barge, hold in self._holds(vessel).items():
            index, may_bring = f"{label},{barge}", {} if only_full_loads else hold
            before, had = self._contents("brings", index, may_bring, visit.present)
            may_keep = {
                k: most
                for k, most in hold.items()
                if (moves[k].sign > 0 if k in moves else not only_full_loads)
            }
            after, has = self._contents("takes_away", index, may_keep, visit.present)
            for product in hold:
                change = after.get(product, 0) - before.get(product, 0)
                if product in moves:
                    visit.moves[barge, product] = moves[product].sign * change
                model.add(moves[product].sign * change >= 0 if product in moves else change == 0)
            top = self._code(vessel, self.instance.products[-1]) + self.grid.most(vessel.capacity)
            for family, amounts, flags in (("arrives", before, had), ("leaves", after, has)):
                codes = getattr(visit, family)
                codes[barge] = model.new_int_var(0, top, f"{family}[{index}]")
                model.add(
                    codes[barge]
                    == total([amounts[k] + self._code(vessel, k) * flags[k] for k in amounts])
                )
            visit.keeps |= {(barge, product): flag for product, flag in has.items()}
            leaving += after.values()
        model.add(total(leaving) <= self.grid.most(vessel.capacity))
        self.limit_quantities(vessel, visit, total(leaving))
        self.stocks.add_call(vessel, port, visit.day, visit.present, visit.quantities)
        return visit

    def limit_quantities(self, vessel: Vessel, visit: Visit, leaving: Any) -> None:
        """A visit serves a tank (18), an absent one none (13)-(17), and a full load comes alone."""
        model = self.model
        model.rule("quantities", visit.label)
        for product, move in self.moves[vessel.name, visit.port].items():
            quantity = model.new_int_var(0, int(move.most), f"quantity[{visit.label},{product}]")
            serves = model.new_bool_var(f"serves[{visit.label},{product}]")
            visit.quantities[product], visit.serves[product] = quantity, serves
            model.add(
                quantity == total([moved for (_, k), moved in visit.moves.items() if k == product])
            )
            model.add(quantity >= move.least * serves)
            model.add(quantity <= move.most * serves)
            if move.full and move.sign > 0:
                model.add(leaving == quantity).only_enforce_if(serves)
        model.add_max_equality(visit.present, list(visit.serves.values()))

    def order_visits(self, vessel: Vessel) -> None:
        """A tow's visits to a port are used in order. (5), (7)"""
        own = [visit for visit in self.visits[vessel.name] if visit.window is None]
        for before, after in zip(own, own[1:], strict=False):
            if before.port == after.port:
                self.model.rule("order", after.label)
                self.model.add_implication(after.present, before.present)
                self.model.add(after.day > before.day).only_enforce_if(after.present)

    def sequence(self, vessel: Vessel) -> None:
        """The tow's visits form one path from its position, with time to sail, and cargo stays on board."""
        model, visits = self.model, self.visits[vessel.name]
        at, left, ready, cargo = self._position(vessel)
        fresh = not any(call.vessel == vessel.name for call in self.kept)
        unused = model.new_bool_var(f"unused[{vessel.name}]")
        circuit = [(0, 0, unused)]
        if fresh:
            self.costs.append((vessel.hire + self.instance.port[at].fee) * (1 - unused))
        for i, visit in enumerate(visits, start=1):
            circuit += [(i, i, ~visit.present), (i, 0, model.new_bool_var(f"last[{visit.label}]"))]
            model.rule("travel", visit.label)
            model.add_implication(unused, ~visit.present)
            way = (
                (ready - left, 0.0)
                if visit.port == at
                else passage(self.instance, vessel, at, visit.port)
            )
            if way and (fresh or visit.port != at or self.instance.repeat_calls):
                codes = {
                    c: sum(q + self._code(vessel, k) for (b, k), q in cargo.items() if b == c)
                    for c in visit.arrives
                }
                arc = self._arc(f"first[{visit.label}]", visit, left + way[0], codes, way[1])
                circuit.append((0, i, arc))
                first = max(left + way[0], visit.day.domain.min())
                visit.ways_in.append(Way(arc, first - left, first, {k for _, k in cargo}))
            for j, after in enumerate(visits, start=1):
                way = (
                    (1, 0.0)
                    if after.port == visit.port
                    else passage(self.instance, vessel, visit.port, after.port)
                )
                if way and self._may_follow(vessel, visit, after, way[0], j - i):
                    name = f"next[{visit.label}{after.label.removeprefix(vessel.name)}]"
                    arc = self._arc(name, after, visit.day + way[0], visit.leaves, way[1])
                    circuit.append((i, j, arc))
                    first = max(visit.day.domain.min() + way[0], after.day.domain.min())
                    days = max(way[0], after.day.domain.min() - visit.day.domain.max())
                    after.ways_in.append(Way(arc, days, first, {k for _, k in visit.keeps}))
                    if self.sequencing:
                        self.deliver_next(visit, after, arc)
        model.rule("route", vessel.name)
        model.add_circuit(circuit)

    def guide_relaxation(self, vessel: Vessel) -> None:
        """Redundant: linear forms of what the arcs enforce, of which the solver's LP would know nothing."""
        model, visits = self.model, self.visits[vessel.name]
        _, left, _, cargo = self._position(vessel)
        model.rule("redundant", vessel.name)
        sailed = [way.days * way.arc for visit in visits for way in visit.ways_in]
        model.add(total(sailed) <= max(0, self.instance.last_day(vessel) - left))
        on_board = {
            k: [q for (_, held), q in cargo.items() if held == k] for k in self.instance.products
        }
        for visit in visits:
            first = visit.day.domain.min()
            model.add(
                visit.day >= first + total([(w.soonest - first) * w.arc for w in visit.ways_in])
            )
            for product, move in self.moves[vessel.name, visit.port].items():
                quantity = visit.quantities[product]
                on_board[product].append(move.sign * quantity)
                if move.sign < 0:
                    bringing = [way.arc for way in visit.ways_in if product in way.products]
                    model.add(quantity <= quantity.domain.max() * total(bringing))
        for changes in on_board.values():
            model.add(total(changes) >= 0)
        everything = total([change for changes in on_board.values() for change in changes])
        model.add(everything <= self.grid.most(vessel.capacity))

    def _may_follow(
        self, vessel: Vessel, visit: Visit, after: Visit, days: int, places_later: int
    ) -> bool:
        """With sequencing, a tow never calls twice in a row at one port. (6), (8)"""
        if visit.port == after.port:
            repeats = self.instance.repeat_calls and not self.sequencing
            if not repeats or visit is after or (visit.window is None and places_later != 1):
                return False
        onward = self.moves[vessel.name, after.port]
        if all(
            move.full and move.sign > 0 and self._is_stuck(vessel, product, move, onward)
            for product, move in self.moves[vessel.name, visit.port].items()
        ):
            return False
        return bool(visit.day.domain.min() + days <= after.day.domain.max())

    def _is_stuck(self, vessel: Vessel, product: str, load: Move, moves: dict[str, Move]) -> bool:
        """Whether a tow with this full load can do nothing at a port with these moves. (9)"""
        room = self.grid.most(vessel.capacity) - load.least
        return load.least > 0 and not any(
            k == product if move.sign < 0 else not move.full and move.least <= room
            for k, move in moves.items()
        )

    def deliver_next(self, visit: Visit, after: Visit, arc: Any) -> None:
        """A tow that leaves with cargo goes to a port that takes some of it. (9)-(12)"""
        taken = {tank.product for tank in self.instance.tanks_at[after.port] if not tank.supplies}
        wanted = [flag for (_, product), flag in visit.keeps.items() if product in taken]
        for (_, product), flag in visit.keeps.items():
            if product not in taken:
                self.model.add_bool_or([~arc, ~flag, *wanted])

    def _arc(
        self, name: str, visit: Visit, earliest: Any, codes: dict[str, Any], cost: float
    ) -> Any:
        arc = self.model.new_bool_var(name)
        self.model.add(visit.day >= earliest).only_enforce_if(arc)
        for barge, code in codes.items():
            self.model.add(visit.arrives[barge] == code).only_enforce_if(arc)
        if cost:
            self.costs.append(cost * arc)
        return arc

    def use_windows_once(self) -> None:
        """At most one tow picks up in a window. (4)"""
        users = defaultdict(list)
        for visit in (
            visit for visits in self.visits.values() for visit in visits if visit.window is not None
        ):
            users[visit.window].append(visit.present)
        for window, presences in users.items():
            self.model.rule("window", window)
            self.model.add_at_most_one(presences)

    def plan(self, value: cpsat.Value) -> Plan:
        calls, scale = list(self.kept), self.grid.scale
        for name, visits in self.visits.items():
            for visit in (visit for visit in visits if value(visit.present)):
                port, day = visit.port, value(visit.day)
                served = next(k for k, serves in visit.serves.items() if value(serves))
                calls += [
                    Call(name, port, day, value(moved) / scale, product, barge)
                    for (barge, product), moved in visit.moves.items()
                    if value(moved)
                ] or [empty_call(self.instance, self.instance.vessel[name], port, day, served)]
        return Plan(calls)

    def hint(self, plan: Plan) -> cpsat.Hint:
        """Each call takes the first visit that fits it; of windows, the one that closes first."""
        taken: dict[Visit, int] = {}
        for name, port, day in dict.fromkeys(
            call[:3] for call in plan.rows if call.day >= self.first_day
        ):
            used = {visit.window for visit in taken} - {None}
            free = (
                v
                for v in self.visits[name]
                if v.port == port and v not in taken and v.window not in used
            )
            if visit := next(
                (v for v in free if v.day.domain.min() <= day <= v.day.domain.max()), None
            ):
                taken[visit] = day
        for visit in (visit for visits in self.visits.values() for visit in visits):
            yield from [
                (visit.present, visit in taken),
                (visit.day, taken.get(visit, visit.day.domain.min())),
            ]
