"""Turns a file into text, whichever way it was saved."""

import codecs
from pathlib import Path

from mirp.core.errors import InputError, doubt
from mirp.core.inputs import note_input
from mirp.core.limits import MOST_FILE_BYTES

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > MOST_FILE_BYTES:
        limit = f"{MOST_FILE_BYTES // 10**6} MB"
        raise InputError(f"{path}: is larger than the limit of {limit}. Split the case.")
    note_input(path)
    return data


def read_text(path: Path) -> str:
    data = read_bytes(path)
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:4]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            sample = next((w for w in text.replace(",", " ").split() if not w.isascii()), "")
            message = (
                f"{path}: is not UTF-8, so it was read as Windows-1252. "
                f"If {sample[:40]!r} looks wrong, save the file as CSV UTF-8."
            )
            doubt(message)
    if "\0" in text:
        raise InputError(
            f"{path}: is not a text file. Save it as CSV, or give a workbook as .xlsx."
        )
    return text.lstrip("\ufeff").rstrip("\x1a")
