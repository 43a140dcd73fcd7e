import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from strategies import mixed_case

import mirp
from mirp import Compartment, Instance, Leg, Outage, Port, Recipe, Tank, Vessel
from mirp.bounds import rounding_cuts, totals, whole_totals
from mirp.bounds.proving import OPTIMAL
from mirp.solvers.run import Run


def proved(method, instance, **limits):
    method.bound(instance, run := Run(instance, **limits))
    return run.best.bound


def shuttle(capacity=100, initial=0, rate=0, closing=None, ships=None, **more):
    """Round trips from A to B, which cost 20 each."""
    tanks = [
        Tank("A", "supply", initial=1000),
        Tank("B", "demand", capacity, initial, rate, closing_stock=closing),
    ]
    ships = ships or [Vessel("V", 10, "A", round_trip=True, ends_empty=True)]
    return Instance(20, [Port("A"), Port("B")], tanks, ships, [Leg("A", "B", 1, 10)], **more)


def cost_of_totals(instance, plan, draw):
    """The least cost with a plan's legs and quantities, under cuts from many points. None if they break it."""
    model = totals.Totals(instance, Run(instance))
    program, spells = model.program, mirp.check(instance, plan)._activities
    for _ in range(4):
        point = np.array([draw.random() ** 4 for _ in program.costs])
        for family in rounding_cuts.families(model):
            for cut in family.violated(point):
                program.require(*cut)
    for pool in model.pools:
        names = [vessel.name for vessel in pool.vessels]
        calls = [call for call in plan.rows if call.vessel in names]
        legs = Counter((spell.origin, spell.port) for spell in spells if spell.vessel in names)
        fixed = {way.variable: legs[way.origin, way.port] for way in pool.sailings}
        for used, name in zip(pool.used, names, strict=True):
            fixed[used] = any(call.vessel == name for call in calls)
        for place, quantity in pool.handled.items():
            fixed[quantity] = sum(c.quantity for c in calls if (c.port, c.product) == place)
        for variable, value in fixed.items():
            program.bounds[variable] = value - 1e-6, value + 1e-6
    highs = program.load(np.inf, relaxed=True)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == OPTIMAL else None


def hungry_case(draw):
    """Any rules, over more days and with smaller tanks, so that many ports need several calls."""
    instance = mixed_case(draw, draw.choice(["mip", "mip", "cp-voyage"]), commitments=0.4)

    def smaller(tank):
        series = {k: tuple(np.repeat(v, 2)) for k, v in vars(tank).items() if np.ndim(v)}
        tank = replace(tank, **series)
        if tank.breach == "hard" or tank.closing_stock is not None or draw.random() < 0.4:
            return tank
        return replace(
            tank, capacity=float(np.max(tank.capacity)) / 2, initial=tank.initial / 2, minimum=0
        )

    return replace(
        instance, horizon=2 * instance.horizon, tanks=[smaller(tank) for tank in instance.own_tanks]
    )


def assert_totals_admit_a_good_plan(seed):
    draw = random.Random(seed)
    instance = hungry_case(draw)
    result = mirp.solve(instance, "call-search", iterations=3000, workers=1)
    if result.plan is not None:
        assert cost_of_totals(instance, result.plan, draw) <= result.cost + 1e-2
        assert proved(whole_totals, instance) <= result.cost + 1e-4
    return result.plan is not None


def test_the_totals_of_a_plan_keep_every_row_and_cut_at_no_higher_cost():
    assert sum(map(assert_totals_admit_a_good_plan, range(30))) >= 15


def test_a_part_of_a_load_needs_a_whole_voyage():
    instance = shuttle(closing=21)
    assert proved(totals, instance) == pytest.approx(42, rel=1e-5)
    whole_totals.binding_cuts(totals.Totals(instance, run := Run(instance)), run)
    assert run.best.bound == pytest.approx(60, rel=1e-5)


@pytest.mark.parametrize(("repeat_calls", "voyages"), [(False, 3), (True, 1)])
def test_a_small_tank_needs_many_stays_unless_a_vessel_may_stay_on(repeat_calls, voyages):
    instance = shuttle(capacity=2, initial=2, rate=0.4, repeat_calls=repeat_calls)
    assert mirp.solve(instance, "mip").cost == 20 * voyages
    assert proved(totals, instance) == pytest.approx(20 * voyages, rel=1e-5)


def test_vessels_with_other_compartments_are_not_pooled():
    ships = [Vessel(name, 10, "A", ends_empty=True) for name in ("Small", "Large")]
    holds = [Compartment("Small", "only", 2), Compartment("Large", "only", 10)]
    instance = shuttle(closing=10, ships=ships, compartments=holds)
    assert proved(whole_totals, instance) == pytest.approx(10, rel=1e-5)
    alone = replace(instance, vessels=ships[:1], compartments=holds[:1])
    assert proved(whole_totals, alone) == pytest.approx(90, rel=1e-5)


@pytest.mark.parametrize(("anywhere", "least"), [(False, 220), (True, 100)])
def test_an_outage_at_home_takes_days_from_the_legs(anywhere, least):
    instance = shuttle(closing=50, outages=[Outage("V", 2, 16, anywhere)])
    tanks = instance.tanks[0], replace(instance.tanks[1], closing_penalty=8)
    assert proved(totals, replace(instance, tanks=tanks)) == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize(("breach", "penalty"), [("lost", 200), ("backlog", 300)])
def test_the_days_before_any_vessel_can_come_are_paid_for(breach, penalty):
    instance = shuttle(rate=0.1, ships=[Vessel("V", 10, "A", start_day=1)])
    tanks = instance.tanks[0], replace(instance.tanks[1], breach=breach, penalty=1000)
    assert proved(whole_totals, replace(instance, tanks=tanks)) == pytest.approx(penalty + 10, 1e-5)


def test_a_blend_may_draw_more_than_its_own_weight():
    tanks = [
        Tank("A", "supply", initial=30, product="crude", closing_stock=0),
        Tank("B", "demand", product="fuel"),
    ]
    instance = replace(shuttle(), tanks=tanks, recipes=[Recipe("fuel", "crude", 1.5)])
    assert proved(whole_totals, instance) == pytest.approx(40, rel=1e-5)


def test_cuts_lift_the_bound_of_a_large_refinery():
    instance = mirp.generate("refinery", "L1", 1)
    whole_totals.binding_cuts(totals.Totals(instance, run := Run(instance)), run)
    assert 1.1 * proved(totals, instance) < run.best.bound < 4093  # the cost of a known plan
