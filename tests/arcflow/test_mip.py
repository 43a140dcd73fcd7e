import subprocess
import sys
from dataclasses import replace

import highspy
import pytest
from cases import any_rules_case, brute_force, full_cargo_case, shuttle

import mirp
from mirp.arcflow import arcflow_model


def assert_optimum(result, optimum):
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.cost == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_brute_force_highs_and_glpk_agree(seed):
    instance = full_cargo_case(seed, horizon=6)
    optimum = brute_force(instance)
    for solver in ("highs", "glpk"):
        assert_optimum(mirp.solve(instance, "mip", solver=solver), optimum)


@pytest.mark.parametrize("seed", range(60))
def test_every_rule_against_brute_force(seed):
    instance = any_rules_case(seed)
    instance = instance.with_horizon(5 if len(instance.products) == 1 else 3)
    assert_optimum(mirp.solve(instance, "mip"), brute_force(instance, [1, 2]))


@pytest.mark.parametrize("seed", range(4))
def test_pooling_vessels_keeps_the_optimum(seed, monkeypatch):
    instance = full_cargo_case(seed, horizon=8, vessels=3)
    pooled = mirp.solve(instance, "mip")
    monkeypatch.setattr(arcflow_model, "has_full_cargoes", lambda instance: False)
    apart = mirp.solve(instance, "mip")
    assert pooled.details["variables"] < apart.details["variables"]
    assert_optimum(apart, pooled.cost)


def test_any_pyomo_solver_by_name():
    assert_optimum(mirp.solve(shuttle(), "mip", solver="appsi_highs"), 112)
    with pytest.raises(mirp.InputError, match="'nonesuch' is not installed"):
        mirp.solve(shuttle(), "mip", solver="nonesuch")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_saved_model_has_the_same_optimum(suffix, tmp_path):
    instance = full_cargo_case(1)
    mirp.write_model(instance, tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(mirp.solve(instance, "mip").cost)


@pytest.mark.parametrize("solver", ["highs", "glpk", "appsi_highs"])
def test_a_time_out_is_never_optimal(solver):
    instance = full_cargo_case(3, horizon=150, vessels=6)
    instance = replace(instance, vessels=[replace(v, must_call=False) for v in instance.vessels])
    result = mirp.solve(instance, "mip", 3, solver=solver)
    assert result.status in ("feasible", "unknown")
    if result.bound is not None:
        assert result.bound <= mirp.solve(instance, "anneal", iterations=50_000).cost


@pytest.mark.parametrize(
    "order", ["highspy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, highspy"]
)
def test_highs_and_cp_sat_load_in_either_order(order):
    code = f"""import {order}
h = highspy.Highs(); h.silent(); h.minimize(h.addIntegral(lb=1.5))
cp = ortools.sat.python.cp_model; m = cp.CpModel(); m.minimize(m.new_int_var(3, 9, ""))
s = cp.CpSolver(); s.solve(m); print(h.getObjectiveValue() + s.objective_value)"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "5.0"
