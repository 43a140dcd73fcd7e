"""`mip-lns`: a reconstruction of the LNG paper's baseline, which re-optimises two ships at a time."""

from itertools import combinations, cycle

from mirp.arcflow import mip_method
from mirp.arcflow.arcflow_model import ArcFlow
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.search.lists.voyage_lists import greedy_plan
from mirp.solvers.run import Run

SMALL_MODEL = 150  # in vessel-tank-days


def solve(
    instance: Instance,
    run: Run,
    *,
    lexicographic: bool = False,
    seconds_a_pair: float = 4.0,
    construct: bool = True,
) -> None:
    """Ends when no pair improves the plan. A small case, or one with no plan, is then solved whole.

    Pairs come in rounds that each touch every ship, as the paper's lexicographic order would spend
    a short run on the first ship alone.
    """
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
    failures = 0
    for solved, pair in enumerate(cycle(pairs), start=1):
        free, before = list(dict.fromkeys(names[index] for index in pair)), run.best.cost
        others = [call for call in plan.rows if call.vessel not in free]
        model = ArcFlow(instance, run.keep_time, free=free, background=others)
        mip_method.search(model, run if run.iterations else run.within(seconds_a_pair), plan)
        plan = run.best.plan or plan
        failures = 0 if run.best.cost < before - 1e-6 else failures + 1
        run.detail(subproblems=solved)
        if failures >= len(pairs):
            break
    small = len(names) * len(instance.tanks) * instance.horizon <= SMALL_MODEL
    if len(names) > 2 and (small or run.best.plan is None):
        run.note("No pair of ships improved the plan any further, so all ships were freed.")
        mip_method.search(ArcFlow(instance, run.keep_time), run, run.best.plan)
