"""Writes the features, in which cuts and counts are stated, in the arc-flow model's variables."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from mirp.arcflow.arcflow_model import ArcFlow
from mirp.arcflow.cuts.features import Features
from mirp.arcflow.vessel_flows import FullCargoes
from mirp.solvers.highs import Matrix


def features_of(model: ArcFlow) -> Features:
    pools = [fleet.routes.network.vessels for fleet in model.fleets]
    return Features(model.ledger.instance, [pool[0] for pool in pools], pools)


def in_columns_of(model: ArcFlow, f: Features, matrix: Matrix) -> Any:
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
