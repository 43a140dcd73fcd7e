"""Lets a method work in a thread, so that the caller's is free for Ctrl-C and for progress."""

import contextlib
import math
import threading
import time
from collections.abc import Callable

from mirp.solvers.run import OutOfTime, Run

Progress = Callable[[float, float | None, float | None], None]


def for_user(run: Run, cost: float) -> float | None:
    return float(run.in_currency(cost)) if math.isfinite(cost) else None


def watch(work: Callable[[], None], run: Run, progress: Progress | None) -> None:
    failures: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            with contextlib.suppress(OutOfTime):
                work()
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    threading.Thread(target=guarded, daemon=True).start()
    try:
        while not done.wait(0.2):
            if progress:
                seconds = time.monotonic() - run.started
                progress(seconds, for_user(run, run.best.cost), for_user(run, run.best.bound))
    except KeyboardInterrupt:
        run.note("Stopped by Ctrl-C.")
    finally:
        run.interrupted.set()
    with contextlib.suppress(KeyboardInterrupt):
        done.wait(5)
    if failures:
        raise failures[0]
