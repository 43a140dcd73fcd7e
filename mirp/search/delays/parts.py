"""Compiles the parts of a kernel.

Python never calls them, so they need none of its wrappers, which are slow to compile.
"""

from typing import Any

from numba import njit

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
inlined_part: Any = njit(**_OPTIONS, forceinline=True)
