from math import e, pi

import pytest

import mirp
from mirp import Compartment, Instance, Leg, Port, Tank, Vessel

ALONE = {"workers": 1, "iterations": 20_000}


def ports(*names):
    return [Port(name) for name in names]


def test_a_full_load_of_one_product_can_be_topped_up_with_another():
    instance = Instance(
        5,
        ports("S1", "S2", "D"),
        [
            Tank("S1", "supply", initial=50, product="a", full_cargo=True),
            Tank("S2", "supply", initial=50, product="b", min_quantity=1),
            *(Tank("D", "demand", initial=4, rate=2, product=k, full_cargo=True) for k in "ab"),
        ],
        [Vessel("V", 20, "S1")],
        [Leg("S1", "S2", 1, 1), Leg("S2", "D", 1, 1)],
        compartments=[Compartment("V", "fore", 10, "a"), Compartment("V", "aft", 10, "b")],
    )
    result = mirp.solve(instance, "cp-barge", **ALONE)
    assert (result.status, result.cost) == ("optimal", 2)


def test_an_opening_cargo_that_no_tank_supplies_is_delivered():
    tank = Tank("B", "demand", 100, 10, 10, breach="lost", penalty=1, full_cargo=True)
    vessel = Vessel("V", 50, "A", cargo=50)
    instance = Instance(6, ports("A", "B"), [tank], [vessel], [Leg("A", "B", 1)])
    result = mirp.solve(instance, "cp-barge", **ALONE)
    assert (result.status, result.cost) == ("optimal", 0)


def chain(cargo=10, rate=2, least=1):
    """The only way from A to C is through B, which has nothing to load."""
    return Instance(
        6,
        ports("A", "B", "C"),
        [
            Tank("A", "supply", initial=cargo, full_cargo=True),
            Tank("B", "supply"),
            Tank("C", "demand", 2 * cargo, 2 * rate, rate, full_cargo=True, min_quantity=least),
        ],
        [Vessel("V", cargo, "A")],
        [Leg("A", "B", 1, 1), Leg("B", "C", 1, 1)],
    )


def test_a_full_tow_passes_through_a_port_by_an_empty_call():
    result = mirp.solve(chain(), "cp-barge", **ALONE)
    assert (result.status, result.cost) == ("optimal", 2)
    assert [call.quantity for call in result.plan.rows] == [10, 0, 10]


@pytest.mark.parametrize("least", [0, e])
def test_without_a_common_step_a_load_still_empties_its_tank_and_nothing_is_proved(least):
    result = mirp.solve(chain(4 * pi, 2**0.5, least), "cp-barge", **ALONE)
    assert (result.status, result.cost, result.bound) == ("feasible", 2, None)
    assert "no common step" in result.notes[0]
