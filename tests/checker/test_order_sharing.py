from dataclasses import replace

import numpy as np
import pytest
from cases import shuttle, with_buyer
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import mirp
from mirp import Call, Order, Plan, Tank, Vessel


def verdict_of(instance, *deliveries):
    calls = [Call("V", "A", 0, 50), *(Call("V", "C", *delivery) for delivery in deliveries)]
    return mirp.check(instance, Plan(calls))


def rules(verdict):
    return [violation.rule for violation in verdict.violations]


@pytest.mark.parametrize(
    ("deliveries", "broken"),
    [
        ([(3, 30)], []),
        ([(5, 30)], []),
        ([(2, 0), (3, 10), (5, 20)], []),
        ([(3, 29)], ["order"]),
        ([(3, 31)], ["unordered"]),
        ([(2, 30)], ["unordered", "order"]),
        ([(6, 30)], ["unordered", "order"]),
    ],
)
def test_a_firm_order_without_a_tank_takes_its_quantity_on_its_days(deliveries, broken):
    assert rules(verdict_of(with_buyer(Order("C", 3, 5, 30)), *deliveries)) == broken


def test_part_of_an_order_counts():
    verdict = verdict_of(with_buyer(Order("C", 3, 5, 30, penalty=2, revenue=5)), (4, 20))
    assert (verdict.feasible, verdict.costs["orders"], verdict.costs["revenue"]) == (True, 20, -100)
    assert verdict.orders.to_numpy().tolist() == [[0, "V", 4, 20]]


def test_a_firm_order_goes_before_a_dear_one_that_ends_sooner():
    instance = with_buyer(Order("C", 2, 3, 20, revenue=99), Order("C", 2, 9, 20))
    assert verdict_of(instance, (3, 25)).orders["quantity"].tolist() == [5, 20]
    assert verdict_of(instance, (3, 25), (8, 15)).costs["revenue"] == -20 * 99


def test_an_order_at_a_tank_follows_its_role_and_passes_through_it():
    verdict = verdict_of(with_buyer(Order("A", 0, 1, 20)))
    assert verdict.feasible and verdict.stocks["stock"][0] == 80 + 5 - 50
    assert "to lift 20 of cargo at A on days 1 to 2 is 20 short" in str(
        verdict_of(with_buyer(Order("A", 1, 2, 20)))
    )


@given(
    st.lists(st.tuples(*[st.integers(0, 4)] * 4), min_size=1, max_size=5),
    st.lists(st.integers(0, 3), min_size=9, max_size=9),
)
def test_cargo_is_shared_as_well_as_any_matching_of_single_units(rows, moved):
    orders = [Order("B", a, a + days, size, revenue=price + 1) for a, days, size, price in rows]
    instance = shuttle(tanks_1={"rate": 0}, vessels=[Vessel("V", 50, "B", cargo=50)], orders=orders)
    verdict = mirp.check(instance, Plan(Call("V", "B", *call) for call in enumerate(moved)))
    units = np.repeat(np.arange(9), moved)
    worth = np.array(
        [
            o.revenue * ((o.first_day <= units) & (units <= o.last_day))
            for o in orders
            for _ in range(o.quantity)
        ]
    ).reshape(sum(o.quantity for o in orders), len(units))
    assert -verdict.costs["revenue"] == worth[linear_sum_assignment(worth, maximize=True)].sum()


@pytest.mark.parametrize(
    ("tank", "gap"),
    [
        (Tank("B", "demand", 100, 70, 5, closing_stock=10), 0),
        (Tank("B", "demand", 100, 70, 5, closing_stock=25), 15),
        (Tank("B", "demand", 100, 40, 5, breach="lost", closing_stock=25), 25),
        (Tank("B", "demand", 100, 40, 5, breach="backlog", closing_stock=0), 20),
        (Tank("A", "supply", 200, 80, 5, closing_stock=140), 0),
        (Tank("A", "supply", 100, 80, 5, breach="lost", closing_stock=90), 10),
    ],
)
def test_a_closing_stock_is_hard_or_priced_once(tank, gap):
    def verdict(tank):
        tanks = [tank, Tank("B" if tank.supplies else "A", "demand")]
        return mirp.check(shuttle(tanks=tanks, penalty_discount=0.5), Plan())

    assert rules(verdict(tank)) == ["closing_stock"] * bool(gap)
    priced = verdict(replace(tank, closing_penalty=3))
    assert priced.feasible and priced.costs["closing"] == 3 * gap
