"""The command line. Commands import what they need, so that `--help` is quick."""

import os
import sys
import warnings
from typing import Any

from mirp.cli.commands import app
from mirp.core.errors import InputError, InputWarning
from mirp.core.startup import skip_unused_imports


def main() -> None:
    skip_unused_imports()

    def warn(message: Warning | str, *_: Any, **__: Any) -> None:
        print(f"Warning: {message}", file=sys.stderr)

    warnings.showwarning = warn
    warnings.simplefilter("always", InputWarning)
    # Idle BLAS threads would take processor time from the solvers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
