from dataclasses import replace

import pytest
from cases import shuttle, with_buyer

from mirp import Call, Order, Plan, Result, Tank, charts
from mirp.report import briefing, commitments, digest

ORDERS = [Order("C", 2, 5, 30, name="Acme"), Order("C", 9, 9, 8, penalty=2)]
SERVED = Plan([Call("V", "A", 0, 30), Call("V", "C", 2, 10), Call("V", "C", 3, 20)])


def test_each_order_is_listed_with_its_vessels_and_days():
    result = Result(with_buyer(*ORDERS), "feasible", SERVED)
    table = commitments.order_table(result).drop(columns=["What", "When"]).astype(object)
    table = table.replace("<.*?>", "", regex=True)
    assert table.where(table.notna(), "").to_numpy().tolist() == [
        ["1. Acme", "firm", "V", "day 2", 10, 0],
        ["1. Acme", "", "V", "day 3", 20, ""],
        ["2", "priced", "Not served", "", "", 8],
    ]
    assert commitments.order_sentences(result) == [
        "Orders served in full: 1 of 2. Missed of the priced ones: 8 units."
    ]
    assert "Penalties for missed orders" in list(briefing.cost_table(result)["Part"])
    assert "deliver 30 units" in digest.summary(result)[1]
    assert list(digest.tank_table(result)["port"]) == ["A", "B"]


@pytest.mark.parametrize(
    ("tank", "said"),
    [
        ({"initial": 70}, "lives off its opening stocks. The cargo tank at B begins with 70"),
        ({"initial": 70, "rate": 1}, ""),
        ({"initial": 70, "closing_stock": 10}, ""),
        ({"initial": 70, "closing_stock": 11, "closing_penalty": 1}, "misses its closing stock"),
    ],
)
def test_a_plan_that_runs_the_tanks_down_gets_a_warning(tank, said):
    warnings = commitments.closing_warnings(Result(shuttle(tanks_1=tank), "feasible", Plan()))
    assert [said in warning for warning in warnings] == [True] * bool(said)


@pytest.mark.parametrize("tanks", [[], [Tank("A", "supply", 99, 50, closing_stock=30)]])
def test_every_chart_takes_a_port_without_a_tank(tanks):
    instance = with_buyer(*ORDERS, Order("A", 0, 0, 30, direction="lift"))
    result = Result(replace(instance, tanks=tanks), "feasible", SERVED)
    assert result.verdict.feasible and digest.summary(result)
    for name in ("network", "gantt", "cargo", "tanks", "berths", "routes", "costs"):
        assert getattr(charts, name)(result).to_dict(validate=False)
