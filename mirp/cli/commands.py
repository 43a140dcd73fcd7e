"""The commands of `mirp`."""

import shlex
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import mirp
from mirp.cli.arguments import (
    Calls,
    Horizon,
    InstancePath,
    Iterations,
    MethodName,
    Options,
    Out,
    Seed,
    Solver,
    Start,
    TimeLimit,
    Workers,
    parse_option,
)
from mirp.cli.printing import print_costs, print_description
from mirp.cli.searching import make_room, protect, search_and_save
from mirp.core.errors import InputError

if TYPE_CHECKING:
    from mirp.checker.result import Result

app = typer.Typer(
    help="Maritime inventory routing: which vessel loads and discharges what, where and when.",
    epilog="Exit 0: done. Exit 1: no plan, or a broken rule. Exit 2: bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
def new(
    target: Annotated[
        Path, Argument(metavar="TARGET", help="A folder for CSV tables, or an .xlsx workbook.")
    ],
) -> None:
    """Write a commented starter instance, to fill with your own data."""
    from mirp.io.starter import write_starter

    write_starter(target)
    print(
        f"Wrote {target}. Put in your own ports, tanks and vessels, then run: mirp report {shlex.quote(str(target))}"
    )


@app.command()
def solve(
    instance: InstancePath,
    horizon: Horizon = None,
    method: MethodName = "auto",
    solver: Solver = "highs",
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    start: Start = None,
    iterations: Iterations = None,
    option: Options = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A folder, or an .xlsx workbook, for the result.")
    ] = None,
) -> None:
    """Find a plan. Ctrl-C keeps the best so far."""
    result = _solve(**locals(), targets=[out] if out else [])
    if out:
        print(f"Wrote {out}")
    elif result.plan is not None:
        print("Add --out DIR to keep the plan.")
    raise typer.Exit(result.plan is None)


@app.command()
def report(
    instance: InstancePath,
    horizon: Horizon = None,
    method: MethodName = "auto",
    solver: Solver = "highs",
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    start: Start = None,
    iterations: Iterations = None,
    option: Options = None,
    out: Out = Path("out"),
) -> None:
    """Find a plan, and write it with a report that opens in any browser."""
    result = _solve(**locals(), targets=[out, out / "result.xlsx"])
    from mirp.report.notebooks import report_on_folder

    try:
        print(f"Wrote {report_on_folder(out)}")
    except KeyboardInterrupt:
        print(f"Stopped before the report was made. The result is in {out}.")
        raise
    raise typer.Exit(result.plan is None)


@app.command()
def check(
    instance: InstancePath,
    calls: Calls,
    horizon: Horizon = None,
) -> None:
    """Price a plan, and name every rule that it breaks."""
    problem = mirp.read(instance, horizon)
    verdict = mirp.check(problem, mirp.read_plan(calls, problem))
    print(verdict)
    if verdict.feasible:
        print_costs(verdict.costs)
    raise typer.Exit(not verdict.feasible)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def notebook(
    context: typer.Context,
    name: Annotated[
        str | None, Argument(metavar="NAME", help="Leave it out to list the notebooks.")
    ] = None,
    out: Out = Path("out"),
    each: Annotated[
        Path | None, Option(metavar="TABLE.csv", help="Run once for each row of parameters.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="With --each, join this Dask scheduler.")
    ] = None,
) -> None:
    """Run a notebook of the workbook. Each `-p KEY VALUE` after NAME sets a parameter."""
    from mirp.report.notebooks import notebook_names

    if scheduler and not each:
        raise InputError("--scheduler has no effect without --each. Add that, or leave it out.")
    if name is None and each:
        raise InputError("--each needs a notebook. Write: NAME --each TABLE.csv")
    if name is None:
        print("\n".join(notebook_names()))
        return
    words = [name, *context.args]
    parameters = {}
    while "-p" in words and len(words) > (at := words.index("-p")) + 2:
        parameters[words[at + 1]] = words[at + 2]
        del words[at : at + 3]
    if len(words) != 1:
        raise InputError(f"Cannot make sense of {' '.join(words)!r}. Write: NAME -p KEY VALUE")
    if "instance" in parameters:  # for its warnings, which else stay inside the notebook
        with suppress(InputError):
            mirp.read(parameters["instance"])
    if each:
        from mirp.report.batch import run_notebooks

        table = run_notebooks(words[0], each, out, parameters, scheduler)
        for row in table[table["error"] != ""].itertuples():
            print(f"{row.report} failed: {row.error}", file=sys.stderr)
        print(f"Wrote {out / 'index.html'}")
        raise typer.Exit(bool((table["error"] != "").any()))
    print(f"Wrote {mirp.run_notebook(words[0], out, parameters, progress=sys.stderr.isatty())}")


@app.command()
def generate(
    family: Annotated[str, Argument(metavar="FAMILY", help="lng, refinery, barge or charter.")],
    out: Annotated[Path, Option(metavar="DIR", help="A folder, or an .xlsx workbook.")],
    size: Annotated[str, Option(help="tiny, or a size of the family's paper.")] = "tiny",
    horizon: Annotated[int | None, Option(metavar="DAYS", help="The family has a default.")] = None,
    seed: Seed = 0,
    option: Annotated[
        list[str] | None,
        Option("--option", "-o", metavar="KEY=VALUE", help="Such as tight=true, or tows=7."),
    ] = None,
) -> None:
    """Make an instance of a size that a paper publishes."""
    instance = mirp.generate(family, size, seed, horizon, **dict(map(parse_option, option or [])))
    mirp.write(instance, out)
    print_description(instance)
    print(f"Wrote {out}")


@app.command()
def describe(instance: InstancePath, horizon: Horizon = None) -> None:
    """Print an instance's size, its ratios and the rules that it uses."""
    print_description(mirp.read(instance, horizon))


@app.command()
def study(
    file: Annotated[Path, Argument(metavar="STUDY.toml")],
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Join this Dask scheduler.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default out/ and the study's name.")
    ] = None,
) -> None:
    """Run instances × methods × seeds. Run it again to resume."""
    out = out or Path("out") / file.stem
    try:
        table = mirp.run_study(
            file, out, scheduler, lambda line: print(line, file=sys.stderr, flush=True)
        )
    except KeyboardInterrupt:
        print(f"Stopped. The finished runs are in {out}; the same command resumes.")
        raise typer.Exit(1) from None
    columns = ["instance", "horizon", "method", "seed", "status", "cost", "gap", "seconds"]
    print(table[columns].round(2).to_string(index=False, na_rep=""))
    print(f"Wrote {out / 'results.csv'}")
    raise typer.Exit(bool(table["cost"].isna().all()))


@app.command()
def convert(
    instance: InstancePath,
    target: Annotated[
        Path,
        Argument(metavar="TARGET", help="A folder, an .xlsx workbook, or an .lp or .mps model."),
    ],
    horizon: Horizon = None,
) -> None:
    """Write an instance as tables, or save its MIP model."""
    protect(instance, target, horizon)
    write = mirp.write_model if target.suffix.lower() in (".lp", ".mps") else mirp.write
    write(mirp.read(instance, horizon), target)
    print(f"Wrote {target}")


@app.command()
def methods(instance: Annotated[Path | None, Argument(metavar="[INSTANCE]")] = None) -> None:
    """List the methods and, for an instance, which of them fit."""
    for row in mirp.list_methods(mirp.read(instance) if instance else None).to_dict("records"):
        if instance:
            print(f"{row['method']:<14} {'fits' if row['fits'] else 'no: ' + row['reason']}")
        else:
            print(f"{row['method']:<14} {row['summary']}")
            if row["options"]:
                print(f"{'':<16} options: {row['options']}")


def _solve(
    instance: Path,
    horizon: str | None,
    method: str,
    solver: str,
    time_limit: float | None,
    seed: int,
    workers: int | None,
    start: Path | None,
    iterations: int | None,
    option: list[str] | None,
    out: Path | None,
    targets: list[Path],
) -> "Result":
    from mirp.solving.registry import require

    problem = mirp.read(instance, horizon)
    plan = mirp.read_plan(start, problem, stale=True) if start else None
    options = dict(map(parse_option, option or []))
    require(method, problem, options)
    make_room(instance, targets, horizon)
    search = partial(
        mirp.solve, problem, method, seed=seed, workers=workers, solver=solver, start=plan,
        iterations=iterations, **options,
    )  # fmt: skip
    return search_and_save(search, time_limit, iterations, targets)
