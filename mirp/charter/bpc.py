"""`bpc`: branch-price-and-cut for voyage charters, after Engineer et al."""

from mirp.arcflow.cuts.counts import RULES, read_rules
from mirp.arcflow.cuts.separation import Families
from mirp.charter.branch_tree import Tree
from mirp.charter.master import Unsolved
from mirp.core.instance import Instance
from mirp.solvers.run import Run


def solve(
    instance: Instance,
    run: Run,
    *,
    preprocessing: bool = True,
    boundary: bool = True,
    port_capacity: bool = True,
    vessel_capacity: bool = True,
    timing: bool = True,
    heuristic: bool = True,
    branching: str = ",".join(RULES),
    extra_cuts: bool = True,
    strong_branching: bool = True,
) -> None:
    rules = read_rules("bpc", branching)
    families = Families(preprocessing, boundary, port_capacity, vessel_capacity, timing, extra_cuts)
    try:
        Tree(run, families, rules, heuristic, strong_branching).search()
    except Unsolved as status:
        run.note(f"bpc stopped early, as HiGHS could not solve its LP ({status}). Try mip-cuts.")
