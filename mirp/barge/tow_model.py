"""The activity model of Giles and van Hoeve: optional visits by tow and location, in one sequence a tow."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil, floor
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from mirp.core.fleet_facts import movable, passage, shortest_days
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel, Window
from mirp.solvers import cpsat
from mirp.solvers.cpsat_stocks import Stocks, total
from mirp.solvers.machine import require_memory
from mirp.solvers.scaling import whole_scale

BYTES_AN_ARC = 30_000
Stowage = dict[tuple[str, str], Any]  # by barge and product


class Way(NamedTuple):
    """An arc into a visit, with the soonest arrival over it and the products that may be on board."""

    arc: Any
    days: int
    soonest: int
    products: Collection[str]


@dataclass(eq=False)
class Visit:
    port: str
    day: Any
    present: Any
    window: int | None
    arrives: dict[str, Any] = field(default_factory=dict)  # each barge's contents as one number
    leaves: dict[str, Any] = field(default_factory=dict)
    moves: Stowage = field(default_factory=dict)
    keeps: Stowage = field(default_factory=dict)  # whether it leaves with this
    quantities: dict[str, Any] = field(default_factory=dict)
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
    """Plans `tows` from `first_day` on, around the calls in `kept`. `visits` limits a tow's visits to each port."""

    def __init__(
        self,
        instance: Instance,
        visits: Mapping[str, int],
        sequencing: bool,
        kept: Sequence[Call] = (),
        first_day: int = 0,
        tows: Sequence[str] | None = None,
        keep_time: Callable[[], None] = lambda: None,
    ) -> None:
        self.instance, self.model, self.sequencing = instance, cp_model.CpModel(), sequencing
        self.kept, self.first_day, self.limits = kept, first_day, visits
        self.scale, whole = whole_scale(instance)
        self.stocks, self.costs = Stocks(self.model, instance, self.scale, kept), list[Any]()
        self.windows = self._unused_windows()
        self.exact = (
            whole
            and not (sequencing or first_day or tows)
            and all(t.min_quantity or t.full_cargo for t in instance.tanks)
        )
        self.visits: dict[str, list[Visit]] = {}
        vessels = [instance.vessel[name] for name in tows or instance.vessel]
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
        self.objective = cpsat.Objective(self.model, self.costs + self.stocks.close())
        self.parameters = cpsat.QUICK_PRESOLVE if len(self.model.proto.variables) > 5000 else {}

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
            {key: round(self.scale * q) for key, q in self.instance.opening_cargo(vessel).items()}
        )
        port, left, ready = vessel.start_port, vessel.start_day, vessel.start_day
        for call in (call for call in self.kept if call.vessel == vessel.name):
            sign = 1 if self.instance.tank[call.port, call.product].supplies else -1
            cargo[call.compartment, call.product] += sign * round(self.scale * call.quantity)
            port, left, ready = call.port, call.day, call.day + 1
        return port, left, ready, +cargo

    def _spans(self, vessel: Vessel) -> Iterator[tuple[str, int, int, int | None]]:
        """A visit for each window, and a limited number at a port that has none."""
        instance, (at, left, ready, _) = self.instance, self._position(vessel)
        last, away = instance.last_day(vessel), shortest_days(instance, vessel)
        for index, port in enumerate(instance.port):
            sailing = min(away[list(instance.port).index(at), index], instance.horizon)
            first = max(ready, self.first_day, left + int(sailing))
            if not (movable(instance, vessel, port) and instance.terms(vessel, port).allowed):
                continue
            if any(window.port == port for window in instance.windows):
                spans = [
                    (max(first, w.first_day), min(last, w.last_day), i)
                    for i, w in self.windows.items()
                    if w.port == port
                ]
                yield from ((port, *span) for span in spans if span[0] <= span[1])
                continue
            apart = 1 if instance.repeat_calls and not self.sequencing else 2
            days = range(first, last + 1, apart)
            self.exact &= self.limits.get(port, len(days)) >= len(days)
            yield from ((port, day, last, None) for day in days[: self.limits.get(port)])

    def _holds(self, vessel: Vessel) -> dict[str, dict[str, int]]:
        """Each barge's capacity for the products that it could ever hold."""
        instance = self.instance
        products = {tank.product for tank in instance.tanks if tank.supplies} | {
            vessel.cargo_product
        }
        if self.sequencing:  # what no port takes would stay on board for good
            taken = {tank.product for tank in instance.tanks if not tank.supplies}
            products &= taken | {vessel.cargo_product}
        holds = instance.holds(vessel) or {"": dict.fromkeys(instance.products, vessel.capacity)}
        return {
            c: {k: floor(self.scale * q + 1e-9) for k, q in hold.items() if k in products and q}
            for c, hold in holds.items()
        }

    def _code(self, vessel: Vessel, product: str) -> int:
        """A barge's contents are its quantity plus this, so that one equation carries them along a leg."""
        return self.instance.products.index(product) * (round(self.scale * vessel.capacity) + 1)

    def _contents(
        self, vessel: Vessel, hold: dict[str, int], present: Any
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """A barge holds one product at most."""
        amounts = {k: self.model.new_int_var(0, most, "") for k, most in hold.items()}
        holds = {k: self.model.new_bool_var("") for k in hold}
        self.model.add_at_most_one([~present, *holds.values()])
        for product, most in hold.items():
            self.model.add(amounts[product] <= most * holds[product])
            self.model.add(amounts[product] >= holds[product])
        return amounts, holds

    def add_visit(
        self, vessel: Vessel, port: str, first: int, last: int, window: int | None
    ) -> Visit:
        """A visit discharges all that the port takes (16), (19), and may load what it supplies."""
        model, moves = self.model, movable(self.instance, vessel, port)
        visit = Visit(port, model.new_int_var(first, last, ""), model.new_bool_var(""), window)
        only_full_loads = all(move.full and move.sign > 0 for move in moves.values())
        leaving: list[Any] = []
        for barge, hold in self._holds(vessel).items():
            before, had = self._contents(vessel, {} if only_full_loads else hold, visit.present)
            may_keep = {
                k: most
                for k, most in hold.items()
                if (moves[k].sign > 0 if k in moves else not only_full_loads)
            }
            after, has = self._contents(vessel, may_keep, visit.present)
            for product in hold:
                change = after.get(product, 0) - before.get(product, 0)
                if product in moves:
                    visit.moves[barge, product] = moves[product].sign * change
                model.add(moves[product].sign * change >= 0 if product in moves else change == 0)
            for codes, amounts, flags in ((visit.arrives, before, had), (visit.leaves, after, has)):
                codes[barge] = model.new_int_var(
                    0,
                    self._code(vessel, self.instance.products[-1])
                    + round(self.scale * vessel.capacity),
                    "",
                )
                model.add(
                    codes[barge]
                    == total([amounts[k] + self._code(vessel, k) * flags[k] for k in amounts])
                )
            visit.keeps |= {(barge, product): flag for product, flag in has.items()}
            leaving += after.values()
        model.add(total(leaving) <= floor(self.scale * vessel.capacity + 1e-9))
        visit.quantities = self.limit_quantities(vessel, visit, total(leaving))
        self.stocks.add_call(vessel, port, visit.day, visit.present, visit.quantities)
        return visit

    def limit_quantities(self, vessel: Vessel, visit: Visit, leaving: Any) -> dict[str, Any]:
        """A visit moves something (18), an absent one nothing (13)-(17), and a full load nothing else."""
        model, quantities, moving = self.model, {}, []
        for product, move in movable(self.instance, vessel, visit.port).items():
            least = max(1, ceil(self.scale * move.least - 1e-9))
            most = floor(self.scale * move.most + 1e-9)
            quantity = quantities[product] = model.new_int_var(0, most, "")
            model.add(
                quantity == total([moved for (_, k), moved in visit.moves.items() if k == product])
            )
            moving.append(moves := model.new_bool_var(""))
            model.add(quantity >= least * moves)
            model.add(quantity <= most * moves)
            if move.full and move.sign > 0:
                model.add(leaving == quantity).only_enforce_if(moves)
        model.add_max_equality(visit.present, moving)
        return quantities

    def order_visits(self, vessel: Vessel) -> None:
        """A tow's visits to a port are used in order. (5), (7)"""
        own = [visit for visit in self.visits[vessel.name] if visit.window is None]
        for before, after in zip(own, own[1:], strict=False):
            if before.port == after.port:
                self.model.add_implication(after.present, before.present)
                self.model.add(after.day > before.day).only_enforce_if(after.present)

    def sequence(self, vessel: Vessel) -> None:
        """The tow's visits form one path from its position, with time to sail, and cargo stays on board."""
        model, visits = self.model, self.visits[vessel.name]
        at, left, ready, cargo = self._position(vessel)
        fresh = not any(call.vessel == vessel.name for call in self.kept)
        unused = model.new_bool_var("")
        circuit = [(0, 0, unused)]
        if fresh:
            self.costs.append((vessel.hire + self.instance.port[at].fee) * (1 - unused))
        for i, visit in enumerate(visits, start=1):
            circuit += [(i, i, ~visit.present), (i, 0, model.new_bool_var(""))]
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
                circuit.append((0, i, arc := self._arc(visit, left + way[0], codes, way[1])))
                first = max(left + way[0], visit.day.domain.min())
                visit.ways_in.append(Way(arc, first - left, first, {k for _, k in cargo}))
            for j, after in enumerate(visits, start=1):
                way = (
                    (1, 0.0)
                    if after.port == visit.port
                    else passage(self.instance, vessel, visit.port, after.port)
                )
                if way and self._may_follow(visit, after, way[0], j - i):
                    circuit.append(
                        (i, j, arc := self._arc(after, visit.day + way[0], visit.leaves, way[1]))
                    )
                    first = max(visit.day.domain.min() + way[0], after.day.domain.min())
                    days = max(way[0], after.day.domain.min() - visit.day.domain.max())
                    after.ways_in.append(Way(arc, days, first, {k for _, k in visit.keeps}))
                    if self.sequencing:
                        self.deliver_next(visit, after, arc)
        model.add_circuit(circuit)

    def guide_relaxation(self, vessel: Vessel) -> None:
        """Redundant: linear forms of what the arcs enforce, of which the solver's LP would know nothing."""
        model, visits = self.model, self.visits[vessel.name]
        _, left, _, cargo = self._position(vessel)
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
            for product, move in movable(self.instance, vessel, visit.port).items():
                quantity = visit.quantities[product]
                on_board[product].append(move.sign * quantity)
                if move.sign < 0:
                    bringing = [way.arc for way in visit.ways_in if product in way.products]
                    model.add(quantity <= quantity.domain.max() * total(bringing))
        for changes in on_board.values():
            model.add(total(changes) >= 0)
        everything = total([change for changes in on_board.values() for change in changes])
        model.add(everything <= floor(self.scale * vessel.capacity + 1e-9))

    def _may_follow(self, visit: Visit, after: Visit, days: int, places_later: int) -> bool:
        """With sequencing, a tow never calls twice in a row at one port. (6), (8)"""
        if visit.port == after.port:
            repeats = self.instance.repeat_calls and not self.sequencing
            if not repeats or visit is after or (visit.window is None and places_later != 1):
                return False
        tanks, taken = self.instance.tanks_at[visit.port], self.instance.tanks_at[after.port]
        leaves_full = all(tank.full_cargo and tank.supplies for tank in tanks)
        discharges = any(
            not t.supplies and (visit.port, t.product) in self.instance.tank for t in taken
        )
        if leaves_full and not discharges:
            return False  # a full tow can do nothing there (9)
        return bool(visit.day.domain.min() + days <= after.day.domain.max())

    def deliver_next(self, visit: Visit, after: Visit, arc: Any) -> None:
        """A tow that leaves with cargo goes to a port that takes some of it. (9)-(12)"""
        taken = {tank.product for tank in self.instance.tanks_at[after.port] if not tank.supplies}
        wanted = [flag for (_, product), flag in visit.keeps.items() if product in taken]
        for (_, product), flag in visit.keeps.items():
            if product not in taken:
                self.model.add_bool_or([~arc, ~flag, *wanted])

    def _arc(self, visit: Visit, earliest: Any, codes: dict[str, Any], cost: float) -> Any:
        arc = self.model.new_bool_var("")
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
        for presences in users.values():
            self.model.add_at_most_one(presences)

    def plan(self, value: cpsat.Value) -> Plan:
        new = (
            Call(name, visit.port, value(visit.day), value(moved) / self.scale, product, barge)
            for name, visits in self.visits.items()
            for visit in visits
            if value(visit.present)
            for (barge, product), moved in visit.moves.items()
        )
        return Plan([*self.kept, *(call for call in new if call.quantity)])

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
