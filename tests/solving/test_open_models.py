import os
import signal
from dataclasses import replace
from functools import partial

import pyomo.environ as pyo
import pytest
from cases import full_cargo_case, named, shuttle
from strategies import mixed_case

import mirp
from mirp import Call, Closure, Plan, charts
from mirp.core.units import rescaled

UNITS = [(1, 1), (1e-3, 1e3), (3e7, 1e-2)]


def losing(**changes):
    lost = {"breach": "lost", "penalty": 9}
    return shuttle(tanks_0=lost | {"capacity": 100}, tanks_1=lost, **changes)


@pytest.mark.parametrize("family", ["lng", "refinery", "barge", "charter"])
@pytest.mark.parametrize("seed", [0, 3])
def test_forbidding_a_call_costs_what_closing_the_port_does(family, seed):
    instance = mirp.generate(family, "tiny", seed)
    model = mirp.build(instance)
    vessel, port, day = model.solve(600).plan.rows[-1][:3]
    days = instance.terms(instance.vessel[vessel], port).operating_days
    for ending in range(day, min(day + days, instance.horizon)):  # each call that works on that day
        model.require(model.calls[port, ending] == 0)
    result = model.solve(600)
    closed = mirp.solve(replace(instance, closures=[Closure(port, day, day)]), "mip", 600)
    assert (result.status, result.cost) == (closed.status, pytest.approx(closed.cost))
    assert "your changes" in result.notes[0]


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize(("quantity", "currency"), UNITS)
def test_expressions_are_in_the_users_units(quantity, currency, solver):
    model = mirp.build(rescaled(shuttle(), quantity, currency))
    model.require(model.stock["B", "cargo", 11] == 12.5 * quantity)
    model.require(model.moved["B", "cargo", 5] >= 30 * quantity)
    result = model.solve(solver=solver)
    stocks = result.stocks.set_index(["port", "day"])
    assert stocks.loc[("B", 11), "stock"] == pytest.approx(12.5 * quantity)
    assert stocks.loc[("B", 5), "moved"] >= 29.999 * quantity
    assert pyo.value(model.cost) == pytest.approx(result.cost) == 112 * currency


@pytest.mark.parametrize("share", [float("inf"), 0.8])
def test_no_made_up_loss_meets_a_limit_on_stock(share):
    instance = losing()
    tanks = [replace(tank, penalty=0.01, daily_loss_share=share) for tank in instance.tanks]
    model = mirp.build(replace(instance, tanks=tanks))
    model.require(model.stock["A", "cargo", 11] <= 70)
    model.require(model.stock["B", "cargo", 11] >= 5)
    result = model.solve()
    closing = result.stocks.query("day == 11")["stock"].tolist()
    assert result.status == "optimal"
    assert closing[0] <= 70.001
    assert closing[1] >= 4.999


@pytest.mark.parametrize("seed", range(7))
def test_the_models_stock_is_the_checkers(seed):
    instance = mixed_case(seed)
    model = mirp.build(instance)
    stocks = [model.stock[*key, day] for key in instance.tank for day in range(instance.horizon)]
    plain = mirp.solve(instance, "mip")
    assert model.solve().cost == pytest.approx(plain.cost, abs=1e-3)
    model.minimise(sum(stocks) * (-1) ** seed)
    if (result := model.solve()).plan is not None:
        assert list(map(pyo.value, stocks)) == pytest.approx(
            result.stocks["stock"].tolist(), abs=1e-3
        )


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_neither_a_start_nor_the_empty_plan_breaks_a_constraint(solver):
    instance = losing(vessels_0={"hire": 5000})
    model = mirp.build(instance)
    idle = model.solve(solver=solver)
    assert idle.plan.rows == ()
    model.require(model.calls["B", 7] >= 1)
    result = model.solve(solver=solver, start=idle.plan)
    assert (result.status, ("V", "B", 7) in [c[:3] for c in result.plan.rows]) == ("optimal", True)
    assert any("start was not used" in note for note in result.notes)
    model.require(model.calls["B", 0] == 1)  # no vessel can be there yet
    assert model.solve(solver=solver, start=result.plan).status == "infeasible"


@pytest.mark.parametrize(("quantity", "currency"), UNITS)
def test_a_cost_is_added_and_the_objective_replaced(quantity, currency):
    model = mirp.build(rescaled(shuttle(), quantity, currency))
    model.add_cost(sum(currency * day * model.calls["B", day] for day in range(12)))
    result = model.solve()
    assert (result.status, result.gap) == ("optimal", 0)
    assert (result.cost, result.bound) == pytest.approx((112 * currency, 115 * currency))
    model.minimise(-model.stock["B", "cargo", 11])
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(-80 * quantity))
    assert result.verdict.feasible


def test_the_native_model_has_named_parts_that_can_be_changed():
    model = mirp.build(shuttle())
    native = model.native
    assert {("B", "cargo", 3), ("A", "cargo", 0)} <= set(native.stock_balance)
    native.work["V", "B", 6].fix(1)
    native.no_early_call = pyo.Constraint(expr=native.work["V", "A", 0] == 0)
    stops = [call[:3] for call in model.solve().plan.rows]
    assert ("V", "B", 6) in stops
    assert ("V", "A", 0) not in stops
    assert ("constraints", "no_early_call", 1) in model.size().itertuples(index=False, name=None)
    for day in range(12):
        native.stock["B", "cargo", day].setlb(None)
        native.work["V", "B", max(3, day)].fix(0)
    result = model.solve()
    assert result.status == "unknown"
    assert "checker refused" in result.notes[-1]


def test_a_vessels_own_calls_need_pooling_off():
    instance = full_cargo_case(0, vessels=1)
    twins = instance.with_vessels(
        [replace(instance.vessels[0], name=n, must_call=False) for n in "PQ"]
    )
    with pytest.raises(mirp.InputError, match="pooled=False"):
        mirp.build(twins).vessel_calls["P", "L", 3]
    model = mirp.build(twins, pooled=False)
    calls = (model.vessel_calls["P", p, day] for p in twins.port for day in range(twins.horizon))
    model.require(sum(calls) == 0)
    alone = mirp.solve(twins.with_vessels(twins.vessels[1:]), "mip")
    assert model.solve().cost == pytest.approx(alone.cost)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda m: m.calls["b", 3], "Did you mean 'B'"),
        (lambda m: m.calls["B", 12], "nearest is day 11"),
        (lambda m: m.calls["B"], r"Give \[port, day\]"),
        (lambda m: m.stock["B", "crago", 3], "Did you mean 'cargo'"),
        (lambda m: m.vessel_calls["W", "B", 3], "unknown vessel 'W'"),
        (lambda m: m.require(m.calls["B", 3]), "no comparison"),
        (lambda m: m.require(m.calls["B", 3] < 1), "<= or >="),
        (lambda m: m.require(m.calls["B", 3] * m.calls["B", 4] == 0), "not linear"),
        (lambda m: m.require(mirp.build(m.instance).calls["B", 3] == 0), "no part of this model"),
        (lambda m: m.add_cost("much"), "cost cannot be used"),
        (lambda m: mirp.build(m.instance, "anneal"), "Use one of: mip, cp-cargo"),
        (lambda m: mirp.build(m.instance, pool=False), "Did you mean 'pooled'"),
    ],
)
def test_a_slip_gets_its_remedy(use, message):
    with pytest.raises(mirp.InputError, match=message):
        use(mirp.build(shuttle()))


def test_ctrl_c_keeps_the_best_plan():
    def interrupt(seconds, cost, bound):
        if cost is not None:
            os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    result = mirp.build(mirp.generate("lng", "P5", 1, 60)).solve(3600, progress=interrupt)
    assert result.status == "feasible"
    assert "Stopped by Ctrl-C." in result.notes


@pytest.mark.parametrize(("quantity", "currency"), UNITS)
@pytest.mark.parametrize("seed", [0, 1, 4, 5])
def test_a_shadow_price_predicts_the_bound(seed, quantity, currency):
    instance = full_cargo_case(seed, horizon=10)
    tanks = [
        replace(t, rate=[r * (1 + 0.013 * d) for d, r in enumerate(t.rate)], initial=t.initial - 0.07 * t.supplies)
        for t in instance.tanks
    ]  # fmt: skip
    if seed == 4:
        tanks = [replace(tank, daily_loss_share=0.9) for tank in tanks]
    instance = rescaled(replace(instance, tanks=tanks), quantity, currency)
    relaxed = mirp.build(instance).relax()
    assert relaxed.bound <= mirp.solve(instance, "mip").cost + 1e-6 * currency
    assert relaxed.stock_prices["worth"].any()
    for row in relaxed.stock_prices.iloc[2::9].itertuples():
        tank, step = instance.tank[row.port, row.product], 1e-3 * quantity
        rates = [rate + step * (day == row.day) for day, rate in enumerate(tank.rate)]
        tanks = [replace(t, rate=rates) if t is tank else t for t in instance.tanks]
        change = mirp.build(replace(instance, tanks=tanks)).relax().bound - relaxed.bound
        assert change == pytest.approx(row.rate_effect * step, rel=1e-3, abs=1e-7 * currency)


def test_a_berths_price_is_what_another_would_save():
    def market(berths):
        vessels = [mirp.Vessel(f"V{n}", 10, "A") for n in range(3)]
        return shuttle(
            horizon=2, vessels=vessels, ports_0={"berths": berths}, ports_1={"berths": None},
            legs_0={"days": 1, "cost": 8}, tanks_1={"revenue": 5},
        )  # fmt: skip

    relaxed = mirp.build(market(1)).relax()
    worth = relaxed.berth_prices.set_index(["port", "day"])["worth"]
    assert worth["A", 0] == pytest.approx(relaxed.bound - mirp.build(market(2)).relax().bound) == 30
    assert relaxed.flows.query("activity == 'sailing'")["share"].sum() == pytest.approx(1)
    for chart in (charts.flows, charts.shadow_prices):
        assert chart(relaxed).to_dict()["datasets"]


def test_an_infeasible_relaxation_has_an_infinite_bound():
    model = mirp.build(shuttle())
    model.require(False)
    assert model.relax().bound == float("inf")


def test_a_function_is_a_method_in_the_users_units():
    def one_trip(instance, run, *, day):
        load = instance.vessels[0].capacity
        run.offer(Plan([Call("V", "A", 0, load), Call("V", "B", day, load)]))

    instance = rescaled(shuttle(), 1e6, 1e-3)
    result = mirp.solve(instance, one_trip, day=4)
    assert (result.status, result.method, result.cost) == (
        "feasible",
        "one_trip",
        pytest.approx(0.112),
    )
    assert result.plan.rows[1] == Call("V", "B", 4, 5e7)
    assert mirp.solve(instance, partial(one_trip, day=5)).method == "one_trip"
    assert mirp.solve(instance, lambda instance, run: result.plan).plan == result.plan
    with pytest.raises(mirp.InputError, match="missing.*'day'"):
        mirp.solve(instance, one_trip)


def test_names_stay_text_in_the_displays():
    instance = named("<script>$x$")
    result = mirp.solve(instance, "mip")
    broken = mirp.check(instance, Plan())
    model = mirp.build(instance)
    for shown in (instance, result, result.plan, broken, model, model.relax()):
        page = shown._repr_html_()
        assert "<table" in page
        assert "&lt;script&gt;<span>$</span>x" in page
    assert "112" in result.verdict._repr_html_()
