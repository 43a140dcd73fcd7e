"""The activity model of Giles and van Hoeve: optional visits by tow and location, in one sequence a tow."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mirp.barge import tow_cargo, tow_routes
from mirp.barge.tow_exactness import whole_quantities
from mirp.barge.tow_visits import Tow, Visit, unused_windows
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.pressure import pressure_of
from mirp.core.records import Tank
from mirp.solvers import cpsat
from mirp.solvers.cpsat_empty_calls import empty_call
from mirp.solvers.cpsat_grid import Grid
from mirp.solvers.cpsat_names import NamedModel
from mirp.solvers.cpsat_stocks import STOCK_QUANTITIES, Stocks, total
from mirp.solvers.machine import require_memory

BYTES_A_PAIR = 7_500
QUANTITIES = ("brings", "takes_away", "arrives", "leaves", "quantity", *STOCK_QUANTITIES)


class Part(NamedTuple):
    """A subproblem: `tows` from `first_day` on, around `kept`, loading only `products`."""

    tows: Sequence[str]
    first_day: int
    kept: Sequence[Call]
    grid: Grid
    products: Collection[str]
    more_costs: Callable[["TowModel"], list[Any]] = lambda built: []


class TowModel:
    """`visits` limits a tow's visits to each port.

    A model that `is_open` to the user's constraints keeps every variable that they may name, and
    even those calls that could never pay.
    """

    def __init__(
        self,
        instance: Instance,
        visits: Mapping[str, int],
        sequencing: bool,
        part: Part | None = None,
        keep_time: Callable[[], None] = lambda: None,
        is_open: bool = False,
    ) -> None:
        self.instance, self.model, self.is_open = instance, NamedModel(), is_open
        self.restrictions = ["it plans only a part"]
        if part is None:
            grid, self.restrictions = whole_quantities(instance, is_open)
            part = Part(list(instance.vessel), 0, (), grid, instance.products)
        self.part = part
        self.tows = [
            Tow(instance, instance.vessel[name], part.grid, part.kept, sequencing, is_open)
            for name in part.tows
        ]
        windows = unused_windows(instance, part.kept)
        for tow in self.tows:
            if not is_open:
                tow.carry_only(part.products)
            tow.list_visits(windows, visits, part.first_day)
        if sequencing:
            self.restrictions.append("it has the sequencing constraints")
        if any(tow.is_limited for tow in self.tows):
            self.restrictions.append("it limits the number of visits")
        pairs = sum(len(tow.visits) ** 2 for tow in self.tows)
        require_memory("cp-barge", pairs, "pairs of visits", BYTES_A_PAIR)

        self.stocks = Stocks(self.model, instance, part.grid, part.kept, every_tank=is_open)
        self.still_ports = [
            port
            for port, tanks in instance.tanks_at.items()
            if not is_open and all(_is_still(instance, tank) for tank in tanks)
        ]
        costs = []
        for tow in self.tows:
            keep_time()
            costs += self.add_tow(tow)
        self.use_windows_once()
        for port in self.still_ports:
            self.limit_still_port(port)
        costs += self.stocks.close() + part.more_costs(self)
        self.objective = cpsat.Objective(self.model, costs, part.grid.whole)
        self.parameters = cpsat.QUICK_PRESOLVE if len(self.model.proto.variables) > 5000 else {}
        if part.grid.scale > 10 or not part.grid.whole:
            self.parameters = self.parameters | cpsat.SMALL_STEPS

    @property
    def visits(self) -> list[Visit]:
        return [visit for tow in self.tows for visit in tow.visits]

    def add_tow(self, tow: Tow) -> list[Any]:
        """Returns its costs."""
        model = self.model
        for visit in tow.visits:
            visit.day = model.new_int_var(visit.first, visit.last, f"start[{visit.label}]")
            visit.present = model.new_bool_var(f"present[{visit.label}]")
            is_still = visit.port in self.still_ports
            if is_still and tow_cargo.fills_every_barge(tow, visit.port):
                tow_cargo.load_in_full(tow, visit)
            else:
                tow_cargo.stow(model, tow, visit, self.is_open)
            if is_still:
                model.add(visit.day == visit.first).only_enforce_if(~visit.present)
            else:
                self.stocks.add_call(
                    tow.vessel, visit.port, visit.day, visit.present, visit.quantities
                )
        tow_routes.order_visits(model, tow)
        costs = tow_routes.sequence(model, tow)
        tow_routes.guide_relaxation(model, tow)
        return costs

    def use_windows_once(self) -> None:
        """At most one tow picks up in a window. (4)"""
        users = defaultdict(list)
        for visit in self.visits:
            if visit.window is not None:
                users[visit.window].append(visit.present)
        for window, presences in users.items():
            self.model.rule("window", window)
            self.model.add_at_most_one(presences)

    def limit_still_port(self, port: str) -> None:
        """Where only tows change the stocks, days need no variables: totals and intervals do."""
        model, visits = self.model, [visit for visit in self.visits if visit.port == port]
        if not visits:
            return
        for tank in self.instance.tanks_at[port]:
            settled = self.stocks.settled[port, tank.product].sum()
            available = pressure_of(self.instance, tank).level[-1] - settled
            moved = total([visit.quantities.get(tank.product, 0) for visit in visits])
            model.add(moved <= self.stocks.grid.most(available))
        if (berths := self.instance.port[port].berths) is None:
            return
        kept = dict.fromkeys(call[:3] for call in self.part.kept if call.port == port)
        stays = [model.new_fixed_size_interval_var(day, 1, "") for _, _, day in kept]
        stays += [
            model.new_optional_fixed_size_interval_var(v.day, 1, v.present, "") for v in visits
        ]
        model.add_cumulative(stays, [1] * len(stays), berths)

    def plan(self, value: cpsat.Value) -> Plan:
        calls, scale = list(self.part.kept), self.part.grid.scale
        for tow in self.tows:
            for visit in (visit for visit in tow.visits if value(visit.present)):
                port, day = visit.port, value(visit.day)
                served = next(k for k, serves in visit.serves.items() if value(serves))
                calls += [
                    Call(tow.name, port, day, float(f"{value(moved) / scale:.15g}"), product, barge)
                    for (barge, product), moved in visit.moves.items()
                    if value(moved)
                ] or [empty_call(self.instance, tow.vessel, port, day, served)]
        return Plan(calls)

    def hint(self, plan: Plan) -> cpsat.Hint:
        """Each call takes the first visit that fits it; of windows, the one that closes first."""
        taken: dict[Visit, int] = {}
        visits = {tow.name: tow.visits for tow in self.tows}
        for name, port, day in dict.fromkeys(call[:3] for call in plan.rows):
            used = {visit.window for visit in taken} - {None}
            free = (v for v in visits[name] if v not in taken and v.window not in used)
            if visit := next(
                (v for v in free if v.port == port and v.first <= day <= v.last), None
            ):
                taken[visit] = day
        for visit in self.visits:
            yield from [(visit.present, visit in taken), (visit.day, taken.get(visit, visit.first))]


def _is_still(instance: Instance, tank: Tank) -> bool:
    """Whether the tank stays as it is, within its limits, unless a tow calls."""
    level, span = pressure_of(instance, tank)
    return bool(np.ptp(level) == 0 and (level <= span).all())
