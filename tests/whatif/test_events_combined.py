"""Events and replanning leave the past alone, in any combination."""

import contextlib
import random
from dataclasses import replace
from math import inf

import pytest
from strategies import in_other_units, mixed_case

import mirp
from mirp import Call, Compartment, Instance, Leg, Outage, Plan, Port, Tank, Vessel, whatif

BY_MIP_OR_SEARCH = pytest.mark.parametrize("limits", [{}, {"iterations": 20_000}])


def town(port, initial, capacity=inf):
    return Tank(port, "demand", capacity, initial, 1, breach="lost", penalty=10)


def plan_of(*calls):
    return Plan(Call(*call) for call in calls)


def spells(result, vessel):
    own = result.verdict.activities.query("vessel == @vessel")
    return list(own[["activity", "start", "end", "port"]].itertuples(index=False, name=None))


def docked():
    instance = Instance(
        9, [Port("S"), Port("D1"), Port("D2")],
        [Tank("S", "supply", initial=50), town("D1", 1), town("D2", 5)],
        [Vessel("V", 20, "S", round_trip=True)], [Leg("S", "D1", 1, 7), Leg("S", "D2", 1, 7)],
        outages=[Outage("V", 3, 4)],
    )  # fmt: skip
    return instance, plan_of(("V", "S", 0, 12), ("V", "D1", 1, 8), ("V", "D2", 5, 4))


@BY_MIP_OR_SEARCH
def test_a_vessel_lost_after_its_outage_has_still_been_home(limits):
    instance, plan = docked()
    result = whatif.replan(whatif.lose_vessel(instance, "V", 8), plan, 8, **limits)
    assert (result.plan, result.cost) == (plan, 28)


def test_a_lost_vessel_owes_no_return_and_no_later_outage():
    instance, plan = docked()
    result = whatif.replan(whatif.lose_vessel(instance, "V", 1), plan, 1)
    assert (result.costs["sailing"], result.instance.outages) == (0, ())
    assert spells(result, "V") == [("loading", 0, 1, "S")]


@BY_MIP_OR_SEARCH
def test_a_vessel_may_be_lost_part_laden(limits):
    instance = Instance(
        8, [Port("S"), Port("D1", region="R"), Port("D2", region="R")],
        [Tank("S", "supply", initial=50), town("D1", 1, 5), town("D2", 2, 5)],
        [Vessel("V", 10, "S")], [Leg("S", "D1", 1, 1), Leg("D1", "D2", 1, 1)],
        full_between_regions=True,
    )  # fmt: skip
    plan = plan_of(("V", "S", 0, 10), ("V", "D1", 1, 5), ("V", "D2", 2, 5))
    assert whatif.replan(whatif.lose_vessel(instance, "V", 2), plan, 2, **limits).cost == 81


def slow_port(*spares):
    instance = Instance(
        10, [Port("S"), Port("D", operating_days=3)], [Tank("S", "supply", initial=50), town("D", 7)],
        [Vessel("A", 10, "S", cargo=10), *spares], [Leg("S", "D", 5, 1)],
    )  # fmt: skip
    return instance, plan_of(("A", "D", 7, 10))


@BY_MIP_OR_SEARCH
def test_a_spare_cannot_have_sailed_before_the_loss(limits):
    instance, plan = slow_port(Vessel("Spare", 10, "S", cargo=10, hire=5))
    result = whatif.replan(whatif.lose_vessel(instance, "A", 7), plan, 7, **limits)
    assert (result.plan.rows, result.cost) == ((), 30)


@BY_MIP_OR_SEARCH
def test_replanning_with_no_vessel_left(limits):
    instance, plan = slow_port()
    assert whatif.replan(whatif.lose_vessel(instance, "A", 0), plan, 0, **limits).cost == 30


@BY_MIP_OR_SEARCH
def test_a_call_under_way_goes_on_unless_an_event_breaks_it_off(limits):
    instance, plan = slow_port()
    assert whatif.replan(instance, plan, 6, **limits).plan == plan
    result = whatif.replan(whatif.close_port(instance, "D", 6, 6), plan, 6, **limits)
    assert [call.day for call in result.plan.rows] == [9]
    result = whatif.replan(
        whatif.change_tank(instance, "D", from_day=6, capacity=4), plan, 6, **limits
    )
    assert [call.day for call in result.plan.rows] == [8]


@BY_MIP_OR_SEARCH
def test_a_vessel_goes_on_from_the_port_at_which_it_was_waiting(limits):
    instance = Instance(
        16, [Port("S"), Port("East"), Port("West")],
        [Tank("S", "supply", initial=50), town("East", 14), town("West", 16)],
        [Vessel("V", 10, "S")], [Leg("S", "East", 2, 1), Leg("S", "West", 3, 1), Leg("East", "West", 5, 1)],
        penalty_discount=0.9,
    )  # fmt: skip
    plan = plan_of(("V", "S", 0, 10), ("V", "East", 14, 10))
    thirsty = whatif.change_tank(
        whatif.close_port(instance, "S", 6, 15), "West", from_day=6, rate=5
    )
    result = whatif.replan(thirsty, plan, 6, **limits)
    assert spells(result, "V")[:5] == [
        ("loading", 0, 1, "S"), ("laden", 1, 2, "East"), ("waiting", 2, 6, "East"),
        ("laden", 6, 10, "West"), ("discharging", 10, 11, "West"),
    ]  # fmt: skip
    assert "V had left S for East before day 6" in result.notes[0]


@BY_MIP_OR_SEARCH
def test_the_past_keeps_its_stowage(limits):
    holds = [Compartment("A", "fore", 5), Compartment("A", "aft", 5)]
    instance = replace(slow_port()[0], vessels=[Vessel("A", 10, "S")], compartments=holds)
    load = Call("A", "S", 0, 4, compartment="aft")
    first, second = whatif.replan(instance, Plan([load]), 3, **limits).plan.rows
    assert (first, second.port, second.compartment) == (load, "D", "aft")


def with_events(instance, plan, day, draw):
    for _ in range(draw.randint(1, 3)):
        tank, days = draw.choice(instance.own_tanks), draw.randint(1, 3)
        name = draw.choice(list(instance.vessel) or [None])
        event = draw.choice(["lose", "lose", "delay", "close", "tank"] if name else ["close"])
        if event == "lose":
            instance = whatif.lose_vessel(instance, name, day)
        elif event == "delay":
            instance = whatif.delay_vessel(instance, plan, name, days, day)
        elif event == "close":
            instance = whatif.close_port(instance, tank.port, day, day + days)
        else:
            change = {draw.choice(["rate", "capacity", "revenue"]): draw.choice([0.8, 1.5])}
            with contextlib.suppress(mirp.InputError):  # a capacity below the minimum or the stock
                instance = whatif.change_tank(
                    instance, tank.port, tank.product, day, factor=True, **change
                )
    return instance


def doings(verdict, day):
    """Where each vessel is sailing to, and where it is at work in a call that has ended, before the day."""
    return {
        (s.vessel, s.start, s.origin, s.port)
        for s in verdict.activities.itertuples()
        if (s.start < day if s.origin != s.port else s.end <= day)
        and s.activity not in ("waiting", "outage")
    }


def stocks_before(verdict, day, instance):
    # A daily limit on losses brings them forward, so there the past depends on the future.
    ports = [tank.port for tank in instance.tanks if tank.daily_loss_share < inf]
    stocks = verdict.stocks
    return (
        stocks[(stocks["day"] < day) & ~stocks["port"].isin(ports)].iloc[:, 3:].to_numpy().ravel()
    )


def replanned_at_random(seed):
    """Asserts the properties on one random case, and returns whether a new plan came of it."""
    draw = random.Random(seed)
    instance = in_other_units(mixed_case(draw), draw)[0]
    old = mirp.solve(instance, iterations=3000, workers=1)
    if not (old.plan and old.plan.rows):
        return False
    day = draw.randrange(1, instance.horizon)
    changed = with_events(instance, old.plan, day, draw)
    past = tuple(call for call in old.plan.rows if call.day < day)

    then = stocks_before(old.verdict, day, instance)
    assert stocks_before(mirp.check(changed, Plan(past)), day, instance) == pytest.approx(then)
    all_lost = changed
    for name in changed.vessel:
        all_lost = whatif.lose_vessel(all_lost, name, day)
    ashore = {"overflow", "stock_out", "daily_loss_share", "total_loss_limit"}
    ashore |= {"order", "closing_stock"}
    assert {rule for rule, _ in mirp.check(all_lost, Plan(past)).violations} <= ashore

    limits = {"iterations": 3000} if seed % 2 else {}
    assert whatif.replan(
        instance, old.plan, day, workers=1, **limits
    ).cost <= old.cost + 1e-6 * abs(old.cost)
    new = whatif.replan(changed, old.plan, day, workers=1, **limits)
    if new.plan is None:
        return False
    assert new.verdict.feasible
    assert tuple(call for call in new.plan.rows if call.day < day) == past
    assert stocks_before(new.verdict, day, instance) == pytest.approx(then)
    differing = doings(new.verdict, day) ^ doings(old.verdict, day)
    for name, _, _, port in differing:  # but for the way home of a vessel that is lost
        assert changed.vessel[name].lost_day is not None and port == changed.vessel[name].start_port
    for name, own in new.verdict.activities.query("activity != 'outage'").groupby("vessel"):
        assert (own["start"].to_numpy()[1:] >= own["end"].to_numpy()[:-1]).all()
        assert list(own["origin"]) == [changed.vessel[name].start_port, *own["port"][:-1]]
        assert own["end"].max() <= (changed.vessel[name].lost_day or inf)
    return True


def test_random_events_and_replanning_leave_the_past_alone():
    assert sum(map(replanned_at_random, range(30))) >= 10
