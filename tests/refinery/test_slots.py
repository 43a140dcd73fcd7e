import random
from functools import partial

import numpy as np
import pytest
from strategies import mixed_case

import mirp
from mirp.refinery import cp_lp, slot_cp, slot_mip, slot_search
from mirp.refinery.rule_of_thumb import serve_lowest_stocks
from mirp.refinery.slot_stocks import penalties_of, pressures_after, spells
from mirp.refinery.voyage_model import voyage_grid
from mirp.refinery.voyage_slots import Slots
from mirp.solvers.run import Run
from mirp.solvers.scaling import scale


def replanner(model, instance):
    on_the_grid = {"cp": slot_cp.replan, "cp-lp": cp_lp._replan}.get(model)
    return partial(on_the_grid, voyage_grid(instance)) if on_the_grid else slot_mip.replan


def started(instance):
    run = Run(instance, iterations=200)
    run.offer(mirp.Plan(), may_break_rules=True)
    return run


@pytest.mark.parametrize("model", ["mip", "cp", "cp-lp"])
def test_slots_alone_come_near_the_optimum(model):
    instance = mirp.generate("refinery", "tiny", 1)
    run = started(instance)
    slot_search.SlotSearch(run, replanner(model, instance)).descend()
    assert run.cost <= 1.5 * mirp.solve(instance, "cp-voyage").cost


@pytest.mark.parametrize("seed", range(12))
def test_both_models_keep_any_mix_of_rules_and_agree_on_a_slot(seed, monkeypatch):
    instance = scale(mixed_case(random.Random(seed), "voyage-search")).instance
    monkeypatch.setitem(slot_mip.HIGHS_OPTIONS, "mip_rel_gap", 0)
    monkeypatch.setitem(slot_cp.PARAMETERS, "relative_gap_limit", 0)
    run, ship = started(instance), instance.vessels[0]
    run.iterations = 10_000
    slots = Slots(instance, mirp.Plan(), np.random.default_rng(0))
    slot = slots.new_voyage(ship, ship.start_day, is_last=True) or slots.quantities()
    mip, cp = (run.offer(replanner(model, instance)(run, slot)) for model in ("mip", "cp"))
    assert mip == pytest.approx(cp, rel=0.05)


@pytest.mark.parametrize("model", ["mip", "cp"])
@pytest.mark.parametrize("pin_quantities", [True, False])
def test_pinned_voyages_stay(model, pin_quantities):
    instance = mirp.generate("refinery", "tiny", 1, 12)
    run = started(instance)
    run.offer(mirp.Plan(serve_lowest_stocks(instance)))
    pinned = Slots(instance, run.plan, None).voyages[0]
    search = slot_search.SlotSearch(run, replanner(model, instance), pinned, pin_quantities)
    search.descend()
    fields = None if pin_quantities else 3
    assert {call[:fields] for call in pinned} <= {call[:fields] for call in search.plan.rows}


def test_charges_price_a_small_backlog_exactly_and_a_deep_one_nearly():
    instance = mirp.generate("refinery", "S1", 1)
    tank = instance.tanks[-1]
    key = tank.port, tank.product
    pressure = pressures_after(instance, [])[key]
    (spell,) = spells(tank, pressure, instance.penalties(tank), [0])
    lack = (pressure.level - pressure.span)[-1]
    for brought, tolerance in ((lack, 0), (lack - 5, 1e-9), (lack / 2, 0.05), (0, 1e-9)):
        call = mirp.Call("Ship 1", tank.port, 0, brought, tank.product)
        charged = sum(price * max(0, due - brought) for due, price in spell.charges)
        assert charged == pytest.approx(penalties_of(instance, [call])[key].sum(), rel=tolerance)


def test_the_lp_keeps_the_calls_and_improves_their_quantities():
    instance = mirp.generate("refinery", "S1", 1, tight=True)
    rule = mirp.solve(instance, "rule-of-thumb")
    halved = mirp.Plan(call._replace(quantity=call.quantity / 2) for call in rule.plan.rows)
    verdict = mirp.check(instance, plan := cp_lp.with_best_quantities(started(instance), halved))
    assert {call[:3] for call in plan.rows} == {call[:3] for call in halved.rows}
    assert verdict.feasible
    assert verdict.cost <= rule.cost + 1e-3 < mirp.check(instance, halved).cost


def test_a_large_case_is_planned_by_slots_alone(monkeypatch):
    monkeypatch.setattr(slot_search, "SMALL_MODEL", 0)
    monkeypatch.setattr(slot_search, "LARGE_MODEL", 0)
    instance = mirp.generate("refinery", "tiny", 1)
    for method in ("mip-voyage", "cp-voyage", "cp-lp"):
        result = mirp.solve(instance, method, iterations=100)
        assert (result.status, result.bound) == ("feasible", None)
        assert result.cost < mirp.check(instance, mirp.Plan()).cost / 2


@pytest.mark.parametrize("look_ahead", [True, False])
def test_a_small_window_has_the_neighbourhoods_of_its_control(look_ahead, monkeypatch):
    instance, searched = mirp.generate("refinery", "tiny", 1, 6), []
    monkeypatch.setattr(slot_search, "SMALL_MODEL", slot_search._size(instance) - 1)
    monkeypatch.setattr(slot_search.SlotSearch, "descend", lambda search: searched.append(search))
    result = mirp.solve(instance, "rolling-cp", iterations=1, window=5, look_ahead=look_ahead)
    assert len(searched) == len(result.details["iterations"]) == 2


@pytest.mark.parametrize("seed", range(40))
def test_the_rule_of_thumb_keeps_any_mix_of_rules(seed):
    instance = mixed_case(random.Random(seed), "rule-of-thumb")
    assert mirp.check(instance, mirp.Plan(serve_lowest_stocks(instance))).feasible


def test_the_rule_of_thumb_prevents_nearly_all_backlog():
    instance = mirp.generate("refinery", "L1", 1, tight=True)
    idle = mirp.check(instance, mirp.Plan()).cost
    assert mirp.solve(instance, "rule-of-thumb").cost < idle / 100
