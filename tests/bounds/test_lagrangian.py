import contextlib
import itertools
import random
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from cases import full_cargo_case
from strategies import mixed_case

import mirp
from mirp import Closure, Instance, Leg, Port, Tank, Vessel, Window
from mirp.arcflow.arcflow_model import ArcFlow
from mirp.bounds import fleet_states, lagrangian
from mirp.bounds.dual import Dual, FluidTanks, Prices
from mirp.bounds.tank_terms import terms_of
from mirp.bounds.whole_cargoes import WholeTank
from mirp.checker.tanks import _check_tank
from mirp.checker.verdict import Verdict
from mirp.solvers.highs import Matrix
from mirp.solvers.run import OutOfTime, Run


def bound_of(instance, steps=5):
    with contextlib.suppress(OutOfTime):
        lagrangian.bound(instance, run := Run(instance, iterations=steps))
    return run.best.bound


def optimum_of(instance):
    cost = mirp.solve(instance, "mip", workers=1, iterations=10**6).cost
    return inf if cost is None else cost


def priced_exactly(seed):
    """A case with no gap between calls and no contract, which the fleet's states only relax."""
    instance = full_cargo_case(seed, horizon=9, vessels=3)
    ports = [replace(port, min_gap=0, berths=1 + seed % 2) for port in instance.ports]
    return replace(instance, ports=ports, tanks=[replace(t, contract=0) for t in instance.tanks])


@pytest.mark.parametrize("seed", range(6))
def test_the_fleet_states_reach_the_optimum_and_a_narrow_table_stays_below(seed, monkeypatch):
    instance = priced_exactly(seed)
    optimum = optimum_of(instance)
    assert bound_of(instance) == pytest.approx(optimum, rel=1e-7)
    for name in ("FIRST_WIDTH", "TRIAL_WIDTH"):
        monkeypatch.setattr(fleet_states, name, 5)
    assert bound_of(instance) < optimum


def test_the_bound_holds_under_any_mix_of_rules():
    closed = 0
    for seed in range(20):
        instance = mixed_case(seed, "anneal", commitments=0.4)
        bound, optimum = bound_of(instance), optimum_of(instance)
        assert bound <= optimum + 1e-6, seed
        closed += bound == pytest.approx(optimum)
    assert closed >= 8


def test_whole_cargoes_alone_lift_the_bound_above_the_lp(monkeypatch):
    monkeypatch.setattr(lagrangian, "follow_fleet", lambda *_: None)
    instance = priced_exactly(1)
    lp = Matrix(ArcFlow(instance).model).relaxed()
    lp.run()
    assert 1.01 * lp.getObjectiveValue() < bound_of(instance, 30) <= optimum_of(instance)


def test_fluid_tanks_alone_come_near_the_lp(monkeypatch):
    monkeypatch.setattr(lagrangian, "ARCS_A_DAY", 0.01)
    instance = full_cargo_case(1, horizon=25, vessels=3)
    instance = replace(instance, ports=[replace(port, min_gap=0) for port in instance.ports])
    lp = Matrix(ArcFlow(instance).model).relaxed()
    lp.run()
    assert bound_of(instance, 100) == pytest.approx(lp.getObjectiveValue(), rel=0.01)


def test_a_coarse_grid_never_charges_more_than_the_checker():
    """Brute force over one tank's calls, at random prices."""
    for seed in range(30):
        draw, random_prices = random.Random(seed), np.random.default_rng(seed).uniform
        instance = mixed_case(draw, "anneal", commitments=0.7).with_horizon(4)
        tank = replace(draw.choice(instance.tanks), revenue=0, contract=0)
        terms = terms_of(instance, tank)._replace(berths=np.ones(4))
        sizes = np.array([draw.choice([4, 4.3]), 6, 0])  # the last is no call
        unit, extra = random_prices(-3, 3, 4), random_prices(-20, 20, (4, 3)) * (sizes > 0)
        cheapest = inf
        for choice in map(list, itertools.product(range(3), repeat=4)):
            _check_tank(instance, tank, sizes[choice], verdict := Verdict())
            if verdict.feasible:
                paid = unit @ sizes[choice] + extra[range(4), choice].sum()
                cheapest = min(cheapest, verdict.cost + paid)
        if cheapest < inf:
            whole = WholeTank(terms, sizes, draw.choice([0.1, 1, 2, 1.7]), 1e-4)
            (buffer := FluidTanks([terms])).keep_only(0, whole.surplus)
            assert not whole.is_stuck
            assert whole.buy(unit, extra, 0.0)[0] + buffer.buy(unit[None], 0)[0] <= cheapest + 1e-9


def test_the_slopes_are_those_of_the_value():
    instance = full_cargo_case(1, horizon=12, vessels=3)
    odd = replace(instance.vessels[0], capacity=np.pi * 3, cargo=0, must_call=False)
    dual = Dual(instance := instance.with_vessels([odd, *instance.vessels[1:]]), Run(instance))
    shapes, uniform = (
        dual.keep_cargoes_whole(dual.no_prices(), 1e5),
        np.random.default_rng(0).random,
    )
    prices, way = (Prices(*(uniform(part.shape) for part in shapes)) for _ in range(2))
    assert all(tank.surplus for tank in dual.whole.values())
    value, slopes = dual.value(prices, 2.0)
    moved = Prices(*(at + 1e-6 * step for at, step in zip(prices, way, strict=True)))
    expected = sum((slope * step).sum() for slope, step in zip(slopes, way, strict=True))
    assert (dual.value(moved, 2.0)[0] - value) / 1e-6 == pytest.approx(expected, rel=1e-3)


def shuttle(supply=None, **changes):
    tanks = [
        supply or Tank("A", "supply", 100, 50, 0, full_cargo=True),
        Tank("B", "demand", 12, 6, 2, breach="lost", penalty=5, full_cargo=True),
    ]
    legs = [Leg("A", "B", 1, 1)]
    return Instance(6, [Port("A"), Port("B")], tanks, [Vessel("V", 10, "A")], legs, **changes)


@pytest.mark.parametrize(
    "rule", [{"closures": [Closure("B", 0, 4)]}, {"windows": [Window("B", 5, 5)]}]
)
def test_closures_and_windows_count(rule):
    assert bound_of(shuttle()) == pytest.approx(1)
    assert bound_of(shuttle(**rule)) == pytest.approx(21)


def test_a_tank_that_whole_cargoes_cannot_keep_proves_that_there_is_no_plan():
    assert bound_of(shuttle(Tank("A", "supply", 5, 0, 2, full_cargo=True))) == inf


def test_other_rules_get_no_bound():
    assert bound_of(shuttle(Tank("A", "supply", 100, 50, 0))) == -inf
