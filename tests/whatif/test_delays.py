"""The replay under delays, the stress test's distribution, and robust plans."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from cases import full_cargo_case, shuttle
from strategies import in_other_units, mixed_case

import mirp
from mirp import Call, Closure, Order, Outage, Plan, Vessel, Window, whatif
from mirp.search.delays.delay_annealing import Annealer
from mirp.search.delays.delay_replay import new_voyage, replay
from mirp.search.delays.delay_tables import Layout
from mirp.search.delays.lateness import Lateness
from mirp.search.delays.sampling import CHOOSING, sample
from mirp.solvers.run import Run
from mirp.whatif.cautious import padded

TRIP = Plan([Call("V", "A", 0, 50), Call("V", "B", 3, 50)])
THIRSTY = {"initial": 15, "breach": "lost", "penalty": 2}  # B loses 10 for each day from day 3


def solved_mixed_case(seed):
    draw = random.Random(seed)
    instance = in_other_units(mixed_case(draw), draw)[0]
    limits = {"method": "mip"} if seed % 4 == 0 else {"iterations": 2000}
    return mirp.solve(instance, workers=1, **limits)


def replays_as_checked(seed):
    result = solved_mixed_case(seed)
    if not (result.plan and result.plan.rows):
        return False
    instance, size = result.instance, sum(map(abs, result.costs.values()))
    cost = whatif.stress_test(instance, result.plan, 0, 1).cost
    assert (cost.mean, cost.broken) == (pytest.approx(result.cost, abs=1e-6 * size), 0)
    annealer = Annealer(Run(instance, iterations=200), result.plan, Lateness(0.3), 0)
    annealer.cool(200, 0, 1)
    broken = {rule for rule, _ in mirp.check(instance, annealer.plan).violations}
    # Losses that a daily limit brings forward take stock that the replay still counts on.
    forced_losses = any(tank.daily_loss_share < math.inf for tank in instance.tanks)
    assert broken <= ({"stock_out", "overflow"} if forced_losses else set())
    return True


def test_with_no_delay_the_replay_costs_what_the_checker_says_and_the_search_keeps_the_rules():
    assert sum(map(replays_as_checked, range(40))) >= 15


@pytest.mark.parametrize("seed", range(6))
def test_rerouted_plans_keep_the_rules(seed):
    instance = full_cargo_case(seed, 25, 3)
    instance = replace(instance, vessels=[replace(v, must_call=False) for v in instance.vessels])
    annealer = Annealer(Run(instance, iterations=2000), Plan(), Lateness(0.2), 0)
    annealer.cool(2000, 0, 1)
    verdict = mirp.check(instance, annealer.plan)
    assert verdict.feasible and verdict.cost < mirp.check(instance, Plan()).cost


def cost_a_day_late(instance, plan=TRIP):
    """Beyond legs and fees, when every leg of three days takes four."""
    layout = Layout(instance, plan, Lateness(1 / 3))
    luck = np.full(2 * len(plan.rows), 0.5)
    return replay(layout.tables, layout.routes, new_voyage(layout.tables), luck, False)


@pytest.mark.parametrize(
    ("rules", "cost"),
    [
        ({}, 10),
        ({"closures": [Closure("B", 4, 5)]}, 30),
        ({"outages": [Outage("V", 4, 6)]}, 40),
        ({"windows": [Window("B", 3, 3), Window("B", 8, 9)]}, 50),
        ({"windows": [Window("B", 3, 3)]}, 90),
        ({"windows": [Window("B", 3, 3)], "window_penalty": 7}, 17),
        ({"vessels_0": {"end_day": 3}}, 90),
        ({"orders": [Order("B", 2, 3, 20, penalty=3)]}, 70),
        ({"orders": [Order("B", 2, 4, 20, revenue=1)]}, -10),
    ],
)
def test_a_late_vessel_honours_the_calendar(rules, cost):
    assert cost_a_day_late(shuttle(tanks_1=THIRSTY, **rules)) == pytest.approx(cost)


def test_a_late_vessel_keeps_the_gap_to_another():
    vessels = [Vessel("V", 50, "A"), Vessel("W", 50, "B", cargo=50)]
    instance = shuttle(
        tanks_1={"revenue": list(range(12))}, ports_1={"min_gap": 3}, vessels=vessels
    )
    plan = Plan([*TRIP.rows, Call("W", "B", 6, 10)])
    assert cost_a_day_late(instance, plan) == -(50 * 4 + 10 * 7)


def test_a_closing_stock_is_priced_when_its_cargo_comes_too_late():
    instance = shuttle(horizon=4, tanks_1={"closing_stock": 30, "closing_penalty": 4})
    assert cost_a_day_late(instance) == 40


def test_the_distribution_of_the_cost_is_poissons():
    cost = whatif.stress_test(shuttle(tanks_1=THIRSTY), TRIP, 0.2, 4000).cost
    low, high = cost.interval
    assert low < 112 + 10 * 0.6 < high
    assert high - low == pytest.approx(2 * 1.96 * 10 * (0.6 / 4000) ** 0.5, rel=0.1)
    assert (cost.planned, cost.p95, cost.broken) == (112, 132, 0)


def test_a_broken_hard_limit_is_counted_and_priced():
    cost = whatif.stress_test(shuttle(tanks_1={"initial": 15}), TRIP, 0.2, 2000).cost
    assert cost.broken == pytest.approx(1 - math.exp(-0.6), abs=0.03)
    assert min(cost.runs[cost.runs > 112]) == pytest.approx(112 + 5 * 10 * 2 * 107 / 50)


@pytest.mark.parametrize(
    "delays",
    [
        {"leg_delays": {("B", "A"): 0.2}},
        {"leg_delays": ["A to B=0.2", "B to A=5"]},
        {"port_delays": {"B": 0.6}},
        {"leg_delays": "A to B=0.1", "port_delays": ["B = 0.3"]},
    ],
)
def test_a_delay_by_leg_or_port(delays):
    instance = shuttle(tanks_1=THIRSTY)
    usual = whatif.stress_test(instance, TRIP, 0.2).cost.runs
    assert whatif.stress_test(instance, TRIP, 0, **delays).cost.runs == pytest.approx(usual)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"delay": math.nan}, "The delay is nan"),
        ({"port_delays": {"b": 1}}, "unknown port 'b'. Did you mean 'B'"),
        ({"port_delays": ["B"]}, "Write it as PORT=DAYS"),
        ({"leg_delays": {("A", "A"): 1}}, "unknown leg 'A to A'"),
        ({"leg_delays": ["A to B=-1"]}, "leg A to B is '-1'"),
        ({"runs": 0}, "runs is 0"),
    ],
)
def test_a_bad_delay_is_named(given, message):
    with pytest.raises(mirp.InputError, match=message):
        whatif.stress_test(shuttle(), TRIP, **given)


def test_a_stress_test_has_other_draws_than_the_choice():
    instance = shuttle(tanks_1=THIRSTY)
    chosen_on = sample(instance, TRIP, Lateness(0.2), 200, 0, CHOOSING).costs
    assert (whatif.stress_test(instance, TRIP, 0.2).cost.runs != chosen_on).mean() > 0.4


def test_a_robust_plan_beats_the_plain_and_padded_plans_on_fresh_draws():
    instance, limits = mirp.read("atlantic-ammonia", 70), {"iterations": 100_000, "workers": 1}
    result = whatif.robust_plan(instance, 0.1, **limits)
    assert (result.status, result.bound, result.verdict.feasible) == ("feasible", None, True)
    assert result.objective == whatif.stress_test(instance, result.plan, 0.1, 1000).cost.mean
    for times in range(3):
        rival = mirp.solve(padded(instance, Lateness(0.1), times), **limits).plan
        assert result.objective < whatif.stress_test(instance, rival, 0.1, 1000).cost.mean


def test_a_robust_plan_is_never_worse_than_its_start_and_explains_no_plan():
    instance = shuttle(tanks_1=THIRSTY)
    result = whatif.robust_plan(instance, 0.2, start=TRIP, iterations=1, workers=1)
    assert result.objective <= whatif.stress_test(instance, TRIP, 0.2, 1000).cost.mean
    result = whatif.robust_plan(shuttle(vessels_0={"capacity": 5}), workers=1)
    assert result.status == "infeasible" and "comes nearest" in " ".join(result.notes)
