"""Printing never ends a command: not for a letter that the output lacks, nor for a closed pipe."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Forgiving:
    def __init__(self, stream: Any) -> None:
        self._stream = stream
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError:
            self._discard_the_rest()
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            self._discard_the_rest()

    def _discard_the_rest(self) -> None:
        """Else Python would fail once more, when it empties the buffer at its exit."""
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, self._stream.fileno())
        os.close(nowhere)


@contextmanager
def forgiving_output() -> Iterator[None]:
    usual = sys.stdout, sys.stderr
    forgiving: list[Any] = [stream and _Forgiving(stream) for stream in usual]
    sys.stdout, sys.stderr = forgiving
    try:
        yield
    finally:
        for stream in filter(None, forgiving):
            stream.flush()
        sys.stdout, sys.stderr = usual
