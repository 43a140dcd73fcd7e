from dataclasses import replace
from math import pi

import numpy as np
import pytest
from cases import shuttle

import mirp
from mirp.core.units import rescaled

MODELS = [
    ("lng", "cp-cargo"),
    ("lng", "cp-visit"),
    ("refinery", "cp-voyage"),
    ("barge", "cp-barge"),
]
ALONE = {"workers": 1, "iterations": 10**6}


def tiny(family, seed):
    return mirp.generate(family, "tiny", seed, 9 if family == "lng" else None)


def barge_shuttle(**changes):
    demand = {"breach": "lost", "penalty": 9, "initial": 10, "full_cargo": True, "min_quantity": 1}
    return shuttle(horizon=7, tanks_1=demand, **changes)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(("family", "method"), MODELS)
def test_forbidding_a_call_costs_what_closing_the_port_costs(family, method, seed):
    instance = tiny(family, seed)
    model = mirp.build(instance, method)
    free = model.solve(**ALONE)
    _, port, day, *_ = free.plan.rows[0]
    model.require(model.calls[port, day] == 0)
    result = model.solve(start=free.plan, **ALONE)
    closed = mirp.solve(replace(instance, closures=[mirp.Closure(port, day, day)]), "mip")
    assert (port, day) not in {call[1:3] for call in result.plan.rows}
    assert (result.status, result.cost) == ("optimal", pytest.approx(closed.cost, abs=1e-3))


@pytest.mark.parametrize(("family", "method"), MODELS)
def test_expressions_have_the_checkers_values_in_any_unit_and_under_any_objective(family, method):
    instance = rescaled(tiny(family, 2), 1234.5, 0.07)
    result = mirp.solve(instance, "mip")
    model, stocks = mirp.build(instance, method), result.verdict.stocks
    stops = {call[:3] for call in result.plan.rows}
    for vessel, port, day in stops:
        model.require(model.vessel_calls[vessel, port, day] == 1)
    every_call = [model.calls[p, day] for p in instance.port for day in range(instance.horizon)]
    model.require(sum(every_call) <= len(stops) + 0.5)
    # Early losses and idle legs would pay here, if the model allowed them.
    last, tank = instance.horizon - 1, instance.tanks[-1]
    model.minimise(
        0.3 * model.moved[tank.port, tank.product, last]
        - sum(model.stock[row.port, row.product, row.day] for row in stocks.itertuples()) / 7
        - model.cost
    )
    changed = model.solve(workers=1, iterations=200, start=result.plan)
    found = changed.verdict.stocks.set_index(["port", "product", "day"])
    moved = found.at[(tank.port, tank.product, last), "moved"]
    assert {call[:3] for call in changed.plan.rows} == stops
    assert changed.objective == pytest.approx(0.3 * moved - found["stock"].sum() / 7 - changed.cost)


@pytest.mark.parametrize(("family", "method"), MODELS)
def test_every_part_has_a_name_and_no_shortcut_escapes_a_native_constraint(family, method):
    model = mirp.build(tiny(family, 0), method)
    assert "own" not in set(model.size()["family"])
    start = next(v.name for v in model.native.proto.variables if v.name.startswith("start["))
    model.native.add(model.native.variable(start) >= 99)
    assert model.solve(start=mirp.Plan(), **ALONE).plan is None
    with pytest.raises(mirp.InputError, match="Did you mean"):
        model.native.variable(start.replace("start", "strat"))


def test_fractions_and_native_variables_mix_on_either_side():
    model = mirp.build(barge_shuttle(), "cp-barge")
    moved, called = model.moved["B", "cargo", 3], model.calls["B", 3]
    extra = model.native.new_bool_var("extra")
    model.require(extra + np.float64(0.1) * moved <= 1.25 * called + 0.5)
    model.native.add(moved / 3 >= 2.5).only_enforce_if(extra)
    model.require(True)
    model.minimise(-100 * extra - moved)
    result = model.solve(**ALONE)
    assert result.objective == pytest.approx(-107.5)
    with pytest.raises(TypeError, match="==, <= or >="):
        model.require(moved < 3)
    with pytest.raises(mirp.InputError, match="no comparison"):
        model.require(moved)
    model.require(False)
    assert model.solve(**ALONE).plan is None


@pytest.mark.parametrize(("most", "status"), [(12, "optimal"), (4 * pi, "feasible")])
def test_a_limit_between_the_steps_is_kept_but_proves_nothing(most, status):
    model = mirp.build(barge_shuttle(legs=[mirp.Leg("A", "B", 3, 1)]), "cp-barge")
    for day in range(7):
        model.require(model.moved["B", "cargo", day] <= most)
    result = model.solve(**ALONE)
    assert result.status == status
    assert most - 0.1 < max(call.quantity for call in result.plan.rows if call.port == "B") <= most


def test_a_required_call_at_the_refinery_may_be_empty():
    instance = tiny("refinery", 1)
    costs = []
    for method in ("mip", "cp-voyage"):
        model = mirp.build(instance, method)
        model.require(model.calls[instance.vessels[0].start_port, instance.horizon - 1] == 1)
        result = model.solve(**ALONE)
        costs.append((result.status, round(result.cost, 2)))
    assert costs[0] == costs[1]
    assert costs[0][0] == "optimal"
