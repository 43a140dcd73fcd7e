"""What the commands that search for a plan share: the clock, the progress line, and saving the result."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import mirp
from mirp.cli.printing import print_costs, progress_line
from mirp.core.errors import InputError

if TYPE_CHECKING:
    from mirp.checker.result import Result

STARTED = time.monotonic()


def make_room(instance: Path, targets: list[Path], horizon: str | None) -> None:
    """So that a bad place is known before the time is spent."""
    from mirp.io.atomic import make_folder

    for target in targets:
        protect(instance, target, horizon)
        make_folder(target.parent if target.suffix.lower() == ".xlsx" else target)


def search_and_save(
    search: Callable[..., "Result"],
    time_limit: float | None,
    iterations: int | None,
    targets: list[Path],
) -> "Result":
    """Searches, writes the result to each of `targets`, and only then prints it."""
    from mirp.io.atomic import uninterrupted
    from mirp.solving.front_door import DEFAULT_SECONDS

    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    spent = time.monotonic() - STARTED
    left = max(time_limit - spent, min(time_limit, 1.0)) if time_limit else time_limit
    with ExitStack() as until_saved:
        with progress_line() as progress:
            result = search(time_limit=left, progress=progress)
            until_saved.enter_context(uninterrupted())
        result.options["time_limit"] = time_limit
        try:
            _save(result, targets)
        finally:
            print(result)
            print_costs(result.costs)
    return result


def _save(result: "Result", targets: list[Path]) -> None:
    """A target may fail late, as a workbook does that is open in Excel. The result then goes elsewhere."""
    for index, target in enumerate(targets):
        try:
            mirp.write(result, target)
        except InputError as error:
            refuge = targets[0] if index else Path(tempfile.mkdtemp(prefix="mirp-result-"))
            if not index:
                mirp.write(result, refuge)
            raise InputError(f"{error} The result is in the folder {refuge}.") from None


def protect(instance: Path, target: Path, horizon: str | None) -> None:
    """To rewrite the workbook that is read, or to cut its days, is most likely a slip."""
    if target.resolve() == instance.resolve() and (instance.is_file() or horizon):
        raise InputError(
            f"{target}: is the instance itself, and would be replaced. Write elsewhere."
        )
