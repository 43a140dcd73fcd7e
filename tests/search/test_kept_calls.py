import pytest
from cases import shuttle

from mirp import Call, Plan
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
    assert [call.day for call in run.plan.rows] == [0, 6]
    assert run.cost == pytest.approx(112 + 3 * 10)
