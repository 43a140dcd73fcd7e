import hashlib
import random
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest
from strategies import mixed_case

import mirp
from mirp.barge import barge_generator
from mirp.barge.tow_bound import least_loss
from mirp.barge.tow_exactness import coarse_grid, whole_quantities
from mirp.barge.tow_model import TowModel
from mirp.barge.tow_visits import usual_limits


def without_defaults(record):
    """So that a new optional column changes no digest."""
    if isinstance(record, tuple):
        return [without_defaults(item) for item in record]
    if not is_dataclass(record):
        return record
    values = ((field, getattr(record, field.name)) for field in fields(record))
    return {field.name: without_defaults(x) for field, x in values if x != field.default}


@pytest.mark.parametrize(
    ("arguments", "options", "digest"),
    [
        (("tiny", 3), {}, "d4202d9edec3"),
        (("case1", 1), {"tows": 7}, "5987d71fda99"),
        (("case2", 2, 40), {"priced": True}, "1c9698a1e876"),
    ],
)
def test_without_tight_the_instances_are_as_released(arguments, options, digest):
    case = mirp.generate("barge", *arguments, **options)
    text = repr(without_defaults(case))
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == digest


def test_a_tight_case_needs_its_seventh_tow():
    instance, plan = barge_generator.plant("case1", np.random.default_rng([1, 1]), 26, "case", True)
    seven, six = (instance.with_vessels(instance.vessels[:tows]) for tows in (7, 6))
    assert mirp.check(seven, plan).cost == least_loss(seven) == 0
    assert least_loss(six) >= barge_generator.LEAST_SHORTAGE


def test_cp_barge_reports_the_bound_unless_told_not_to():
    one_tow = mirp.generate("barge", "tiny", 1, 14, tight=True, tows=1)
    tanks = [replace(t, breach="lost", penalty=1) if t.rate else t for t in one_tow.tanks]
    longer = replace(one_tow, horizon=16, tanks=tanks)
    with_bound, without = (
        mirp.solve(longer, "cp-barge", iterations=50, bound=bound) for bound in (True, False)
    )
    assert 0 < with_bound.bound <= with_bound.cost
    assert without.bound is None


def test_no_plan_loses_less_than_the_bound():
    cases = [mixed_case(random.Random(seed), "cp-barge") for seed in range(40)]
    bounded = [(case, bound) for case in cases if (bound := least_loss(case))]
    assert len(bounded) >= 8
    for case, bound in bounded:
        best = mirp.solve(case, "call-search", iterations=10_000, workers=1)
        assert best.plan is None or bound <= best.costs["shortage"] + best.costs["excess"] + 1e-6


def test_in_the_cost_model_the_tows_en_route_are_hired_and_deliver():
    priced = mirp.generate("barge", "case1", 1, 20, tows=8, priced=True, hired=True)
    assert [tow.must_call for tow in priced.vessels] == [True] * 7 + [False]
    tight = mirp.generate("barge", "tiny", 1, priced=True, tight=True)
    dear = tight.with_vessels([replace(tow, hire=1e6) for tow in tight.vessels])
    assert mirp.solve(dear, "mip").costs["hire"] == 2e6
    free = mirp.generate("barge", "tiny", 1, priced=True, tight=True, hired=False)
    assert not any(tow.must_call for tow in free.vessels)


@pytest.mark.parametrize("options", [{"tight": "yes"}, {"hired": 1}, {"hired": True}])
def test_a_wrong_option_is_named(options):
    with pytest.raises(mirp.InputError, match=f"The option {next(iter(options))}"):
        mirp.generate("barge", **options)


def test_coarse_steps_keep_barges_and_opening_cargoes_whole():
    def step(instance):
        return 1 / coarse_grid(instance, whole_quantities(instance)[0]).scale

    case = mirp.generate("barge", "case1", 1, 20, tows=2)
    first, second = case.vessels
    assert step(case) == 125
    assert step(case.with_vessels([replace(first, cargo=600, cargo_product="Feed"), second])) == 100


def test_suppliers_and_customers_take_no_variable_for_each_day():
    case = mirp.generate("barge", "case1", 1, 20, tows=2)
    model = TowModel(case, usual_limits(case, 20), sequencing=True).model
    names = [variable.name for variable in model.proto.variables]
    assert {name.split(",")[1] for name in names if name.startswith("on[")} == {
        "Plant 1",
        "Plant 2",
    }
