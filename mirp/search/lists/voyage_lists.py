"""Lists of voyages: from and to plans, and filled up by the greedy rule."""

from collections import defaultdict
from typing import Any

import numpy as np

from mirp.core.fleet_facts import is_obliged
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.search.lists.greedy import extend
from mirp.search.lists.list_tables import NEVER, NOWHERE, RETIRES, State
from mirp.search.lists.past import NO_PAST, Past
from mirp.search.lists.replay import DROPPED, SLACK, call, replay
from mirp.search.lists.tabulating import compile_problem
from mirp.search.lists.worth import set_worth

Entries = Any
NO_ENTRIES = np.zeros(0, np.int32)


class Lists:
    """An instance's tables, with the measures by which the search scales itself."""

    def __init__(self, instance: Instance, past: Past = NO_PAST) -> None:
        self.instance, self.past = instance, past
        self.problem = problem = compile_problem(instance, past)
        t = self.tables = problem.tables
        for (day, port, _), quantity in past.moved.items():
            call(t, problem.start, problem.ports.index(port), quantity, day)
        self.scale = max(set_worth(t), 0.3 * problem.day_of_loss) or 1.0
        trips = t.voyages[(t.voyages["laden_vessel"] < 0) & (t.voyages["destination"] >= 0)]
        self.trip_days = 2 * float(trips["days"].mean()) if trips.size else float(t.horizon)
        sizes = [vessel.capacity for vessel in problem.vessels]
        supply, demand = t.pressure[: t.sources, -2].sum(), t.pressure[t.sources :, -2].sum()
        volume = max(0.0, min(supply, demand))
        self.most = int(min(volume / min(sizes), len(sizes) * t.horizon)) + 3 * len(sizes) + 8
        self.cargo = float(np.mean(sizes))
        self.a_day = min(volume / self.cargo / t.horizon, 2 * len(sizes) / self.trip_days)
        self.opening = np.full(len(sizes), -1, np.int32)
        for index in np.argsort(-t.voyages["days"], kind="stable"):
            if t.voyages["laden_vessel"][index] >= 0:
                self.opening[t.voyages["laden_vessel"][index]] = index

    def advance(self, state: State, entries: Entries, end: int) -> tuple[float, Any]:
        """Moves a state over a list; returns the cost, and each voyage's vessel and two days."""
        days = np.zeros((len(entries), 3), np.int64)
        return replay(self.tables, state, entries, end, days), days

    def cost(self, entries: Entries) -> float:
        return self.advance(self.problem.start.copy(), entries, self.tables.horizon)[0]

    def keeps_priced_rules(self, entries: Entries) -> bool:
        """Whether a list keeps the hard limits and makes the obligatory calls, which `cost` only prices."""
        t, problem, state = self.tables, self.problem, self.problem.start.copy()
        used = self.advance(state, entries, t.horizon)[1][:, 0]
        unavoidable = t.peak[:, :-1] - t.tanks["span"][:, None]
        if (t.pressure[:, :-1] < np.maximum(0, unavoidable) - 10 * SLACK).any():
            return False  # a transfer or a change of limits that no plan can make room for
        relieved = np.maximum(state.tanks["relieved"], unavoidable[:, -1])
        lost, unmet = relieved - state.tanks["moved"], t.tanks["closing"] - relieved
        breaches = np.concatenate([lost[problem.hard_limits], unmet[problem.hard_closing]])
        obliged = [slot for slot, v in enumerate(problem.vessels) if is_obliged(self.instance, v)]
        return bool((breaches <= 10 * SLACK).all() and np.isin(obliged, used).all())

    def before(self, day: int, state: State, entries: Entries, end: int) -> int:
        """How many entries come before the first that loads on or after a day."""
        late = np.flatnonzero(self.advance(state.copy(), entries, end)[1][:, 1] >= day)
        return int(late[0]) if late.size else len(entries)

    def extended(self, fixed: Entries, state: State, entries: Entries, end: int) -> Entries:
        """Fills a list up to `end`. It follows `fixed`, which led to `state`."""
        laden = self.tables.voyages["laden_vessel"][np.concatenate([fixed, entries]) % RETIRES]
        pending, state = self.opening.copy(), state.copy()
        pending[laden[laden >= 0]] = -1
        self.advance(state, entries, end)
        longer = np.zeros(self.most, np.int32)
        longer[: len(entries)] = entries
        return longer[: extend(self.tables, state, longer, len(entries), end, pending, self.scale)]

    def plan(self, entries: Entries) -> Plan:
        problem, product, calls = (
            self.problem,
            self.instance.products[0],
            list(self.past.calls.rows),
        )
        days = self.advance(problem.start.copy(), entries, self.tables.horizon)[1].tolist()
        voyages = self.tables.voyages[entries % RETIRES][
            ["source", "loaded", "destination", "discharged"]
        ]
        for (slot, load_day, day), (source, loaded, tank, discharged) in zip(
            days, voyages.tolist(), strict=True
        ):
            name = problem.vessels[slot].name
            if slot != DROPPED and source != NOWHERE:
                calls.append(Call(name, problem.ports[source], load_day, loaded, product))
            if day < NEVER:
                calls.append(Call(name, problem.ports[tank], day, discharged, product))
        return Plan(calls)

    def entries(self, plan: Plan) -> Entries:
        """A plan's voyages after the past, in the order of loading. Their replay may shift days and vessels."""
        t, tank = self.tables, {port: index for index, port in enumerate(self.problem.ports)}
        routes, dated = defaultdict(list), []
        for row in plan.rows:
            if row.day >= t.free_from:
                routes[row.vessel].append((row.day, tank[row.port]))
        for slot, vessel in enumerate(self.problem.vessels):
            stops = list(dict.fromkeys(routes[vessel.name]))
            pool = int(np.searchsorted(t.pools["end"], slot, side="right"))
            if vessel.cargo and stops:
                day, to = stops.pop(0)
                own = (t.voyages["laden_vessel"] == slot) & (t.voyages["destination"] == to)
                dated += [(day - t.tanks["lead"][to], index) for index in np.flatnonzero(own)]
            for (day, source), (_, to) in zip(
                stops[::2], [*stops[1::2], (0, NOWHERE)], strict=False
            ):
                if source < t.sources:
                    dated.append((day, t.voyage_of[pool, source, to]))
        return np.array([entry for _, entry in sorted(dated) if entry >= 0], np.int32)


def greedy_plan(instance: Instance) -> Plan:
    """The greedy rule's plan. It may break a hard limit, or leave out an obligatory call."""
    lists = Lists(instance)
    return lists.plan(lists.extended(NO_ENTRIES, lists.problem.start, NO_ENTRIES, instance.horizon))
