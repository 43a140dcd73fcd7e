import shutil
import subprocess
import sys
import threading
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from cases import shuttle
from distributed import Client, LocalCluster

import mirp
from mirp.study import compare, own_code, safeguards
from mirp.study.design import plan_jobs

CELL = """
import mirp
PORTS, LOAD = {"A", "B", "C", "D"}, 50
def trip(load):
    return mirp.Plan([mirp.Call("V", "A", 0, load), mirp.Call("V", "B", 3, load)])
def rule(instance, run, prices=None):
    assert "A" in PORTS and run.cost > 0
    run.offer(trip(LOAD))
"""
INSTANCE = shuttle(tanks_1={"breach": "lost", "penalty": 100})


def from_cell(source=CELL, file="<cell 1>", **others):
    exec(compile(source, file, "exec"), namespace := {"__name__": "__main__"} | others)
    return namespace["rule"]


def idle(instance, run):
    pass


def too_little(instance, run):
    return mirp.Plan([mirp.Call("V", "A", 0, 5 + run.seed), mirp.Call("V", "B", 3, 5 + run.seed)])


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:  # fmt: skip
        yield cluster.scheduler_address


@pytest.fixture
def run(scheduler, tmp_path):
    def run(**study):
        lines = []
        table = mirp.run_study({"instances": [INSTANCE]} | study, tmp_path, scheduler, lines.append)
        return table, len(lines) - 1

    return run


def test_a_function_is_a_method_and_a_change_to_it_is_a_new_run(run):
    def methods(rule):
        own = {"method": rule, "options": {"prices": {("A", 0): 1}}}
        return ["mip", {"method": "mip", "label": "cuts", "options": {"cuts": True}}, own]

    table, ran = run(methods=methods(from_cell()))
    assert (table["method"].tolist(), table["cost"].tolist()) == (
        ["mip", "cuts", "rule"],
        [112] * 3,
    )
    assert run(methods=methods(from_cell("\n\n" + CELL, "<cell 9>", cost=3)))[1] == 0
    table, ran = run(methods=methods(from_cell(CELL.replace("50", "10"))))
    assert (ran, table["cost"][2]) == (1, 1112)


@pytest.mark.parametrize(
    ("old", "new"), [("3, load", "4, load"), ("> 0", ">= 0"), ("=None", "=2"), ('"D"', '"E"')]
)
def test_the_fingerprint_covers_helpers_defaults_and_data(old, new):
    before, after = (own_code.pack(from_cell(s), {}) for s in (CELL, CELL.replace(old, new)))
    assert before.fingerprint != after.fingerprint


def test_the_fingerprint_covers_classes_and_cached_helpers():
    source = """
import dataclasses, functools
@functools.cache
def load():
    return 50
@dataclasses.dataclass
class Rule:
    other: object = None
    @classmethod
    def made(cls):
        return Rule(load())
    def __call__(self, instance, run):
        self.made()
rule = Rule()
rule.other = rule
"""
    same, again, changed = (
        own_code.pack(from_cell(text), {}).fingerprint
        for text in (source, "\n" + source, source.replace("50", "51"))
    )
    assert same == again != changed


def test_a_function_that_cannot_travel_is_refused():
    with pytest.raises(mirp.InputError, match="rule cannot be sent to a worker"):
        own_code.pack(from_cell("def rule(instance, run): lock", lock=threading.Lock()), {})


def test_all_methods_get_one_start_which_is_a_row(run, tmp_path):
    study = {"methods": ["mip", idle], "start": too_little, "seeds": [0, 1, 2]}
    table, ran = run(**study)
    start, mip, lazy = (table[table["method"] == name] for name in ("start", "mip", "idle"))
    assert start["cost"].tolist() == [1612, 1512, 1412]
    for rows in (mip, lazy):
        assert rows["first_cost"].tolist() == rows["start_cost"].tolist() == start["cost"].tolist()
    assert mip["improved"].all() and not lazy["improved"].any()
    assert mip["speed_up"].tolist() == [1] * 3
    assert pd.concat([start, lazy])[["speed_up", "gap_at_common_time"]].isna().all(axis=None)
    assert pd.read_csv(tmp_path / "results.csv")["improved"].count() == 6
    assert compare(table, "mip", "idle").verdict == "holds"
    assert "idle never improved on its start" in compare(table, "mip", "idle").text
    assert (ran, run(**study)[1]) == (9, 0)
    assert run(**study, baseline="idle")[0]["speed_up"].isna().all()


def test_an_instance_can_bring_its_start(run, tmp_path):
    mirp.write(mirp.Plan(), path := tmp_path / "calls.csv")
    table, _ = run(instances=[{"instance": INSTANCE, "start": path}], methods=[too_little])
    assert table[["cost", "start_cost"]].to_numpy().tolist() == [[2000, 2000], [1612, 2000]]
    with pytest.raises(mirp.InputError, match="the start of instance breaks a rule"):
        run(instances=[{"instance": shuttle(), "start": path}], methods=["mip"])


def test_no_method_runs_from_a_start_that_has_no_plan(run):
    table, _ = run(methods=["mip"], start=idle)
    assert table["status"].tolist() == ["unknown", "failed"]
    assert table["error"][1] == "Its start has no plan."


def test_a_horizon_may_be_the_last_date():
    case = {"instance": shuttle(start_date=date(2027, 3, 1)), "horizon": date(2027, 3, 10)}
    (job,), _ = plan_jobs({"instances": [case], "methods": ["mip"]})
    assert job.instance.horizon == 10


def test_with_no_start_no_method_constructs_one():
    jobs, _ = plan_jobs({"instances": [INSTANCE], "methods": ["mip", "cp-visit"], "start": "none"})
    assert [job.arguments.get("construct") for job in jobs] == [None, False]


def test_a_stored_study_resumes(tmp_path):
    stored = Path(__file__).parents[1] / "fixtures" / "v1" / "study"
    shutil.copytree(stored, tmp_path / "out")
    lines, study = [], {"instances": [{"generate": "charter", "seed": 1}], "methods": ["mip"]}
    table = mirp.run_study(study, tmp_path / "out", progress=lines.append)
    assert lines == ["1 runs, of which 1 are done already."]
    old = pd.read_csv(stored / "results.csv")
    assert list(table.columns[: old.shape[1]]) == list(old.columns)
    assert table["speed_up"].tolist() == old["speed_up"].tolist()


@pytest.mark.parametrize("answer", ["mirp 9.0 (0123abcd)", ModuleNotFoundError()])
def test_a_worker_with_another_version_is_refused(answer, run, monkeypatch):
    def reply(client, function, workers):
        if isinstance(answer, Exception):
            raise answer
        return {workers[0]: answer}

    monkeypatch.setattr(Client, "run", reply)
    with pytest.raises(mirp.InputError, match="Install the same version") as refusal:
        run(methods=["mip"])
    assert safeguards.release() in str(refusal.value)


def test_a_script_with_no_main_guard_gets_one_line(tmp_path):
    study = {"instances": [{"generate": "lng"}], "methods": ["anneal"]}
    (tmp_path / "mine.py").write_text(f"import mirp\nmirp.run_study({study}, 'out')")
    ended = subprocess.run(
        [sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True
    )
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 1 and 'if __name__ == "__main__":' in line


def results(*cases, **columns):
    return pd.DataFrame(
        {
            "instance": n,
            "horizon": 9,
            "method": method,
            "seed": seed,
            "status": "feasible",
            "cost": cost,
        }
        for n, case in enumerate(cases)
        for method, costs in zip("ab", case, strict=True)
        for seed, cost in enumerate(costs)
    ).assign(**columns)


WIN, LOSS, OVERLAP = ([1, 2, 3], [4, 5, 6]), ([4, 5, 6], [1, 2, 3]), ([1, 2, 5], [4, 5, 6])


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        (results(WIN, WIN, OVERLAP), "holds"),
        (results(LOSS), "does not hold"),
        (results(([7, 8, 9], [None] * 3)), "holds"),
        (results(([1, 1, None], [4, 5, 6])), "no clear difference"),
        (results(OVERLAP), "no clear difference"),
        (results(WIN, OVERLAP), "no clear difference"),
        (results(WIN, WIN, LOSS), "no clear difference"),
        (results(([1, 2], [8, 9])), "no clear difference"),
        (results(([1] * 3, [1 + 1e-9] * 3)), "no clear difference"),
        (results(WIN, improved=False), "no clear difference"),
        (results(WIN, status=["feasible"] * 5 + ["failed"]), "no clear difference"),
    ],
)
def test_a_verdict_needs_three_seeds_and_a_difference_beyond_their_spread(table, verdict):
    assert compare(table, "a", "b").verdict == verdict


def test_a_higher_bound_is_better():
    table = results(LOSS).rename(columns={"cost": "bound"})
    assert compare(table, "a", "b", "bound").verdict == "holds"
