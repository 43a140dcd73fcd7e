import pytest
from cases import any_rules_case, shuttle

import mirp
from mirp import Call, Closure, Leg, Plan, Port, Tank, Vessel
from mirp.solving.repair import prune

START = Plan(
    Call(*row)
    for row in [
        ("Ada", "A", 0, 50), ("Ada", "B", 3, 50), ("Ada", "A", 6, 50), ("Ada", "B", 9, 50),
        ("Bo", "A", 1, 20), ("Bo", "C", 3, 20),
    ]
)  # fmt: skip


def case(**changes):
    parts = {
        "ports": [Port("A"), Port("B"), Port("C")],
        "tanks": [
            Tank("A", "supply", 500, 200, 5, full_cargo=True),
            Tank("B", "demand", 100, 30, 10, breach="lost", penalty=50, full_cargo=True),
            Tank("C", "demand", 50, 10, 2, breach="lost", penalty=50, full_cargo=True),
        ],
        "vessels": [Vessel("Ada", 50, "A"), Vessel("Bo", 20, "A")],
        "legs": [Leg("A", "B", 3, 100), Leg("A", "C", 2, 100)],
    }
    return shuttle(**parts | changes)


def taken_up(instance, start=START):
    result = mirp.solve(instance, lambda instance, run: None, start=start, iterations=1)
    return result.plan, " ".join(result.notes)


def without(*days_of_ada):
    return Plan(c for c in START.rows if c.vessel != "Ada" or c.day not in days_of_ada)


def test_a_sound_start_is_left_alone():
    assert taken_up(case()) == (START, "")


def test_an_invalid_call_goes_with_the_calls_that_depend_on_it():
    plan, notes = taken_up(case(closures=[Closure("B", 3, 3)]))
    assert plan == without(3, 6)
    assert "dropping 2 of its 6 calls" in notes
    assert "Dropped Ada at B on day 3: B has a vessel at work on day 3, when it is closed." in notes


def test_renamed_vessels_are_matched_by_what_they_can_do():
    plan, notes = taken_up(case(vessels=[Vessel("Adam", 20, "A"), Vessel("Bob", 50, "A")]))
    names = {"Ada": "Bob", "Bo": "Adam"}
    assert plan == Plan(call._replace(vessel=names[call.vessel]) for call in START.rows)
    assert "the vessel 'Ada' as 'Bob'" in notes


def test_a_vessel_that_is_gone_loses_its_calls():
    plan, notes = taken_up(case(vessels=[Vessel("Bo", 20, "A")]))
    assert plan == without(0, 3, 6, 9)
    assert "dropping 4 of its 6 calls" in notes


def test_a_port_that_is_gone_loses_its_calls():
    whole = case()
    plan, notes = taken_up(case(ports=whole.ports[:2], tanks=whole.tanks[:2], legs=whole.legs[:1]))
    assert plan == Plan(call for call in START.rows if call.port != "C")
    assert "Dropped Bo at C on day 3" in notes


@pytest.mark.parametrize(("column", "new"), [("port", "C"), ("product", "cargo")])
def test_a_renamed_port_or_product_is_matched(column, new):
    old = Plan(
        c._replace(**{column: "Old"}) if getattr(c, column) == new else c for c in START.rows
    )
    plan, notes = taken_up(case(), old)
    assert plan == START
    assert f"{column} 'Old'" in notes


def test_a_shorter_horizon_cuts_the_plan_where_the_vessel_is_empty():
    assert taken_up(case().with_horizon(8))[0] == without(9)
    assert taken_up(case(vessels_0={"ends_empty": True}).with_horizon(8))[0] == without(6, 9)


def test_a_search_mends_what_dropping_cannot():
    instance = case(closures=[Closure("A", 1, 1)], tanks_2={"breach": "hard", "penalty": 0})
    plan, notes = taken_up(instance)
    assert mirp.check(instance, plan).feasible
    assert "A short search mended the start" in notes


@pytest.mark.parametrize("seed", range(20))
def test_what_is_kept_of_any_plan_lacks_only_further_calls(seed):
    instance = any_rules_case(seed)
    wild = Plan(
        Call(vessel.name, tank.port, day, 1 + day % 2, tank.product)
        for n, vessel in enumerate(instance.vessels)
        for day in range(instance.horizon + 2)
        for tank in [instance.tanks[(day + n + seed) % len(instance.tanks)]]
    )
    kept, dropped = prune(instance, wild)
    assert len(kept.rows) + len(dropped) == len(wild.rows)
    lacking = {
        "must_call",
        "ends_empty",
        "overflow",
        "stock_out",
        "daily_loss_share",
        "total_loss_limit",
    }
    assert {rule for rule, _ in mirp.check(instance, kept).violations} <= lacking
