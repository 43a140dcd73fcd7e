"""The arguments that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mirp.core.errors import InputError

InstancePath = Annotated[
    Path,
    Argument(
        metavar="INSTANCE",
        help="A folder of tables, a workbook, a MIRPLib instance, or an example's name.",
    ),
]
Calls = Annotated[
    Path, Argument(metavar="CALLS", help="A calls.csv, a result folder or a workbook.")
]
Horizon = Annotated[
    str | None, Option(metavar="DAYS", help="Use only so many days, or those up to this date.")
]
MethodName = Annotated[str, Option(help="See `mirp methods`.")]
Solver = Annotated[str, Option(help="For MIP models: highs, glpk, or any installed Pyomo solver.")]
TimeLimit = Annotated[
    float | None, Option(metavar="S", help="Seconds, with reading; 30 by default.")
]
Seed = Annotated[int, Option(metavar="N", help="Seed of the random numbers.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads; all cores by default.")]
Start = Annotated[
    Path | None, Option(metavar="CALLS", help="A plan to start from. The result is never worse.")
]
Iterations = Annotated[
    int | None, Option(metavar="N", help="Limit moves or nodes, for a repeatable run.")
]
Options = Annotated[
    list[str] | None, Option("--option", "-o", metavar="KEY=VALUE", help="An option of the method.")
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]


def parse_option(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"The option {text!r} has no value. Write it as KEY=VALUE.")
    try:
        return key, json.loads(value.lower() if value.isalpha() else value)
    except json.JSONDecodeError:
        return key, value
