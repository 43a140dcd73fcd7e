from dataclasses import replace

import pytest

import mirp
from mirp import Closure, Window
from mirp.refinery.round_trips import home_of
from mirp.refinery.voyage_search import search_voyages
from mirp.solvers.run import Run


@pytest.mark.parametrize("seed", range(2))
def test_voyages_wait_out_closures_and_take_one_window_each(seed, monkeypatch):
    monkeypatch.setattr("mirp.refinery.voyage_search.best_quantities", lambda *_: None)
    instance = mirp.generate("refinery", "M1", seed, 40)
    home = home_of(instance)
    port, other = [name for name in instance.port if name != home][:2]
    ruled = replace(
        instance,
        closures=[Closure(home, 0, 2), Closure(other, 5, 20), Closure(port, 10, 11)],
        windows=[Window(port, 9, 14), Window(port, 0, 39), Window(port, 25, 26)],
    )
    search_voyages(run := Run(ruled, iterations=5000))
    assert run.refusals == []
    assert {home, port, other} <= {call.port for call in run.plan.rows}
    assert run.cost < mirp.check(ruled, mirp.Plan()).cost / 2
