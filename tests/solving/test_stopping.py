import contextlib
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from dataclasses import replace

import psutil
import pytest
from cases import full_cargo_case, shuttle

import mirp
from mirp.core.size import is_small
from mirp.solvers import isolation
from mirp.solvers.run import Run
from mirp.solving import dispatch

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@pytest.fixture
def signals():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("needs the main thread")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    yield
    signal.signal(signal.SIGINT, before)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def mid_size(seed=3):
    instance = full_cargo_case(seed, horizon=14, vessels=10)
    return replace(instance, vessels=[replace(v, must_call=False) for v in instance.vessels])


@pytest.mark.parametrize(
    ("method", "solver", "stop", "word"),
    [
        ("mip", "highs", signal.SIGTERM, "SIGTERM"),
        ("mip", "glpk", signal.SIGINT, "Ctrl-C"),
        ("cp-visit", "highs", signal.SIGTERM, "SIGTERM"),
    ],
)
def test_a_signal_leaves_the_best_plan_and_nothing_else(
    method, solver, stop, word, signals, tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    instance, before, seen = mid_size(), set(psutil.Process().children(recursive=True)), []
    idle = mirp.check(instance, mirp.Plan()).cost

    def stop_at_the_first_real_plan(run, plan, offer=Run.offer, **how):
        cost = offer(run, plan, **how)
        if run.in_currency(cost) < idle - 1 and not seen:
            seen.append(run.in_currency(cost))
            os.kill(os.getpid(), stop)
            run.interrupted.wait()
        return cost

    monkeypatch.setattr(Run, "offer", stop_at_the_first_real_plan)
    assert not is_small(instance)
    result = mirp.solve(instance, method, 3600, solver=solver, workers=1)
    assert result.cost <= seen[0] + 1e-6
    assert f"Stopped by {word}." in result.notes
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert set(psutil.Process().children(recursive=True)) <= before
    assert not list(tmp_path.iterdir())


def test_the_callers_handler_hears_of_sigterm_and_is_put_back(signals):
    def patient(instance, run):
        os.kill(os.getpid(), signal.SIGTERM)
        run.interrupted.wait()

    heard = []
    signal.signal(signal.SIGTERM, handler := lambda number, frame: heard.append(number))
    assert mirp.solve(shuttle(), patient).details["stopped_by"] == "SIGTERM"
    assert heard == [signal.SIGTERM]
    assert signal.getsignal(signal.SIGTERM) is handler


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs cbc")
def test_cbc_and_its_files_go_when_mirp_is_killed(tmp_path):
    script = "import mirp; mirp.solve(mirp.generate('lng', 'P1', 1, 90), 'mip', 3600, solver='cbc')"
    parent = psutil.Popen(
        [sys.executable, "-c", script], env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    family = []
    try:
        while not any("-solve" in command for _, command in family):
            assert parent.poll() is None
            time.sleep(0.05)
            with contextlib.suppress(psutil.Error):
                family = [(child, child.cmdline()) for child in parent.children(recursive=True)]
        assert list(tmp_path.iterdir())
    finally:
        parent.kill()
        parent.wait()

    def alive(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    give_up = time.monotonic() + 60
    while any(alive(process) for process, _ in family):
        assert time.monotonic() < give_up
        time.sleep(0.05)
    assert not list(tmp_path.iterdir())


def test_a_loaded_method_starts_no_process_on_the_clock(monkeypatch):
    instance = mid_size(seed=2)
    with dispatch.loaded("mip", instance, "highs"):
        monkeypatch.setattr(isolation, "Child", None)
        first = mirp.solve(instance, "mip", iterations=1, workers=1)
    with dispatch.loaded("mip", instance, "highs"):  # the process has stayed for the next run
        second = mirp.solve(instance, "mip", iterations=1, workers=1)
    (child,) = isolation._spares.values()
    isolation.dismiss_spares()
    assert child.process.poll() is not None
    assert first.details["variables"] and (first.plan, first.bound) == (second.plan, second.bound)
