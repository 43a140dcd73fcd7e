"""Replaces a file in one step, so that a failed write leaves the old one whole."""

import os
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from uuid import uuid4

from mirp.core.errors import InputError
from mirp.io.keeping import CopyWarning, keep_copy, reason_to_keep, remember, same_content


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be a folder ({error.strerror}). Choose another."
        ) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and SIGTERM wait until the block has ended."""
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield
        return
    held: list[int] = []
    usual = {
        number: signal.signal(number, lambda arrived, _: held.append(arrived))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None  # else set outside Python, and not to be restored
    }
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    if held:
        signal.raise_signal(held[0])


@contextmanager
def replacing(path: Path, keep: bool = True) -> Iterator[Path]:
    """Yields a path to write to, which becomes `path` if the block ends without an error.

    With `keep`, a file of the user's that stands there is copied first.
    """
    make_folder(path.parent)
    draft = path.with_name(f".{uuid4().hex[:8]}-{path.name}")
    try:
        yield draft
        at_risk = keep and path.is_file() and not same_content(draft, path)
        if at_risk and (reason := reason_to_keep(path)):
            _say_kept(path, reason, keep_copy(path))
        with uninterrupted():
            os.replace(draft, path)
            if keep:
                remember(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, keep: bool = True) -> None:
    with replacing(path, keep) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def set_aside(path: Path) -> None:
    """Keeps a file of an earlier run under a name that is not read, so that it cannot pass for a new one."""
    if not path.is_file():
        return
    names = (f"{path.name}.previous{f'-{number}' if number > 1 else ''}" for number in count(1))
    aside = next(free for free in map(path.with_name, names) if not free.exists())
    try:
        reason = reason_to_keep(path)
        path.rename(aside)
    except OSError as error:
        raise _unwritable(path, error) from None
    if reason:
        _say_kept(path, reason, aside)


def _say_kept(path: Path, reason: str, copy: Path) -> None:
    warnings.warn(f"{path} {reason}, so it is kept as {copy.name}.", CopyWarning, stacklevel=2)


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror}). Close it, or choose another place."
    )
