import hashlib
from dataclasses import fields, replace

import numpy as np
import pytest

import mirp
from mirp import Instance, Leg, Outage, Port, Tank, Vessel
from mirp.core.units import rescaled
from mirp.refinery import refinery_generator
from mirp.refinery.voyage_model import VoyageModel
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


def test_the_same_call_gives_the_same_instance():
    cases = [mirp.generate("refinery", *call) for call in [("tiny", 1), ("S2", 0, 90), ("L1", 1)]]
    tables = "ports", "tanks", "vessels", "legs", "access", "compartments", "recipes", "outages"
    rows = [row for case in cases for table in tables for row in getattr(case, table)]
    text = repr([[x for f in fields(r) if (x := getattr(r, f.name)) != f.default] for r in rows])
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "7307bf5be67530a2"


@pytest.mark.parametrize("size", ["S1", "M1", "L1"])
def test_a_tight_case_is_the_same_at_every_horizon_and_soon_needs_every_port(size):
    short, usual, long = (mirp.generate("refinery", size, 1, n, tight=True) for n in (20, 60, 120))
    assert short == usual.with_horizon(20) == long.with_horizon(20)
    assert usual == long.with_horizon(60)
    stocks = mirp.check(short, mirp.Plan()).stocks
    assert stocks[stocks["shortage"] > 0]["port"].nunique() >= 0.75 * (len(short.ports) - 1)


def test_tight_is_true_or_false():
    with pytest.raises(mirp.InputError, match="tight is 'no'"):
        mirp.generate("refinery", "S1", tight="no")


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
    instance = replace(mirp.generate("refinery", "tiny", 1, 10), lot_size=0)
    result = mirp.solve(instance, method, iterations=100, window=5, fix_quantities=fix_quantities)
    horizons = [step["horizon"] for step in result.details["iterations"]]
    assert horizons == sorted(set(horizons))
    assert (horizons[0], horizons[-1], result.bound) == (5, 10, None)
    assert result.cost < mirp.check(instance, mirp.Plan()).cost / 2


@pytest.mark.parametrize("method", ["rolling-mip", "rolling-cp"])
def test_a_window_that_looks_ahead_loads_for_the_days_after_it(method):
    """The ship has time for one voyage, and the first window needs only half of a cargo."""
    ship = Vessel("V", 40, "A", ends_empty=True, round_trip=True, end_day=3)
    instance = chain(horizon=12, vessels=[ship])
    result = mirp.solve(instance, method, iterations=100, window=6)
    assert result.cost == pytest.approx(mirp.solve(instance, "mip").cost)


def test_search_phases_keep_the_optimum_and_come_in_the_order_of_the_thesis():
    instance = mirp.generate("refinery", "tiny", 1)
    guided, free = (mirp.solve(instance, "cp-voyage", phases=x) for x in (True, False))
    assert (guided.status, guided.cost) == ("optimal", pytest.approx(free.cost))
    built = VoyageModel(instance)
    built.add_search_phases()
    proto = built.model.proto
    names = [
        proto.variables[s.exprs[0].vars[0]].name.split("[")[0]
        for s in proto.search_strategy
        if len(s.exprs)
    ]
    assert list(dict.fromkeys(names)) == ["voyage", "next", "start", "stowed", "quantity", "breach"]


def test_the_search_avoids_all_penalty_and_the_mip_does_no_worse_on_its_routes():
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
