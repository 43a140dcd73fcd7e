"""Which bounds `auto` tries on an instance, and how they share their time. The cheapest goes first."""

import contextlib

from mirp.core.instance import Instance
from mirp.core.size import size
from mirp.solvers.isolation import run_isolated
from mirp.solvers.run import OutOfTime, Run
from mirp.solving import dispatch

# In vessel-tank-days: up to where the MIP beats the other bounds, and where it is too large to try.
MIP_IS_BEST, MIP_HAS_A_CHANCE = 1500, 20_000
# Each is a share of the time that is left when that bound begins.
SHARE_BEFORE_MIP, SHARE_OF_WHOLE_TOTALS, SHARE_OF_POOLED_FLOWS = 0.7, 0.3, 0.5
SECONDS_FOR_CUTS = 2.0
# A process takes seconds to start. But a thread slows the search's Python, and cannot be ended while
# it builds a large network.
WORTH_A_PROCESS, QUICK_TO_STOP = 4.0, 400_000
PROCESS_START = 0.5  # seconds, at the least


def prove(run: Run, search: str, exact: str) -> None:
    """`search` and `exact` name the search and the exact method that suit the instance."""
    run.workers = 1
    by_totals(run)
    if search == "anneal":
        _full_cargoes(run, exact)
        return
    if exact != "bpc":
        if search == "call-search":
            _by_pooled_flows(run)
        _by_whole_totals(run)
    if size(run.instance) <= (MIP_IS_BEST if search == "voyage-search" else MIP_HAS_A_CHANCE):
        _exactly(run, exact)


def by_totals(run: Run) -> None:
    from mirp.bounds.totals import bound

    with contextlib.suppress(OutOfTime):
        bound(run.instance, run)


def _full_cargoes(run: Run, exact: str) -> None:
    if run.remaining < WORTH_A_PROCESS and size(run.instance) <= QUICK_TO_STOP:
        _lagrangian(run.instance, run)
    elif size(run.instance) > MIP_IS_BEST:
        run_isolated(_lagrangian, run, grace=0)
    else:
        with contextlib.suppress(OutOfTime):
            _lagrangian(run.instance, run.within(SHARE_BEFORE_MIP * run.remaining))
        run.keep_time()
        _exactly(run, exact)


def _lagrangian(instance: Instance, run: Run) -> None:
    from mirp.bounds.lagrangian import bound

    bound(instance, run)


def _by_whole_totals(run: Run) -> None:
    from mirp.bounds.whole_totals import bound

    seconds = max(SECONDS_FOR_CUTS, SHARE_OF_WHOLE_TOTALS * run.remaining)
    with contextlib.suppress(OutOfTime):
        bound(run.instance, run.within(seconds))


def _by_pooled_flows(run: Run) -> None:
    """Where vessels leave a region full or empty, no other bound comes near, so it may take all the time."""
    from mirp.bounds.pooled_bound import bound, fits

    instance = run.instance
    seconds = run.remaining * (1 if instance.full_between_regions else SHARE_OF_POOLED_FLOWS)
    is_wanted = instance.full_between_regions or size(instance) > MIP_IS_BEST
    if is_wanted and seconds > PROCESS_START and fits(instance, seconds):
        run_isolated(bound, run.within(seconds), grace=0)
        if run.over or run.remaining < PROCESS_START:
            raise OutOfTime


def _exactly(run: Run, method: str) -> None:
    run_isolated(dispatch.load_and_run, run, grace=0, name=method, options={})
