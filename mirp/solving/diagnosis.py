"""Why an instance has no plan: first by quick checks, which are proofs, then by an elastic model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from mirp.checker.tolerance import tolerance
from mirp.core.fleet_facts import shortest_days
from mirp.core.instance import Instance
from mirp.core.pressure import most_lost, pressure_of
from mirp.core.records import Tank


def evident_causes(instance: Instance) -> list[str]:
    """Each entry alone proves that no plan exists."""
    return [*_tanks(instance), *_supply(instance), *_vessels(instance)]


def _name(tank: Tank) -> str:
    return f"The {tank.product} tank at {tank.port}"


def _unavoidable(instance: Instance, tank: Tank) -> np.ndarray:
    """What vessels must have moved by each day, after all the losses that are allowed."""
    level, span = pressure_of(instance, tank)
    return level - span - most_lost(instance, tank)


def _tanks(instance: Instance) -> Iterator[str]:
    reach = None
    for tank in instance.tanks:
        if (wrong := np.flatnonzero(pressure_of(instance, tank).level < -tolerance(instance))).size:
            fault = "falls below its minimum" if tank.supplies else "overflows"
            yield (
                f"{_name(tank)} {fault} on day {wrong[0]} even if no vessel calls. "
                "Check its stock, limits and transfers."
            )
        if (due := np.flatnonzero(_unavoidable(instance, tank) > tolerance(instance))).size:
            reach = reach or _earliest_calls(instance)
            if (first := reach[tank.port, tank.product]) > due[0]:
                fault = "must overflow" if tank.supplies else "must run dry"
                when = f"before day {first:.0f}" if first < inf else "at all"
                yield (
                    f"{_name(tank)} {fault} on day {due[0]}, and no vessel can "
                    f"{'load' if tank.supplies else 'discharge'} there {when}. "
                    "Change its stock or limits, start a vessel sooner, or set breach to lost."
                )


def _earliest_calls(instance: Instance) -> dict[tuple[str, str], float]:
    """No vessel can serve a tank sooner than by the shortest way, through a supplier if it is empty."""
    ports, earliest, ways = list(instance.port), dict.fromkeys(instance.tank, inf), {}
    for vessel in instance.vessels:
        if vessel.vessel_class not in ways:
            ways[vessel.vessel_class] = shortest_days(instance, vessel)
        apart = ways[vessel.vessel_class]
        allowed = [
            instance.terms(vessel, port).allowed and instance.port[port].berths != 0
            for port in ports
        ]
        arrival = np.where(allowed, vessel.start_day + apart[ports.index(vessel.start_port)], inf)
        laden = {}
        for product in instance.products:
            loads = [
                any(tank.supplies for tank, _ in instance.tanks_used(port, product))
                for port in ports
            ]
            has_it = vessel.cargo and product == (vessel.cargo_product or instance.products[0])
            laden[product] = (
                arrival
                if has_it
                else np.where(
                    allowed, (arrival[loads, None] + apart[loads]).min(axis=0, initial=inf), inf
                )
            )
        for key, tank in instance.tank.items():
            day = (arrival if tank.supplies else laden[tank.product])[ports.index(tank.port)]
            earliest[key] = min(earliest[key], day if day <= instance.last_day(vessel) else inf)
    return earliest


def _supply(instance: Instance) -> Iterator[str]:
    for product in (product for product in instance.products if product not in instance.blends):
        tanks = [tank for tank in instance.tanks if tank.product == product]
        needed = sum(
            np.maximum(0, _unavoidable(instance, tank)) for tank in tanks if not tank.supplies
        )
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
            yield (
                f"By day {short[0]} the demand tanks need {missing:g} more of {product} "
                "than all supply holds. Add supply, or set breach to lost."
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
    return replace(
        instance,
        ports=tuple(replace(port, fee=0) for port in instance.ports),
        tanks=tuple(
            replace(t, penalty=float(counts(t)), revenue=0, contract_penalty=0)
            for t in instance.tanks
        ),
        vessels=tuple(replace(vessel, hire=0, demurrage=0) for vessel in instance.vessels),
        legs=tuple(replace(leg, cost=0) for leg in instance.legs),
        window_penalty=None if instance.window_penalty is None else 0,
        attempt_cost=0,
        early_finish_reward=0,
        penalty_discount=1,
    )


def elastic(instance: Instance) -> Instance:
    """The instance in which limits, windows and obligatory calls may be broken, and only that costs."""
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
    return replace(
        priced_only(loose, lambda tank: (tank.port, tank.product) in strict),
        window_penalty=largest / 4 if instance.window_penalty is None else 0,
    )
