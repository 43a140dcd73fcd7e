from math import inf

import numpy as np
import pytest
from cases import full_cargo_case

import mirp
from mirp.lng.cargo_model import CargoModel
from mirp.lng.excerpt import Excerpt
from mirp.lng.lng_search import LEAN
from mirp.lng.losses import lost_by
from mirp.lng.ship_pairs import _replan
from mirp.lng.shipping import Build
from mirp.lng.visit_model import VisitModel
from mirp.search.lists.voyage_lists import greedy_plan
from mirp.solvers import cpsat
from mirp.solvers.run import Run


def cut(instance, seed, length):
    random, plan = np.random.default_rng(seed), greedy_plan(instance)
    first = int(random.integers(0, instance.horizon - length // 2))
    ships = list(random.permutation(list(instance.vessel))[:2])
    return plan, Excerpt(instance, plan, ships, range(first, first + length))


def best_by(kind, excerpt):
    built = kind(excerpt.instance, Build(stock="daily", excerpt=excerpt))
    run = Run(excerpt.instance, own_objective=True)
    assert cpsat.search(built, run, built.model, **LEAN).finished
    assert run.cost == pytest.approx(excerpt.cost(run.plan), abs=1e-3)
    return run.plan


@pytest.mark.parametrize("seed", range(8))
def test_an_excerpt_saves_what_the_whole_plan_saves(seed, monkeypatch):
    monkeypatch.setattr("mirp.lng.excerpt.PRICE_OF_A_LATER_LOSS", 1)
    instance = mirp.generate("lng", "tiny", seed, 30, tight=True)
    plan, excerpt = cut(instance, seed, 10)
    assert excerpt.merged(excerpt.plan) == plan
    wholes = [excerpt.merged(best_by(kind, excerpt)) for kind in (VisitModel, CargoModel)]
    verdicts = [mirp.check(instance, p) for p in (*wholes, _replan(excerpt, Run(instance)))]
    saved = excerpt.cost(excerpt.plan) - excerpt.cost(best_by(VisitModel, excerpt))
    assert all(verdict.feasible for verdict in verdicts)
    assert [v.cost for v in verdicts] == pytest.approx(
        [mirp.check(instance, plan).cost - saved] * 3
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_models_agree_on_an_excerpt_with_costs(seed):
    instance = full_cargo_case(seed, horizon=16)
    plan, excerpt = cut(instance, seed, 6)
    if not mirp.check(instance, plan).feasible:
        pytest.skip("the greedy plan breaks a rule")
    plans = [excerpt.merged(best_by(VisitModel, excerpt)), _replan(excerpt, Run(instance))]
    if not (instance.early_finish_reward or instance.attempt_cost):
        plans.append(excerpt.merged(best_by(CargoModel, excerpt)))
    assert all(mirp.check(instance, found).feasible for found in plans)
    days = range(excerpt.origin + excerpt.days.start, excerpt.stop)
    again = [Excerpt(instance, found, excerpt.instance.vessel, days) for found in plans]
    costs = [each.cost(each.plan) for each in again]
    assert costs == pytest.approx([costs[0]] * len(costs), abs=1e-3)
    assert costs[0] <= excerpt.cost(excerpt.plan) + 1e-3 < inf


def test_the_quick_losses_are_the_checkers():
    instance = mirp.generate("lng", "P2", 1, 90, tight=True)
    plan = greedy_plan(instance)
    stocks, lost = mirp.check(instance, plan).stocks, lost_by(instance, plan.rows)
    assert sum(by_day[-1] for by_day in lost.values()) > 0
    for port, days in stocks.groupby("port"):
        assert lost[port] == pytest.approx((days["shortage"] + days["excess"]).cumsum().to_numpy())
