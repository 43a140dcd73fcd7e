"""The bound from totals with whole vessels: first by rounding cuts, and then by HiGHS's tree."""

from collections import defaultdict
from typing import Any

import numpy as np

from mirp.bounds.proving import OPTIMAL, prove, prove_by_mip
from mirp.bounds.rounding_cuts import families
from mirp.bounds.safe_lp import Cut
from mirp.bounds.totals import Totals, flows
from mirp.core.instance import Instance
from mirp.solvers.program import BRIEF_ROOT, Terms
from mirp.solvers.run import Run

MOST_FLOWS = 30_000
MOST_ROUNDS = 30
BINDING = 1e-4  # vessels
# Only the bound is wanted. Presolve would remove the sums that are best to branch on.
OPTIONS = BRIEF_ROOT | {"presolve": "off", "mip_pscost_minreliable": 1, "mip_heuristic_effort": 0.0}


def bound(instance: Instance, run: Run) -> None:
    if flows(instance) > MOST_FLOWS:
        return
    totals = Totals(instance, run)
    for cut in binding_cuts(totals, run):
        totals.program.require(*cut)
    run.keep_time()
    _count_legs_whole(totals)
    prove_by_mip(totals.program, run, **OPTIONS)


def binding_cuts(totals: Totals, run: Run) -> list[Cut]:
    """Adds cuts to the LP in rounds, and reports the bound of each."""
    highs = totals.program.load(run.remaining, relaxed=True)
    searches, cuts = families(totals), list[Cut]()
    for _ in range(MOST_ROUNDS):
        run.keep_time()
        highs.run()
        if highs.getModelStatus() != OPTIMAL:
            return []
        prove(run, highs.getInfo().objective_function_value)
        values = np.array(highs.getSolution().col_value)
        new = [cut for search in searches for cut in search.violated(values)]
        if not new:
            break
        for terms, least in new:
            variables, factors = zip(*terms, strict=True) if terms else ((), ())
            highs.addRow(least, np.inf, len(terms), np.array(variables, np.int32), factors)
        cuts += new
    return [cut for cut in cuts if cut.slack(values) < BINDING]


def _count_legs_whole(totals: Totals) -> None:
    """The two directions of a leg count together, as a tour often costs the same either way."""
    sums: dict[Any, Terms] = defaultdict(list)
    for pool in totals.pools:
        for way in pool.sailings:
            for key in (way.port, (pool, way.port), (pool, frozenset((way.origin, way.port)))):
                sums[key].append((way.variable, 1))
    for terms in sums.values():
        totals.program.require([(totals.program.variable(whole=True), -1), *terms], 0, 0)
