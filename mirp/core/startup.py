"""Shortens the start of the processes that are mirp's own. Never called in a user's program."""

import sys


def skip_unused_imports() -> None:
    """jsonschema spends two seconds on a parser for a format that no notebook or chart has."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


if __name__ == "__main__":
    skip_unused_imports()
    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()
