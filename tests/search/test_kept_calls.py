import pytest
from cases import shuttle

from mirp import Call, Compartment, Plan
from mirp.search.calls import call_search
from mirp.solvers.run import Run


def searched(instance, kept, *limits):
    run = Run(instance, iterations=10_000)
    assert call_search.search(run, Plan(kept), *limits)
    return run


def test_a_new_call_begins_no_earlier_than_the_free_day():
    instance = shuttle(ports_0={"operating_days": 2}, attempt_cost=1)
    assert [call.day for call in searched(instance, [], 3).plan.rows] == [4, 7]


def test_the_first_new_call_waits_for_its_port_and_pays_demurrage():
    instance = shuttle(vessels_0={"demurrage": 10})
    kept = [Call("V", "A", 0, 50)]
    run = searched(instance, kept, 1, {("V", "B"): 6, ("V", "A"): 9})
    assert [call.day for call in run.plan.rows[:2]] == [0, 6]
    assert run.cost == pytest.approx(112 + 3 * 10)


def test_kept_calls_come_back_unchanged_if_empty_off_the_grid_or_topped_up():
    holds = [Compartment("V", "fore", 25), Compartment("V", "aft", 25)]
    instance = shuttle(compartments=holds, vessels_0={"cargo": 5})
    kept = [Call("V", "A", 0, 0, compartment="aft"), Call("V", "A", 1, 17.12345, compartment="aft")]
    run = searched(instance, kept, 2)
    assert [call for call in run.plan.rows if call.day < 2] == kept
    assert run.cost == pytest.approx(112)


def test_a_call_under_way_is_kept():
    kept = [Call("V", "A", 3, 33)]
    run = searched(shuttle(ports_0={"operating_days": 2}, attempt_cost=1), kept, 3)
    assert run.plan.rows[0] == kept[0]


def test_kept_calls_get_the_ending_that_they_lack():
    run = searched(shuttle(vessels_0={"ends_empty": True}), [Call("V", "A", 0, 50)], 1)
    assert sum(call.quantity for call in run.plan.rows if call.port == "B") >= 50


def test_a_kept_call_that_breaks_a_rule_is_refused():
    instance = shuttle(compartments=[Compartment("V", "fore", 25), Compartment("V", "aft", 25)])
    start = Plan([Call("V", "A", 0, 30, compartment="aft")])
    assert not call_search.search(Run(instance, iterations=100), start, 1)
