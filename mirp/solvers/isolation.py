"""Runs a method in a process of its own.

On a large model a solver can overrun its time limit by minutes, and ignore Ctrl-C. A process can
be ended, and the plans that it has sent are safe.
"""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil

from mirp.core.errors import InputError
from mirp.core.startup import TUNE
from mirp.solvers.run import OutOfTime, Run

BUNDLED_SOLVERS = ("highs", "glpk")
GRACE_SECONDS = 1.0
HANDOVER_SECONDS = 4.0  # for any other solver, which gives its plan only as it stops
REUSABLE_BYTES = 400e6
LIMITS = (
    "seed",
    "workers",
    "solver",
    "iterations",
    "started",
    "scaling",
    "absolute_gap",
    "reference",
)

_spares: dict[Any, "Child"] = {}
_serving = threading.Event()


def run_isolated(
    method: Callable[..., Any], run: Run, grace: float = GRACE_SECONDS, **options: Any
) -> Any:
    """What the method returns, or None if it is ended, `grace` seconds after the run's deadline."""
    spare = _spares.pop(_place(run), None)
    child = spare or Child(run.solver)
    try:
        answer = child.call(method, run, grace, options)
    except BaseException:
        child.close()
        raise
    if spare and not child.closed:
        _spares[_place(run)] = child
    else:
        child.close()
    return answer


@contextlib.contextmanager
def standing_by(
    load: Callable[..., Any], run: Run, stays: bool = False, **options: Any
) -> Iterator[None]:
    """Has a process ready for `run_isolated`, with its code loaded, however long that takes.

    One that `stays` serves the next run too, which saves a study seconds on each.
    """
    place = _place(run)
    stays = stays or place in _spares
    if place not in _spares:
        _spares[place] = Child(run.solver)
    try:
        loading = Run(run.instance, solver=run.solver, interrupted=run.interrupted)
        run_isolated(load, loading, **options)
        yield
    finally:
        if not stays and (child := _spares.pop(place, None)):
            child.close()


def dismiss_spares(but_for: Run | None = None) -> None:
    """Ends the processes that have stayed, except a live one that can serve this run."""
    for place, child in list(_spares.items()):
        if not (but_for and place == _place(but_for) and child.is_reusable()):
            _spares.pop(place).close()


def _place(run: Run) -> Any:
    """A process is made for one solver, and keeps the cores of the thread that starts it."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return run.solver, frozenset(cores)


def is_child() -> bool:
    return _serving.is_set()


class Child:
    """The parent's side. An outside solver gets a folder for its files, and a file there says stop."""

    def __init__(self, solver: str) -> None:
        self.folder = "" if solver in BUNDLED_SOLVERS else tempfile.mkdtemp(prefix="mirp-")
        self.closed = False
        path = str(Path(__file__).parents[2])
        boot = (
            f"import sys; sys.path.append({path!r}); {TUNE}; from {__name__} import serve; serve()"
        )
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", boot, str(os.getpid()), self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment | ({"TMPDIR": self.folder} if self.folder else {}),
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self.messages: queue.Queue[tuple[str, Any]] = queue.Queue()
        self.listener = threading.Thread(target=self._listen, daemon=True)
        self.listener.start()

    def call(
        self, method: Callable[..., Any], run: Run, grace: float, options: dict[str, Any]
    ) -> Any:
        limits = {name: getattr(run, name) for name in LIMITS}
        limits["deadline"] = run.deadline - (not grace) * 0.3
        with contextlib.suppress(OSError):  # the listener reports its death
            pickle.dump((method, run.instance, limits, run.best.plan, options), self.process.stdin)
            self.process.stdin.flush()
        handlers: dict[str, Callable[[Any], Any]] = {
            "plan": run.offer,
            "bound": run.prove,
            "note": run.note,
            "refusal": run.refuse,
            "details": lambda facts: run.detail(**facts),
        }
        for kind, value in self._messages(run, grace):
            if kind == "done":
                return value
            if kind == "error":
                raise value
            if kind in handlers:
                handlers[kind](value)
            elif not self.closed:
                run.note("The solver's process ended early, most likely for lack of memory.")
                self.close()
        return None

    def is_reusable(self) -> bool:
        """Not if it holds the memory of a large model, which would count against the next run."""
        if self.closed or self.process.poll() is not None:
            return False
        return psutil.Process(self.process.pid).memory_info().rss < REUSABLE_BYTES

    def _messages(self, run: Run, grace: float) -> Iterator[tuple[str, Any]]:
        """Ends the process when its time is up, and still gives all that it had sent."""
        end = run.deadline + (HANDOVER_SECONDS if self.folder and grace else grace)
        while time.monotonic() < end and not self.closed:
            with contextlib.suppress(queue.Empty):
                yield self.messages.get(timeout=0.05)
            if run.proved and not grace:
                break
            if run.interrupted.is_set() and not self.closed:
                if not self.folder:
                    break
                Path(self.folder, "stop").touch()
                end = min(end, time.monotonic() + HANDOVER_SECONDS)
        self.close()
        while not self.messages.empty():
            yield self.messages.get()

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self.messages.put(pickle.load(self.process.stdout))
        self.messages.put(("died", None))

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        _kill_group(self.process.pid)
        self.process.wait()
        self.listener.join()
        self.process.stdout.close()
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


def kill_tree(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in (*root.children(recursive=True), root):
            with contextlib.suppress(psutil.Error):
                process.kill()


def _kill_group(leader: int) -> None:
    """A group also holds the programs whose parent has died."""
    if sys.platform == "win32":
        kill_tree(leader)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def serve() -> None:
    """The child's side. Its standard output is the channel, so solvers' printing goes nowhere."""
    _serving.set()
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    lock, stop = threading.Lock(), threading.Event()

    def send(kind: str, value: Any) -> None:
        with lock:
            channel.write(pickle.dumps((kind, value)))
            channel.flush()

    threading.Thread(target=_follow_parent, args=(int(sys.argv[1]), sys.argv[2], stop)).start()
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):  # the parent has gone
        while True:
            method, instance, limits, start, options = pickle.load(sys.stdin.buffer)
            run = Run(instance, **limits, interrupted=stop)
            if start is not None:
                run.offer(start)
            run.listener = send
            try:
                send("done", method(instance, run, **options))
            except OutOfTime:
                send("done", None)
            except InputError as error:
                send("error", InputError(str(error)))
            except Exception:
                send("error", RuntimeError(traceback.format_exc()))


def _follow_parent(pid: int, folder: str, stop: threading.Event) -> None:
    """Polls, since on Windows a thread that waits on standard input deadlocks the import of SciPy."""
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(pid)
        while threading.main_thread().is_alive() and parent.status() != psutil.STATUS_ZOMBIE:
            if folder and Path(folder, "stop").exists():
                stop.set()
            time.sleep(0.05)
    if folder:
        shutil.rmtree(folder, ignore_errors=True)
    _kill_group(os.getpid())
