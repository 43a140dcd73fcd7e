"""The one error that bad input raises, and the one warning."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

MOST_FAULTS_SHOWN = 40


class InputError(ValueError):
    """Input that cannot be used. The message says where, what and how to mend it."""


class InputWarning(UserWarning):
    """Input that can be used, but may not mean what its author thinks."""


def doubt(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


@dataclass(frozen=True)
class Fault:
    """A fault in one of an instance's tables; `index` counts its records from 0."""

    table: str
    index: int | None
    column: str
    problem: str

    def __str__(self) -> str:
        record = "" if self.index is None else f"[{self.index}]"
        return f"{self.table}{record}, {self.column}: {self.problem}"


class InstanceError(InputError):
    """Faults by record, which a reader can restate by file and row."""

    def __init__(self, faults: list[Fault]) -> None:
        super().__init__(listed(map(str, faults)))
        self.faults = faults


def listed(problems: Iterable[str]) -> str:
    lines = list(dict.fromkeys(problems))
    if len(lines) == 1:
        return lines[0]
    hidden = len(lines) - MOST_FAULTS_SHOWN
    shown = lines[:MOST_FAULTS_SHOWN] + ([f"and {hidden} more"] if hidden > 0 else [])
    return "\n  ".join([f"{len(lines)} faults:", *shown])


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Says that a name is unknown, and offers the nearest known one or else a few of them."""
    names = list(known)
    by_case = {known_name.casefold(): known_name for known_name in names}
    if near := get_close_matches(name.casefold(), by_case, n=1):
        return f"unknown {kind} {name!r}. Did you mean {by_case[near[0]]!r}?"
    more = ", ..." if len(names) > 20 else "."
    return f"unknown {kind} {name!r}. Use one of: {', '.join(names[:20]) or '(none)'}{more}"
