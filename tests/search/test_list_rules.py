"""Closures, outages, windows, transfers, varying limits, closing stocks and a past, in the list search."""

import random
from dataclasses import replace

import numpy as np
import pytest
from strategies import mixed_case

import mirp
from mirp import Call, Closure, Leg, Outage, Plan, Port, Tank, Transfer, Vessel, Window
from mirp.core.fleet_facts import is_obliged
from mirp.search.lists import anneal
from mirp.search.lists.past import Past
from mirp.search.lists.voyage_lists import Lists
from mirp.solvers.run import Run


def shuttle(customer=None, vessels=1, **rules):
    """A cargo of 10 takes two days to B, which is dry from the start and uses 2 a day."""
    tanks = [
        Tank("A", "supply", 1000, 500, full_cargo=True),
        replace(
            Tank("B", "demand", 30, 0, 2, breach="lost", penalty=9, full_cargo=True),
            **customer or {},
        ),
    ]
    fleet = [Vessel(f"V{n}", 10, "A") for n in range(vessels)]
    return mirp.Instance(20, [Port("A"), Port("B")], tanks, fleet, [Leg("A", "B", 2, 1)], **rules)


def days_at_b(instance, voyages):
    lists = Lists(instance)
    plan = lists.plan(np.full(voyages, lists.tables.voyage_of[0, 0, 1], np.int32))
    assert mirp.check(instance, plan).feasible
    return [call.day for call in plan.rows if call.port == "B"]


@pytest.mark.parametrize(
    ("changes", "days"),
    [
        ({}, [2, 6, 10]),
        ({"closures": [Closure("B", 2, 3), Closure("A", 6, 6)]}, [4, 9, 13]),
        ({"outages": [Outage("V0", 1, 2), Outage("V0", 6, 6)]}, [3, 7, 11]),
        ({"closures": [Closure("B", 2, 2), Closure("B", 4, 4)], "outages": [Outage("V0", 3, 3)]}, [5, 9, 13]),
        ({"windows": [Window("B", 3, 9), Window("B", 12, 12)]}, [3, 12]),
        ({"windows": [Window("B", 0, 19), Window("B", 7, 8), Window("B", 13, 14)]}, [2, 7, 13]),
        ({"windows": [Window("B", 3, 3), Window("B", 18, 18)], "window_penalty": 40}, [3, 7, 11]),
        ({"transfers": [Transfer("B", 5, 28)]}, [2, 10, 15]),
        ({"customer": {"capacity": [30] * 8 + [5] + [30] * 11}}, [2, 9, 13]),
    ],
)  # fmt: skip
def test_a_voyage_waits_for_the_first_day_that_every_rule_allows(changes, days):
    assert days_at_b(shuttle(**changes), 3) == days


def test_a_voyage_takes_the_sister_that_no_outage_will_hold_up():
    instance = shuttle(vessels=2, outages=[Outage("V0", 1, 9)])
    assert len(Lists(instance).tables.pools) == 1
    assert days_at_b(instance, 2) == [2, 6]


def with_many_rules(seed):
    draw, instance = random.Random(seed), mirp.generate("lng", "P1", seed, 60)
    ports, cargo = list(instance.port), instance.vessels[0].capacity

    def spell(longest):
        first = draw.randrange(60)
        return first, min(59, first + draw.randrange(longest))

    def varied(tank):
        capacity = [tank.capacity + draw.uniform(0, 0.3 * cargo) for _ in range(60)]
        closing = {"closing_stock": tank.capacity / 2, "closing_penalty": 3}
        return replace(tank, capacity=capacity, revenue=0.1, **closing)

    return replace(
        instance,
        tanks=[varied(tank) for tank in instance.tanks],
        closures=[Closure(draw.choice(ports), *spell(4)) for _ in range(4)],
        outages=[Outage(vessel.name, *spell(12)) for vessel in instance.vessels[::2]],
        windows=[Window(ports[seed % 2], *spell(25)) for _ in range(12)],
        window_penalty=draw.choice([None, 30]),
        transfers=[
            Transfer(
                tank.port, draw.randrange(20, 60), draw.uniform(-0.3, 0.3) * cargo, tank.product
            )
            for tank in instance.tanks
        ],
    )


def random_list(lists, draw):
    plain = np.flatnonzero(lists.tables.voyages["laden_vessel"] < 0).tolist()
    entries = [draw.choice(plain) for _ in range(draw.randrange(lists.most) if plain else 0)]
    for opening in lists.opening[lists.opening >= 0]:
        entries.insert(draw.randint(0, min(3, len(entries))), opening)
    return np.array(entries, np.int32)


def test_any_list_is_judged_and_priced_as_the_checker_does():
    draw, verdicts = random.Random(0), []
    instances = [mixed_case(seed, "anneal") for seed in range(60)]
    for instance in instances + [with_many_rules(seed) for seed in range(8)]:
        lists = Lists(instance)
        duties = lists.tables.duty * sum(is_obliged(instance, v) for v in instance.vessels)
        for entries in (random_list(lists, draw) for _ in range(4)):
            verdict = mirp.check(instance, lists.plan(entries))
            assert lists.keeps_priced_rules(entries) == verdict.feasible, verdict
            if verdict.feasible:
                assert lists.cost(entries) + duties == pytest.approx(verdict.cost, abs=1e-5)
            verdicts.append(verdict.feasible)
    assert 0.3 < np.mean(verdicts) < 0.95


@pytest.mark.parametrize("penalty", [None, 0.01, 5])
def test_a_closing_stock_is_met_if_it_is_hard_or_worth_its_price(penalty):
    instance = shuttle({"initial": 10, "closing_stock": 15, "closing_penalty": penalty})
    anneal.search_lists(run := Run(instance, iterations=5000))
    assert run.cost == pytest.approx(mirp.solve(instance, "mip").cost)
    assert sum(call.port == "B" for call in run.plan.rows) == (3 if penalty == 0.01 else 5)


def test_a_transfer_leaves_a_daily_limit_of_the_whole_rate_to_anneal():
    instance = shuttle({"daily_loss_share": 1}, transfers=[Transfer("B", 1, 1)])
    assert mirp.solve(instance, "anneal", iterations=2000).cost == mirp.solve(instance, "mip").cost
    with pytest.raises(mirp.InputError, match="limit on losses"):
        mirp.solve(shuttle({"daily_loss_share": 0.5}), "anneal")


def test_the_lng_models_still_refuse_a_closure():
    for method in ("cp-cargo", "cp-visit", "volume-search", "mip-lns"):
        with pytest.raises(mirp.InputError, match="does not handle closures"):
            mirp.solve(shuttle(closures=[Closure("B", 2, 3)]), method)


@pytest.mark.parametrize("seed", range(4))
def test_a_list_after_a_past_keeps_it_and_differs_from_the_checker_by_a_constant(seed):
    instance, draw = replace(with_many_rules(seed), early_finish_reward=0.1), random.Random(seed)
    anneal.search_lists(run := Run(instance, iterations=2000))
    kept = Plan(call for call in run.plan.rows if call.day < 25)
    lists, differences = Lists(instance, Past(kept, 25)), []
    for entries in (random_list(lists, draw) for _ in range(8)):
        plan = lists.plan(entries)
        assert Plan(call for call in plan.rows if call.day < 25) == kept
        verdict = mirp.check(instance, plan)
        assert lists.keeps_priced_rules(entries) == verdict.feasible, verdict
        differences += [verdict.cost - lists.cost(entries)] * verdict.feasible
    assert len(differences) > 1
    assert np.ptp(differences) < 1e-5


def test_a_replan_waits_for_the_vessel_and_refuses_a_past_that_breaks_a_rule():
    instance, start = shuttle(), Plan([Call("V0", "A", 3, 10), Call("V0", "B", 5, 10)])
    assert anneal.search(run := Run(instance, iterations=2000), start, 4, {("V0", "B"): 7})
    assert [call.day for call in run.plan.rows] == [3, 7, 9, 11, 13, 15]
    closed = replace(instance, closures=[Closure("A", 3, 3)])
    assert not anneal.search(Run(closed, iterations=2000), start, 4)
