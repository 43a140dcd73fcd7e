import math

import pytest

import mirp
from mirp import Call, Plan
from mirp.solvers.run import Reference, Run


def calls(*days, port="A"):
    return Plan(Call("V", port, day, 1.0) for day in days)


@pytest.mark.parametrize(
    ("plan", "changes"),
    [
        (calls(1, 5), 0),
        (calls(1, 30), 1),
        (calls(5), 1),
        (calls(1, 3, 5), 1),
        (calls(2, 3, 4), 3),
        (calls(1, 5, port="B"), 4),
    ],
)
def test_a_moved_dropped_or_added_call_is_one_change(plan, changes):
    assert Reference(frozenset({("V", "A", 1), ("V", "A", 5)}), 7.0).changes(plan) == changes


def test_calls_after_the_last_priced_day_are_free():
    reference = Reference(frozenset({("V", "A", 1)}), 7.0, last_day=4)
    assert [reference.charge(calls(*days)) for days in [(1, 5), (1, 4), (5,)]] == [0, 7, 7]


def test_plans_are_ranked_with_their_charge_and_no_bound_is_taken():
    instance = mirp.Instance(
        name="one call",
        horizon=5,
        ports=[mirp.Port("A", fee=10), mirp.Port("B")],
        tanks=[mirp.Tank("A", "supply", initial=5), mirp.Tank("B", "demand")],
        vessels=[mirp.Vessel("V", 5, "A")],
        legs=[],
    )
    run = Run(instance, reference=Reference(frozenset({("V", "A", 1)}), 25.0))
    assert (run.offer(Plan()), run.offer(calls(1)), run.offer(calls(2))) == (25, 10, 35)
    run.prove(10)
    assert (run.plan, run.best.bound, run.proved) == (calls(1), -math.inf, False)
    assert run.apart(instance).reference is None
