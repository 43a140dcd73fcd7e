"""The cores and the memory that this machine has for a run."""

import os

import psutil

from mirp.core.errors import InputError


def require_memory(method: str, count: int, things: str, bytes_each: float) -> None:
    needed, free = count * bytes_each, psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"{method} would have {count:,} {things} and need about {needed / 1e9:.1f} GB, but "
            f"{free / 1e9:.1f} GB is free. Shorten the horizon, or use auto."
        )


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
