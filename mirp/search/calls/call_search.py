"""`call-search`: compiled annealing over each vessel's calls, with days and quantities. For any rules."""

import math
from collections.abc import Callable, Mapping

from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.size import is_small
from mirp.search.calls.call_tables import compile_tables
from mirp.search.calls.call_walker import Walker
from mirp.search.calls.route_plans import empty_fleet, from_plan, to_plan
from mirp.search.calls.stays.stay_search import StaySearch
from mirp.search.engine import Budget, Crew
from mirp.solvers.run import Run

SHARE_OF_FINISH = 0.5
# Broken by kept calls, these could not be mended, and the tables could not describe them.
LASTING_FAULTS = {"names", "product", "quantity", "compartment", "mixing", "on_board", "lot_size"}


def solve(instance: Instance, run: Run) -> None:
    search(run, run.best.plan or Plan())


def search(
    run: Run,
    start: Plan,
    free_from: int = 0,
    not_before: Mapping[tuple[str, str], int] | None = None,
) -> bool:
    """Keeps the start's calls that begin before `free_from`, or returns False.

    No other call begins before that day. `not_before[vessel, port]` is the first day on which a
    vessel's first call after its kept ones may begin, if it is at that port. The start may break
    rules.
    """
    instance = run.instance
    past = Plan(call for call in start.rows if _first_day(instance, call) < free_from)
    if past.rows and any(rule in LASTING_FAULTS for rule, _ in check(instance, past).violations):
        return False
    t = compile_tables(instance, past, not_before or {}, run.reference)
    begun = from_plan(instance, t, start, past, free_from)
    if begun is None:
        return False
    with Crew(run, lambda worker: Walker(t, run, worker, *begun, past, free_from)) as crew:
        crew.each(lambda walker: walker.work(bool(start.rows)))
    for walker in crew.walkers:
        walker.offer()
    return True


def nearest_by_stays(run: Run) -> tuple[Plan, int]:
    """For an instance that seems to have no plan: one with few faults, and the days that it covers."""
    t = compile_tables(run.instance, Plan(), {}, None)
    budget, empty = Budget(run), empty_fleet(t)
    fleet, days = StaySearch(t, budget, 0, 0).nearest(empty, budget.left)
    return to_plan(run.instance, t, fleet, empty.counts), days


def finishing(run: Run, narrower_search: Callable[[Run], None]) -> None:
    """Runs a search that cannot express every plan. On a small instance, this one goes on from it."""
    if not is_small(run.instance):
        narrower_search(run)
        return
    first, rest = run.within((1 - SHARE_OF_FINISH) * run.remaining), run.within(math.inf)
    if run.iterations:
        rest.iterations = math.floor(SHARE_OF_FINISH * run.iterations)
        first.iterations = run.iterations - rest.iterations
    narrower_search(first)
    if rest.iterations != 0 and not run.over:
        moves = run.best.details["moves"]
        solve(run.instance, rest)
        run.detail(moves=moves + run.best.details["moves"])


def _first_day(instance: Instance, call: Call) -> int:
    return call.day - instance.terms(instance.vessel[call.vessel], call.port).operating_days + 1
