"""How the hot loops are compiled, and their random numbers."""

import hashlib
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray


@cache
def _fingerprint(folder: Path) -> str:
    sources = (path.read_bytes() for path in (*sorted(folder.glob("*.py")), Path(__file__)))
    marks = (b"\n@kernel", b"\n@inlined", b"\nclass Tables")
    compiled = b"".join(source for source in sources if any(mark in source for mark in marks))
    return hashlib.sha256(compiled).hexdigest()[:8]


def kernel(function: Callable[..., Any], inline: bool = False) -> Any:
    """Compiles a function that allocates nothing, and caches it on disk if it can.

    Without Numba's runtime no array is reference-counted, which would cost more than the work.
    Numba notices a change only in the function's own file, so the name in the cache carries a
    fingerprint of its neighbours too.
    """
    function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).parent)}"
    options = {"nogil": True, "_nrt": False, "error_model": "numpy", "forceinline": inline}
    options["no_cfunc_wrapper"] = True  # no C code calls it, and the wrapper is slow to compile
    try:
        return njit(**options, cache=True)(function)
    except RuntimeError:  # Numba found no folder that it may write to
        _warn_once_of_no_cache()
        return njit(**options)(function)


@cache
def _warn_once_of_no_cache() -> None:
    warnings.warn(
        "The installation and the home folder are read-only, so the searches are compiled anew "
        "at each start. Set NUMBA_CACHE_DIR to a folder that can be written to.",
        stacklevel=1,
    )


def inlined(function: Callable[..., Any]) -> Any:
    """Compiles a function only as a part of the kernels that call it.

    A way in from Python, and a version for each constant that is passed, would take as long again
    to compile, as the tables hold many arrays.
    """
    return register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)


def inlined_kernel(function: Callable[..., Any]) -> Any:
    """For a function that both Python and other kernels call."""
    return kernel(function, inline=True)


def merged(function: Callable[..., Any]) -> Any:
    """Pastes a function into its one caller. Each level of `inlined` compiles all below it again."""
    return njit(inline="always")(function)


Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Random = NDArray[np.uint64]


def record(floats: str, integers: str) -> Any:
    """The type of a table's rows, from the names of its fields."""
    fields = [(name, "f8") for name in floats.split()] + [(name, "i4") for name in integers.split()]
    return np.dtype(fields, align=True)


def new_random(*seed: int) -> Random:
    # Padded to a cache line of its own, so that threads do not slow each other.
    return np.random.SeedSequence(seed).generate_state(32, np.uint64) | np.uint64(1)


@inlined
def _next(random: Random) -> np.uint64:
    x = random[16]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    random[16] = x
    return (x * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(32)


@inlined
def below(random: Random, count: int) -> int:
    return np.int64((_next(random) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@inlined
def uniform(random: Random) -> float:
    return (np.float64(_next(random)) + 0.5) / 4294967296.0
