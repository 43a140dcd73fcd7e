import contextlib
import math
import os
import random
import shutil
import tempfile
import threading
from types import SimpleNamespace

import psutil
import pyomo.environ as pyo
import pytest
from cases import any_rules_case, full_cargo_case, shuttle

import mirp
from mirp.arcflow.arcflow_model import ArcFlow
from mirp.solvers import glpk, named
from mirp.solvers.mip_solvers import solve_model
from mirp.solvers.run import Run


def program(name):
    return pytest.param(
        name, marks=pytest.mark.skipif(not shutil.which(name), reason="not installed")
    )


def solve_here(model, run):
    """The objectives of the solutions, and the last bound."""
    costs, bounds = [], [-math.inf]

    def found(value):
        for variable in model.component_data_objects(pyo.Var):
            variable.set_value(value(variable), skip_validation=True)
        costs.append(pyo.value(model.cost))
        return True

    solve_model(model, run, found, bounds.append)
    return costs, max(bounds)


def endless_model():
    """A market split: any choice is a solution, and no solver proves the best (Cornuéjols and Dawande)."""
    draw, model = random.Random(0), pyo.ConcreteModel()
    model.x, model.miss = pyo.Var(range(60), domain=pyo.Binary), pyo.Var(range(7), bounds=(0, None))
    model.rows = pyo.ConstraintList()
    for miss in model.miss.values():
        weights = [draw.randint(0, 99) for _ in model.x]
        model.rows.add(
            sum(w * model.x[j] for j, w in enumerate(weights)) + miss == sum(weights) // 2
        )
    model.cost = pyo.Objective(expr=sum(model.miss.values()) + 7)
    return model


@pytest.fixture
def leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("solver", ["glpk", program("cbc"), program("glpsol")])
def test_a_solver_proves_what_highs_proves(solver, leaves_nothing):
    statuses = set()
    instances = [full_cargo_case(1), *(any_rules_case(n).with_horizon(3) for n in range(6))]
    instances += [shuttle(tanks_1={"rate": 30}), shuttle(lot_size=45, tanks_1={"capacity": 41})]
    for instance in instances:
        model = ArcFlow(instance).model
        expected = solve_here(model, Run(instance))[1]
        costs, bound = solve_here(model, Run(instance, solver=solver))
        assert bound == pytest.approx(expected, abs=1e-3)
        assert min(costs, default=math.inf) == pytest.approx(expected, abs=1e-3)
        statuses.add(expected == math.inf)
    assert statuses == {True, False}


@pytest.mark.parametrize("solver", ["glpk", program("cbc")])
def test_iterations_alone_end_a_search_with_no_false_proof(solver, leaves_nothing):
    costs, bound = solve_here(endless_model(), Run(None, solver=solver, iterations=300))
    assert bound < 8 < min(costs)


@pytest.mark.parametrize("solver", [program("glpsol")])
def test_a_solver_with_no_limit_at_all_is_refused(solver):
    with pytest.raises(mirp.InputError, match="Give a time limit"):
        solve_here(endless_model(), Run(None, solver=solver, iterations=300))


def test_glpk_hands_over_each_plan_and_stops_when_the_run_is_over():
    run, seen = Run(None, solver="glpk"), []

    def found(value):
        seen.append(value)
        run.interrupted.set()
        return True

    solve_model(endless_model(), run, found, lambda bound: None)
    assert len(seen) == 1


def test_an_error_in_glpks_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve_model(endless_model(), Run(None, solver="glpk"), lambda value: 1 / 0, float)


def test_an_lp_that_glpk_did_not_finish_proves_nothing():
    run = Run(instance := full_cargo_case(1), deadline=0, solver="glpk")
    assert solve_here(ArcFlow(instance).model, run) == ([], -math.inf)


def test_glpks_lp_is_solved_in_stretches(monkeypatch):
    model = ArcFlow(instance := full_cargo_case(1)).model
    whole = solve_here(model, Run(instance, solver="glpk"))[1]
    monkeypatch.setattr(glpk, "PIVOTS_AT_A_TIME", 2)
    assert solve_here(model, Run(instance, solver="glpk"))[1] == pytest.approx(whole)


@pytest.mark.parametrize("solver", [program("cbc"), program("glpsol"), "appsi_highs"])
def test_a_named_solver_stops_when_the_run_is_over(solver, leaves_nothing, monkeypatch):
    monkeypatch.setattr(named.isolation, "HANDOVER_SECONDS", 0.1)
    run, before = Run(None, solver=solver), set(psutil.Process().children())

    def interrupt_once_it_has_worked():
        while not run.interrupted.wait(0.05):
            for child in set(psutil.Process().children()) - before:
                with contextlib.suppress(psutil.Error):
                    if child.cpu_times().user > 0.5:
                        run.interrupted.set()

    threading.Thread(target=interrupt_once_it_has_worked, daemon=True).start()
    costs, bound = solve_here(endless_model(), run)
    assert bound < 8
    assert costs or solver != "cbc"


@pytest.mark.skipif(os.name != "posix" or not shutil.which("cbc"), reason="needs cbc and sh")
def test_a_solver_that_crashes_proves_nothing(leaves_nothing, monkeypatch):
    solver = named.named_solver("cbc")
    command = SimpleNamespace(
        cmd=["sh", "-c", "exit 9"], script=None, env=None, cwd=None, log_file=None
    )
    monkeypatch.setattr(solver, "create_command_line", lambda *_: command)
    monkeypatch.setattr(named, "named_solver", lambda name: solver)
    assert solve_here(endless_model(), run := Run(None, solver="cbc")) == ([], -math.inf)
    assert "cbc failed, which proves nothing" in run.best.notes[0]


def test_cbc_counts_elapsed_time():
    assert named._limits(Run(None, solver="cbc"), 9)["options"]["timeMode"] == "elapsed"


@pytest.mark.parametrize(
    ("ending", "claimed", "share_used", "believed"),
    [
        ("infeasible", None, 0.1, math.inf),
        ("infeasible", None, 1.0, -math.inf),
        ("optimal", 100, 0.9, 100),
        ("optimal", 100, 1.1, -math.inf),
        ("maxIterations", 100, 0.1, -math.inf),
        ("maxTimeLimit", 80, 1.0, pytest.approx(80, abs=0.01)),
    ],
)
def test_what_is_believed_of_a_solver_that_was_cut_short(ending, claimed, share_used, believed):
    results = SimpleNamespace(
        solver=SimpleNamespace(termination_condition=pyo.TerminationCondition[ending]),
        problem=SimpleNamespace(lower_bound=claimed),
    )
    assert named._believed_bound(results, 100, share_used) == believed
