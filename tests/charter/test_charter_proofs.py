"""bpc and the cuts against the plain MIP, on awkward instances."""

import random
from dataclasses import replace
from math import inf

import pytest
from strategies import in_other_units, mixed_case

import mirp
from mirp import Access, Instance, Leg, Port, Tank, Transfer, Vessel
from mirp.arcflow.cuts.counts import RULES
from mirp.arcflow.cuts.separation import Families
from mirp.core.units import rescaled

CHARTER = {"ends_empty": True, "single_voyage": True}


@pytest.mark.parametrize("order", [1, -1])
def test_a_pool_can_start_as_early_as_any_of_its_vessels(order):
    instance = Instance(
        8, [Port("S"), Port("D")],
        [
            Tank("S", "supply", initial=50, full_cargo=True),
            Tank("D", "demand", 30, 6, 2, breach="backlog", penalty=3, full_cargo=True),
        ],
        [Vessel("Late", 10, "S", 4, **CHARTER), Vessel("Early", 10, "S", **CHARTER)][::order],
        [Leg("S", "D", 2, 5)],
    )  # fmt: skip
    result = mirp.solve(instance, "mip-cuts")
    assert (result.status, result.cost) == ("optimal", 5)


def test_pricing_ends_on_fractional_data():
    room = [0.112666666667] * 7 + [0.130333333334] * 2
    instance = Instance(
        9, [Port("S1", fee=4.09), Port("D1"), Port("D2")],
        [
            Tank("S1", "supply", inf, 0.087, 0.003, minimum=0.011, min_quantity=0.009666666667),
            Tank("D1", "demand", 0.085666666667, 0.028666666667, 0.003333333333,
                 minimum=0.010666666667, max_quantity=0.050333333333),
            Tank("D2", "demand", room, 0.055, 0.011, max_quantity=0.041),
        ],
        [
            Vessel("V1", 0.042666666667, "S1", vessel_class="fast", demurrage=0.63, **CHARTER),
            Vessel("V2", 0.068333333333, "D2", must_call=True, **CHARTER),
        ],
        [
            Leg("S1", "D1", 1, 3), Leg("D1", "S1", 1, 7.54), Leg("S1", "D1", 1, 1, "fast"),
            Leg("S1", "D2", 3, 28.78), Leg("D1", "D2", 2, 1.64), Leg("D2", "D1", 2, 3.14),
            Leg("D1", "D2", 1, 2.22, "fast"),
        ],
        access=[Access("V1", "D1", False, 0.061)],
        transfers=[Transfer("D1", 6, -0.007), Transfer("D2", 6, -0.015)],
    )  # fmt: skip
    result = mirp.solve(instance, "bpc", heuristic=False)
    assert (result.status, result.cost) == (
        "optimal",
        pytest.approx(mirp.solve(instance, "mip").cost),
    )
    assert result.cost == pytest.approx(70.38)


def test_an_empty_call_meets_must_call_where_no_cargo_may_be_on_board():
    instance = Instance(
        4, [Port("S", fee=3, max_load=0), Port("D")],
        [Tank("S", "supply", initial=50), Tank("D", "demand", min_quantity=1)],
        [Vessel("V", 10, "S", must_call=True, **CHARTER)], [Leg("S", "D", 1, 5)],
    )  # fmt: skip
    result = mirp.solve(instance, "bpc", heuristic=False)
    assert (result.status, result.cost) == ("optimal", 3)


def test_rounded_thirds_make_a_whole_cargo():
    instance = Instance(
        5, [Port("S"), Port("D")],
        [
            Tank("S", "supply", initial=5, min_quantity=1),
            Tank("D", "demand", max_quantity=0.333333333333, rate=(0, 0, 0, 1, 0)),
        ],
        [Vessel("V", 1, "S", end_day=3, **CHARTER)], [Leg("S", "D", 1, 5)],
    )  # fmt: skip
    for method, options in (("bpc", {"heuristic": False}), ("mip-cuts", {})):
        result = mirp.solve(instance, method, **options)
        assert (result.status, result.cost) == ("optimal", 5)


def test_details_are_in_the_users_currency():
    instance = mirp.generate("charter", "tiny", 0)
    plain, dear = (
        mirp.solve(rescaled(instance, 1, rate), "bpc", heuristic=False) for rate in (1, 1000)
    )

    def costs(result):
        details = result.details
        rounds = [step[key] for step in details["convergence"] for key in ("master", "bound")]
        nodes = [node["bound"] or 0 for node in details["tree"]]
        return [details["lp_bound"], details["root_bound"], *rounds, *nodes]

    assert costs(dear) == pytest.approx([1000 * cost for cost in costs(plain)])
    assert (
        plain.cost / 2
        < plain.details["lp_bound"]
        <= plain.details["root_bound"]
        <= plain.cost + 1e-6
    )


def assert_agrees_with_mip(instance, draw, method, **options):
    expected = mirp.solve(instance, "mip", workers=1)
    converted, rate = in_other_units(instance, draw)
    result = mirp.solve(converted, method, workers=1, **options)
    assert result.status == expected.status
    assert (result.cost or 0) / rate == pytest.approx(expected.cost or 0, abs=1e-4)
    return bool(result.details.get("cuts"))


def test_bpc_agrees_with_mip_whichever_cuts_are_on():
    with_cuts = 0
    for draw in map(random.Random, range(30)):
        instance = mixed_case(draw, "bpc")
        tanks = [  # so that most cases need a voyage
            replace(t, rate=instance.daily(t.rate) * (0.5 if t.supplies else 1.7))
            for t in instance.tanks
        ]
        families = {family: draw.random() < 0.6 for family in vars(Families())}
        instance = replace(instance, tanks=tanks)
        with_cuts += assert_agrees_with_mip(instance, draw, "bpc", heuristic=False, **families)
    assert with_cuts >= 3


def test_cuts_keep_the_optimum_under_any_rules():
    with_cuts = 0
    for draw in map(random.Random, range(20)):
        instance = mixed_case(draw, draw.choice(["mip", "mip", "anneal"]))
        tanks = [  # tanks with losses get no cuts
            replace(t, breach="backlog", daily_loss_share=inf, total_loss_limit=inf)
            if t.breach == "lost"
            else t
            for t in instance.tanks
        ]
        with_cuts += assert_agrees_with_mip(
            replace(instance, tanks=tanks),
            draw,
            "mip-cuts",
            branching=",".join(draw.sample(RULES, 2)),
        )
    assert with_cuts >= 3
