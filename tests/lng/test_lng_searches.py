import hashlib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import instances

import mirp
from mirp.lng import cargo_model, ship_pairs, visit_model, volume_search
from mirp.lng.lng_search import LngSearch
from mirp.lng.shipping import Build
from mirp.search.lists.voyage_lists import greedy_plan
from mirp.solvers.run import OutOfTime, Run


@pytest.fixture
def season(monkeypatch):
    """Ten weeks of P1, which count as a large model."""
    monkeypatch.setattr("mirp.lng.shipping.FEW_CARGOES", 0)
    return mirp.generate("lng", "P1", 1, 70, tight=True)


def greedy_cost(instance):
    return mirp.check(instance, greedy_plan(instance)).cost


def facts(instance):
    return (
        [(p.berths, p.min_gap) for p in instance.ports],
        [(t.capacity, t.initial, t.rate, t.penalty, t.contract) for t in instance.tanks],
        [(v.capacity, v.start_port, v.start_day, v.cargo) for v in instance.vessels],
        [(x.allowed, x.boil_off) for x in instance.access],
        [leg.days for leg in instance.legs],
    )


def test_without_tight_the_generator_gives_the_released_instances():
    made = [facts(mirp.generate("lng", size, 1)) for size in ("tiny", "P1", "P13")]
    assert hashlib.sha256(repr(made).encode()).hexdigest()[:16] == "698f63dad45bc04a"


def test_a_tight_instance_asks_more_of_the_same_fleet():
    usual, tight = (mirp.generate("lng", "P5", 1, tight=tight) for tight in (False, True))
    assert (tight.vessels, tight.legs) == (usual.vessels, usual.legs)
    assert sum(tight.tanks[0].rate) == pytest.approx(sum(usual.tanks[0].rate) / 0.96, rel=0.01)
    with pytest.raises(mirp.InputError, match="Give true or false"):
        mirp.generate("lng", tight="no")


@pytest.mark.parametrize("kind", [visit_model.VisitModel, cargo_model.CargoModel])
def test_rolling_from_nothing_comes_within_twice_the_greedy_plan(season, kind):
    run = Run(season)
    LngSearch(kind, run, Build(phases=True), construct=False)
    assert run.best.details["rolled_cost"] == run.cost <= 2 * greedy_cost(season)


def test_rolling_can_be_switched_off_and_leaves_a_start_alone(season):
    without, started = Run(season), Run(season)
    LngSearch(visit_model.VisitModel, without, Build(), construct=False, rolling=False)
    LngSearch(visit_model.VisitModel, started, Build(), construct=True)
    assert without.plan == mirp.Plan()
    assert started.plan == greedy_plan(season)


def test_rolling_keeps_hard_limits_and_obligations(season):
    roomy = {"breach": "hard", "penalty": 0, "capacity": 700, "initial": 350}
    strict = replace(
        season,
        tanks=[replace(tank, **roomy) for tank in season.tanks],
        vessels=[replace(vessel, must_call=True) for vessel in season.vessels],
    )
    run = Run(strict)
    LngSearch(visit_model.VisitModel, run, Build(phases=True), construct=False)
    assert mirp.check(strict, run.plan).feasible


def test_the_volume_search_counts_the_successes_of_each_phase(season):
    run = Run(season, iterations=100)
    volume_search.solve(season, run)
    log, phases = run.best.details["subproblems"], run.best.details["phases"]
    assert run.cost < greedy_cost(season)
    assert sum(phase["subproblems"] for phase in phases) == len(log)
    assert sum(phase["successes"] for phase in phases) == sum(row["improved"] for row in log) > 0


def test_a_neighbourhood_keeps_the_volume_bounds(season):
    search = LngSearch(visit_model.VisitModel, Run(season), Build(), construct=True)
    before = search.losses()
    search.improve(600, before)
    assert search.losses() != before
    assert all(lost <= before[port] for port, lost in search.losses().items())


@pytest.mark.parametrize("lexicographic", [False, True])
def test_pairs_in_windows_improve_the_greedy_plan(season, lexicographic):
    run = Run(season, iterations=100)
    run.offer(greedy_plan(season))
    run.listener = lambda kind, _: kind == "plan" and run.interrupted.set()
    with pytest.raises(OutOfTime):
        ship_pairs.solve(season, run, window=35, lexicographic=lexicographic)
    assert run.cost < greedy_cost(season)


def test_a_negative_window_is_refused():
    with pytest.raises(mirp.InputError, match="0 for the whole horizon"):
        mirp.solve(mirp.generate("lng"), "mip-lns", window=-1)


@settings(max_examples=8)
@given(st.data(), st.sampled_from(["cp-visit", "cp-cargo", "volume-search", "mip-lns"]))
def test_excerpts_of_any_rules_give_only_plans_that_the_checker_accepts(data, method):
    instance = data.draw(instances(method))
    options = {"window": 4} if method == "mip-lns" else {"construct": False}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mirp.lng.shipping.FEW_CARGOES", -1)
        patch.setattr("mirp.lng.lng_search.DAYS_A_STEP", 2)
        patch.setattr("mirp.lng.lng_search.SHARE_OF_THE_WHOLE_MODEL", 0)
        result = mirp.solve(instance, method, 60, iterations=300, workers=1, **options)
    assert result.details["refused_plans"] == 0
    assert result.plan is None or mirp.check(instance, result.plan).feasible
