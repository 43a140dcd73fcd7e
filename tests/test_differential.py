"""A seeded slice of the differential test. The long run is benchmarks/differential.py."""

import random

import pytest
from differential import SEARCHES, compare
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import instances, mixed_case, with_a_giant


def assert_sound(outcomes):
    assert outcomes
    assert [(o.method, o.fault) for o in outcomes if o.fault] == []
    assert [
        (o.method, o.excess) for o in outcomes if o.method in SEARCHES and o.excess > 0.25
    ] == []


@pytest.mark.parametrize("accepted_by", ["mip", "cp-cargo", "cp-voyage", "cp-barge", "bpc"])
@settings(max_examples=5)
@given(data=st.data(), draw=st.randoms(use_true_random=True))
def test_every_method_agrees_in_any_unit_order_and_names(accepted_by, data, draw):
    assert_sound(compare(data.draw(instances(accepted_by)), draw))


@pytest.mark.parametrize("seed", range(16))
def test_both_solvers_agree_with_brute_force(seed):
    draw = random.Random(seed)
    instance = mixed_case(draw, countable=True)
    outcomes = compare(instance, draw, ["mip-cuts", "glpk", "totals"], countable=True)
    assert_sound(outcomes)
    assert {o.status for o in outcomes if o.method != "totals"} <= {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", range(12))
def test_mip_equals_brute_force_with_orders_and_closing_stocks(seed):
    draw = random.Random(seed)
    instance = mixed_case(draw, countable=True, commitments=1)
    assert instance.orders
    outcomes = compare(instance, draw, ["mip-cuts", "totals"], countable=True)
    assert_sound(outcomes)
    assert {o.status for o in outcomes if o.method != "totals"} <= {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", range(10))
def test_one_huge_tank_or_penalty_gives_no_false_proof(seed):
    draw = random.Random(seed)
    assert_sound(
        compare(with_a_giant(mixed_case(draw), draw), draw, ["glpk", "mip-cuts", "totals"])
    )
