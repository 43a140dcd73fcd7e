import pytest
from cases import shuttle

import mirp
from mirp import Call, Plan, Transfer, whatif
from mirp.solving.diagnosis import evident_causes


def before(plan, day):
    return (
        plan.calls.query("day < @day")
        .groupby(["vessel", "port", "day", "product"])["quantity"]
        .sum()
        .round(4)
        .to_dict()
    )


@pytest.mark.parametrize(
    "event",
    [
        lambda instance, plan: whatif.lose_vessel(instance, "Aurora", 20),
        lambda instance, plan: whatif.delay_vessel(instance, plan, "Aurora", 6, 20),
        lambda instance, plan: whatif.close_port(instance, "Plant", 20, 30),
        lambda instance, plan: whatif.change_tank(
            instance, "North", from_day=20, factor=True, rate=2
        ),
        lambda instance, plan: whatif.change_tank(instance, "Plant", from_day=20, capacity=70),
    ],
)
def test_replanning_keeps_the_past_and_prices_the_event(event):
    instance = mirp.read("three-ports")
    old = mirp.solve(instance, iterations=300_000, workers=1)
    new = whatif.replan(event(instance, old.plan), old.plan, 20, iterations=300_000, workers=1)
    assert (new.status, new.bound) == ("feasible", None)
    assert before(new.plan, 20) == before(old.plan, 20)
    assert whatif.changed_costs(old, new).set_index("component").loc[
        "total", "change"
    ] == pytest.approx(new.cost - old.cost)
    assert new.cost > old.cost
    assert not (whatif.changed_calls(old, new)[["old day", "new day"]] < 20).any(axis=None)


@pytest.mark.parametrize(
    ("family", "size", "horizon"),
    [("refinery", "S1", 40), ("barge", "case1", 30), ("lng", "tiny", 14)],
)
def test_a_delay_in_each_family(family, size, horizon):
    instance = mirp.generate(family, size, 1, horizon)
    old = mirp.solve(instance, iterations=10_000 if family == "refinery" else 200_000, workers=1)
    late = next(call for call in old.plan.rows if call.day >= 5)
    changed = whatif.delay_vessel(instance, old.plan, late.vessel, 2, 5)
    assert not mirp.check(changed, old.plan).feasible
    assert before(
        whatif.replan(changed, old.plan, 5, iterations=200_000, workers=1).plan, 5
    ) == before(old.plan, 5)


def test_changed_calls_tells_moved_from_added():
    load, discharge = Call("V", "A", 0, 50), Call("V", "B", 3, 50)
    old, new = (
        mirp.Result(shuttle(), "feasible", Plan(calls))
        for calls in ([load, discharge], [load, discharge._replace(day=5), load._replace(day=9)])
    )
    assert whatif.changed_calls(old, new)["change"].tolist() == ["moved", "added"]


def test_the_risk_of_a_stock_out_follows_the_slack():
    plan = Plan([Call("V", "A", 0, 50), Call("V", "B", 3, 50)])
    tight = shuttle(tanks_1={"initial": 15})

    def risk(instance, delay):
        return whatif.stress_test(instance, plan, delay, 1000)["risk"][1]

    assert risk(tight, 0) == 0
    assert risk(tight, 0.2) == pytest.approx(
        1 - 2.718**-0.6, abs=0.05
    )  # any delay on the leg of 3 days
    assert risk(shuttle(), 0.2) < 0.01
    assert whatif.stress_test(tight, plan).equals(whatif.stress_test(tight, plan))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"tanks_0": {"initial": 195}, "vessels_0": {"start_day": 4}},
            "tank at A must overflow on day 1, and no vessel can load there before day 4",
        ),
        (
            {"tanks_1": {"initial": 10}},
            "tank at B must run dry on day 2, and no vessel can discharge there before day 3",
        ),
        (
            {"transfers": [Transfer("B", 1, 90)]},
            "tank at B overflows on day 1 even if no vessel calls",
        ),
        ({"tanks_0": {"initial": 0, "rate": 1}}, "By day 10 the demand tanks need 4 more of cargo"),
        (
            {"vessels_0": {"capacity": 5}},
            "comes nearest breaks the rule stock_out: The cargo tank at B is below its minimum on day",
        ),
    ],
)
def test_no_plan_comes_with_its_cause(changes, cause):
    result = mirp.solve(shuttle(**changes))
    assert result.status == "infeasible"
    assert cause in " ".join(result.notes)


def test_quick_checks_never_condemn_a_feasible_instance():
    for family, size in (("charter", "6-4-6"), ("barge", "case2"), ("refinery", "L1")):
        assert not any(evident_causes(mirp.generate(family, size, seed)) for seed in range(3))
