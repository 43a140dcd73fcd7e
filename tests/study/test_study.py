import itertools
import json
import os
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from distributed import Client

import mirp
from mirp.study import measures

TINY = [{"generate": "lng", "seed": seed} for seed in (1, 2)]


def summaries(out):
    return {path: json.loads(path.read_text()) for path in out.glob("runs/*/summary.json")}


def test_a_study_runs_fails_alone_and_resumes(tmp_path):
    (tmp_path / "study.toml").write_text(
        'iterations = 20000\nseeds = [0, 1]\nmethods = ["mip", "anneal", "bpc"]\n'
        'instances = [{ generate = "lng", seed = 6 }]'
    )
    table = mirp.run_study(tmp_path / "study.toml", out := tmp_path / "out")
    assert table["status"].tolist() == ["optimal"] * 2 + ["feasible"] * 2 + ["failed"] * 2
    assert table["error"].str.contains("bpc cannot solve").sum() == 2
    assert table.loc[:1, ["gap", "speed_up"]].to_numpy().tolist() == [[0, 1]] * 2
    assert len(pd.read_csv(out / "results.csv")) == 6
    runs = summaries(out)
    for a, b in itertools.combinations((facts["details"] for facts in runs.values()), 2):
        assert a["cores"] != b["cores"] or a["ended"] <= b["began"] or b["ended"] <= a["began"]

    redone, *kept = runs
    redone.unlink()
    mirp.run_study(tmp_path / "study.toml", out)
    assert all(summaries(out)[path] == runs[path] for path in kept)
    assert summaries(out)[redone]["details"]["began"] > runs[redone]["details"]["ended"]
    instance = mirp.read(next((out / "instances").iterdir()))
    assert mirp.read_result(redone.parent, instance).cost == runs[redone]["cost"]


def test_a_real_scheduler_whose_worker_is_killed(tmp_path):
    def launch(role, *arguments, folder):
        (tmp_path / folder).mkdir()
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += [
            "--scheduler-file",
            str(tmp_path / "scheduler.json"),
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        return subprocess.Popen(
            [*command, *arguments],
            cwd=tmp_path / folder,
            env=environment,
            stderr=subprocess.DEVNULL,
        )

    processes = [launch("scheduler", "--port", "0", folder="scheduler")]
    processes += [launch("worker", "--no-nanny", "--nthreads", "1", folder=name) for name in "ab"]
    killed = []
    try:
        with Client(
            scheduler_file=str(tmp_path / "scheduler.json"), timeout=120, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=120)

            def kill_the_busy_worker(line):
                # The first run never ends by itself, so its worker is the one that is still busy.
                while "[3/" in line and not killed:
                    if busy := [address for address, tasks in client.processing().items() if tasks]:
                        killed.append(client.run(os.getpid, workers=busy)[busy[0]])
                        psutil.Process(killed[0]).kill()
                    time.sleep(0.1)

            endless = {"method": "anneal", "label": "endless", "iterations": 10**15}
            quick = [
                {"method": "anneal", "label": f"quick {n}", "iterations": 1000} for n in range(3)
            ]
            if len(psutil.Process().cpu_affinity()) < 2:
                pytest.skip("needs two cores")
            study = {"instances": TINY[1:], "methods": [endless, *quick]}
            table = mirp.run_study(
                study, tmp_path / "out", client.scheduler.address, kill_the_busy_worker
            )
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert table["status"].tolist() == ["failed"] + ["feasible"] * 3
    assert table["error"][0] == "Its worker died."
    assert not list(tmp_path.glob("[ab]/**/*.csv"))


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"instances": TINY, "method": ["mip"]}, "Did you mean 'methods'"),
        ({"instances": TINY, "methods": ["mip", "mip"]}, "twice"),
        ({"instances": [{"size": "P1"}], "methods": ["mip"]}, "needs either a path"),
        ({"instances": TINY, "methods": ["mip"], "time_limit": "long"}, "time_limit is 'long'"),
        ({"instances": TINY, "methods": ["mip"], "cores": 999}, "Lower cores"),
    ],
)
def test_a_faulty_study_is_refused(study, message, tmp_path):
    with pytest.raises(mirp.InputError, match=message):
        mirp.run_study(study, tmp_path)


def test_the_papers_measures():
    ours = pd.DataFrame({"seconds": [1, 2, 4], "cost": [200, 120, 100]})
    theirs = pd.DataFrame({"seconds": [3, 10], "cost": [150, 120]})
    assert measures.own_measures(ours) == {"first_cost": 200, "first_seconds": 1, "best_seconds": 4}
    assert measures.against(ours, theirs, 100) == {"speed_up": 10 / 2, "gap_at_common_time": 50}
    assert measures.primal_integral(ours, 100, 10) == pytest.approx(1 + 0.5 + 2 * 20 / 120)
