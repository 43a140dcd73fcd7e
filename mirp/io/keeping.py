"""Keeps a copy of a file before it is replaced, unless it is mirp's own untouched output.

Each folder that mirp writes to has a list of the fingerprints of what it wrote there. A file that
is not on that list, or no longer matches it, is the user's. Losing the list only costs a copy.
"""

import filecmp
import hashlib
import json
import re
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from mirp.core.inputs import was_input

FINGERPRINTS = ".mirp-written"


class CopyWarning(UserWarning):
    """Says where a file that was about to be replaced now is."""


def reason_to_keep(path: Path) -> str | None:
    if _fingerprints(path.parent).get(path.name) != _fingerprint(path):
        return "was made or changed outside mirp"
    return "was an input of this command" if was_input(path) else None


def keep_copy(path: Path) -> Path:
    """`result.xlsx` becomes `result.kept-1.xlsx`, or the next number that is free."""
    for number in count(1):
        copy = path.with_name(f"{path.stem}.kept-{number}{path.suffix}")
        try:
            copy.touch(exist_ok=False)
        except FileExistsError:
            if not (copy.is_file() and same_content(copy, path)):
                continue
        else:
            shutil.copy2(path, copy)
        break
    return copy


def is_copy(path: Path) -> bool:
    return bool(re.search(r"\.kept-\d+$", path.stem))


def same_content(one: Path, other: Path) -> bool:
    filecmp.clear_cache()  # it trusts sizes and times, which can be too coarse
    return filecmp.cmp(one, other, shallow=False)


def remember(path: Path) -> None:
    known = _fingerprints(path.parent) | {path.name: _fingerprint(path)}
    with suppress(OSError):
        (path.parent / FINGERPRINTS).write_text(json.dumps(known, indent=0), encoding="ascii")


def _fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _fingerprints(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / FINGERPRINTS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
