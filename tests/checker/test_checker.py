import re
from pathlib import Path

import pytest
from cases import full_cargo_case, shuttle
from hypothesis import given
from hypothesis import strategies as st

import mirp
from mirp import (
    Access,
    Call,
    Closure,
    Compartment,
    Leg,
    Order,
    Outage,
    Plan,
    Port,
    Recipe,
    Tank,
    Transfer,
    Window,
)

LOAD, DISCHARGE = Call("V", "A", 0, 50), Call("V", "B", 3, 50)
VOYAGE = [LOAD, DISCHARGE]
LOSSY = {"breach": "lost", "penalty": 2}
TWO_PRODUCTS = [
    Tank(port, role, 200, 60, 0, k)
    for port, role in (("A", "supply"), ("B", "demand"))
    for k in ("cargo", "y")
]

BROKEN = {
    "names": ({}, [*VOYAGE, LOAD._replace(vessel="W")]),
    "product": ({}, [*VOYAGE, LOAD._replace(product="y")]),
    "horizon": ({}, [*VOYAGE, LOAD._replace(day=12)]),
    "quantity": ({}, [*VOYAGE, Call("V", "B", 5, -1)]),
    "travel_time": ({}, [LOAD, DISCHARGE._replace(day=2)]),
    "leg": ({"legs": []}, VOYAGE),
    "capacity": ({"vessels_0": {"capacity": 40}}, VOYAGE),
    "on_board": ({}, [LOAD._replace(quantity=40), DISCHARGE]),
    "overflow": ({"tanks_1": {"capacity": 60}}, VOYAGE),
    "stock_out": ({}, []),
    "berths": ({"ports_1": {"berths": 0}}, VOYAGE),
    "closure": ({"closures": [Closure("B", 3, 4)]}, VOYAGE),
    "min_gap": ({"ports_0": {"min_gap": 7}}, [*VOYAGE, Call("V", "A", 6, 5)]),
    "window": ({"windows": [Window("A", 0, 8)]}, [*VOYAGE, Call("V", "A", 6, 5)]),
    "access": ({"access": [Access("V", "B", False)]}, VOYAGE),
    "max_load": ({"access": [Access("V", "B", max_load=45)]}, VOYAGE),
    "arrive_empty": ({"ports_1": {"arrive_empty": True}}, VOYAGE),
    "min_quantity": ({"tanks_0": {"min_quantity": 51}}, VOYAGE),
    "max_quantity": ({"tanks_1": {"max_quantity": 49}}, VOYAGE),
    "lot_size": ({"lot_size": 20}, VOYAGE),
    "full_cargo": ({"tanks_1": {"full_cargo": True}}, [LOAD, DISCHARGE._replace(quantity=40)]),
    "full_between_regions": ({"full_between_regions": True, "vessels_0": {"capacity": 60}}, VOYAGE),
    "repeat_calls": ({"repeat_calls": False}, [LOAD, Call("V", "B", 3, 25), Call("V", "B", 4, 25)]),
    "end_day": ({"vessels_0": {"end_day": 2}}, VOYAGE),
    "must_call": ({"vessels_0": {"must_call": True}, "tanks_1": LOSSY}, []),
    "ends_empty": ({"vessels_0": {"ends_empty": True}}, [LOAD, DISCHARGE._replace(quantity=40)]),
    "round_trip": (
        {"vessels_0": {"round_trip": True}, "tanks_1": LOSSY},
        [LOAD, DISCHARGE._replace(day=10)],
    ),
    "single_voyage": ({"vessels_0": {"single_voyage": True}}, [*VOYAGE, Call("V", "A", 6, 5)]),
    "outage": ({"outages": [Outage("V", 4, 5)], "vessels_0": {"round_trip": True}}, VOYAGE),
    "compartment": (
        {"compartments": [Compartment("V", "fore", 40)]},
        [c._replace(compartment="fore") for c in VOYAGE],
    ),
    "mixing": (
        {"compartments": [Compartment("V", "fore", 50)], "tanks": TWO_PRODUCTS},
        [Call("V", "A", 0, 10, k, "fore") for k in ("cargo", "y")],
    ),
    "daily_loss_share": ({"tanks_1": LOSSY | {"daily_loss_share": 0.1}}, []),
    "total_loss_limit": ({"tanks_1": LOSSY | {"total_loss_limit": 19}}, []),
    "closing_stock": ({"tanks_1": {"closing_stock": 31}}, VOYAGE),
    "order": ({"orders": [Order("B", 4, 6, 10)]}, VOYAGE),
    "unordered": (
        {"tanks": [Tank("A", "supply", 99, 80)], "orders": [Order("B", 3, 3, 40)]},
        VOYAGE,
    ),
}


def test_the_plain_voyage_keeps_every_rule():
    verdict = mirp.check(shuttle(), Plan(VOYAGE))
    assert verdict.feasible
    assert {k: v for k, v in verdict.costs.items() if v} == {"sailing": 100, "fees": 12}


@pytest.mark.parametrize("rule", BROKEN)
def test_each_broken_rule_is_named(rule):
    changes, calls = BROKEN[rule]
    assert {
        violation.rule for violation in mirp.check(shuttle(**changes), Plan(calls)).violations
    } == {rule}


def test_every_rule_of_the_checker_has_such_a_case():
    source = "".join(
        path.read_text() for path in (Path(mirp.__file__).parent / "checker").glob("*.py")
    )
    assert set(re.findall(r'broken\(\s*"(\w+)"', source)) <= BROKEN.keys()


@pytest.mark.parametrize(
    ("changes", "calls", "component", "cost"),
    [
        ({"tanks_1": LOSSY}, [], "shortage", 2 * 20),
        (
            {"tanks_1": LOSSY, "penalty_discount": 0.5},
            [],
            "shortage",
            10 * sum(0.5**t for t in range(8, 12)),
        ),
        (
            {"tanks_1": LOSSY | {"daily_loss_share": 0.5}, "penalty_discount": 0.5},
            [],
            "shortage",
            5 * sum(0.5**t for t in range(4, 12)),
        ),
        ({"tanks_1": {"breach": "backlog", "penalty": 2}}, [], "shortage", 2 * (5 + 10 + 15 + 20)),
        ({"tanks_0": LOSSY | {"capacity": 85}}, VOYAGE, "excess", 2 * 5),
        ({"tanks_1": LOSSY, "transfers": [Transfer("B", 2, 15)]}, [], "shortage", 2 * 5),
        ({"tanks_1": {"contract": 80, "contract_penalty": 3}}, VOYAGE, "contracts", 90),
        ({"tanks_1": {"revenue": 4}}, VOYAGE, "revenue", -200),
        ({"vessels_0": {"hire": 9}}, VOYAGE, "hire", 9),
        (
            {"vessels_0": {"demurrage": 7}},
            [LOAD._replace(day=1), DISCHARGE._replace(day=6)],
            "demurrage",
            14,
        ),
        (
            {
                "vessels_0": {"round_trip": True},
                "legs": [Leg("A", "B", 3, 100), Leg("B", "A", 3, 80)],
            },
            VOYAGE,
            "sailing",
            180,
        ),
        ({"windows": [Window("A", 5, 8)], "window_penalty": 6}, VOYAGE, "windows", 6),
        ({"attempt_cost": 1, "early_finish_reward": 10}, VOYAGE, "timing", 3 - 80),
    ],
)
def test_each_cost_component(changes, calls, component, cost):
    verdict = mirp.check(shuttle(**changes), Plan(calls))
    assert verdict.feasible
    assert verdict.costs[component] == pytest.approx(cost)


def test_a_blend_draws_on_its_bases_and_work_of_two_days_holds_the_vessel():
    instance = shuttle(
        ports=[Port("A"), Port("B", operating_days=2)],
        tanks=[
            Tank("A", "supply", 99, 50, 0, "x"),
            Tank("A", "supply", 99, 50, 0, "y"),
            Tank("B", "demand", product="mix"),
        ],
        recipes=[Recipe("mix", "x", 0.3), Recipe("mix", "y", 0.7)],
    )
    load, discharge = (call._replace(product="mix") for call in VOYAGE)
    assert mirp.check(instance, Plan([load, discharge])).violations[0].rule == "travel_time"
    stocks = mirp.check(instance, Plan([load, discharge._replace(day=4)])).stocks
    assert stocks.loc[stocks["day"] == 11, "stock"].tolist() == pytest.approx([35, 15, 50])


calls = st.builds(
    Call,
    st.sampled_from(["V0", "V1"]),
    st.sampled_from(["L", "D1", "D2"]),
    st.integers(0, 6),
    st.sampled_from([0, 3.5, 7, 8, 10]),
    st.just("cargo"),
    st.just(""),
)


@given(st.integers(0, 99), st.lists(calls, max_size=8))
def test_stock_is_conserved_and_lost_only_at_a_limit(seed, rows):
    instance = full_cargo_case(seed)
    verdict = mirp.check(instance, Plan(rows))
    for tank in instance.tanks:
        own = verdict.stocks[verdict.stocks["port"] == tank.port]
        moved, lost = (
            sum(call.quantity for call in rows if call.port == tank.port),
            own["shortage"] + own["excess"],
        )
        change = (instance.daily(tank.rate).sum() - moved - lost.sum()) * (
            1 if tank.supplies else -1
        )
        assert own["stock"].iloc[-1] == pytest.approx(tank.initial + change)
        assert own.loc[lost > 0, "stock"].to_numpy() == pytest.approx(
            tank.capacity if tank.supplies else 0
        )
    assert mirp.check(instance, Plan(reversed(rows))).costs == verdict.costs
