from dataclasses import replace

import numpy as np
import pytest

import mirp
from mirp import Instance, Leg, Outage, Port, Tank, Vessel
from mirp.core.units import rescaled
from mirp.refinery import mip_window, refinery_generator, voyage_slots
from mirp.refinery.voyage_search import best_quantities
from mirp.solvers.run import Run


def penalty(verdict):
    return verdict.costs["shortage"] + verdict.costs["excess"]


@pytest.mark.parametrize("seed", range(20))
def test_mip_and_cp_voyage_prove_the_same_optimum(seed):
    instance = mirp.generate("refinery", "tiny", seed)
    mip, cp = (
        mirp.solve(instance, "mip", 100, cuts=seed % 2 == 1),
        mirp.solve(instance, "cp-voyage", 100),
    )
    assert (mip.status, cp.status) == ("optimal", "optimal")
    assert cp.cost == pytest.approx(mip.cost, abs=1e-3)


@pytest.mark.parametrize("size", list(refinery_generator.SIZES)[1:])
def test_sizes_have_the_ratios_of_table_7_2_and_a_plan_without_penalty(size):
    instance, plan = refinery_generator.plant(size, np.random.default_rng(1), 60, size)
    shape, facts = refinery_generator.SIZES[size], mirp.describe(instance)
    assert (facts["ports"], facts["products_supplied"], facts["products_consumed"]) == shape[:3]
    assert facts["density"] == pytest.approx(shape.density, abs=0.03)
    assert (facts["tank_days"], facts["fleet_days"]) == pytest.approx(shape[4:6], rel=0.02)
    planted = mirp.check(instance, plan)
    assert planted.feasible
    assert penalty(planted) == 0
    assert mirp.check(instance, mirp.Plan()).cost > 20 * planted.cost


@pytest.mark.parametrize(("size", "horizon"), [("S2", 180), ("L1", 20), ("L1", 120)])
def test_other_horizons(size, horizon):
    assert mirp.generate("refinery", size, 0, horizon).horizon == horizon


def test_a_restriction_proves_nothing():
    result = mirp.solve(replace(mirp.generate("refinery", "tiny", 1), lot_size=0), "cp-voyage")
    assert (result.status, result.bound, result.details["model_solved"]) == ("feasible", None, True)
    assert "whole numbers" in result.notes[0]


def chain(customer=None, **changes):
    """The only way to C and back is through B, which needs nothing."""
    needy = Tank("C", "demand", 30, 0, 2, breach="backlog", penalty=9)
    instance = Instance(
        7,
        [Port("A", arrive_empty=True), Port("B"), Port("C")],
        [Tank("A", "supply", initial=50), Tank("B", "demand", 0), replace(needy, **customer or {})],
        [Vessel("V", 12, "A", ends_empty=True, round_trip=True)],
        [Leg("A", "B", 1, 1), Leg("B", "C", 1, 1)],
    )
    return replace(instance, **changes)


@pytest.mark.parametrize(
    "instance",
    [
        chain(),
        chain({"max_quantity": 4}),
        chain(repeat_calls=False, lot_size=5),
        chain(outages=[Outage("V", 1, 1)]),
        chain(outages=[Outage("V", 2, 2, anywhere=True)]),
    ],
    ids=["empty calls", "calls in a row", "lots", "laden in an outage", "an outage on the way"],
)
def test_voyages_follow_the_checker(instance):
    result = mirp.solve(instance, "cp-voyage", workers=1, iterations=20_000)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(mirp.solve(instance, "mip").cost)
    assert result.cost < mirp.check(instance, mirp.Plan()).cost


def test_without_a_common_step_voyages_keep_the_limits_and_prove_nothing():
    instance = chain({"rate": 2**0.5, "capacity": np.pi, "max_quantity": np.e})
    result = mirp.solve(instance, "cp-voyage", workers=1, iterations=20_000)
    assert (result.bound, "no common step" in result.notes[0]) == (None, True)
    assert result.cost == pytest.approx(mirp.solve(instance, "mip").cost, rel=1e-3)


def test_a_windows_cost_is_in_the_users_currency():
    result = mirp.solve(rescaled(chain(), 1e6, 1e4), "rolling-cp", iterations=1000)
    assert result.details["iterations"][-1]["cost"] == pytest.approx(result.cost)


@pytest.mark.parametrize("method", ["rolling-mip", "rolling-cp"])
@pytest.mark.parametrize("fix_quantities", [True, False])
def test_rolling_reaches_the_horizon(method, fix_quantities):
    instance = mirp.generate("refinery", "tiny", 1, 12)
    result = mirp.solve(instance, method, iterations=100, window=8, fix_quantities=fix_quantities)
    horizons = [step["horizon"] for step in result.details["iterations"]]
    assert horizons == sorted(set(horizons))
    assert (horizons[0], horizons[-1], result.bound) == (8, 12, None)
    assert result.cost < mirp.check(instance, mirp.Plan()).cost / 2


def test_the_mip_replans_single_voyages():
    instance = mirp.generate("refinery", "tiny", 1, 12)
    run = Run(instance, iterations=100)
    idle = run.offer(mirp.Plan())
    voyage_slots.improve(run, [], mip_window._replan)
    assert run.best.cost < idle / 2


def test_the_hybrid_avoids_all_penalty_and_the_mip_does_no_worse_on_its_routes():
    instance = mirp.generate("refinery", "M1", 1, 45)
    result = mirp.solve(instance, "voyage-search", iterations=40_000, workers=1)
    assert penalty(result.verdict) == 0
    mended = best_quantities(instance, Run(instance), result.plan)
    assert mirp.check(instance, mended).cost == pytest.approx(result.cost, abs=0.01)


def test_valid_inequalities_raise_the_bound():
    details = mirp.solve(
        mirp.generate("refinery", "tiny", 1), "mip", iterations=1, cuts=True
    ).details
    assert details["root_bound"] > 1.1 * details["lp_bound"]
