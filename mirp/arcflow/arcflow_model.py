"""Puts the arc-flow model together, for the whole problem or with a part of the plan held."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping

import pyomo.environ as pyo

from mirp.arcflow import shore_rules
from mirp.arcflow.ledger import Ledger, Variable, linear
from mirp.arcflow.order_rules import serve_orders
from mirp.arcflow.split_cargoes import SplitCargoes
from mirp.arcflow.time_space import Network
from mirp.arcflow.vessel_flows import FullCargoes, Routes, Value
from mirp.core.fleet_facts import interchangeable
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel
from mirp.core.rules import rules_used
from mirp.solvers.machine import require_memory

BYTES_AN_ARC = 4000


def has_full_cargoes(instance: Instance) -> bool:
    """Whether a port's kind alone says what a vessel has on board, so that vessels can be pooled."""
    used = rules_used(instance)
    recalled = {"outages", "round_trip"} <= used
    return not recalled and used.isdisjoint(
        {"split_cargo", "several_products", "compartments", "lot_size"}
    )


def _arcs_a_day(instance: Instance, pools: list[list[Vessel]]) -> int:
    """An estimate from the first pool: waiting, working, finishing and the legs, at each port that it may use."""
    ports = [p for p in instance.port if pools and instance.terms(pools[0][0], p).allowed]
    legs = sum(instance.leg(pools[0][0], a, b) is not None for a in ports for b in ports)
    return len(pools) * (3 * len(ports) + legs)


class ArcFlow:
    """The model.

    `free` names the vessels to plan, and `background` holds the calls of the others, whose own
    costs are left out. A vessel's route must begin with its calls in `pinned`, and with their
    quantities if `pin_quantities` is set. It begins no other call before `free_from`, nor its next one
    before `not_before[vessel, port]`. Without `pooled`, each vessel has a flow of its own.
    """

    def __init__(
        self,
        instance: Instance,
        keep_time: Callable[[], None] = lambda: None,
        *,
        free: Iterable[str] | None = None,
        background: Iterable[Call] = (),
        pinned: Iterable[Call] = (),
        pin_quantities: bool = False,
        free_from: int = 0,
        not_before: Mapping[tuple[str, str], int] | None = None,
        pooled: bool = True,
    ) -> None:
        ledger = self.ledger = Ledger(instance)
        self.model, self.background = ledger.model, list(background)
        self.fleets: list[FullCargoes | SplitCargoes] = []
        self.fixed: list[Call] = []
        pins = defaultdict(list)
        for call in Plan(pinned).rows:
            pins[call.vessel].append(call)
        vessels = [instance.vessel[name] for name in (instance.vessel if free is None else free)]
        full = has_full_cargoes(instance)
        held_back: dict[str, dict[str, int]] = defaultdict(dict)
        for (name, place), day in (not_before or {}).items():
            held_back[name][place] = day
        alone = [v for v in vessels if not (full and pooled) or pins[v.name] or held_back[v.name]]
        pools = interchangeable(instance, [vessel for vessel in vessels if vessel not in alone])
        pools = [[vessel] for vessel in alone] + pools
        arcs = _arcs_a_day(instance, pools) * max(1, instance.horizon - free_from)
        require_memory("mip", arcs, "arcs", BYTES_AN_ARC * (1 if full else 2))
        for pool in pools:
            keep_time()
            calls = pins[pool[0].name]
            stops = list(dict.fromkeys((call.port, call.day) for call in calls))
            routes = Routes(ledger, Network(instance, pool, full, stops, free_from))
            routes.hold_back(held_back[pool[0].name])
            self.fleets.append(fleet := FullCargoes(routes) if full else SplitCargoes(routes))
            if pin_quantities and isinstance(fleet, SplitCargoes):
                self._pin_quantities(fleet, calls)
        self._add_background()
        for tank in instance.tanks:
            keep_time()
            shore_rules.balance_stock(ledger, tank)
            shore_rules.close_stock(ledger, tank)
            shore_rules.price_contract(ledger, tank)
        serve_orders(ledger)
        for port in instance.ports:
            shore_rules.limit_berths(ledger, port)
            shore_rules.space_calls(ledger, port)
            shore_rules.use_windows(ledger, port)
        # With split cargoes, HiGHS's presolve removes the calls and visits that it should branch on.
        self.model.wants_presolve = full or any(pins.values())
        ledger.require("unit", [(1, ledger.one)], 1, 1)
        self.model.cost = pyo.Objective(expr=linear(ledger.cost or [(0, ledger.one)]))

    def _pin_quantities(self, fleet: SplitCargoes, calls: list[Call]) -> None:
        """Holds each call's quantities, and the compartments that they go into or come from."""
        self.fixed += calls
        amounts: dict[tuple[int, str, str], float] = defaultdict(float)
        for call in calls:
            amounts[call.day, call.product, call.compartment] += call.quantity
        for port, day in fleet.routes.network.pinned:
            for product in fleet.quantity.get((port, day), {}):
                for name, share in fleet.shares(port, day, product).items():
                    amount = amounts[day, product, name]
                    # The margin absorbs the rounding of the plan that is pinned.
                    share.bounds = (max(0, amount - 2e-6), amount + 2e-6)

    def _add_background(self) -> None:
        ledger, instance = self.ledger, self.ledger.instance
        for call in self.background:
            ledger.add_move(call.port, call.product, call.day, call.quantity, ledger.one)
        for vessel, port, day in dict.fromkeys(call[:3] for call in self.background):
            days = instance.terms(instance.vessel[vessel], port).operating_days
            ledger.add_call(port, day, days, ledger.one)

    def plan(self, value: Value) -> Plan:
        fixed = {call[:3] for call in self.fixed}
        planned = (c for fleet in self.fleets for c in fleet.calls(value) if c[:3] not in fixed)
        return Plan([*self.background, *self.fixed, *planned])

    def hint(self, plan: Plan) -> list[tuple[Variable, float]]:
        """The plan's calls and stowage as values of variables, from which a solver can complete the rest."""
        stops = defaultdict(set)
        for call in plan.rows:
            stops[call.vessel].add((call.port, call.day))
        values: list[tuple[Variable, float]] = []
        for fleet in self.fleets:
            count = Counter(stop for v in fleet.routes.network.vessels for stop in stops[v.name])
            values += [(work, count[stop]) for stop, work in fleet.routes.work.items()]
            if isinstance(fleet, SplitCargoes):
                values += fleet.hint(
                    [call for call in plan.rows if call.vessel == fleet.vessel.name]
                )
        return values

    def size(self) -> dict[str, int]:
        variables = list(self.model.component_data_objects(pyo.Var))
        integers = sum(variable.is_integer() for variable in variables)
        return {
            "variables": len(variables),
            "integers": integers,
            "constraints": self.model.nconstraints(),
        }
