"""The arc-flow model without whole numbers: its bound, its flows and its shadow prices."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import Any

import pandas as pd

from mirp.arcflow.open_mip import OpenMip
from mirp.core.display import as_html
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.solvers.highs import NO_SOLUTION, Matrix, Status, Value

FLOW_COLUMNS = ["vessel", "activity", "origin", "port", "start", "end", "share"]
ACTIVITIES = {"start": "starting", "work": "working", "leg": "sailing", "outage": "outage"}
# These time the losses. They have a tank's rates among their coefficients, which no price reflects.
TIMING_OF_LOSSES = ("at_limit", "loss_needs_limit", "most_is_lost", "most_is_needed")


@dataclass(frozen=True, repr=False, eq=False)
class Relaxation:
    """The LP of a model, in the user's units. If it has no solution, `bound` is infinity.

    `flows` has the share of a vessel that works, sails or waits from day `start` to day `end`.
    `stock_prices` has, by tank and day, the `worth` of one more unit of stock, by which the bound
    falls, and the `rate_effect` of one more unit of that day's rate, by which it rises.
    `berth_prices` has the `worth` of one more berth, by port and day.
    """

    instance: Instance
    bound: float
    flows: pd.DataFrame
    stock_prices: pd.DataFrame
    berth_prices: pd.DataFrame

    def __repr__(self) -> str:
        return f"Relaxation({self.instance.name!r}: bound {self.bound:.2f})"

    def _repr_html_(self) -> str:
        shares = self.flows["share"]
        fractional = int(((shares - shares.round()).abs() > 1e-6).sum())
        facts = {"bound": self.bound, "flows": len(shares), "fractional flows": fractional}
        return as_html(f"LP relaxation of {self.instance.name}", facts)


def relax(model: OpenMip, seconds: float) -> Relaxation:
    with _without(model.native, TIMING_OF_LOSSES):
        matrix = Matrix(model.native)
    lp = matrix.relaxed(seconds)
    lp.run()
    status, solution = lp.getModelStatus(), lp.getSolution()
    if status != Status.kOptimal and status not in NO_SOLUTION:
        raise InputError(
            f"The LP was not solved: {lp.modelStatusToString(status).lower()}. "
            "Give relax a longer time_limit, or shorten the horizon."
        )
    solved, unit = status == Status.kOptimal, model.objective_unit or model.scaling.cost
    duals = matrix.duals(solution.row_dual) if solved else {}
    flows = _flows(model, matrix.reader(solution.col_value)) if solved else ()
    stocks = _stock_prices(model, duals, matrix.reader(solution.col_dual)) if solved else ()
    stock_prices = pd.DataFrame(stocks, columns=["port", "product", "day", "worth", "rate_effect"])
    stock_prices[["worth", "rate_effect"]] *= unit / model.scaling.quantity
    berths = [
        (port, day, 0.0 - unit * duals.get(("berths", port, day), 0.0))
        for port in model.instance.port
        for day in range(model.instance.horizon * solved)
    ]
    return Relaxation(
        model.scaling.original,
        unit * lp.getObjectiveValue() if solved else inf,
        pd.DataFrame(flows, columns=FLOW_COLUMNS),
        stock_prices,
        pd.DataFrame(berths, columns=["port", "day", "worth"]),
    )


@contextmanager
def _without(native: Any, rules: tuple[str, ...]) -> Iterator[None]:
    families = [f for rule in rules if (f := native.component(rule)) is not None and f.active]
    for family in families:
        family.deactivate()
    try:
        yield
    finally:
        for family in families:
            family.activate()


def _flows(model: OpenMip, value: Value) -> Iterator[tuple[Any, ...]]:
    for routes in (fleet.routes for fleet in model.arc_flow.fleets):
        for arc, flow in zip(routes.network.arcs, routes.flows, strict=True):
            share = flow.value if flow.fixed else value(flow)
            if share < 1e-7 or arc.head is None:
                continue
            if arc.vessel:
                origin, start = arc.vessel.start_port, arc.vessel.start_day
            elif arc.tail:
                origin, start = arc.tail.port, arc.tail.day
            activity = ACTIVITIES.get(arc.kind, "waiting")
            yield routes.network.name, activity, origin, arc.head.port, start, arc.head.day, share


def _stock_prices(
    model: OpenMip, duals: dict[tuple[Any, ...], float], reduced_cost: Value
) -> Iterator[tuple[Any, ...]]:
    for key, tank in model.instance.tank.items():
        for day in range(model.instance.horizon):
            dual = duals["stock_balance", *key, day]
            rate_effect = dual if tank.supplies else -dual
            if tank.daily_loss_share < inf:  # a higher rate also allows a greater loss
                loss = model.ledger.breach[key][day]
                rate_effect += tank.daily_loss_share * min(0.0, reduced_cost(loss))
            yield *key, day, 0.0 - dual, rate_effect + 0.0
