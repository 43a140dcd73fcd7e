"""Best-first search that plunges, with column generation at every node and cuts where it stalls."""

from collections import Counter
from itertools import count
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np

from mirp.arcflow.cuts.features import Features
from mirp.arcflow.cuts.separation import Families, Separator, has_stalled
from mirp.arcflow.cuts.tank_limits import DUST
from mirp.charter.branching import WHOLE, Branch, candidates
from mirp.charter.master import Master
from mirp.charter.pricing import Voyage
from mirp.charter.primal_heuristics import Heuristics
from mirp.core.plan import Call, Plan
from mirp.core.units import COST, common_step, values_of
from mirp.solvers.run import ABSOLUTE_GAP, RELATIVE_GAP, Run

NEGATIVE = -2e-7  # just beyond the LP's own tolerance
MOST_RAISES = 6  # of the artificial columns' price, tenfold each
STALLED = 0.002
TRIALS_A_NODE = 3
MOST_LOGGED = 400
NODES_BETWEEN_TIDYING = 2
PLUNGE = 0.3  # of the gap: how far above the least bound the search follows a branch


class Node(NamedTuple):
    bound: float
    number: int
    parent: int
    branches: tuple[Branch, ...]
    voyages: tuple[
        Voyage, ...
    ] = ()  # of its parent's solution, which the master may since have dropped


def _gap(cost: float) -> float:
    return ABSOLUTE_GAP + RELATIVE_GAP * abs(cost)


class Tree:
    def __init__(
        self,
        run: Run,
        families: Families,
        rules: tuple[str, ...],
        heuristic: bool,
        strong_branching: bool = True,
    ) -> None:
        instance = run.instance
        self.run, self.rules = run, rules
        self.strong_branching = strong_branching
        self.features = Features(instance, instance.vessels)
        self.separator = Separator(self.features, families)
        self.active: tuple[Branch, ...] = ()
        self.heuristics = Heuristics(run, self.features) if heuristic else None
        self.numbers = count(1)
        self.cuts = Counter[str]()
        self.gains: dict[tuple[int, ...], float] = {}
        self.convergence: list[dict[str, Any]] = []
        self.log: list[dict[str, Any]] = []
        self.cost_step = common_step(values_of(instance, COST))
        self.raises = 0
        self.fractional: Any = None  # the solution at the last node that branched
        self.unsettled = inf  # the least bound of the nodes that were closed without a proof

    def search(self) -> None:
        run, limits = self.run, self.separator.limits
        if (limits.low > limits.high + DUST).any():
            run.prove(inf)
            return
        self.master = Master(limits, run.seed)
        if self.separator.families.boundary:
            self.master.add_rows(list(limits.boundary_rows()))
        solved, branchings, known = 0, Counter[str](), None
        waiting = [last := Node(0.0, 0, -1, ())]
        while waiting and solved != run.iterations:
            if self.heuristics:
                self.heuristics.take_turn(self.fractional)
            if run.plan is not None and run.plan is not known:
                self.add_columns_of(known := run.plan)
            node = self.next_of(waiting, last)
            waiting.remove(node)
            children, last = self.expand(node), node
            waiting += children
            least = min((other.bound for other in waiting), default=inf)
            solved += 1
            branchings.update(child.branches[-1].rule for child in children[:1])
            run.detail(
                nodes=solved,
                branchings=dict(branchings),
                **({"tree": self.log} if solved <= MOST_LOGGED else {}),
            )
            run.prove(min(run.best.cost, self.unsettled, least))
            if run.over:
                return
            if solved % NODES_BETWEEN_TIDYING == 0:
                self.master.solve()
                self.master.drop_dear_voyages()
                self.master.drop_rows(
                    lambda key: isinstance(key, Branch) and key not in self.active
                )
        if not waiting and self.unsettled < run.best.cost:
            run.note("bpc ended without a proof, as rounding errors left a node of its tree open.")

    def next_of(self, waiting: list[Node], last: Node) -> Node:
        """The last node's child or sibling while its bound is near the least. Else the best, and deepest."""
        best = min(waiting, key=lambda node: (node.bound, -len(node.branches)))
        near = [node for node in waiting if node.parent == last.number]
        near += [node for node in waiting if node.parent == last.parent]
        allowed = PLUNGE * (self.run.cost - best.bound)
        return near[0] if near and near[0].bound <= best.bound + allowed else best

    def add_columns_of(self, plan: Plan) -> None:
        routes = (
            Voyage(v, tuple(call for call in plan.rows if call.vessel == name))
            for v, name in enumerate(self.run.instance.vessel)
        )
        self.master.add_voyages([voyage for voyage in routes if voyage.calls])

    def expand(self, node: Node) -> list[Node]:
        if node.number and self.is_beaten(node.bound):
            self.record(node, node.bound, "pruned")
            return []
        self.activate(node.branches)
        self.master.add_voyages(node.voyages)
        bound = self.tighten_root() if node.number == 0 else self.relax()
        # Where branching gained nothing, cuts may. They hold at every node.
        stalled = node.number and not self.is_beaten(bound) and bound <= (1 + STALLED) * node.bound
        if stalled and self.add_cuts():
            bound = max(bound, self.relax())
        bound, children, fate = (
            max(node.bound, self.rounded(bound)),
            [],
            "pruned" if bound < inf else "infeasible",
        )
        if not self.is_beaten(bound):
            point, artificial = self.master.point()
            work = point[self.features.work]
            if artificial > DUST:
                fate, self.unsettled = "unsettled", min(self.unsettled, bound)
            elif np.abs(work - np.round(work)).max() <= WHOLE:
                self.run.offer(self.plan(point))
                fate = "plan"
                if not self.is_beaten(bound):
                    self.unsettled = min(self.unsettled, bound)
            else:
                self.fractional, used = point, self.master.used()
                pair = self.choose(candidates(self.features, point, self.rules), node.branches)
                children = [
                    Node(bound, next(self.numbers), node.number, (*node.branches, branch), used)
                    for branch in pair
                ]
                fate = pair[0].rule
        self.record(node, bound, fate)
        return children

    def record(self, node: Node, bound: float, fate: str) -> None:
        if len(self.log) < MOST_LOGGED:
            self.log.append(
                {
                    "node": node.number,
                    "parent": node.parent,
                    "bound": self.shown(bound),
                    "fate": fate,
                }
            )

    def rounded(self, bound: float) -> float:
        """If all costs are multiples of one step, so is the cost of every plan."""
        if not self.cost_step or bound == inf:
            return bound
        return max(bound, self.cost_step * ceil((bound - _gap(bound)) / self.cost_step))

    def is_beaten(self, bound: float) -> bool:
        return self.rounded(bound) + _gap(bound) / 2 >= self.run.best.cost

    def shown(self, cost: float) -> float | None:
        """A cost for the details, in the user's currency."""
        return self.run.in_currency(cost) if cost < inf else None

    def activate(self, branches: tuple[Branch, ...]) -> None:
        new = [branch for branch in branches if branch not in self.master.keys]
        self.master.add_rows([branch.as_row() for branch in new], new)
        for branch in set(branches) ^ set(self.active):
            self.master.switch(branch, branch in branches)
        self.active = branches

    def generate_columns(self, is_root: bool = False) -> float:
        """Prices until no voyage has a negative reduced cost. Returns a bound that is valid for the node."""
        master, bound, value = self.master, -inf, self.master.solve()
        while True:
            self.run.keep_time()
            prices, voyages, promised = master.prices(), [], 0.0
            for pricer in master.pricers:
                cheapest = list(pricer.cheapest(prices, master.weight, NEGATIVE))
                voyages += [voyage for _, voyage in cheapest]
                promised += cheapest[0][0] if cheapest else 0.0
            # No vessel makes more than one voyage, so none can save more than its best reduced cost.
            bound = max(bound, value + promised)
            if is_root and master.weight:
                self.run.prove(min(self.run.best.cost, max(0.0, bound)))
                self.convergence.append(
                    {
                        "master": self.shown(value),
                        "bound": self.shown(bound),
                        "voyages": len(master.voyages),
                    }
                )
            if master.weight and not is_root and self.is_beaten(bound):
                return bound
            # A voyage that the master has can seem to pay only by a rounding error.
            if not master.add_voyages(voyages):
                return bound
            before, value = value, master.solve(after_columns=True)
            negligible = _gap(value) / 4 if master.weight else DUST / 4
            if before - value < negligible and -promised < negligible:
                return bound

    def relax(self, is_root: bool = False) -> float:
        """The node's LP bound, or infinity if no choice of voyages satisfies its rows."""
        master = self.master
        while True:
            bound = self.generate_columns(is_root)
            if master.point()[1] <= DUST or self.is_beaten(bound):
                return bound
            master.set_costs(0.0)
            needed = self.generate_columns()
            if raises := needed <= DUST / 2 and self.raises < MOST_RAISES:
                master.penalty, self.raises = 10 * master.penalty, self.raises + 1
            master.set_costs(1.0)
            if needed > DUST / 2:
                return inf
            if not raises:
                return self.generate_columns(is_root)

    def add_cuts(self) -> bool:
        new = self.separator.violated(self.master.point()[0], lambda: self.run.over)
        if new:
            self.master.drop_dear_voyages()
            self.master.drop_rows(lambda key: isinstance(key, str))
            self.master.add_rows(new, [cut.family for cut in new])
            self.cuts.update(cut.family for cut in new)
        return bool(new)

    def tighten_root(self) -> float:
        bounds = [self.relax(is_root=True)]
        self.run.detail(convergence=list(self.convergence))
        while not self.is_beaten(bounds[-1]) and not has_stalled(bounds) and not self.run.proved:
            if not self.add_cuts():
                break
            bounds.append(max(bounds[-1], self.relax(is_root=True)))
        root = min(bounds[-1], self.run.best.cost)
        self.run.detail(
            lp_bound=self.shown(min(bounds[0], root)) if root < inf else None,
            root_bound=self.shown(root),
            cuts=dict(self.cuts),
        )
        return bounds[-1]

    def choose(
        self, pairs: list[tuple[Branch, Branch]], branches: tuple[Branch, ...]
    ) -> tuple[Branch, Branch]:
        """The pair whose two sides raise the LP most: from earlier trials or, for a few, by a new one."""
        if not self.strong_branching:
            return pairs[0]
        untried = [pair for pair in pairs if pair[0].features not in self.gains]
        known = sorted(
            (pair for pair in pairs if pair not in untried),
            key=lambda pair: -self.gains[pair[0].features],
        )
        untried.sort(key=lambda pair: -len(pair[0].features))
        likely = untried[: TRIALS_A_NODE * (3 if len(branches) < 3 else 1)] + known[:2]
        trials = likely + [pair for pair in pairs if pair not in likely]
        value = self.master.solve()
        most = min(self.run.best.cost - value, 0.2 * value) + 1e-3
        self.activate((*branches, *(branch for pair in trials for branch in pair)))
        basis = self.master.lp.getBasis()
        scores: dict[tuple[Branch, Branch], float] = {}
        for pair in trials:
            # The others get a trial only while none has raised both of its sides.
            if pair not in likely and max(scores.values()) > (STALLED * value) ** 2:
                break
            rises = []
            for branch in pair:
                self.activate((*branches, branch))
                rises.append(min(most, max(1e-3, self.master.estimate(basis) - value)))
            cheaper_first = pair if rises[0] < rises[1] else pair[::-1]
            scores[cheaper_first] = self.gains[pair[0].features] = rises[0] * rises[1]
        self.master.lp.setBasis(basis)
        return max(scores, key=scores.__getitem__)

    def plan(self, point: Any) -> Plan:
        """Voyages with the same calls may be mixed: the mean of their quantities keeps every rule."""
        f, instance = self.features, self.run.instance
        return Plan(
            Call(
                vessel.name,
                tank.port,
                int(day),
                round(float(point[f.quantity[v, k, day]]), 9) + 0.0,
                tank.product,
            )
            for v, vessel in enumerate(instance.vessels)
            for k, tank in enumerate(instance.tanks)
            for day in np.flatnonzero(point[f.work[v, f.port[tank.port]]] > 0.5)
        )
