import contextlib
import itertools
import random
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from cases import shuttle
from strategies import in_other_units, in_other_words, mixed_case

import mirp
from mirp import Instance, Leg, Port, Tank, Vessel
from mirp.bounds import pooled_bound
from mirp.bounds.places import places_of
from mirp.bounds.pooled_flows import PooledFlows
from mirp.bounds.safe_lp import SafeLp
from mirp.bounds.visit_cuts import mixing
from mirp.solvers.program import Program
from mirp.solvers.run import OutOfTime, Run
from mirp.solving.front_door import new_run


def bound_of(instance, by_region=False, splits=30):
    run = new_run(instance, inf, 0, 1, None)
    run.iterations = splits
    with contextlib.suppress(OutOfTime):
        pooled_bound.cut_and_branch(run.instance, places_of(run.instance, by_region), run)
    return run.in_currency(run.best.bound)


def lp_of(instance):
    run = Run(instance)
    return SafeLp(PooledFlows(instance, places_of(instance, False), run).program, run)


def regional_case(seed):
    """Any rules that the bound takes, and more often than usual with regions."""
    draw = random.Random(seed)
    while not pooled_bound.fits(instance := mixed_case(draw, commitments=0.3), inf):
        pass
    regions = draw.choice(["LDD", "LDL", "LLL", "LDE"])
    ports = [
        replace(port, region=region)
        for port, region in zip(instance.ports, regions + "D", strict=False)
    ]
    with contextlib.suppress(mirp.InputError):
        return replace(instance, ports=ports, full_between_regions=draw.random() < 0.5)
    return instance


def trade_case(seed, horizon=9, vessels=2):
    """Like MIRPLib's Group 1: revenue, whole shiploads between regions, and few losses."""
    draw = random.Random(seed)
    roles = {"A": "supply", "B": "demand", "C": "demand", "D": draw.choice(["supply", "demand"])}
    ports = [Port(name, 1, draw.randint(1, 9), role) for name, role in roles.items()]
    tanks = []
    for name, role in roles.items():
        rate = draw.randint(4, 9) / list(roles.values()).count(role)
        capacity = round(rate * draw.uniform(4, 9))
        tanks.append(Tank(
            name, role, capacity, capacity * draw.uniform(0.3, 0.7), rate, breach="lost", penalty=1,
            daily_loss_share=draw.choice([0.5, 1]), total_loss_limit=rate * draw.randint(1, 5),
            min_quantity=draw.randint(0, 5), max_quantity=draw.randint(8, 25), revenue=5 * (role == "demand"),
        ))  # fmt: skip
    fleet = []
    for number in range(vessels):
        capacity, port = draw.choice([15, 20]), draw.choice("AABC")
        cargo = capacity * (port != "A")
        fleet.append(Vessel(f"V{number}", capacity, port, draw.randint(0, 2), cargo=cargo))
    legs = [
        Leg(a, b, 1, draw.randint(1, 4))
        if roles[a] == roles[b]
        else Leg(a, b, draw.randint(2, 3), 25)
        for a, b in itertools.combinations(roles, 2)
    ]
    timing = {"attempt_cost": 0.01, "early_finish_reward": 0.01, "penalty_discount": 0.99}
    return Instance(horizon, ports, tanks, fleet, legs, full_between_regions=True, **timing)


def optimum_and_bounds(instance, seed):
    """The bounds are by port and by region, and are found in other units and words."""
    result, draw = mirp.solve(instance, "mip", workers=1), random.Random(seed)
    assert result.status in ("optimal", "infeasible")
    other, currency = in_other_units(in_other_words(instance, draw), draw)
    bounds = [bound_of(other, by_region) / currency for by_region in (False, True)]
    optimum = inf if result.cost is None else result.cost
    assert max(bounds) <= optimum + 1e-3 + 1e-6 * abs(optimum), seed
    return optimum, *bounds


def test_the_bound_is_valid_for_mixed_rules_and_units_and_often_meets_the_optimum():
    found = [optimum_and_bounds(regional_case(seed), seed) for seed in range(16)]
    assert sum(by_port == pytest.approx(optimum, 1e-3) for optimum, by_port, _ in found) >= 3


def test_cuts_and_branching_close_much_of_the_gap_of_the_lp():
    before = after = 0.0
    for seed in range(2):
        optimum, by_port, _ = optimum_and_bounds(instance := trade_case(seed), seed)
        if optimum < inf:
            before += optimum - lp_of(instance).solve_afresh().bound
            after += optimum - by_port
    assert after < 0.7 * before


def test_a_sliver_of_a_vessel_does_not_serve_a_tank():
    instance = shuttle()  # B needs 20, of a load of 50
    assert lp_of(instance).solve_afresh().bound == pytest.approx(112 * 20 / 50)
    assert bound_of(instance) == pytest.approx(112)


def test_a_tank_that_no_vessel_reaches_in_time_proves_that_there_is_no_plan():
    assert bound_of(shuttle(tanks_1={"initial": 14})) == inf
    assert bound_of(shuttle(tanks_1={"initial": 15})) < inf


def test_a_mixing_cut_holds_for_all_whole_visits():
    draw = np.random.default_rng(0)
    for _ in range(100):
        needs = draw.uniform(-1, 3, 3).round(draw.integers(4))
        chosen, weights, whole = mixing(needs, draw.uniform(0, 2, 3))
        for visits in map(np.array, itertools.product(range(4), repeat=3)):
            assert weights @ (whole - visits[chosen]) <= max(0, *(needs - visits)) + 1e-12


def test_wrong_prices_give_a_weak_bound_and_never_a_false_one():
    program = Program()
    cheap, dear = program.variable(3, cost=1), program.variable(9, cost=2)
    program.require([(cheap, 1), (dear, 1)], low=5)
    lp = SafeLp(program, Run(shuttle()))
    bounds = [lp.least_cost(lp.costs, [price]) for price in (-1, 1, 2, 3)]
    assert bounds == pytest.approx([0, 5, 7, 0], abs=1e-6) and max(bounds) <= 7


@pytest.mark.parametrize(
    "changes",
    [
        {"vessels_0": {"round_trip": True}},
        {"tanks_1": {"breach": "backlog", "penalty": 1}},
        {"orders": [mirp.Order("B", 4, 9, 10, revenue=3)]},
        {"vessels": []},
    ],
)
def test_rules_that_the_flows_cannot_relax_are_refused(changes):
    assert pooled_bound.fits(shuttle(), inf) and not pooled_bound.fits(shuttle(**changes), inf)


def test_ports_give_way_to_regions_and_then_to_nothing_as_time_is_short(monkeypatch):
    instance, sizes = trade_case(0, horizon=3000, vessels=1), []
    monkeypatch.setattr(
        pooled_bound, "cut_and_branch", lambda _, places, run: sizes.append(len(places))
    )
    pooled_bound.bound(instance, Run(instance).within(10))
    assert sizes == [2] and pooled_bound.fits(instance, 10) and not pooled_bound.fits(instance, 1)


def test_the_smallest_mirplib_case_is_proved_within_a_percent(mirplib):
    instance = mirp.read(mirplib / "group1" / "LR1_1_DR1_3_VC1_V7a").with_horizon(60)
    assert -16675 * 1.01 < bound_of(instance, splits=4) < -16675
