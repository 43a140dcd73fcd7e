"""Lets a method work in a thread, so that the caller's is free for signals and for progress."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

from mirp.solvers.run import OutOfTime, Run

Progress = Callable[[float, float | None, float | None], None]
SECONDS_TO_STOP = 6.0


def for_user(run: Run, cost: float) -> float | None:
    return float(run.in_currency(cost)) if math.isfinite(cost) else None


def watch(work: Callable[[], None], run: Run, progress: Progress | None) -> None:
    """Ctrl-C and SIGTERM end the work, and `details["stopped_by"]` then says which it was."""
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

    with _catching_sigterm() as terminated:
        stopped_by = ""
        try:
            threading.Thread(target=guarded, daemon=True).start()
            while not done.wait(0.2) and not terminated:
                if progress:
                    seconds = time.monotonic() - run.started
                    progress(seconds, for_user(run, run.best.cost), for_user(run, run.best.bound))
        except KeyboardInterrupt:
            stopped_by = "Ctrl-C"
        finally:
            run.interrupted.set()
            with contextlib.suppress(KeyboardInterrupt):
                done.wait(SECONDS_TO_STOP)
    if stopped_by := "SIGTERM" if terminated else stopped_by:
        run.note(f"Stopped by {stopped_by}.")
        run.detail(stopped_by=stopped_by)
    if failures:
        raise failures[0]


@contextlib.contextmanager
def _catching_sigterm() -> Iterator[list[int]]:
    """Gives a list of the signals that came. The caller's own handler still hears of them."""
    received: list[int] = []
    callers = signal.getsignal(signal.SIGTERM)
    # None stands for a handler that was set from C, which could not be put back.
    if threading.current_thread() is not threading.main_thread() or callers in (
        None,
        signal.SIG_IGN,
    ):
        yield received
        return

    def handle(number: int, frame: FrameType | None) -> None:
        received.append(number)
        if callable(callers):
            callers(number, frame)

    signal.signal(signal.SIGTERM, handle)
    try:
        yield received
    finally:
        signal.signal(signal.SIGTERM, callers)
