"""What the commands print: descriptions, costs and progress."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import mirp

if TYPE_CHECKING:
    from mirp.core.instance import Instance


def print_description(instance: "Instance") -> None:
    print(instance.name)
    for name, value in mirp.describe(instance).items():
        print(f"  {name:<18} {'' if value is None else value}")


def print_costs(costs: dict[str, float]) -> None:
    for component, cost in costs.items():
        if round(cost, 2):
            print(f"  {component:<10} {cost:>14.2f}")


@contextmanager
def progress_line() -> Iterator[Any]:
    """A line that renews itself on a terminal, and one every few seconds in a log."""
    from rich.console import Console

    from mirp.solving.warm_up import LOADING_SECONDS, preparing

    console, due = Console(stderr=True), 2.0
    with console.status("Starting") as status:

        def show(seconds: float, cost: float | None, bound: float | None) -> None:
            nonlocal due
            line = f"{seconds:5.0f} s  " + (
                "no plan yet" if cost is None else f"best cost {cost:.2f}"
            )
            line += "" if bound is None else f"  bound {bound:.2f}"
            if preparing.is_set() and seconds > LOADING_SECONDS:
                line = f"{seconds:5.0f} s  compiling the search, once after installation"
            status.update(line)
            if not console.is_terminal and seconds >= due:
                print(line, file=sys.stderr, flush=True)
                due += max(3.0, seconds / 4)

        yield show
