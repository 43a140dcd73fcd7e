"""Strengthens the arc-flow model with the cuts that its LP relaxation violates."""

from collections import Counter

import highspy
import numpy as np

from mirp.arcflow.arcflow_model import ArcFlow
from mirp.arcflow.cuts.features import Row
from mirp.arcflow.cuts.separation import Families, Separator, has_stalled
from mirp.arcflow.feature_map import features_of, in_columns_of
from mirp.solvers.highs import Matrix
from mirp.solvers.run import Run

SHARE_OF_TIME = 0.3
LARGE_LP = 15_000  # columns


def add_cuts(model: ArcFlow, run: Run) -> None:
    """Solves the LP and adds cuts in rounds. Those that bind in the end join the model."""
    features = features_of(model)
    separator, matrix = Separator(features, Families()), Matrix(model.model)
    is_large = len(matrix.variables) > LARGE_LP
    if not (separator.groups or is_large):  # a large LP's bound is worth having early, even uncut
        run.detail(cuts={})
        return
    in_columns, lp = in_columns_of(model, features, matrix), matrix.relaxed(run.remaining)
    if is_large:  # there, one simplex solve takes longer than several of these
        lp.setOptionValue("solver", "ipx")
        lp.setOptionValue("run_crossover", "off")
    brief = run.within(SHARE_OF_TIME * run.remaining)
    base = lp.getNumRow()
    bounds = list[float]()
    cuts = list[Row]()
    fixed = [*separator.limits.as_rows(), *separator.limits.boundary_rows()]
    while True:
        lp.run()
        if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        bounds.append(lp.getObjectiveValue())
        run.prove(bounds[-1] - 1e-6 * abs(bounds[-1]))
        run.detail(lp_bound=run.in_currency(bounds[0]), root_bound=run.in_currency(bounds[-1]))
        point = in_columns @ np.array(lp.getSolution().col_value)
        idle = [index for index, cut in enumerate(cuts) if cut.slack(point) > 1e-3]
        lp.deleteRows(len(idle), np.array(idle, np.int32) + base)
        cuts = [cut for cut in cuts if cut.slack(point) <= 1e-3]
        new = [cut for cut in fixed if cut.slack(point) < -1e-4]
        new += separator.violated(point, lambda: brief.over)
        if not new or brief.over or has_stalled(bounds):
            break
        rows = features.matrix(new) @ in_columns
        lp.addRows(
            len(new),
            [cut.low for cut in new],
            np.full(len(new), np.inf),
            rows.nnz,
            rows.indptr,
            rows.indices,
            rows.data,
        )
        cuts += new
    for cut in cuts:
        terms = features.matrix([cut]) @ in_columns
        model.ledger.require(
            "cut",
            [(c, matrix.variables[j]) for c, j in zip(terms.data, terms.indices, strict=True)],
            low=cut.low,
        )
    run.detail(cuts=dict(Counter(cut.family for cut in cuts)))
