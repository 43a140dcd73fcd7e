import itertools
import random
from dataclasses import replace

import pytest
from cases import shuttle
from strategies import mixed_case

import mirp
from mirp import Instance, Leg, Port, Tank, Vessel
from mirp.core.units import rescaled
from mirp.solving.diagnosis import priced_only
from mirp.whatif import fleet_size


def trade(*vessels):
    tanks = [
        Tank("A", "supply", initial=1000, full_cargo=True),
        Tank("B", "demand", 100, 20, 10, breach="lost", penalty=1, full_cargo=True),
    ]
    return Instance(12, [Port("A"), Port("B")], tanks, vessels, [Leg("A", "B", 2)])


SMALL, BIG = Vessel("Small", 10, "A"), Vessel("Big", 60, "A")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("unit", [1e-7, 1, 1e8])
def test_the_smallest_fleet_depends_on_neither_order_nor_unit(order, unit):
    sizing = mirp.size_fleet(rescaled(trade(*[SMALL, BIG][::order]), unit, 1), range(3))
    assert (sizing.smallest, sizing.one_fewer) == (1, "proved impossible")
    assert list(sizing.results[1].instance.vessel) == ["Big"]
    assert sizing.table["shortage"].tolist() == pytest.approx([100 * unit, 0, 0])


def test_a_search_finds_the_vessel_but_proves_nothing():
    fleet = [replace(SMALL, name="Tiny", capacity=5), SMALL, BIG]
    options = {"method": "call-search", "iterations": 5000, "workers": 1}
    assert mirp.size_fleet(trade(*fleet), **options).smallest == 1
    assert set(mirp.size_fleet(trade(*fleet[:2]), **options).table["no shortage"]) == {"not found"}


def test_a_vessel_that_must_call_can_bring_the_shortage_back():
    clumsy = Vessel("Clumsy", 95, "A", 9, cargo=95, ends_empty=True)
    sizing = mirp.size_fleet(trade(replace(BIG, capacity=40), clumsy, SMALL))
    for size, result in sizing.results.items():
        verdict = sizing.table.set_index("vessels").loc[size, "no shortage"]
        assert (verdict == "found") == avoids_shortage(result.instance)


def test_twenty_different_vessels_take_few_solves(monkeypatch):
    solves = []

    def counted(*arguments, **options):
        solves.append(1)
        return mirp.solve(*arguments, **options)

    monkeypatch.setattr(fleet_size, "solve", counted)
    fleet = [Vessel(f"V{n}", 2 + n / 4, "A") for n in range(18)]
    fleet += [Vessel("Stout", 25, "A"), Vessel("Sturdy", 26, "A")]
    sizing = mirp.size_fleet(trade(*fleet), [1, 2, 3], method="mip", workers=1)
    assert (sizing.smallest, sizing.one_fewer) == (2, "proved impossible")
    assert len(solves) <= 9


def test_ctrl_c_ends_the_sizing_and_leaves_no_proof_of_other_fleets(monkeypatch):
    def interrupted(*arguments, **options):
        return replace(mirp.solve(*arguments, **options), details={"stopped_by": "Ctrl-C"})

    monkeypatch.setattr(fleet_size, "solve", interrupted)
    sizing = mirp.size_fleet(trade(SMALL, BIG), method="mip")
    assert sizing.table["no shortage"].tolist() == ["not found"]


def avoids_shortage(fleet):
    only_shortage = priced_only(fleet, lambda tank: not tank.supplies and tank.breach != "hard")
    result = mirp.solve(only_shortage, "mip", workers=1)
    return result.plan is not None and result.cost < 1e-4


def sized_at_random(seed):
    draw = random.Random(seed)
    while len((instance := mixed_case(draw)).vessels) < 2:
        pass
    sizing = mirp.size_fleet(instance, method="mip", workers=1)
    for size, verdict in zip(sizing.table["vessels"], sizing.table["no shortage"], strict=True):
        fleets = map(instance.with_vessels, itertools.combinations(instance.vessels, size))
        assert verdict == ("found" if any(map(avoids_shortage, fleets)) else "proved impossible")
    return sizing.smallest


def test_each_verdict_holds_for_all_fleets_of_its_size():
    assert len(set(map(sized_at_random, range(6)))) > 1


def test_a_firm_order_sets_the_fleet_and_a_priced_closing_stock_does_not():
    instance = shuttle(
        tanks_0={"initial": 150},
        tanks_1={"capacity": 200, "closing_stock": 200, "closing_penalty": 1},
        ports_0={"berths": None},
        ports_1={"berths": None},
        orders=[mirp.Order("B", 3, 5, 80)],
    )
    sizing = mirp.size_fleet(instance, [1, 2], workers=1)
    assert (sizing.smallest, sizing.one_fewer) == (2, "proved impossible")
