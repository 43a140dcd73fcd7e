import pytest

import mirp
from mirp import Compartment, Instance, Leg, Port, Tank, Vessel
from mirp.refinery.voyage_search import search_voyages
from mirp.solvers.run import Run


@pytest.fixture(autouse=True)
def no_mending(monkeypatch):
    monkeypatch.setattr("mirp.refinery.voyage_search.best_quantities", lambda *_: None)


def test_urgent_products_trade_compartments_until_both_fit():
    # Largest first, x takes 70 and y 50. Then x takes 40, and one of them stays short.
    needs = {"x": 120, "y": 70}
    tanks = [Tank("A", "supply", initial=500, product=product) for product in needs]
    tanks += [
        Tank("B", "demand", 500, 0, (0, 0, need), product, breach="backlog", penalty=100)
        for product, need in needs.items()
    ]
    instance = Instance(
        3,
        [Port("A", arrive_empty=True), Port("B")],
        tanks,
        [Vessel("V", 190, "A", round_trip=True, ends_empty=True)],
        [Leg("A", "B", 1, 10)],
        compartments=[Compartment("V", f"C{size}", size) for size in (70, 50, 40, 30)],
        repeat_calls=False,
    )
    search_voyages(run := Run(instance, iterations=2000))
    assert run.cost == 20


def test_a_tight_large_case_gets_a_plan_with_no_penalty():
    instance = mirp.generate("refinery", "L8", 1, tight=True)
    search_voyages(run := Run(instance, iterations=150_000))
    costs = mirp.check(instance, run.plan).costs
    assert costs["shortage"] == costs["excess"] == 0
    assert run.cost < 4200
