"""Orders and closing stocks, from the instance to the plan or the reason why there is none."""

from dataclasses import replace

import pytest
from cases import full_cargo_case, shuttle, with_buyer
from differential import solved

import mirp
from mirp import Call, Instance, Leg, Order, Plan, Port, Vessel
from mirp.solvers.scaling import scale
from mirp.solving.diagnosis import elastic, evident_causes
from mirp.solving.repair import prune


def best(instance):
    return mirp.solve(instance, "mip", iterations=1000, workers=1)


@pytest.mark.parametrize(
    ("terms", "cost"),
    [
        ({}, 35),
        ({"penalty": 1}, 30),
        ({"penalty": 2}, 35),
        ({"penalty": 0}, 0),
        ({"revenue": 1}, 0),
        ({"revenue": 2}, -25),
        ({"revenue": 1, "penalty": 1}, 5),
    ],
)
def test_an_order_is_served_if_it_is_firm_or_pays(terms, cost):
    result = best(with_buyer(Order("C", 3, 5, 30, **terms)))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))


def test_an_instance_may_have_orders_and_no_tanks():
    orders = [Order("A", 1, 2, 30, direction="lift"), Order("B", 6, 7, 30)]
    instance = Instance(
        9, [Port("A"), Port("B")], [], [Vessel("V", 50, "A")], [Leg("A", "B", 5, 9)], orders=orders
    )
    result = best(instance)
    assert result.cost == 9 and result.verdict.orders["quantity"].tolist() == [30, 30]


def test_a_free_loss_does_not_meet_a_closing_stock():
    instance = shuttle(tanks_1={"breach": "lost", "closing_stock": 30})
    result = best(instance)
    assert (result.status, result.cost) == ("optimal", 112)
    assert result.stocks["stock"].iloc[-1] >= 30 - 1e-6


@pytest.mark.parametrize(("closing", "cost"), [(8, 0), (1e10 - 60, 0), (1e10 - 59, 112)])
def test_a_huge_tank_is_trimmed_together_with_its_closing_stock(closing, cost):
    instance = shuttle(tanks_1={"capacity": 2e10, "initial": 1e10, "closing_stock": closing})
    assert scale(instance).idle_stock["B", "cargo"] > 0
    result = best(instance)
    assert (result.status, result.cost) == ("optimal", cost)


def test_the_open_model_keeps_both_rules():
    model = mirp.build(with_buyer(Order("C", 3, 5, 30), tanks_0={"closing_stock": 100}))
    model.require(model.moved["C", "cargo", 4] == 12)
    result = model.solve(iterations=1000, workers=1)
    assert result.verdict.orders.query("day == 4")["quantity"].sum() == pytest.approx(12)
    assert result.stocks["stock"][11] <= 100 + 1e-6
    assert 0 < model.relax().bound <= result.cost + 1e-6


@pytest.mark.parametrize("bound", ["totals", "lagrangian"])
def test_the_bounds_count_closing_stocks(bound):
    plain = full_cargo_case(1)
    tanks = [replace(tank, closing_stock=9, closing_penalty=2) for tank in plain.tanks]
    closed = replace(plain, tanks=tanks)
    assert solved(plain, bound).bound + 1 < solved(closed, bound).bound <= best(closed).cost


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (with_buyer(Order("C", 0, 1, 30)), "orders[0]: no vessel can reach this order"),
        (with_buyer(Order("A", 0, 1, 95)), "lacks 5 of stock for the firm orders"),
        (with_buyer(Order("C", 2, 11, 150)), "and orders need 10 more of cargo"),
        (with_buyer(tanks_1={"closing_stock": 100, "rate": 6}), None),
        (with_buyer(tanks_1={"closing_stock": 100, "rate": 9}), "closing stocks need 28 more"),
        (with_buyer(tanks_0={"closing_stock": 9}, vessels=[]), "to meet its closing stock"),
        (with_buyer(Order("C", 0, 1, 30, penalty=1)), None),
    ],
)
def test_evident_causes_name_the_order_or_closing_stock(instance, cause):
    causes = evident_causes(instance)
    assert any(cause in text for text in causes) if cause else not causes


def test_the_nearest_plan_shows_which_commitments_cannot_be_kept():
    instance = with_buyer(Order("C", 2, 3, 70), Order("C", 9, 9, 5, penalty=9))
    assert not evident_causes(instance) and best(instance).status == "infeasible"
    (violation,) = mirp.check(instance, best(elastic(instance)).plan).violations
    assert violation.message.endswith("at C on days 2 to 3 is 20 short.")
    instance = shuttle(horizon=5, tanks_1={"closing_stock": 75})
    (violation,) = mirp.check(instance, best(elastic(instance)).plan).violations
    assert violation.message.endswith("ends with 65; it must end with at least 75.")


def test_a_stale_plan_keeps_its_calls_beside_a_new_order():
    instance = with_buyer(Order("C", 9, 10, 30), tanks_1={"closing_stock": 99})
    kept = [Call("V", "A", 0, 50), Call("V", "B", 3, 40)]
    assert prune(instance, Plan([*kept, Call("V", "C", 5, 10)]))[0] == Plan(kept)


def test_a_shorter_horizon_owes_only_the_orders_that_end_within_it():
    orders = [Order("C", 2, 5, 10), Order("C", 4, 8, 20), Order("C", 9, 9, 30)]
    short = with_buyer(*orders, tanks_0={"closing_stock": 150}).with_horizon(6)
    assert [(o.firm, o.last_day, o.quantity) for o in short.orders] == [
        (True, 5, 10),
        (False, 5, 20),
        (False, 5, 0),
    ]
    assert short.tanks[0].closing_stock == 150
    assert replace(short, orders=[]).tanks == short.own_tanks != short.tanks


def test_other_methods_refuse_the_rules():
    with pytest.raises(mirp.InputError, match=r"does not handle .*closing_stock .*, orders"):
        mirp.solve(with_buyer(Order("C", 3, 5, 30), tanks_0={"closing_stock": 150}), "cp-barge")
