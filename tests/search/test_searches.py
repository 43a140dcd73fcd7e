import os
import pickle
import signal
import threading

import pytest
from cases import any_rules_case, full_cargo_case

import mirp
from mirp.bounds import totals
from mirp.search.lists.anneal import search_lists
from mirp.search.lists.voyage_lists import Lists
from mirp.solvers.run import Run


@pytest.mark.parametrize("seed", range(12))
def test_the_list_search_alone_finds_the_optimum_unless_a_later_call_pays(seed):
    instance = full_cargo_case(seed, horizon=12, vessels=3)
    search_lists(run := Run(instance, iterations=200_000))
    optimum = mirp.solve(instance, "mip").cost
    # It calls as early as it can, which is best only where penalties never rise.
    penalties_rise = isinstance(instance.tanks[0].penalty, tuple)
    assert optimum - 1e-6 <= run.cost <= optimum * (1.05 if penalties_rise else 1) + 1e-6


def test_an_instance_is_pickled_without_its_caches():
    instance = mirp.generate("lng", "tiny")
    assert instance.port
    copy = pickle.loads(pickle.dumps(instance))
    assert "port" not in vars(copy)
    assert (copy, copy.port) == (instance, instance.port)


@pytest.mark.parametrize("size", ["P1", "P5"])
def test_the_list_search_prices_a_plan_as_the_checker_does(size):
    instance = mirp.generate("lng", size, 1, 120)
    lists = Lists(instance)
    entries = lists.entries(mirp.solve(instance, "anneal", iterations=20_000).plan)
    assert lists.cost(entries) == pytest.approx(mirp.check(instance, lists.plan(entries)).cost)


def test_call_search_keeps_every_rule_and_finds_nearly_all_optima():
    hits = []
    for seed in range(80):
        instance = any_rules_case(seed)
        found = mirp.solve(instance, "call-search", iterations=3000, workers=1).cost
        optimum = mirp.solve(instance, "mip").cost
        hits.append(found == (optimum and pytest.approx(optimum)))
    assert sum(hits) >= 0.97 * len(hits)


@pytest.mark.parametrize(
    ("family", "size", "horizon"),
    [("lng", "P5", 90), ("refinery", "M1", 30), ("charter", "4-2-2", 30), ("barge", "case1", 30)],
)
def test_the_same_seed_workers_and_iterations_give_the_same_plan(family, size, horizon):
    instance = mirp.generate(family, size, 1, horizon)
    iterations = 3000 if family == "refinery" else 300_000
    first, second = (
        mirp.solve(instance, seed=3, workers=2, iterations=iterations) for _ in range(2)
    )
    assert first.plan == second.plan
    assert first.plan.rows


@pytest.mark.parametrize("method", ["anneal", "call-search", "mip", "cp-visit"])
def test_the_result_is_never_worse_than_the_start(method):
    instance = mirp.generate("lng", "tiny", 2)
    start = mirp.solve(instance, "mip")
    assert mirp.solve(instance, method, iterations=1, start=start.plan).cost <= start.cost


def test_a_start_that_breaks_a_rule_is_reported():
    instance = mirp.generate("lng", "tiny", 2)
    result = mirp.solve(
        instance,
        "anneal",
        iterations=10,
        start=mirp.Plan([mirp.Call("Ship 1", "Regas 1", 0, 1, "LNG")]),
    )
    assert "The start was not used" in result.notes[0]


@pytest.mark.parametrize("method", ["auto", "mip", "cp-visit"])
def test_ctrl_c_keeps_the_best_plan(method):
    def interrupt(seconds, cost, bound):
        if cost is not None:
            os.kill(os.getpid(), signal.SIGINT)

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("needs the main thread")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    result = mirp.solve(mirp.generate("lng", "P5", 1), method, 3600, progress=interrupt)
    assert result.status == "feasible"
    assert "Stopped by Ctrl-C." in result.notes


def test_the_bound_from_totals_is_valid_for_any_rules():
    instances = [any_rules_case(seed) for seed in range(60)]
    instances += [full_cargo_case(seed) for seed in range(6)]
    bounds = optima = 0.0
    for instance in instances:
        if (optimum := mirp.solve(instance, "mip").cost) is not None:
            totals.bound(instance, run := Run(instance))
            assert run.best.bound <= optimum + 1e-6
            bounds, optima = bounds + run.best.bound, optima + optimum
    assert bounds > 0.3 * optima


def test_a_method_refuses_a_rule_that_it_lacks_and_names_those_that_fit():
    with pytest.raises(
        mirp.InputError, match=r"anneal cannot.*compartments.*Use one of: auto, mip, cp-voyage"
    ):
        mirp.solve(mirp.generate("refinery"), "anneal")
    with pytest.raises(mirp.InputError, match="Did you mean 'cuts'"):
        mirp.solve(mirp.generate("refinery"), "mip", cut=True)
