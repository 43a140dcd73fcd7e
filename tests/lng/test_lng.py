import numpy as np
import pytest
from cases import full_cargo_case, shuttle
from hypothesis import given
from hypothesis import strategies as st
from ortools.sat.python import cp_model

import mirp
from mirp.lng.cargo_model import CargoModel
from mirp.lng.lng_generator import SIZES
from mirp.lng.lng_search import LngSearch
from mirp.lng.shipping import Build
from mirp.lng.visit_model import VisitModel
from mirp.lng.volume_search import VolumeSearch
from mirp.solvers import cpsat
from mirp.solvers.run import Run


@pytest.mark.parametrize("seed", range(20))
def test_mip_and_both_cp_models_prove_the_same_optimum(seed):
    instance = mirp.generate("lng", "tiny", seed)
    results = [mirp.solve(instance, method, 100) for method in ("mip", "cp-visit")]
    results.append(mirp.solve(instance, "cp-cargo", iterations=10**6))  # one worker is quicker
    assert [result.status for result in results] == ["optimal"] * 3
    assert [result.cost for result in results] == pytest.approx([results[0].cost] * 3)


@pytest.mark.parametrize("seed", range(18))
def test_cp_models_with_costs_and_every_option(seed):
    instance = full_cargo_case(seed, horizon=9)
    optimum = mirp.solve(instance, "mip")
    options = {
        "complementarity": seed % 2 == 0,
        "stock": ["steps", "daily"][seed // 2 % 2],
        "construct": seed < 9,
    }
    for method in ["cp-visit"] + ["cp-cargo"] * (not instance.early_finish_reward):
        result = mirp.solve(instance, method, 100, **options)
        assert (result.status, result.cost) == (
            optimum.status,
            pytest.approx(optimum.cost, abs=1e-3),
        )


@pytest.mark.parametrize("seed", range(10))
def test_the_proved_optimum_does_not_depend_on_the_order_of_search(seed):
    instance = full_cargo_case(0, horizon=9)
    built, solver = VisitModel(instance, Build()), cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False  # else Ctrl-C kills this process from now on
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 0
    solver.parameters.random_seed, solver.parameters.permute_variable_randomly = seed, True
    assert solver.solve(built.model) == cp_model.OPTIMAL
    assert built.objective.cost(solver.objective_value) == mirp.solve(instance, "mip").cost


def one_cargo(cargo, demand, **vessel):
    """The plant holds exactly one cargo, and makes no more."""
    return shuttle(
        horizon=7,
        tanks_0={"initial": cargo, "rate": 0, "full_cargo": True},
        tanks_1={"initial": 0, "breach": "lost", "penalty": 9, "full_cargo": True} | demand,
        vessels_0={"capacity": cargo} | vessel,
    )


@pytest.mark.parametrize("method", ["cp-cargo", "cp-visit"])
@pytest.mark.parametrize("demand", [{}, {"max_quantity": 1}, {"capacity": 0}])
def test_an_interval_that_fills_a_tank_gives_no_false_proof(method, demand):
    instance = one_cargo(50, demand, must_call=True)
    result = mirp.solve(instance, method, construct=False, workers=1, iterations=1000)
    assert (result.status, result.cost) == ("optimal", mirp.solve(instance, "mip").cost)


@pytest.mark.parametrize("method", ["cp-cargo", "cp-visit", "volume-search"])
@pytest.mark.parametrize("boil_off", [0, np.e])
def test_without_a_common_step_the_best_plan_is_found_but_not_proved(method, boil_off):
    instance = one_cargo(10 * np.pi, {"rate": 50**0.5}, boil_off=boil_off)
    result = mirp.solve(instance, method, construct=False, workers=1, iterations=1000)
    assert (len(result.plan.rows), result.bound) == (2, None)
    assert result.cost == pytest.approx(mirp.solve(instance, "mip").cost)
    assert "no common step" in result.notes[0]


@pytest.mark.parametrize("model", [VisitModel, CargoModel])
def test_a_start_becomes_a_complete_hint(model):
    instance = mirp.generate("lng", "P1", 1, 40)
    built = model(instance, Build())
    cpsat.set_hint(built, mirp.solve(instance, "anneal", iterations=1000).plan, Run(instance))
    assert len(built.model.proto.solution_hint.vars) == len(built.model.proto.variables)


@pytest.mark.parametrize("model", ["visit", "cargo"])
@pytest.mark.parametrize("stopping", ["4x-1sol", "32x"])
def test_volume_search_runs_its_phases(model, stopping):
    instance = mirp.generate("lng", "tiny", 3)
    idle = mirp.check(instance, mirp.Plan()).cost
    result = mirp.solve(
        instance,
        "volume-search",
        iterations=500,
        start=mirp.Plan(),
        model=model,
        stopping=stopping,
    )
    log = result.details["subproblems"]
    optimum = mirp.solve(instance, "mip").cost
    assert optimum <= result.cost < idle
    assert log[0] == {"phase": 1, "factor": 0.9, "improved": True}
    assert result.bound is None or result.bound <= optimum + 1e-6


@given(st.integers(0, 10_000), st.lists(st.integers(0, 60), min_size=3, max_size=3))
def test_theorem_1_the_volume_bound_caps_every_loss(seed, caps):
    instance = full_cargo_case(seed % 50, horizon=10)
    random = np.random.default_rng(seed)
    built = VisitModel(instance, Build())
    for terminal, cap in zip(built.terminals.values(), caps, strict=True):
        terminal.keep_pace(built.model, [cap] * instance.horizon)
    built.model.maximize(
        sum(int(random.integers(1, 9)) * t.lost[-1] for t in built.terminals.values())
    )
    built.restrictions, run = ["another objective"], Run(instance, iterations=10_000)
    if (solution := cpsat.search(built, run).solution) is not None:
        stocks = mirp.check(instance, built.plan(lambda variable: solution[variable.index])).stocks
        lost = (stocks["shortage"] + stocks["excess"]).groupby(stocks["port"], sort=False).sum()
        assert (lost.to_numpy() <= caps).all()


def test_the_loops_of_algorithm_1_end_at_zero_loss():
    cases = (mirp.generate("lng", "tiny", seed, 8) for seed in range(99))
    instance = next(case for case in cases if mirp.solve(case, "mip").cost == 0)
    run = Run(instance)
    run.offer(mirp.solve(instance, "mip").plan)
    run.best.bound = -np.inf  # so that only the losses can end the loop
    search = VolumeSearch(LngSearch(VisitModel, run, Build(), False), 4, True)
    search.tighten(list(instance.port), [0.9], phase=1)
    assert search.log == []


def test_mip_lns_ends_where_no_pair_improves():
    instance = mirp.generate("lng", "tiny", 5)
    result = mirp.solve(instance, "mip-lns", iterations=10_000, start=mirp.Plan())
    assert mirp.solve(instance, "mip").cost <= result.cost < mirp.check(instance, mirp.Plan()).cost
    assert result.details["subproblems"] > 3


def test_a_model_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(
        mirp.InputError, match=r"would have [\d,]+ optional intervals and need about"
    ):
        CargoModel(mirp.generate("lng", "P20", 1, 3650), Build(stock="daily"))


@pytest.mark.parametrize("size", SIZES)
def test_generated_sizes_are_those_of_table_1(size):
    instance = mirp.generate("lng", size, 1)
    supply = sum(tank.supplies for tank in instance.tanks)
    assert (
        size == "tiny"
        or (supply, len(instance.tanks) - supply, len(instance.vessels)) == SIZES[size]
    )
    assert instance == mirp.generate("lng", size, 1) != mirp.generate("lng", size, 2)
    assert (
        mirp.solve(instance, "anneal", iterations=1, workers=1).cost
        < mirp.check(instance, mirp.Plan()).cost
    )


@pytest.mark.parametrize("method", ["cp-visit", "cp-cargo"])
def test_neighbourhoods_improve_a_plan_of_a_larger_model(method, monkeypatch):
    monkeypatch.setattr("mirp.lng.shipping.FEW_CARGOES", 0)
    instance = mirp.generate("lng", "tiny", 2)
    run = Run(instance, iterations=1000)
    search = LngSearch(VisitModel if method == "cp-visit" else CargoModel, run, Build(), True)
    constructed = run.best.cost
    search.improve(500)
    assert run.best.cost < constructed
    assert run.best.bound == -np.inf
