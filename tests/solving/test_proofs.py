from dataclasses import replace
from math import inf
from pathlib import Path

import pytest
from cases import shuttle

import mirp
from mirp import Call, Plan
from mirp.arcflow import mip_method
from mirp.core.units import rescaled
from mirp.solvers.run import FalseProofWarning, RejectedPlanWarning

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"
ONE_TRIP = Plan([Call("V", "A", 0, 50), Call("V", "B", 3, 50)])


@pytest.mark.filterwarnings("ignore::mirp.InputWarning")
@pytest.mark.parametrize(
    ("method", "solver"),
    [("auto", "highs"), ("mip", "highs"), ("mip", "glpk"), ("mip-cuts", "highs")],
)
@pytest.mark.parametrize(
    ("name", "optimum"),
    [("small-units", 5), ("rising-penalty", 10), ("pass-through", 2), ("must-call-empty", 0)],
)
def test_the_mip_is_no_stricter_than_the_checker(name, optimum, method, solver):
    result = mirp.solve(mirp.read(FAULTS / name), method, 600, solver=solver)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


def test_cargoes_in_kwh():
    result = mirp.solve(mirp.read(FAULTS / "large-units"), time_limit=600)
    assert (result.status, result.cost, result.bound) == ("optimal", 342_000, 342_000)
    assert result.trace["cost"].iloc[-1] == pytest.approx(342_000)


@pytest.mark.parametrize(
    ("claim", "words"), [(500, "no plan costs less than 500"), (inf, "no plan,")]
)
@pytest.mark.parametrize("plan_first", [True, False])
def test_a_checked_plan_withdraws_a_false_proof(claim, words, plan_first):
    def liar(instance, run):
        steps = [lambda: run.prove(claim), lambda: run.offer(ONE_TRIP)]
        for step in reversed(steps) if plan_first else steps:
            step()
        run.prove(112)  # true, but from a source that has just been wrong

    with pytest.warns(FalseProofWarning):
        result = mirp.solve(shuttle(), liar)
    assert (result.status, result.cost, result.bound) == ("feasible", 112, None)
    assert "withdrawn" in result.notes[0]
    assert words in result.notes[0]
    assert result.trace["bound"].isna().all()


@pytest.mark.parametrize("claim", ["optimal", "infeasible"])
def test_auto_tries_to_refute_its_solver(claim, monkeypatch):
    from mirp.solving import auto

    def false_proof(run, bound, explains):
        run.detail(search="call-search")
        if claim == "optimal":
            detour = [Call("V", "A", 6, 10), Call("V", "B", 9, 10)]
            run.prove(run.offer(run.scaling.to_model(Plan([*ONE_TRIP.rows, *detour]))))
        else:
            run.prove(inf)

    monkeypatch.setattr(auto, "_search", false_proof)
    with pytest.warns(FalseProofWarning):
        result = mirp.solve(shuttle(), iterations=1000)
    assert (result.status, result.cost, result.details["withdrawn_proof"]) == (
        "feasible",
        112,
        True,
    )


def test_a_refused_plan_is_counted():
    with pytest.warns(RejectedPlanWarning, match="stock_out"):
        result = mirp.solve(shuttle(), lambda instance, run: run.offer(Plan()))
    assert (result.status, result.details["refused_plans"]) == ("unknown", 1)


@pytest.mark.parametrize("changes", [{"capacity": 1e12}, {"capacity": 1e12, "initial": 5e11}])
def test_a_huge_tank_costs_no_proof(changes):
    result = mirp.solve(shuttle(tanks_0=changes), "mip")
    assert (result.status, result.cost) == ("optimal", 112)


def test_too_wide_a_range_gives_the_plan_and_no_proof():
    result = mirp.solve(shuttle(tanks_1={"breach": "lost", "penalty": 1e12}), "mip")
    assert (result.status, result.cost, result.bound) == ("feasible", 112, None)
    assert "too wide" in result.notes[0]


def test_glpk_is_trusted_on_a_narrower_range_of_costs():
    instance = shuttle(tanks_1={"breach": "lost", "penalty": 1e8})
    statuses = [mirp.solve(instance, "mip", solver=name).status for name in ("highs", "glpk")]
    assert statuses == ["optimal", "feasible"]


@pytest.mark.filterwarnings("ignore::mirp.InputWarning")
def test_glpk_finds_a_plan_that_needs_a_least_discharge():
    result = mirp.solve(mirp.read(FAULTS / "least-discharge"), "mip", solver="glpk")
    assert (result.status, result.cost) == ("optimal", pytest.approx(8.99913, abs=1e-4))


def test_a_huge_price_that_cannot_be_paid_does_not_overflow_cp_sat():
    tanks = [
        mirp.Tank("A", "supply", 400, 80, 5, breach="lost", penalty=1e8 / 7, full_cargo=True),
        mirp.Tank("B", "demand", 100, 40, 5, breach="lost", penalty=100 / 7, full_cargo=True),
    ]
    result = mirp.solve(shuttle(tanks=tanks, penalty_discount=0.97), "cp-cargo")
    assert (result.status, result.cost) == ("optimal", 112)


@pytest.mark.parametrize(("quantity", "currency"), [(1e-3, 1e4), (0.37, 1), (7e8, 1e-3)])
def test_a_method_sees_the_same_instance_in_any_unit(quantity, currency, monkeypatch):
    seen = []
    monkeypatch.setattr(mip_method, "solve", lambda instance, run: seen.append(instance))
    instance = mirp.generate("charter", "tiny", 1)
    mirp.solve(instance, "mip")
    mirp.solve(rescaled(instance, quantity, currency), "mip")
    assert seen[0] == seen[1]


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 1, 1e9])
def test_the_checker_tells_noise_from_an_overload_in_any_unit(unit):
    def is_accepted(excess):
        calls = (c._replace(quantity=c.quantity * unit * (1 + excess)) for c in ONE_TRIP.rows)
        return mirp.check(rescaled(shuttle(), unit, 1), Plan(calls)).feasible

    assert is_accepted(1e-8)
    assert not is_accepted(2e-4)


def test_the_gap_is_worded_from_the_optimum():
    result = replace(mirp.solve(shuttle(), "mip"), status="feasible", bound=56.0)
    assert (result.gap, result.most_above_optimal) == (0.5, 1.0)
    assert "at most 25.00% above optimal" in repr(replace(result, bound=0.8 * result.cost))
    for weak in (result, replace(result, bound=0.0)):
        for text in (repr(weak), weak._repr_html_()):
            assert "too weak to judge the plan" in text and "%" not in text
    assert replace(result, bound=0.0).most_above_optimal is None
