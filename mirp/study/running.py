"""Sends a study's runs to Dask, saves each as it ends, and gathers the table."""

import json
import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import count
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd

from mirp.checker.result import Result
from mirp.core.errors import InputError
from mirp.core.startup import TUNE
from mirp.io import read_result, write
from mirp.io.atomic import make_folder, write_text
from mirp.io.grids import write_csv
from mirp.io.results import frame_rows
from mirp.io.tables import FORMAT_VERSION
from mirp.solvers.machine import available_cores
from mirp.study import safeguards
from mirp.study.design import Job, plan_jobs
from mirp.study.table import read_study
from mirp.study.worker import timed_run

WAIT_FOR_WORKERS_SECONDS = 60


def run_study(
    study: str | Path | Mapping[str, Any],
    out: str | Path,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda line: None,
) -> pd.DataFrame:
    """Runs what `out` does not hold yet, and returns one row for each run of the study."""
    safeguards.leave_if_reimported()
    out = Path(out)
    jobs, baseline = plan_jobs(study)
    make_folder(out)
    for key, instance in {job.instance_key: job.instance for job in jobs}.items():
        write(instance, out / "instances" / key)

    def still_to_run() -> list[Job]:
        """Also writes the index, as a run has its final name only once its start is known."""
        now = [_with_start(job, out) for job in jobs]
        _write_index(now, baseline, out)
        return [job for job in now if not (out / "runs" / job.key / "summary.json").exists()]

    waiting, numbers = still_to_run(), count(1)
    progress(f"{len(jobs)} runs, of which {len(jobs) - len(waiting)} are done already.")

    def record(job: Job, outcome: Result | str) -> None:
        _save(outcome, out / "runs" / job.key)
        said = (
            f"{job.instance.name} failed: {outcome}" if isinstance(outcome, str) else str(outcome)
        )
        which = f"[{next(numbers)}/{len(waiting)}] {job.label}, seed {job.arguments['seed']}"
        progress(f"{which}, {said.splitlines()[0]}")

    try:
        if waiting:
            with _client(scheduler, waiting) as client:
                _run([job for job in waiting if job.is_start], client, record)
                rest = [job for job in still_to_run() if not job.is_start]
                for job in rest:
                    if job.awaits:
                        record(job, "Its start has no plan.")
                _run([job for job in rest if not job.awaits], client, record)
    finally:
        table = read_study(out)
        cells = table.round(4).astype(object)
        write_csv(out / "results.csv", frame_rows(cells.where(cells.notna(), None)))
    return table


def _with_start(job: Job, out: Path) -> Job:
    folder = out / "runs" / job.awaits
    if not (job.awaits and (folder / "summary.json").exists()):
        return job
    plan = read_result(folder, job.instance).plan
    return (
        job if plan is None else replace(job, awaits="", arguments=job.arguments | {"start": plan})
    )


def _write_index(jobs: list[Job], baseline: str, out: Path) -> None:
    runs = [
        {"instance": job.instance.name, "horizon": job.instance.horizon, "method": job.label,
         "seed": job.arguments["seed"], "best_known": job.best_known, "run": job.key,
         "tables": job.instance_key, "is_start": job.is_start}
        for job in jobs
    ]  # fmt: skip
    index = {"format_version": FORMAT_VERSION, "baseline": baseline, "runs": runs}
    write_text(out / "study.json", json.dumps(index, indent=1) + "\n")


def _save(outcome: Result | str, folder: Path) -> None:
    if isinstance(outcome, Result):
        write(outcome, folder)
        (folder / "error.txt").unlink(missing_ok=True)
    else:
        write_text(folder / "error.txt", outcome)


def local_cluster(cores: int, runs: float = inf, preload: Sequence[str] = ()) -> Any:
    """A worker for each run that the machine has cores for."""
    from distributed import LocalCluster

    if cores > available_cores():
        raise InputError(
            f"The study asks for {cores} cores a run; there are {available_cores()}. Lower cores."
        )
    safeguards.require_main_guard()
    return LocalCluster(
        n_workers=min(runs, available_cores() // cores), threads_per_worker=1, memory_limit=0,
        host="127.0.0.1", dashboard_address=None, silence_logs=logging.CRITICAL,
        scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0", "dashboard": False},
        preload=[TUNE, *preload],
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


def _run(jobs: list[Job], client: Any, record: Callable[[Job, Result | str], None]) -> None:
    """Keeps no more runs in flight than there are workers, so that a dead worker holds no other run."""
    waiting, flying, staffed = jobs[::-1], dict[Any, tuple[Job, str]](), time.monotonic()
    vetted: set[str] = set()
    while waiting or flying:
        threads = client.nthreads()
        vetted |= {
            new for new in threads.keys() - vetted if safeguards.runs_this_release(client, new)
        }
        threads = {address: slots for address, slots in threads.items() if address in vetted}
        if threads:
            staffed = time.monotonic()
        elif time.monotonic() - staffed > WAIT_FOR_WORKERS_SECONDS:
            raise InputError(
                "The scheduler has no workers. Start some, and run the study again to resume."
            )
        for future in [future for future in flying if future.done()]:
            record(flying.pop(future)[0], _outcome(future))
        for address, slots in threads.items():
            while (
                waiting
                and sum(at == address for _, at in flying.values()) < slots
                and len(flying) < sum(threads.values())
            ):
                job = waiting.pop()
                where = {"workers": [address], "allow_other_workers": True}
                future = client.submit(timed_run, job, pure=False, **where)
                flying[future] = job, address
        time.sleep(0.1)


def _outcome(future: Any) -> Result | str:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return "Its worker died."
    except Exception as error:
        return f"{type(error).__name__}: {error}"
