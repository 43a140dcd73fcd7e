"""Closing stocks, orders and the price of a change, as terms of call-search."""

import random
from dataclasses import replace
from math import inf

import pytest
from cases import shuttle
from differential import solved
from strategies import mixed_case

import mirp
from mirp import Call, Instance, Leg, Order, Plan, Port, Tank, Vessel
from mirp.search.calls import call_search, call_walker
from mirp.search.calls.route_plans import cost_of, to_plan
from mirp.solvers.run import Reference, Run
from mirp.solvers.scaling import scale


@pytest.fixture
def walkers(monkeypatch):
    """Those that have worked. They take every instance for a large one, and no LP helps them."""
    seen, work = [], call_walker.Walker.work
    monkeypatch.setattr(call_walker, "is_small", lambda instance: False)
    monkeypatch.setattr(call_walker, "best_quantities", lambda *given: None)
    monkeypatch.setattr(
        call_walker.Walker, "work", lambda walker, warm: (seen.append(walker), work(walker, warm))
    )
    return seen


def reference_of(plan, price, last_day=inf):
    calls = frozenset(call[:3] for call in plan.rows if call.day <= last_day)
    return Reference(calls, price, last_day)


def test_the_search_prices_its_plan_as_the_checker_and_the_reference_do(walkers):
    priced = 0
    for seed in range(40):
        draw = random.Random(seed)
        instance = scale(mixed_case(draw, "call-search", commitments=0.8)).instance
        old = Plan(
            Call(vessel, draw.choice(list(instance.port)), day, 0)
            for vessel in instance.vessel
            for day in draw.sample(range(instance.horizon), 2)
        )
        last_day = draw.choice([inf, instance.horizon // 2])
        run = Run(instance, iterations=3000, reference=reference_of(old, seed % 2 * 20, last_day))
        call_search.search(run, Plan())
        t, walk = walkers[-1].tables, walkers[-1].walk
        if walk.best_cost[0] < inf:
            plan, priced = to_plan(instance, t, walk.best, walk.kept), priced + 1
            assert walk.best_cost[0] == pytest.approx(cost_of(run, plan), rel=1e-6, abs=1e-2), seed
    assert priced >= 20


def test_it_reaches_the_optimum_with_closing_stocks_and_orders():
    for seed in range(6):
        instance = mixed_case(seed, "call-search", commitments=1)
        optimum = solved(instance, "mip").cost
        found = mirp.solve(instance, "call-search", iterations=5000, workers=1).cost
        assert found == (optimum and pytest.approx(optimum, rel=1e-4, abs=1e-3)), seed


def test_firm_orders_of_one_day_and_odd_sizes_are_met_in_a_long_horizon():
    draw = random.Random(0)
    orders = [
        Order("BC"[n % 2], day, day, draw.uniform(10, 40))
        for n, day in enumerate(range(9, 200, 10))
    ]
    instance = Instance(
        200, map(Port, "ABC"), [Tank("A", "supply", initial=5000)],
        [Vessel("V", 45, "A"), Vessel("W", 45, "A")], [Leg("A", "B", 4, 10), Leg("A", "C", 5, 10)],
        orders=orders,
    )  # fmt: skip
    result = mirp.solve(instance, "call-search", iterations=200_000, workers=1)
    assert result.cost <= 2 * 10 * len(orders)


@pytest.mark.parametrize(("price", "days"), [(1, [0, 3]), (10, [4, 7])])
def test_a_call_moves_only_if_that_pays_its_price(price, days):
    instance = shuttle(attempt_cost=1)
    old = Plan([Call("V", "A", 4, 50), Call("V", "B", 7, 50)])
    run = Run(instance, iterations=5000, reference=reference_of(old, price))
    call_search.search(run, Plan())
    assert [call.day for call in run.plan.rows] == days


def test_late_calls_of_a_large_plan_are_put_back_on_their_days():
    instance = scale(mirp.generate("lng", "P1", 1, 180)).instance
    old = mirp.solve(instance, "call-search", iterations=100_000, workers=1).plan
    late = Plan(call._replace(day=call.day + 2) for call in old.rows if call.day < 178)
    run = Run(instance, iterations=100_000, reference=reference_of(old, 1e7))
    call_search.search(run, late)
    assert len(old.rows) > 15
    assert run.reference.changes(run.plan) == 0


def test_an_empty_call_stays_if_dropping_it_costs_more():
    instance = replace(shuttle(), attempt_cost=0.1)
    old = Plan([Call("V", "A", 0, 50), Call("V", "B", 3, 50), Call("V", "B", 9, 0)])
    run = Run(instance, iterations=2000, reference=reference_of(old, 5))
    call_search.search(run, old)
    assert run.reference.changes(run.plan) == 0
