"""Runs a method in a process of its own.

On a large model a solver can overrun its time limit by minutes, and ignore Ctrl-C. A process can
be ended, and the plans that it has sent are safe.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from mirp.core.errors import InputError
from mirp.solvers.run import OutOfTime, Run

GRACE_SECONDS = 1.0


def run_isolated(
    method: Callable[..., Any], run: Run, grace: float = GRACE_SECONDS, **options: Any
) -> None:
    """The process is ended `grace` seconds after the run's deadline, if it has not ended by itself."""
    package_parent = str(Path(__file__).parents[2])
    boot = f"import sys; sys.path.append({package_parent!r}); from {__name__} import serve; serve()"
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", boot],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # Ctrl-C is the parent's to handle
    )
    assert child.stdin and child.stdout
    messages: queue.Queue[tuple[str, Any]] = queue.Queue()
    listener = threading.Thread(target=_listen, args=(child.stdout, messages), daemon=True)
    listener.start()
    limits = {"seed": run.seed, "workers": run.workers, "solver": run.solver}
    limits |= {"iterations": run.iterations, "started": run.started, "scaling": run.scaling}
    limits["deadline"] = run.deadline - (not grace) * 0.3
    try:
        pickle.dump((method, run.instance, limits, run.best.plan, options), child.stdin)
        child.stdin.flush()
        _relay(messages, run, grace)
    finally:
        child.kill()
        child.wait()
        listener.join()
        child.stdout.close()
        with contextlib.suppress(OSError):
            child.stdin.close()


def _listen(stream: IO[bytes], messages: queue.Queue[tuple[str, Any]]) -> None:
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(("died", None))


def _relay(messages: queue.Queue[tuple[str, Any]], run: Run, grace: float) -> None:
    handlers: dict[str, Callable[[Any], Any]] = {
        "plan": run.offer,
        "bound": run.prove,
        "note": run.note,
        "refusal": run.refuse,
        "details": lambda facts: run.detail(**facts),
    }
    while True:
        try:
            kind, value = messages.get(timeout=0.05)
        except queue.Empty:
            if (
                run.interrupted.is_set()
                or time.monotonic() > run.deadline + grace
                or (run.proved and not grace)
            ):
                return
            continue
        if kind == "error":
            raise value
        if kind == "died":
            run.note("The solver's process ended early, most likely for lack of memory.")
        if kind not in handlers:
            return
        handlers[kind](value)


def serve() -> None:
    """The child's side. Its standard output is the channel, so solvers' printing goes nowhere."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    method, instance, limits, start, options = pickle.load(sys.stdin.buffer)
    lock = threading.Lock()

    def send(kind: str, value: Any) -> None:
        with lock:
            pickle.dump((kind, value), channel)
            channel.flush()

    def die_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()
    run = Run(instance, **limits)
    if start is not None:
        run.offer(start)
    run.listener = send
    try:
        with contextlib.suppress(OutOfTime):
            method(instance, run, **options)
        send("done", None)
    except InputError as error:
        send("error", InputError(str(error)))
    except Exception:
        send("error", RuntimeError(traceback.format_exc()))
