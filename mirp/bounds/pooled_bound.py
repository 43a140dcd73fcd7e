"""A lower bound for split cargoes of one product: pooled flows, with rounding cuts and branching."""

from mirp.bounds.count_tree import CountTree
from mirp.bounds.places import Place, places_of
from mirp.bounds.pooled_flows import PooledFlows, pools_of
from mirp.bounds.safe_lp import SafeLp
from mirp.bounds.visit_cuts import violated_cuts
from mirp.bounds.voyage_counts import add_counts
from mirp.core.instance import Instance
from mirp.core.rules import rules_used
from mirp.solvers.run import Run

REFUSED_RULES = {"several_products", "boil_off", "backlog", "orders", "round_trip"}
# In pools × days × pairs of places: what fits the memory, and what one LP can do in a second.
MOST_ARCS, ARCS_A_SECOND = 200_000, 3000
ROUNDS_OF_CUTS, SHARE_OF_CUTS = 4, 0.2
SLACK = 0.01  # loads; a cut with more is dropped


def fits(instance: Instance, seconds: float) -> bool:
    if not pools_of(instance) or rules_used(instance) & REFUSED_RULES:
        return False
    return _is_in_reach(instance, places_of(instance, by_region=True), seconds)


def bound(instance: Instance, run: Run) -> None:
    """Regions come first, as their LP is far smaller. The instance must fit."""
    regions, ports = places_of(instance, by_region=True), places_of(instance, by_region=False)
    if len(regions) == len(ports) or not _is_in_reach(instance, ports, run.remaining):
        cut_and_branch(instance, regions, run)
        return
    run.prove(SafeLp(PooledFlows(instance, regions, run).program, run).solve_afresh().bound)
    cut_and_branch(instance, ports, run)


def cut_and_branch(instance: Instance, places: list[Place], run: Run) -> None:
    cutting = run.within(SHARE_OF_CUTS * run.remaining)
    flows = PooledFlows(instance, places, run)
    ranks = add_counts(flows)
    lp = SafeLp(flows.program, run)
    for _ in range(ROUNDS_OF_CUTS):
        least, values, _ = lp.solve_afresh()
        run.prove(least)
        if values is None:
            break
        lp.drop_slack_cuts(values, SLACK)
        lp.add(cuts := violated_cuts(flows, values))
        if cutting.over or not cuts:
            break
    CountTree(lp, ranks).grow()


def _is_in_reach(instance: Instance, places: list[Place], seconds: float) -> bool:
    arcs = len(pools_of(instance)) * instance.horizon * len(places) ** 2
    return arcs <= min(MOST_ARCS, ARCS_A_SECOND * seconds)
