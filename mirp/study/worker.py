"""One timed run on a worker, on cores that no other run holds."""

import getpass
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import locket
import psutil

from mirp.checker.result import Result
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.solving.dispatch import loaded
from mirp.solving.front_door import solve


@cache
def _own_cores() -> list[int]:
    can_pin = hasattr(os, "sched_getaffinity")
    return sorted(os.sched_getaffinity(0)) if can_pin else list(range(os.cpu_count() or 1))


@contextmanager
def reserved(count: int) -> Iterator[list[int]]:
    """Waits for free cores. The locks are files, so they hold across workers and studies, and die with them."""
    if count > len(_own_cores()):
        raise InputError(
            f"A run needs {count} cores, and this worker has {len(_own_cores())}. Lower cores."
        )
    folder = (
        Path(tempfile.gettempdir())
        / f"mirp-cores-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}"
    )
    folder.mkdir(exist_ok=True)
    with ExitStack() as held:
        cores: list[int] = []
        with locket.lock_file(folder / "queue"):
            while len(cores) < count:
                for core in _own_cores():
                    if core not in cores and len(cores) < count:
                        with suppress(locket.LockError):
                            held.enter_context(locket.lock_file(folder / str(core), timeout=0))
                            cores.append(core)
                time.sleep(0.05 * (len(cores) < count))
        if hasattr(os, "sched_setaffinity"):
            # This pins the calling thread, and with it every thread and process that it starts.
            os.sched_setaffinity(0, cores)
            held.callback(os.sched_setaffinity, 0, _own_cores())
        yield cores


def timed_run(instance: Instance, arguments: dict[str, Any]) -> Result | str:
    """The result, or why there is none."""
    peak, process = 0, psutil.Process()

    def measure(*_: Any) -> None:
        nonlocal peak
        with suppress(psutil.Error):
            peak = max(
                peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True)))
            )

    try:
        with (
            reserved(arguments["workers"]) as cores,
            loaded(arguments["method"], instance, arguments.get("solver", "highs")),
        ):
            began = time.time()
            result = solve(instance, progress=measure, **arguments)
            measure()
            result.details.update(
                peak_mb=round(peak / 1e6), cores=cores, began=began, ended=time.time()
            )
    except Exception as error:
        return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return result
