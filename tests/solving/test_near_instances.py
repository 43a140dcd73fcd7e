from dataclasses import replace

import pytest

import mirp
from mirp import Closure, Leg, Order, Port, Tank, Vessel
from mirp.solving.near_instances import near_instance


def trade(customer=None, **rules):
    """Too large to count as small. Two ships of 10 serve B, and C, whose tank holds only 6."""
    tanks = [
        Tank("A", "supply", 5000, 2000, full_cargo=True),
        Tank("B", "demand", 30, 20, 2, breach="lost", penalty=9, full_cargo=True),
        replace(Tank("C", "demand", 6, 6, 0.5, breach="lost", penalty=90), **customer or {}),
    ]
    legs = [Leg("A", "B", 2, 1), Leg("A", "C", 2, 1), Leg("B", "C", 1, 1)]
    fleet = [Vessel(f"V{n}", 10, "A") for n in range(2)]
    return mirp.Instance(70, [Port(name) for name in "ABC"], tanks, fleet, legs, **rules)


@pytest.mark.parametrize("family", ["barge", "charter"])
def test_other_trades_have_no_near_instance(family):
    assert near_instance(mirp.generate(family)) is None


def test_group_1_has_no_near_instance(mirplib):
    assert near_instance(mirp.read(mirplib / "group1" / "LR1_1_DR1_3_VC1_V7a", 45)) is None


def test_part_cargoes_that_matter_are_planned_and_nothing_is_proved_from_full_ones():
    instance = trade()
    full = mirp.solve(near_instance(instance).instance, "anneal", iterations=5000, workers=1)
    result = mirp.solve(instance, iterations=100_000, workers=1)
    assert result.cost < full.cost / 4
    assert (result.status, result.bound or 0) == ("feasible", 0)


def test_a_near_plan_that_costs_nothing_proves_nothing_and_is_repaired_for_an_order():
    instance = trade(
        {"full_cargo": True, "capacity": 100, "initial": 50}, orders=[Order("C", 30, 31, 10)]
    )
    tanks = [replace(tank, rate=0) for tank in instance.tanks]
    result = mirp.solve(replace(instance, tanks=tanks), iterations=50_000, workers=1)
    assert (result.status, result.cost) == ("feasible", 1)


def test_a_refinery_with_a_closing_stock_is_near_one_with_a_last_days_limit():
    instance = mirp.generate("refinery", "M1", 1, 30)
    tank = next(tank for tank in instance.tanks if not tank.supplies)
    closing = replace(tank, closing_stock=tank.initial, closing_penalty=7)
    ruled = replace(
        instance,
        tanks=[closing if other is tank else other for other in instance.tanks],
        closures=[Closure(tank.port, 9, 9)],
    )
    search, near = near_instance(ruled)
    changed = near.tank[tank.port, tank.product]
    assert (search, near.closures) == ("voyage-search", ruled.closures)
    assert near.daily(changed.minimum)[-1] == tank.initial
    assert near.daily(changed.penalty)[-1] == instance.daily(tank.penalty)[-1] + 7


def test_call_search_takes_over_where_a_hard_limit_needs_one_vessel_to_overtake_another():
    tanks = [
        Tank("A", "supply", 20, 20, [5] + [0] * 109, full_cargo=True),
        Tank("B", "demand", 100, 3, [1] * 8 + [0] * 102, full_cargo=True),
    ]
    fleet = [Vessel("Slow", 10, "A", ends_empty=True), Vessel("Fast", 10, "A", 1, "fast")]
    legs = [Leg("A", "B", 6, 1), Leg("A", "B", 2, 1, "fast")]
    instance = mirp.Instance(110, [Port("A"), Port("B")], tanks, fleet, legs)
    assert mirp.solve(instance, "anneal", iterations=2000, workers=1).plan is None
    result = mirp.solve(instance, iterations=100_000, workers=1)
    assert (result.cost, result.details["search"]) == (2, "call-search")
