"""Stops a study early where its workers could not start, or would run other code."""

import hashlib
import multiprocessing
import os
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from mirp.core.errors import InputError

UNGUARDED = 86  # an exit code


def leave_if_reimported() -> None:
    """A new process imports the main script, and only an unguarded one then reaches a study."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        os._exit(UNGUARDED)


def require_main_guard() -> None:
    """Tries one process, where Dask would start several and print a traceback for each."""
    leave_if_reimported()
    if script := getattr(sys.modules["__main__"], "__file__", None):
        probe = multiprocessing.get_context("spawn").Process()
        probe.start()
        probe.join()
        if probe.exitcode == UNGUARDED:
            raise SystemExit(
                f'{Path(script).name}: put the study under `if __name__ == "__main__":`, '
                "as each of its workers imports this script."
            )


@cache
def release() -> str:
    """The version, and a digest of the source, which also tells two checkouts apart."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        if ".ipynb_checkpoints" not in path.parts:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    try:
        version = metadata.version("mirp-workbook")
    except metadata.PackageNotFoundError:
        version = "from source"
    return f"mirp {version} ({digest.hexdigest()[:8]})"


def runs_this_release(client: Any, address: str) -> bool:
    """False if the worker has just left. One with another release is refused."""
    try:
        theirs = client.run(release, workers=[address])[address]
    except (OSError, KeyError):
        return False
    except Exception:
        theirs = "an older mirp, or none"
    if theirs != release():
        raise InputError(
            f"The worker at {address} has {theirs}, and this is {release()}. Install the same "
            "version on it and restart it, then run the study again to resume."
        )
    return True
