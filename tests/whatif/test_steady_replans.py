"""Priced changes, vessels at sea, dates, and last week's plan in this week's tables."""

import random
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from cases import feasible_plans, full_cargo_case, shuttle

import mirp
from mirp import Call, Instance, Leg, Order, Plan, Port, Tank, Vessel, charts, whatif
from mirp.solvers.run import Reference

BY_MIP_OR_SEARCH = pytest.mark.parametrize("limits", [{}, {"iterations": 20_000, "workers": 1}])
MARCH = date(2027, 3, 1)
LATE_TRIP = Plan([Call("V", "A", 0, 50), Call("V", "B", 5, 50)])


def thirsty(**changes):
    """B loses 10 for each day from day 3."""
    return shuttle(tanks_1={"initial": 15, "breach": "lost", "penalty": 2}, **changes)


@BY_MIP_OR_SEARCH
def test_with_no_event_a_change_must_pay_its_price(limits):
    instance = thirsty(
        horizon=7, ports_0={"fee": 0}, legs_0={"cost": 0}, start_date=MARCH, repeat_calls=False
    )
    kept, moved = (whatif.replan(instance, LATE_TRIP, change_price=p, **limits) for p in (21, 19))
    assert (kept.cost, kept.objective, kept.details["changes"]) == (27, 27, 0)
    assert (moved.cost, moved.objective, moved.details["change_charge"]) == (7, 26, 19)
    before = mirp.Result(instance, "feasible", LATE_TRIP)
    assert whatif.changes_in_words(before, moved) == ["V: B, moved from 6 to 4 March"]
    free = whatif.replan(instance, LATE_TRIP, change_price=21, priced_until="2027-03-03", **limits)
    assert (free.objective, whatif.changes_in_words(before, free)) == (7, [])


@pytest.mark.parametrize("seed", range(3))
def test_a_priced_replan_equals_brute_force(seed):
    instance = full_cargo_case(seed, horizon=5)
    plans = list(feasible_plans(instance))
    old = random.Random(seed).choice(plans)[0]
    reference = Reference(frozenset(call[:3] for call in old.rows), 6.0)
    best = min(verdict.cost + reference.charge(plan) for plan, verdict in plans)
    result = whatif.replan(instance, old, change_price=6, workers=1)
    assert result.objective == pytest.approx(best)
    before = mirp.Result(instance, "feasible", old)
    assert len(whatif.changes_in_words(before, result)) == result.details["changes"]


def test_a_small_price_gives_no_worse_a_plan_than_a_free_replan():
    instance, limits = mirp.read("atlantic-ammonia", 90), {"iterations": 30_000, "workers": 1}
    old = mirp.solve(instance, **limits).plan
    changed = whatif.lose_vessel(instance, "Example One", 30)
    free, priced = (whatif.replan(changed, old, 30, change_price=p, **limits) for p in (0, 20))
    assert priced.objective <= free.cost + 20 * free.details["changes"] + 1e-6


def at_sea(**west):
    """On day 2 the vessel is bound for East, which closes, and West begins to use more."""
    tanks = [
        Tank("S", "supply", initial=50),
        Tank("East", "demand"),
        Tank("West", "demand", **west),
    ]
    instance = Instance(
        12, [Port("S"), Port("East"), Port("West")], tanks, [Vessel("V", 10, "S")],
        [Leg("S", "East", 4, 1), Leg("S", "West", 4, 1), Leg("East", "West", 2, 1)],
        repeat_calls=False,
    )  # fmt: skip
    instance = whatif.change_tank(instance, "West", from_day=9, rate=2)
    plan = Plan([Call("V", "S", 0, 10), Call("V", "East", 4, 10)])
    return whatif.close_port(instance, "East", 2, 11), plan


@BY_MIP_OR_SEARCH
def test_a_vessel_at_sea_diverts_only_if_it_may(limits):
    def ports(case, **divert):
        result = whatif.replan(*case, 2, **divert, **limits)
        return result.plan and [call.port for call in result.plan.rows]

    soft, hard = at_sea(breach="lost", penalty=9), at_sea()
    assert ports(soft) == ports(soft, divert=False) == ["S"]
    assert ports(soft, divert=True) == ports(hard) == ["S", "West"]
    assert ports(hard, divert=False) is None


def test_changes_in_words_and_in_a_chart():
    instance = shuttle(start_date=date(2027, 2, 25))
    old = mirp.Result(instance, "feasible", Plan([Call("V", "A", 0, 5), Call("V", "B", 3, 5)]))
    new = mirp.Result(instance, "feasible", Plan([Call("V", "B", 4, 5), Call("V", "B", 11, 5)]))
    words = ["V: A on 25 February, dropped", "V: B, moved from 28 February to 1 March"]
    assert whatif.changes_in_words(old, new) == [*words, "V: B on 8 March, added"]
    assert all(line in charts.changes(old, new).to_json() for line in words)
    undated = replace(new, instance=shuttle())
    assert whatif.changes_in_words(old, undated)[1] == "V: B, moved from day 3 to day 4"


@pytest.mark.parametrize("day", [date(2027, 3, 3), pd.Timestamp("2027-03-03"), "3 March 2027", "2"])
def test_dates_work_wherever_days_do(day):
    instance = thirsty(start_date=MARCH)
    for event in (
        lambda day: whatif.lose_vessel(instance, "V", day),
        lambda day: whatif.delay_vessel(instance, LATE_TRIP, "V", 2, day),
        lambda day: whatif.close_port(instance, "B", day, day),
        lambda day: whatif.change_tank(instance, "B", from_day=day, rate=1),
        lambda day: whatif.replan(instance, LATE_TRIP, day, iterations=1).options["from_day"],
    ):
        assert event(day) == event(2)


def test_a_bad_date_gets_its_remedy():
    with pytest.raises(mirp.InputError, match="no start_date"):
        whatif.lose_vessel(shuttle(), "V", MARCH)
    with pytest.raises(mirp.InputError, match="Give 0 to 11, or 2027-03-01 to 2027-03-12"):
        whatif.lose_vessel(shuttle(start_date=MARCH), "V", "2027-04-01")


@pytest.mark.parametrize("name", ["result", "result.xlsx"])
def test_an_old_plan_is_shifted_by_its_start_date(tmp_path, name):
    mirp.write(mirp.Result(thirsty(start_date=MARCH), "feasible", LATE_TRIP), tmp_path / name)
    now = thirsty(start_date=date(2027, 3, 3), vessels=[Vessel("V", 50, "B", 1, cargo=50)])
    old = whatif.read_old_plan(tmp_path / name, now)
    assert old.plan == Plan([Call("V", "B", 3, 50)])
    assert old.details == {"days_later": 2, "last_day": 9}
    with pytest.raises(mirp.InputError, match="begins 1 days after the instance"):
        whatif.read_old_plan(tmp_path / name, thirsty(start_date=date(2027, 2, 28)))


def test_a_bare_table_of_calls_needs_to_be_told_its_age(tmp_path):
    mirp.write(LATE_TRIP, path := tmp_path / "calls.csv")
    now = thirsty(vessels=[Vessel("V", 50, "B", 1, cargo=50)])
    assert whatif.read_old_plan(path, now, 2).plan == Plan([Call("V", "B", 3, 50)])
    with pytest.warns(mirp.InputWarning, match="say by how many days"):
        whatif.read_old_plan(path, now)


def test_a_replan_keeps_firm_orders_and_closing_stocks():
    instance = shuttle(tanks_1={"closing_stock": 20}, orders=[Order("B", 4, 7, 30)])
    closed = whatif.close_port(instance, "B", 4, 6)
    result = whatif.replan(closed, LATE_TRIP, 1, change_price=1)
    assert [call.day for call in result.plan.rows] == [0, 7]
    assert result.stocks["stock"].iloc[-1] >= 20
    assert whatif.replan(whatif.close_port(instance, "B", 4, 7), LATE_TRIP, 1).plan is None
