from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cases import shuttle

import mirp
from mirp.barge import barge_generator


@cache
def by_mip(seed):
    return mirp.solve(mirp.generate("barge", "tiny", seed), "mip", iterations=10**6, workers=1)


@pytest.mark.parametrize("seed", range(20))
def test_mip_and_cp_barge_prove_the_same_optimum(seed):
    mip = by_mip(seed)
    cp = mirp.solve(mip.instance, "cp-barge", iterations=10**6, workers=1)
    assert (mip.status, cp.status) == ("optimal", "optimal")
    assert cp.cost == pytest.approx(mip.cost, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_seven_busy_tows_can_avoid_all_shortage(seed):
    instance, plan = barge_generator.plant("case1", np.random.default_rng([seed, 1]), None, "case")
    assert (len(instance.vessels), instance.horizon, len(instance.products)) == (20, 92, 4)
    assert mirp.check(instance.with_vessels(instance.vessels[:7]), plan).cost == 0
    assert mirp.check(instance, plan).feasible
    assert barge_generator.busy_share(instance, plan) >= 0.8


def test_the_cases_share_their_river_but_not_their_starts_and_windows():
    one, two = (mirp.generate("barge", size, 1, tows=8) for size in ("case1", "case2"))
    assert one.legs == two.legs
    assert one.windows != two.windows
    assert [vessel.start_port == "Depot" for vessel in one.vessels] == [False] * 7 + [True]


@pytest.mark.parametrize(
    "options", [{"sequencing": True}, {"visits": 2}, {"visits": {"Plant 1": 2}}]
)
def test_with_restrictions_only_zero_shortage_is_optimal(options):
    short = next(best.instance for best in map(by_mip, range(20)) if best.cost > 0)
    result = mirp.solve(short, "cp-barge", **options)
    assert (result.status, result.bound) == ("feasible", None)
    sated = replace(
        short,
        tanks=[replace(t, rate=0, capacity=1e4) if t.breach == "lost" else t for t in short.tanks],
    )
    assert mirp.solve(sated, "cp-barge", **options).status == "optimal"


def test_satisfaction_finds_a_plan_without_shortage_or_proves_nothing():
    cases = [mirp.generate("barge", "tiny", 1, tight=True, tows=tows) for tows in (2, 1)]
    enough, too_few = (mirp.solve(case, "cp-barge", satisfy=True, workers=1) for case in cases)
    assert (enough.status, enough.cost) == ("optimal", 0)
    assert too_few.status in ("feasible", "unknown")
    assert too_few.bound is None
    assert "forbids every loss" in too_few.notes[0]


def test_a_longer_time_limit_repeats_the_search_of_a_shorter_one():
    instance = mirp.generate("barge", "tiny", 1, 14, tight=True)
    short, long = (mirp.solve(instance, "cp-barge", t, workers=1, window=6) for t in (60, 6000))
    assert short.details["subproblems"] == long.details["subproblems"]
    assert (short.cost, short.plan) == (0, long.plan)


def test_the_window_rolls_to_the_horizon():
    instance = mirp.generate("barge", "tiny", 1, 10)
    result = mirp.solve(instance, "cp-barge", iterations=300, window=6)
    assert result.details["windows"][-1]["end"] == 10
    assert result.plan.rows


def test_rolling_gives_up_a_delivery_that_a_later_pipeline_batch_leaves_no_room_for():
    instance = shuttle(
        tanks_0={"initial": 200, "rate": 0},
        tanks_1={
            "capacity": 60,
            "initial": 20,
            "rate": 2,
            "breach": "lost",
            "penalty": 1,
            "full_cargo": True,
        },
    )
    instance = replace(instance, transfers=[mirp.Transfer(instance.tanks[1].port, 5, 40)])
    result = mirp.solve(instance, "cp-barge", iterations=300, window=6)
    assert [step["cost"] for step in result.details["windows"]][-1] == pytest.approx(result.cost)
    assert result.costs["shortage"] == 0


def test_a_port_that_loses_all_its_windows_is_closed_also_where_they_are_priced():
    instance = shuttle()
    source, last = instance.tanks[0].port, instance.horizon - 1
    priced = replace(instance, windows=[mirp.Window(source, last, last)], window_penalty=5)
    assert priced.with_horizon(last).port[source].berths == 0


def test_the_priced_variant_trades_tows_against_violations():
    result = mirp.solve(mirp.generate("barge", "tiny", 1, priced=True), "mip")
    assert result.status == "optimal"
    assert result.costs["hire"] == barge_generator.HIRE * result.plan.calls["vessel"].nunique()


def test_auto_hires_tows_that_no_single_trip_pays_for():
    whole = mirp.generate("barge", "case1", 1, tows=8, priced=True).with_horizon(50)
    result = mirp.solve(whole, iterations=1_000_000, workers=1)
    assert 3 <= result.plan.calls["vessel"].nunique() < 8
    assert result.cost < 0.6 * mirp.check(whole, mirp.Plan()).cost


def test_fleet_sizing_proves_that_one_fewer_fails():
    instance = shuttle(
        tanks_0={"initial": 200, "rate": 0},
        tanks_1={"rate": 12, "breach": "lost", "penalty": 0.1},
        vessels_0={"capacity": 30},
    )
    sizing = mirp.size_fleet(instance, range(1, 4))
    assert (sizing.smallest, sizing.one_fewer) == (3, "proved impossible")
    assert sizing.table["shortage"].min() > 0  # the cheapest plans accept a shortage
    assert (
        mirp.size_fleet(instance, [2, 3], method="call-search", iterations=20_000).one_fewer
        == "not found"
    )
