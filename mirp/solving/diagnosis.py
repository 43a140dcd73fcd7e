"""Why an instance has no plan: first by quick checks, which are proofs, then by an elastic model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from mirp.checker import check
from mirp.checker.tolerance import tolerance
from mirp.checker.verdict import Violation
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.core.pressure import closing_span, most_lost, pressure_of
from mirp.core.reach import earliest_calls
from mirp.core.records import Tank
from mirp.core.sense import orders_out_of_reach


def evident_causes(instance: Instance) -> list[str]:
    """Each entry alone proves that no plan exists."""
    checks = (_tanks, _closing_stocks, _orders, _supply, _vessels)
    return [cause for causes in checks for cause in causes(instance)]


def _name(tank: Tank) -> str:
    return f"The {tank.product} tank at {tank.port}"


def _unavoidable(instance: Instance, tank: Tank) -> np.ndarray:
    """What vessels must have moved by each day, after all the losses that are allowed."""
    level, span = pressure_of(instance, tank)
    return level - span - most_lost(instance, tank)


def _tanks(instance: Instance) -> Iterator[str]:
    reach = None
    for tank in instance.own_tanks:
        if (wrong := np.flatnonzero(pressure_of(instance, tank).level < -tolerance(instance))).size:
            fault = "falls below its minimum" if tank.supplies else "overflows"
            yield (
                f"{_name(tank)} {fault} on day {wrong[0]} even if no vessel calls. "
                "Check its stock, limits and transfers."
            )
        if (due := np.flatnonzero(_unavoidable(instance, tank) > tolerance(instance))).size:
            reach = reach or earliest_calls(instance)
            if (first := reach[tank.port, tank.product]) > due[0]:
                fault = "must overflow" if tank.supplies else "must run dry"
                when = f"before day {first:.0f}" if first < inf else "at all"
                yield (
                    f"{_name(tank)} {fault} on day {due[0]}, and no vessel can "
                    f"{'load' if tank.supplies else 'discharge'} there {when}. "
                    "Change its stock or limits, start a vessel sooner, or set breach to lost."
                )


def _closing_stocks(instance: Instance) -> Iterator[str]:
    reach = None
    for tank in instance.tanks:
        if tank.closing_stock is None or tank.closing_penalty is not None:
            continue
        level, span = pressure_of(instance, tank)
        lost = max(0, (level - span).max()) if tank.breach == "lost" else 0
        if level[-1] - lost - closing_span(instance, tank) > tolerance(instance):
            reach = reach or earliest_calls(instance)
            if reach[tank.port, tank.product] == inf:
                yield (
                    f"{_name(tank)} needs a call to meet its closing stock, and no vessel can "
                    "make one in time. Change the closing_stock, or give a closing_penalty."
                )


def _orders(instance: Instance) -> Iterator[str]:
    yield from (
        text for i, text in orders_out_of_reach(instance).items() if instance.orders[i].firm
    )
    for tank in (t for t in instance.own_tanks if (t.port, t.product) in instance.orders_at):
        beyond = _firm_orders_due(instance, tank) - np.maximum(0, pressure_of(instance, tank).level)
        if (days := np.flatnonzero(beyond > tolerance(instance))).size:
            yield (
                f"{_name(tank)} lacks {beyond[days[0]]:g} of {'stock' if tank.supplies else 'room'} "
                f"for the firm orders that are due by day {days[0]}. Move or reduce them, or give "
                "them a penalty."
            )


def _firm_orders_due(instance: Instance, tank: Tank) -> np.ndarray:
    due = instance.daily(0.0)
    for order in instance.orders_at.get((tank.port, tank.product), ()):
        due[order.last_day :] += order.quantity * order.firm
    return due


def _needed(instance: Instance, tank: Tank) -> np.ndarray:
    """What a tank's limits, firm orders and closing stock ask to have been moved by each day."""
    needed = np.maximum(_unavoidable(instance, tank), _firm_orders_due(instance, tank))
    if tank.closing_penalty is None:
        lost = most_lost(instance, tank)[-1] if tank.breach == "lost" else 0
        if lost < inf:
            level = pressure_of(instance, tank).level
            needed[-1] = max(needed[-1], level[-1] - lost - closing_span(instance, tank))
    return needed


def _supply(instance: Instance) -> Iterator[str]:
    for product in (product for product in instance.products if product not in instance.blends):
        tanks = [tank for tank in instance.tanks if tank.product == product]
        needed = sum(_needed(instance, tank) for tank in tanks if not tank.supplies)
        there: Any = sum(
            np.maximum(0, pressure_of(instance, tank).level) for tank in tanks if tank.supplies
        )
        there += sum(
            v.cargo
            for v in instance.vessels
            if product == (v.cargo_product or instance.products[0])
        )
        if (short := np.flatnonzero(needed - there > tolerance(instance))).size:
            missing = np.atleast_1d(needed - there)[short[0]]
            ordered = any(_firm_orders_due(instance, t).any() for t in tanks if not t.supplies)
            closes = any(t.closing_stock is not None and t.closing_penalty is None for t in tanks)
            remedy = "Add supply, or set breach to lost."
            if ordered or closes:
                remedy = "Add supply, or put a price on missing them."
            needs = "demand tanks" + " with their closing stocks" * closes + " and orders" * ordered
            yield (
                f"By day {short[0]} the {needs} need {missing:g} more of {product} "
                f"than all supply holds. {remedy}"
            )


def _vessels(instance: Instance) -> Iterator[str]:
    for vessel in instance.vessels:
        if vessel.must_call and vessel.start_day < instance.horizon:
            ports = (
                p
                for p in instance.port
                if p == vessel.start_port or instance.leg(vessel, vessel.start_port, p)
            )
            if not any(
                instance.tanks_at[port] and instance.terms(vessel, port).allowed for port in ports
            ):
                yield (
                    f"{vessel.name} must call, but can reach no port that it may use. "
                    f"Add a leg from {vessel.start_port}."
                )


def priced_only(instance: Instance, counts: Callable[[Tank], bool]) -> Instance:
    """The same rules, but the only cost is 1 for each unit lost or backlogged at the tanks that count."""

    def priced(tank: Tank) -> Tank:
        if tank.closing_penalty is not None:
            tank = replace(tank, closing_stock=None, closing_penalty=None)
        return replace(tank, penalty=float(counts(tank)), revenue=0, contract_penalty=0)

    return replace(
        instance,
        orders=tuple(o if o.firm else replace(o, penalty=0, revenue=0) for o in instance.orders),
        ports=tuple(replace(port, fee=0) for port in instance.ports),
        tanks=tuple(map(priced, instance.own_tanks)),
        vessels=tuple(replace(vessel, hire=0, demurrage=0) for vessel in instance.vessels),
        legs=tuple(replace(leg, cost=0) for leg in instance.legs),
        window_penalty=None if instance.window_penalty is None else 0,
        attempt_cost=0,
        early_finish_reward=0,
        penalty_discount=1,
    )


def elastic(instance: Instance) -> Instance:
    """The instance in which limits, windows and obligations may be broken, and only that costs."""
    strict = {
        key for key, tank in instance.tank.items()
        if tank.breach == "hard" or min(tank.daily_loss_share, tank.total_loss_limit) < inf
    }  # fmt: skip
    tanks = (
        replace(tank, breach="lost", daily_loss_share=inf, total_loss_limit=inf)
        if key in strict
        else tank
        for key, tank in instance.tank.items()
    )
    vessels = (
        replace(v, must_call=False, ends_empty=v.ends_empty and not v.cargo)
        for v in instance.vessels
    )
    loose = replace(instance, tanks=tuple(tanks), vessels=tuple(vessels))
    largest = max((vessel.capacity for vessel in instance.vessels), default=1)
    priced = priced_only(loose, lambda tank: (tank.port, tank.product) in strict)
    return replace(
        priced,
        tanks=tuple(
            t if t.closing_stock is None else replace(t, closing_penalty=1) for t in priced.tanks
        ),
        orders=tuple(replace(o, penalty=1) if o.firm else o for o in priced.orders),
        window_penalty=largest / 4 if instance.window_penalty is None else 0,
    )


def dated_violations(instance: Instance, plan: Plan) -> list[Violation]:
    """The checker's violations. Those of a total loss limit get their days, and come first by day."""
    verdict, dated = check(instance, plan), list[tuple[float, Violation]]()
    for rule, message in verdict.violations:
        first = inf
        if rule == "total_loss_limit":
            tank = next(t for t in instance.tanks if message.startswith(f"{_name(t)} loses "))
            own = verdict.stocks.groupby(["port", "product"]).get_group((tank.port, tank.product))
            lost = (own["shortage"] + own["excess"]).to_numpy()
            beyond = lost.cumsum() > tank.total_loss_limit + tolerance(instance) / 2
            first, *later = np.flatnonzero(beyond & (lost > 0)).tolist()
            message += f" It passes the limit on day {first}"
            message += f", and loses more until day {later[-1]}." if later else "."
        dated.append((first, Violation(rule, message)))
    return [violation for _, violation in sorted(dated, key=lambda pair: pair[0])]
