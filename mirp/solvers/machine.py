"""The cores and the memory that this machine, or the container on it, has for a run."""

import contextlib

import psutil

from mirp.core.errors import InputError

SURELY_FITS = 100e6  # bytes; asking Dask takes longer than building so small a model


def require_memory(method: str, count: int, things: str, bytes_each: float) -> None:
    needed = count * bytes_each
    if needed > SURELY_FITS and needed > (free := available_memory()):
        raise InputError(
            f"{method} would have {count:,} {things} and need about {needed / 1e9:.1f} GB, but "
            f"{free / 1e9:.1f} GB is free. Shorten the horizon, or use auto."
        )


def available_memory() -> int:
    from distributed.system import memory_limit

    return max(0, min(psutil.virtual_memory().available, memory_limit() - memory_in_use()))


def memory_in_use() -> int:
    """The resident bytes of this process and its children."""
    this, total = psutil.Process(), 0
    for process in (this, *this.children(recursive=True)):
        with contextlib.suppress(psutil.Error):  # it has just ended
            total += process.memory_info().rss
    return total


def available_cores() -> int:
    from dask.system import cpu_count

    return cpu_count()
