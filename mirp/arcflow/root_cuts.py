"""Strengthens the arc-flow model with the cuts that its LP relaxation violates."""

from collections import Counter
from typing import Any

import highspy
import numpy as np
from scipy.sparse import coo_array

from mirp.arcflow.arcflow_model import ArcFlow
from mirp.arcflow.cuts.features import Features, Row
from mirp.arcflow.cuts.separation import Families, Separator, has_stalled
from mirp.arcflow.vessel_flows import FullCargoes
from mirp.solvers.highs import Matrix
from mirp.solvers.run import Run

SHARE_OF_TIME = 0.3
LARGE_LP = 15_000  # columns


def add_cuts(model: ArcFlow, run: Run) -> None:
    """Solves the LP and adds cuts in rounds. Those that bind in the end join the model."""
    pools = [fleet.routes.network.vessels for fleet in model.fleets]
    features = Features(run.instance, [pool[0] for pool in pools], pools)
    separator, matrix = Separator(features, Families()), Matrix(model.model)
    is_large = len(matrix.variables) > LARGE_LP
    if not (separator.groups or is_large):  # a large LP's bound is worth having early, even uncut
        run.detail(cuts={})
        return
    in_columns, lp = _feature_map(model, features, matrix), matrix.relaxed(run.remaining)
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


def _feature_map(model: ArcFlow, f: Features, matrix: Matrix) -> Any:
    """Each feature as a sum of columns. Here a stay begins on arrival, which only weakens a cut."""
    ledger, instance, entries = model.ledger, f.instance, []
    for v, fleet in enumerate(model.fleets):
        for arc, flow in zip(fleet.routes.network.arcs, fleet.routes.flows, strict=True):
            tail, head = (
                (f.port[node.port], node.day) if node else None for node in (arc.tail, arc.head)
            )
            counted: dict[str, list[Any]] = {
                "work": [(f.work, head)],
                "start": [(f.begin, head), (f.first, head)],
                "leg": [
                    (f.begin, head),
                    (f.end, tail),
                    (f.leg, tail and head and (tail[0], head[0], tail[1])),
                ],
                "finish": [(f.end, tail), (f.last, tail)],
            }
            entries += [
                (kind[v, *place], 1.0, flow) for kind, place in counted.get(arc.kind, []) if place
            ]
        for (port, day), work in fleet.routes.work.items():
            if isinstance(fleet, FullCargoes):
                amounts = [(fleet.product, fleet.quantity[port] or 0, work)]
            else:
                amounts = [
                    (product, 1, quantity)
                    for product, quantity in fleet.quantity[port, day].items()
                ]
            entries += [
                (f.quantity[v, f.tank[port, k], day], c, x)
                for k, c, x in amounts
                if (port, k) in f.tank
            ]
    for k, (key, tank) in enumerate(instance.tank.items()):
        sign, uncalled = -1 if tank.supplies else 1, tank.initial + np.cumsum(instance.inflow(tank))
        for day, stock in enumerate(ledger.stock[key]):
            entries += [
                (f.moved[k, day], sign, stock),
                (f.moved[k, day], -sign * uncalled[day], ledger.one),
            ]
        entries += [
            (f.backlog[k, day], 1.0, breach) for day, breach in enumerate(ledger.breach[key])
        ]
    known = [
        (feature, c, matrix.column[id(x)]) for feature, c, x in entries if id(x) in matrix.column
    ]
    rows, values, columns = zip(*known, strict=True)
    return coo_array(
        (values, (rows, columns)), shape=(f.count, len(matrix.column)), dtype=float
    ).tocsr()
