"""The prices that guide the list search, and the beams that follow them."""

import random
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from strategies import mixed_case
from test_list_rules import random_list, shuttle, with_many_rules

import mirp
from mirp import Closure, Window
from mirp.search.engine import Budget
from mirp.search.lists import anneal, beam_rounds, pricing
from mirp.search.lists.ascent import climb
from mirp.search.lists.beam import Beam, Style
from mirp.search.lists.list_tables import RETIRES
from mirp.search.lists.outlook import BARRED
from mirp.search.lists.voyage_lists import NO_ENTRIES, Lists
from mirp.solvers.run import Run


def beam_of(instance, effort=20_000):
    return Beam(Lists(instance), Budget(Run(instance, iterations=10**9)), pricing.FINE, effort)


def test_the_ascent_finds_the_top_of_a_narrow_ridge():
    weights = np.geomspace(1, 1000, 6)
    values = climb(lambda x: (-weights @ (x - 1) ** 2, -2 * weights * (x - 1)), np.zeros(6), 0.1)
    assert list(islice(values, 80))[-1] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_excess_of_calls_is_the_slope_of_the_dual(seed):
    search = beam_of(with_many_rules(seed))
    prices, root = search.pricing, search._root(NO_ENTRIES)
    starts = pricing._starts(prices.t, root, np.zeros(1, int))
    trade = 0, 60, starts, prices._entrances(root), 1, search.lists.scale, 0.2
    nudge = 1e-4 * search.lists.scale * np.random.default_rng(seed).normal(size=prices.prices.shape)
    before, first = prices._trade(*trade)
    prices.prices += nudge
    after, second = prices._trade(*trade)
    assert after - before == pytest.approx(np.vdot(first + second, nudge) / 2, rel=0.01)


def test_a_closed_day_and_one_outside_the_windows_have_no_call_or_a_dearer_one():
    instance = shuttle(closures=[Closure("A", 2, 3)], windows=[Window("B", 1, 18)])
    barred = pricing._call_fees(Lists(instance).tables) >= BARRED
    assert np.argwhere(barred).tolist() == [[0, 2], [0, 3], [1, 0], [1, 19]]
    priced = pricing._call_fees(Lists(replace(instance, window_penalty=7)).tables)
    assert priced[1].tolist() == [7] + [0] * 18 + [7]


def test_a_wide_beam_finds_the_optimum_of_small_cases():
    hits = 0
    for instance in (mirp.generate("lng", "tiny", seed) for seed in range(10)):
        search = beam_of(instance)
        verdict = mirp.check(instance, search.lists.plan(search.search(Style(blur=0), 50_000)))
        assert verdict.feasible
        hits += verdict.cost == pytest.approx(mirp.solve(instance, "mip").cost)
    assert hits >= 9


def test_a_beam_keeps_its_head_and_is_judged_as_the_checker_does_under_any_rules():
    draw, searched = random.Random(0), 0
    for instance in [*(mixed_case(seed, "anneal") for seed in range(40)), with_many_rules(0)]:
        if (Lists(instance).tables.voyages["laden_vessel"] < 0).any():
            search, searched = beam_of(instance, 0), searched + 1
            lists, head = search.lists, random_list(search.lists, draw)[:2]
            entries = search.search(Style(), 2000, head)
            assert (entries[: len(head)] % RETIRES).tolist() == head.tolist()
            assert lists.cost(entries) <= lists.cost(head) + 1e-6
            assert (
                lists.keeps_priced_rules(entries)
                == mirp.check(instance, lists.plan(entries)).feasible
            )
    assert searched > 20


def test_a_beam_that_runs_out_of_time_still_gives_a_whole_plan():
    search = beam_of(shuttle(), 0)
    search.budget.run.deadline = 0
    lists = search.lists
    assert sum(call.port == "B" for call in lists.plan(search.search(Style(), 1000)).rows) >= 4


def test_beams_beat_annealing_on_a_tight_case_and_can_be_repeated(monkeypatch):
    instance = mirp.generate("lng", "P5", 1, 120, tight=True)

    def solved():
        anneal.search_lists(run := Run(instance, iterations=600_000, workers=2))
        return run

    first, second = solved(), solved()
    assert first.plan == second.plan
    monkeypatch.setattr(beam_rounds, "MOST_BYTES", 0)
    assert first.cost < solved().cost


def test_beams_give_way_once_they_agree_or_do_not_beat_the_passes():
    assert not beam_rounds._are_spent([7, 5, 5, 5, 5], rival=6, noise=0.1)
    assert beam_rounds._are_spent([7, 5, 5, 5, 5, 5.01], rival=6, noise=0.1)
    assert beam_rounds._are_spent([7, 5], rival=5, noise=0.1)


def test_a_vessel_retires_if_a_later_one_comes_back_for_less():
    instance = shuttle(vessels=2)
    far = replace(instance.tanks[1], port="C", penalty=0)
    legs = [mirp.Leg("A", "B", 3, 1), mirp.Leg("A", "C", 2, 50)]
    ports = [*instance.ports, mirp.Port("C")]
    search = beam_of(replace(instance, ports=ports, tanks=[*instance.tanks, far], legs=legs), 0)
    lists = search.lists
    entries = lists.tables.voyage_of[0, 0, [2, 1, -1]]
    retired = search._with_retirements(entries)
    assert retired[0] == entries[0] + RETIRES
    assert lists.cost(entries) - lists.cost(retired) == pytest.approx(50)  # the way back from C


def test_many_sizes_of_vessel_share_a_few_prices(monkeypatch):
    monkeypatch.setattr(pricing, "POINTS_A_SIZE", pricing.FINE // 2)
    instance = shuttle(vessels=3)
    fleet = [replace(vessel, capacity=8 + n) for n, vessel in enumerate(instance.vessels)]
    search = beam_of(instance := replace(instance, vessels=fleet))
    assert len(search.pricing.prices) == 2 * 2
    plan = search.lists.plan(search.search(Style(), 50_000))
    assert mirp.check(instance, plan).cost == pytest.approx(mirp.solve(instance, "mip").cost)
