"""`mip-lns`: a reconstruction of the LNG paper's baseline, which re-optimises two ships at a time."""

from contextlib import suppress
from itertools import combinations, cycle

import numpy as np

from mirp.arcflow import mip_method
from mirp.arcflow.arcflow_model import ArcFlow
from mirp.checker import check
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.lng.excerpt import Excerpt
from mirp.lng.losses import draw_loss, draw_ships
from mirp.search.lists.voyage_lists import greedy_plan
from mirp.solvers.highs import Value
from mirp.solvers.mip_solvers import solve_model
from mirp.solvers.run import OutOfTime, Run

SMALL_MODEL = 150  # in vessel-tank-days
BEFORE_THE_LOSS = 0.65  # of a window


def solve(
    instance: Instance,
    run: Run,
    *,
    lexicographic: bool = False,
    seconds_a_pair: float = 4.0,
    construct: bool = True,
    window: int = 60,
) -> None:
    """Ends when no pair improves the plan. A small case, or one with no plan, is then solved whole.

    A pair is planned for `window` days around a loss, which double after as many failures as there
    are pairs. Unless they come in the paper's `lexicographic` order, pairs are drawn to suit the
    loss. For the whole horizon, which a window of 0 means, they come in rounds that touch every ship.
    """
    if window < 0:
        raise InputError(f"mip-lns: window is {window}. Give days, or 0 for the whole horizon.")
    plan = run.best.plan or Plan()
    if run.best.plan is None and construct:
        run.offer(plan := greedy_plan(instance), may_break_rules=True)
        if run.best.plan is not None:
            run.detail(start_cost=run.in_currency(run.best.cost))
    if run.best.plan is None:
        run.offer(Plan(), may_break_rules=True)
        plan = run.best.plan or plan
    names = list(instance.vessel)
    pairs = list(combinations(range(len(names)), 2)) or [(0, 0)]
    if not lexicographic:
        pairs.sort(
            key=lambda pair: (min(pair[1] - pair[0], len(names) - pair[1] + pair[0]), pair[0] % 2)
        )
    failures, random = 0, np.random.default_rng(run.seed)
    for solved, pair in enumerate(cycle(pairs), start=1):
        run.keep_time()
        free, before = list(dict.fromkeys(names[index] for index in pair)), run.best.cost
        brief = run if run.iterations else run.within(seconds_a_pair)
        in_window = 0 < window < instance.horizon and run.best.plan is not None
        if in_window and {call.vessel for call in plan.rows}.intersection(free):
            served = dict.fromkeys(
                c.port for c in plan.rows if c.vessel in free or not lexicographic
            )
            port, day = draw_loss(instance, plan, list(served), random)
            if not lexicographic:
                free = draw_ships(instance, plan, (port, day), 2, random)
            first = min(max(0, day - round(BEFORE_THE_LOSS * window)), instance.horizon - window)
            excerpt = Excerpt(instance, plan, free, range(first, first + window), around=port)
            found = _replan(excerpt, brief)
            plan = found if run.offer(found) <= before else plan
        else:
            others = [call for call in plan.rows if call.vessel not in free]
            model = ArcFlow(instance, run.keep_time, free=free, background=others)
            mip_method.search(model, brief, plan)
            plan = run.best.plan or plan
        failures = 0 if run.best.cost < before - 1e-6 else failures + 1
        run.detail(subproblems=solved)
        if failures >= len(pairs):
            if not in_window:
                break
            failures, window = 0, 2 * window
    small = len(names) * len(instance.tanks) * instance.horizon <= SMALL_MODEL
    if len(names) > 2 and (small or run.best.plan is None):
        run.note("No pair of ships improved the plan any further, so all ships were freed.")
        mip_method.search(ArcFlow(instance, run.keep_time), run, run.best.plan)


def _replan(excerpt: Excerpt, run: Run) -> Plan:
    """The whole plan, with the best that the arc-flow model finds for the excerpt."""
    model = ArcFlow(excerpt.instance, free_from=excerpt.days.start, pooled=False)
    _fit_in(model, excerpt)
    plans = [excerpt.plan]

    def found(value: Value) -> bool:
        if feasible := check(excerpt.instance, plan := model.plan(value)).feasible:
            plans.append(plan)
        return feasible

    with suppress(OutOfTime):
        solve_model(
            model.model,
            run.apart(excerpt.instance),
            found,
            lambda _: None,
            model.hint(excerpt.plan),
        )
    return excerpt.merged(min(plans, key=excerpt.cost))


def _fit_in(model: ArcFlow, excerpt: Excerpt) -> None:
    """Calls take only the berths that are left, and a route ends in time for the onward call."""
    for routes in (fleet.routes for fleet in model.fleets):
        vessel = routes.network.vessel
        for arc, flow in zip(routes.network.arcs, routes.flows, strict=True):
            if arc.head is None and vessel.name in excerpt.onward:
                way = excerpt.way_on(vessel, arc.tail.port if arc.tail else None)
                if way is None or (arc.tail and arc.tail.day > way[0]):
                    flow.setub(0)
                elif way[1]:
                    model.model.cost.expr += way[1] * flow
    for (port, day), calls in model.ledger.calls.items():
        if len(calls) > (left := excerpt.berths_left[port][day] if calls else 0):
            model.ledger.require("berths_left", calls, high=left, at=(port, day))
