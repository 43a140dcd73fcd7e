"""`bpc`: branch-price-and-cut for voyage charters, after Engineer et al."""

from mirp.arcflow.cuts.separation import Families
from mirp.charter.branch_tree import Tree
from mirp.charter.branching import RULES
from mirp.charter.master import Unsolved
from mirp.core.errors import InputError, unknown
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
) -> None:
    rules = tuple(rule.strip() for rule in branching.split(","))
    for rule in set(rules) - set(RULES):
        raise InputError(f"bpc: {unknown('branching rule', rule, RULES)}")
    families = Families(preprocessing, boundary, port_capacity, vessel_capacity, timing)
    try:
        Tree(run, families, rules, heuristic).search()
    except Unsolved as status:
        run.note(f"bpc stopped early, as HiGHS could not solve its LP ({status}). Try mip-cuts.")
