"""Sends a study's runs to Dask, saves each as it ends, and gathers the table."""

import json
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd

from mirp.checker.result import Result
from mirp.core.errors import InputError
from mirp.io import write
from mirp.io.atomic import make_folder, write_text
from mirp.io.grids import write_csv
from mirp.io.results import frame_rows, read_summary, read_trace
from mirp.io.tables import FORMAT_VERSION
from mirp.io.text import read_text
from mirp.solving.front_door import available_cores
from mirp.study import measures
from mirp.study.design import Job, plan_jobs
from mirp.study.worker import timed_run

WAIT_FOR_WORKERS_SECONDS = 60
FROM_DETAILS = ("variables", "constraints", "peak_mb")
COLUMNS = [
    "instance", "horizon", "method", "seed", "status", "cost", "bound", "seconds", "best_known", "gap",
    "first_cost", "first_seconds", "best_seconds", "speed_up", "gap_at_common_time",
    "primal_integral", *FROM_DETAILS, "run", "error",
]  # fmt: skip


def run_study(
    study: str | Path | Mapping[str, Any],
    out: str | Path,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda line: None,
) -> pd.DataFrame:
    """Runs what `out` does not hold yet, and returns one row for each run of the study."""
    out = Path(out)
    jobs, baseline = plan_jobs(study)
    make_folder(out)
    for key, instance in {job.instance_key: job.instance for job in jobs}.items():
        write(instance, out / "instances" / key)
    runs = [
        {"instance": job.instance.name, "horizon": job.instance.horizon, "method": job.label,
         "seed": job.arguments["seed"], "best_known": job.best_known, "run": job.key, "tables": job.instance_key}
        for job in jobs
    ]  # fmt: skip
    index = {"format_version": FORMAT_VERSION, "baseline": baseline, "runs": runs}
    write_text(out / "study.json", json.dumps(index, indent=1) + "\n")
    waiting = [job for job in jobs if not (out / "runs" / job.key / "summary.json").exists()]
    progress(f"{len(jobs)} runs, of which {len(jobs) - len(waiting)} are done already.")
    try:
        for number, (job, outcome) in enumerate(_outcomes(waiting, scheduler), start=1):
            _save(outcome, out / "runs" / job.key)
            said = (
                str(outcome).splitlines()[0]
                if isinstance(outcome, Result)
                else f"{job.instance.name} failed: {outcome}"
            )
            progress(f"[{number}/{len(waiting)}] {job.label}, seed {job.arguments['seed']}, {said}")
    finally:
        table = read_study(out)
        write_csv(out / "results.csv", frame_rows(table.round(4)))
    return table


def _save(outcome: Result | str, folder: Path) -> None:
    if isinstance(outcome, Result):
        write(outcome, folder)
        (folder / "error.txt").unlink(missing_ok=True)
    else:
        write_text(folder / "error.txt", outcome)


def local_cluster(cores: int, runs: float = inf) -> Any:
    """A worker for each run that the machine has cores for."""
    from distributed import LocalCluster

    if cores > available_cores():
        raise InputError(
            f"The study asks for {cores} cores a run; there are {available_cores()}. Lower cores."
        )
    return LocalCluster(
        n_workers=min(runs, available_cores() // cores), threads_per_worker=1, memory_limit=0,
        host="127.0.0.1", dashboard_address=None, silence_logs=logging.CRITICAL,
        scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0", "dashboard": False},
    )  # fmt: skip


@contextmanager
def _client(scheduler: str | None, jobs: list[Job]) -> Iterator[Any]:
    from distributed import Client

    with ExitStack() as stack:
        if scheduler is None:
            cluster = stack.enter_context(local_cluster(jobs[0].arguments["workers"], len(jobs)))
        try:
            client = Client(scheduler or cluster, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
            ) from None
        with client:
            yield client


def _outcomes(jobs: list[Job], scheduler: str | None) -> Iterator[tuple[Job, Result | str]]:
    """Keeps no more runs in flight than there are workers, so that a dead worker holds no other run."""
    if not jobs:
        return
    from distributed import KilledWorker

    waiting, flying, staffed = jobs[::-1], dict[Any, tuple[Job, str]](), time.monotonic()
    with _client(scheduler, jobs) as client:
        while waiting or flying:
            threads = client.nthreads()
            if threads:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WAIT_FOR_WORKERS_SECONDS:
                raise InputError(
                    "The scheduler has no workers. Start some, and run the study again to resume."
                )
            for address, count in threads.items():
                while (
                    waiting
                    and sum(at == address for _, at in flying.values()) < count
                    and len(flying) < sum(threads.values())
                ):
                    job = waiting.pop()
                    where = {"workers": [address], "allow_other_workers": True}
                    flying[
                        client.submit(timed_run, job.instance, job.arguments, pure=False, **where)
                    ] = job, address
            time.sleep(0.1)
            for future in [future for future in flying if future.done()]:
                try:
                    outcome = future.result()
                except KilledWorker:
                    outcome = "Its worker died."
                except Exception as error:
                    outcome = f"{type(error).__name__}: {error}"
                yield flying.pop(future)[0], outcome


def read_study(out: str | Path) -> pd.DataFrame:
    """The table of a study's folder, also while the study is incomplete."""
    out = Path(out)
    index = json.loads(read_text(out / "study.json"))
    rows, traces = index["runs"], {}
    for row in rows:
        folder = out / "runs" / row["run"]
        if (folder / "summary.json").exists():
            facts, trace = read_summary(folder), read_trace(folder)
            traces[row["instance"], row["horizon"], row["seed"], row["method"]] = trace
            row |= {key: facts[key] for key in ("status", "cost", "bound", "seconds")}
            row |= {key: facts["details"].get(key) for key in FROM_DETAILS} | measures.own_measures(
                trace
            )
            row["limit"] = facts["options"]["time_limit"] or facts["seconds"]
        elif (folder / "error.txt").exists():
            row |= {"status": "failed", "error": read_text(folder / "error.txt")}
        else:
            row["status"] = "not run"
    for row in rows:
        case = row["instance"], row["horizon"]
        found = [
            r["cost"]
            for r in rows
            if (r["instance"], r["horizon"]) == case and r.get("cost") is not None
        ]
        if row["best_known"] is None:
            row["best_known"] = min(found, default=None)
        if (trace := traces.get((*case, row["seed"], row["method"]))) is None or row[
            "best_known"
        ] is None:
            continue
        row["primal_integral"] = measures.primal_integral(trace, row["best_known"], row["limit"])
        if row["cost"] is not None:
            row["gap"] = 100 * (row["cost"] - row["best_known"]) / max(abs(row["best_known"]), 1.0)
        if (baseline := traces.get((*case, row["seed"], index["baseline"]))) is not None:
            row |= measures.against(trace, baseline, row["best_known"])
    table = (
        pd.DataFrame(rows).reindex(columns=COLUMNS).astype({"error": object}).fillna({"error": ""})
    )
    return table.astype(dict.fromkeys(COLUMNS[5:-2], float))
