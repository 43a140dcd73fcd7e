"""The search over stays, against the checker, the LP for quantities and the MIP."""

import random
import re
from dataclasses import replace
from itertools import permutations
from math import inf

import numpy as np
import pytest

import mirp
from mirp import Closure, Instance, Leg, Outage, Plan, Port, Tank, Transfer, Vessel, Window
from mirp.search.calls import call_search
from mirp.search.calls.call_tables import compile_tables
from mirp.search.calls.route_plans import empty_fleet, to_plan
from mirp.search.calls.route_quantities import best_quantities
from mirp.search.calls.stays.stay_fit import MOST, NEARLY_ALL, share_of_stays
from mirp.search.calls.stays.stay_search import TUNING, StaySearch
from mirp.search.engine import Budget
from mirp.solvers.run import Run
from mirp.solving.auto import _explain
from mirp.solving.diagnosis import dated_violations

REGIONS = {"C": "east", "A": "home", "D": "west", "B": "home", "E": "east", "F": "east"}


def trade(seed=0, horizon=30, vessels=4, **limits):
    """Two ports load 40 a day, and four in two regions use it."""
    draw = random.Random(seed)
    limits = {"breach": "lost", "penalty": 2, "total_loss_limit": 60, "min_quantity": 20} | limits
    tanks = [
        Tank(port, "supply", 200, draw.uniform(60, 120), 20, max_quantity=90, **limits)
        if region == "home"
        else Tank(port, "demand", 130, draw.uniform(70, 110), 10, revenue=len(region), **limits)
        for port, region in REGIONS.items()
    ]
    legs = [
        Leg(a, b, 1, 9) if REGIONS[a] == REGIONS[b] else Leg(a, b, 2, draw.uniform(60, 90))
        for a, b in permutations(REGIONS, 2)
        if REGIONS[a] == REGIONS[b] or "home" in (REGIONS[a], REGIONS[b])
    ]
    starts = [("A", 0), ("C", 80), ("B", 30), ("D", 0)][:vessels]
    fleet = [
        Vessel(f"V{n}", draw.choice([80, 100.5]), port, n, cargo=cargo)
        for n, (port, cargo) in enumerate(starts)
    ]
    ports = [Port(name, 1, draw.uniform(5, 20), region) for name, region in REGIONS.items()]
    return Instance(
        horizon, ports, tanks, fleet, legs, full_between_regions=True, attempt_cost=0.01,
        early_finish_reward=0.02,
    )  # fmt: skip


def with_rules(instance, seed):
    draw = random.Random(seed)
    day, (a, b, c, d) = draw.randrange(5, 20), draw.sample(list(REGIONS), 4)
    ports = [
        replace(port, min_gap=3 * (port.name == a), berths=draw.choice([1, 2, None]))
        for port in instance.ports
    ]
    one, two, three, four = instance.vessels
    return replace(
        instance,
        ports=ports,
        vessels=[
            replace(one, end_day=22),
            replace(two, hire=50),
            three,
            replace(four, must_call=True),
        ],
        closures=[Closure(b, day, day + 2)],
        outages=[Outage(three.name, day - 2, day + 1)],
        windows=[Window(c, first, first + 1) for first in range(0, 28, 3)],
        transfers=[Transfer(d, day, draw.choice([-15, 15]))],
    )


def searcher(instance):
    t = compile_tables(instance, Plan(), {}, None)
    return StaySearch(t, Budget(Run(instance, iterations=10**9)), 0, 0), empty_fleet(t)


def plan_of(instance, search, outcome):
    return to_plan(instance, search.tables, outcome.fleet, np.zeros(len(instance.vessels), int))


@pytest.mark.parametrize("seed", range(6))
def test_it_prices_a_plan_as_the_checker_does_and_no_quantities_are_better(seed):
    instance = with_rules(trade(seed), seed)
    assert share_of_stays(instance) == NEARLY_ALL
    search, empty = searcher(instance)
    outcome = search.cool(empty, search.days, TUNING, 20_000)
    plan = plan_of(instance, search, outcome)
    verdict = mirp.check(instance, plan)
    assert (outcome.faults, verdict.violations) == (0, [])
    assert outcome.cost == pytest.approx(verdict.cost)
    visits = {
        v: sorted((c.day, c.port) for c in plan.rows if c.vessel == v) for v in instance.vessel
    }
    by_lp = best_quantities(instance, visits, Plan(), inf)
    assert mirp.check(instance, by_lp).cost == pytest.approx(verdict.cost)


@pytest.mark.parametrize("seed", range(4))
def test_a_replan_keeps_the_past_and_every_rule(seed):
    instance = with_rules(trade(seed), seed)
    search, empty = searcher(instance)
    old = search.cool(empty, search.days, TUNING, 10_000)
    day = 9 + 2 * seed
    new = search.cool(old.fleet, range(day, instance.horizon), TUNING, 10_000)
    before, after = (plan_of(instance, search, outcome) for outcome in (old, new))
    assert (new.faults, mirp.check(instance, after).violations) == (0, [])
    assert before != after
    run = Run(instance, iterations=10_000)
    assert call_search.search(run, before, day)
    for plan in (after, run.plan):
        assert {c for c in plan.rows if c.day < day} == {c for c in before.rows if c.day < day}


def test_a_daily_limit_on_losses_is_kept_where_it_brings_losses_forward():
    instance = trade(horizon=50, penalty=0, total_loss_limit=inf, daily_loss_share=0.3)
    instance = replace(instance, tanks=[replace(tank, revenue=0) for tank in instance.tanks])
    search, empty = searcher(instance)
    outcome = search.cool(empty, search.days, TUNING, 30_000)
    verdict = mirp.check(instance, plan_of(instance, search, outcome))
    assert (outcome.faults, verdict.violations) == (0, [])


@pytest.mark.parametrize("vessels", [1, 2])
def test_it_finds_the_optimum_of_a_short_trade(vessels):
    instance = trade(1, 8, vessels)
    search, empty = searcher(instance)
    *_, best = search.outcomes(empty, False, 20_000)
    assert best.cost == pytest.approx(mirp.solve(instance, "mip", workers=1).cost, abs=0.05)


def test_windows_in_time_plan_a_long_horizon_with_no_loss_and_repeatably():
    instance = trade(horizon=100, total_loss_limit=0)
    one, two = (mirp.solve(instance, "call-search", iterations=60_000, workers=2) for _ in "12")
    assert one.status == "feasible" and one.plan == two.plan


def test_a_rule_that_it_does_not_see_is_repaired():
    instance = trade()
    closing = replace(instance.tanks[0], closing_stock=100)
    instance = replace(instance, tanks=[closing, *instance.tanks[1:]])
    assert share_of_stays(instance) == MOST
    assert mirp.solve(instance, "call-search", iterations=60_000, workers=1).status == "feasible"


@pytest.mark.parametrize(
    "change",
    [
        {"full_between_regions": False},
        {"lot_size": 0.5},
        {"windows": [Window("A", 0, 5), Window("A", 5, 9)]},
    ],
)
def test_it_leaves_other_instances_to_the_search_over_calls(change):
    assert share_of_stays(replace(trade(), **change)) == 0


def test_losses_beyond_their_limit_are_reported_with_their_days_and_the_earliest_first():
    instance = trade()
    instance = replace(instance, tanks=[replace(tank, initial=100) for tank in instance.tanks])
    first, *_, last = dated_violations(instance, Plan())
    assert first.message == (
        "The cargo tank at A loses 500 in all; the limit is 60. "
        "It passes the limit on day 8, and loses more until day 29."
    )
    assert "on day 16" in last.message


def test_no_plan_is_explained_by_the_first_window_that_stays_at_fault():
    instance = replace(trade(horizon=120), closures=[Closure("D", 40, 70)])
    run = Run(instance, iterations=60_000)
    _explain(run)
    lead = re.match(r"The nearest plan found for the first (\d+) days", run.best.notes[0])
    assert 50 < int(lead[1]) < 75
    assert any(re.search(r"tank at D .* passes the limit on day 5\d", n) for n in run.best.notes)
