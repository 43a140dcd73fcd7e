"""Shortens the start and the end of a process."""

import atexit
import gc
import importlib
import sys
from functools import cache
from types import ModuleType

TUNE = "import mirp.core.startup; mirp.core.startup.tune_own_process()"  # for a new process to run
UNUSED_BY_PYOMO = ("scipy.stats", "scipy.integrate", "scipy.spatial")


@cache
def tune_own_process() -> None:
    """For the processes that are mirp's own. Never called in a user's program."""
    # jsonschema spends two seconds on a parser for a format that no notebook or chart has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    # The libraries' many objects make each collection of garbage slow, the last one above all.
    gc.set_threshold(20_000, 5, 5)
    atexit.register(gc.freeze)


def start_pyomo_lightly() -> None:
    """Pyomo loads half of SciPy as it starts. This way, each part loads when it is first used."""
    absent = [name for name in UNUSED_BY_PYOMO if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        importlib.import_module("scipy.sparse")  # else Pyomo would wait for SciPy to be imported
        importlib.import_module("pyomo.common.dependencies")
    finally:
        for name in absent:
            del sys.modules[name]


if __name__ == "__main__":
    tune_own_process()
    start_pyomo_lightly()
    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()
