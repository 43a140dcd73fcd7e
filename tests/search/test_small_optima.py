import random
from dataclasses import replace
from math import inf
from pathlib import Path

import pytest
from cases import shuttle
from differential import solved
from strategies import in_other_units, mixed_case

import mirp
from mirp import Compartment, Instance, Leg, Plan, Port, Tank, Vessel
from mirp.search.calls import call_walker
from mirp.search.calls.route_quantities import best_quantities
from mirp.solvers.scaling import scale

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """A large instance may have no LP to make up for what the annealing lacks."""
    if request.param == "large":
        monkeypatch.setattr(call_walker, "is_small", lambda instance: False)
        monkeypatch.setattr(call_walker, "best_quantities", lambda *given: None)
    return request.param


def searched(instance, method="call-search", iterations=10_000):
    return mirp.solve(instance, method, iterations=iterations, workers=1)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("search-lots", 1), ("search-off-grid", 5), ("must-call-empty", 0), ("pass-through", 2)],
)
def test_lots_odd_loads_and_empty_calls(name, optimum, either_size):
    iterations = 10_000 if either_size == "small" else 1_000_000
    assert searched(mirp.read(FAULTS / name), iterations=iterations).cost == pytest.approx(optimum)


def test_a_full_load_that_shares_no_step_with_the_data(either_size):
    instance = mirp.read(FAULTS / "search-off-grid")
    instance = replace(instance, vessels=[replace(instance.vessels[0], capacity=5 * 3.14159**1.01)])
    assert searched(instance).cost == pytest.approx(5)


def test_a_round_trip_passes_through_a_port_both_ways():
    tanks = [Tank("A", "supply", initial=9), Tank("M", "demand", capacity=0)]
    tanks += [Tank("B", "demand", initial=3, rate=1, breach="lost", penalty=50)]
    vessel = Vessel("V", 5, "A", round_trip=True, ends_empty=True)
    legs = [Leg("A", "M", 1, 1), Leg("M", "B", 1, 1)]
    assert searched(Instance(5, map(Port, "AMB"), tanks, [vessel], legs), iterations=1000).cost == 4


@pytest.mark.parametrize("method", ["call-search", "voyage-search"])
def test_a_round_trip_passes_both_ways_through_a_port_where_no_call_may_be_empty(method):
    instance = mirp.read(FAULTS / "search-laden-passage")
    assert searched(instance, method).cost == pytest.approx(296_804.56)


@pytest.mark.parametrize("seed", range(3))
def test_a_giant_penalty_does_not_wall_the_search_in(seed):
    instance = mirp.read(FAULTS / "search-giant-penalty")
    result = mirp.solve(instance, "voyage-search", iterations=50_000, workers=1, seed=seed)
    assert result.cost <= 1.2 * 212.275


def test_a_part_cargo_is_topped_up_beside_another_product(either_size):
    tanks = [Tank("A", "supply", initial=9, product="y")]
    tanks += [Tank("B", "demand", initial=5, rate=4, product=product) for product in "xy"]
    instance = Instance(
        2, [Port("A"), Port("B")], tanks,
        [Vessel("V", 10, "A", cargo=3, cargo_product="x")], [Leg("A", "B", 1, 7)],
        compartments=[Compartment("V", "fore", 5), Compartment("V", "aft", 5)],
    )  # fmt: skip
    result = searched(instance)
    assert result.cost == pytest.approx(7)
    assert (result.plan.rows[0].product, result.plan.rows[0].compartment) == ("y", "aft")


def test_a_daily_limit_on_losses_is_priced_as_the_checker_does(either_size):
    """Doing nothing loses 30 on the last days, which the limit brings forward to dearer ones."""
    paced = {"breach": "lost", "penalty": 10, "daily_loss_share": 0.5, "initial": 30}
    instance = shuttle(tanks_1=paced, penalty_discount=0.8, legs_0={"cost": 70})
    assert mirp.check(instance, Plan()).cost > 82
    assert searched(instance).cost == pytest.approx(82)


def test_a_plan_has_no_empty_call_without_a_purpose():
    assert all(call.quantity for call in searched(shuttle()).plan.rows)


def test_anneal_puts_off_a_call_for_a_higher_revenue():
    late = {"full_cargo": True, "revenue": [0] * 7 + [9] + [0] * 4}
    result = searched(shuttle(tanks_0={"full_cargo": True}, tanks_1=late), "anneal")
    assert result.cost == pytest.approx(112 - 9 * 50)
    assert result.details["moves"] == pytest.approx(10_000, rel=0.3)


@pytest.mark.parametrize("method", ["call-search", "anneal", "voyage-search"])
def test_each_search_reaches_the_optimum_under_mixed_rules_in_any_unit(method):
    for seed in range(8):
        draw = random.Random(seed)
        instance = mixed_case(draw, method)
        optimum = solved(instance, "mip").cost
        other, currency = in_other_units(instance, draw)
        found = searched(other, method, 8000).cost
        assert found == (optimum and pytest.approx(optimum * currency, rel=1e-4)), seed


def test_the_lp_matches_the_mip_on_the_calls_of_its_optimum():
    for seed in range(100, 125):
        instance = scale(mixed_case(seed)).instance
        if (best := solved(instance, "mip")).plan is not None:
            visits = {
                name: sorted({(c.day, c.port) for c in best.plan.rows if c.vessel == name})
                for name in instance.vessel
            }
            verdict = mirp.check(instance, best_quantities(instance, visits, Plan(), inf))
            assert verdict.feasible, seed
            assert verdict.cost == pytest.approx(best.cost, rel=1e-4, abs=1e-2), seed


def test_the_same_seed_gives_the_same_plan_of_a_small_instance():
    first, second = (
        mirp.solve(mixed_case(3), "call-search", iterations=4000, workers=2) for _ in range(2)
    )
    assert first.plan == second.plan
    assert first.plan.rows
