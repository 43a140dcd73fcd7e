"""The command line. Commands import what they need, so that `--help` is quick."""

import os
import signal
import sys
import warnings
from typing import Any

from mirp.cli import whatif_commands
from mirp.cli.commands import app
from mirp.cli.streams import forgiving_output
from mirp.core.errors import InputError, InputWarning
from mirp.core.inputs import guarding_inputs
from mirp.core.startup import tune_own_process

for command in (whatif_commands.replan, whatif_commands.stress, whatif_commands.robust):
    app.command()(command)


def main() -> None:
    tune_own_process()

    def warn(message: Warning | str, *_: Any, **__: Any) -> None:
        print(f"Warning: {message}", file=sys.stderr)

    warnings.showwarning = warn
    warnings.simplefilter("always", InputWarning)
    # Idle BLAS threads would take processor time from the solvers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # ends as Ctrl-C does
    with forgiving_output(), guarding_inputs():
        try:
            app()
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        finally:
            signal.signal(signal.SIGTERM, usual)
