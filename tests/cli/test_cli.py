import io
import json
import os
import shutil
import signal
import subprocess
import sys
from datetime import date

import openpyxl
import pandas as pd
import pytest
from cases import named, shuttle

import mirp
import mirp.lng
from mirp import Call, Plan, Vessel, cli
from mirp.core.shipped import shipped
from mirp.solving.registry import ALL_RULES, METHODS, Method


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.showwarning", None)  # `main` replaces it

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["mirp", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code or 0, "".join(capsys.readouterr())

    return command


def test_a_new_method_is_one_file_and_one_line(run, tmp_path, monkeypatch):
    (tmp_path / "idling.py").write_text(
        "from mirp import Plan\ndef solve(instance, run, *, say='no'):\n    run.offer(Plan())\n    run.note(say)"
    )
    monkeypatch.setattr(mirp.lng, "__path__", [*mirp.lng.__path__, str(tmp_path)])
    monkeypatch.setitem(
        METHODS, "idle", Method("lng.idling.solve", "Stays in port", ALL_RULES, False)
    )
    code, printed = run("solve", "three-ports", "--method", "idle", "-o", "say=moored")
    assert (code, "(idle, " in printed, "moored" in printed) == (0, True, True)


def test_the_horizon_may_be_the_last_date(run, tmp_path):
    mirp.write(shuttle(start_date=date(2027, 3, 1)), tmp_path / "case")
    assert run("convert", "case", "short", "--horizon", "2027-03-10")[0] == 0
    assert mirp.read(tmp_path / "short").horizon == 10


def test_help_loads_no_heavy_package():
    code = "import sys, mirp.cli; print({'pandas', 'numpy', 'numba', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_generate_solve_check_and_restart(run, tmp_path):
    assert run("generate", "lng", "--size", "tiny", "--seed", 2, "--out", "case")[0] == 0
    assert run("solve", "case", "--method", "mip", "--time-limit", 999, "--out", "result")[0] == 0
    summary = json.loads((tmp_path / "result" / "summary.json").read_text())
    assert (summary["status"], summary["method"], summary["bound"]) == (
        "optimal",
        "mip",
        summary["cost"],
    )
    assert {"shortage", "excess"} <= summary["costs"].keys()
    assert (
        (tmp_path / "result" / "calls.csv")
        .read_text()
        .startswith("vessel,port,day,product,quantity\n")
    )
    code, said = run("check", "case", "result/calls.csv")
    assert code == 0
    assert f"{summary['cost']:.2f}" in said
    code, said = run(
        "solve",
        "case",
        "--method",
        "anneal",
        "--iterations",
        1,
        "--start",
        "result",
        "--out",
        "r.xlsx",
    )
    assert f"cost {summary['cost']:.2f}" in said
    assert run("check", "r.xlsx", "r.xlsx")[0] == 0


def test_a_broken_rule_or_no_plan_exits_1(run, tmp_path):
    (tmp_path / "calls.csv").write_text("vessel,port,day,quantity\nAurora,North,1,70\n")
    code, said = run("check", "three-ports", "calls.csv")
    assert code == 1
    assert "travel_time" in said
    run("generate", "charter", "--out", "case")
    mirp.write(mirp.read("case").with_vessels([]), "case")
    code, said = run("solve", "case", "--out", "result")
    assert code == 1
    assert "infeasible" in said


def test_convert_methods_and_describe(run):
    assert run("convert", "three-ports", "a.xlsx", "--horizon", 10)[0] == 0
    assert mirp.read("a.xlsx") == mirp.read("three-ports", 10)
    assert run("convert", "a.xlsx", "a.lp")[0] == 0
    assert "bpc            no: does not handle" in run("methods", "a.xlsx")[1]
    assert "complementarity=True" in run("methods")[1]
    assert "fleet_days         13.21" in run("describe", "a.xlsx")[1]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        (
            "legs",
            "Plant,North,5,100",
            "Plant,Nort,5,100",
            "legs.csv, row 2, column destination: unknown port 'Nort'. Did you mean 'North'?",
        ),
        (
            "vessels",
            "Corona,45",
            "Corona,-45",
            "vessels.csv, row 4, column capacity: -45 is negative",
        ),
        (
            "tanks",
            "110,50",
            "110,500",
            "tanks.csv, row 3, column initial: the stock of 500 is above",
        ),
        (
            "ports",
            "South,1,12",
            "South,1,12\nNorth,1,1",
            "ports.csv, row 5, column name: duplicate",
        ),
        (
            "tanks",
            "Plant,Gas",
            "Plant,Oil",
            "tanks.csv, row 2, column product: no place takes 'Oil'",
        ),
        (
            "windows",
            "",
            "port,first_day,last_day\nPlant,58,70",
            "windows.csv, row 2, column last_day: the window at Plant",
        ),
    ],
)
def test_a_fault_in_a_table_exits_2_and_says_where(run, tmp_path, table, old, new, message):
    folder = shutil.copytree(shipped("data") / "three-ports", tmp_path / "case")
    path = folder / f"{table}.csv"
    text = path.read_text().replace(old, new) if old else new
    path.write_text(text)
    if "Oil" in new:
        vessels = folder / "vessels.csv"
        vessels.write_text(vessels.read_text().replace("Large,70", "Large,0"))
    code, said = run("solve", "case")
    assert code == 2
    assert message in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nowhere", "nowhere: no such file or folder"),
        ("check three-ports nowhere.csv", "nowhere.csv: no such file"),
        ("solve three-ports --horizon 61", "the data covers 60 days"),
        ("solve three-ports --horizon 2027-01-20", "has no start_date"),
        ("solve three-ports --method aneal", "Did you mean 'anneal'"),
        ("solve three-ports --time-limit 0", "above 0"),
        ("solve three-ports --method mip --solver nonesuch", "not installed"),
        ("generate lng --size P6 --out x", "unknown lng size"),
        ("notebook nonesuch", "unknown notebook"),
        ("notebook what-if --scheduler nowhere", "no effect without --each"),
        ("notebook what-if --each rows.csv", "rows.csv"),
        ("notebook introduction -p horizn 5", "Did you mean 'horizon'"),
        ("notebook introduction -p horizon soon", "Give a value like 28"),
        ("study nowhere.toml", "no such file"),
    ],
)
def test_bad_arguments_exit_2(run, arguments, message):
    code, said = run(*arguments.split())
    assert code == 2
    assert message in said


def copies(folder):
    return sorted(path.name for path in folder.glob("*.kept-*"))


def test_an_edited_start_and_its_notes_survive_a_report(run, tmp_path, monkeypatch):
    monkeypatch.setattr("mirp.report.notebooks.report_on_folder", lambda out: out)
    mirp.write(shuttle(), "plan")
    for _ in range(2):
        assert run("report", "plan", "--method", "mip")[0] == 0
    assert copies(tmp_path / "out") == []
    book = openpyxl.load_workbook("out/result.xlsx")
    book.create_sheet("notes").append(["my work"])
    book.save("out/result.xlsx")
    edited = (tmp_path / "out/result.xlsx").read_bytes()
    code, said = run("report", "plan", "--method", "mip", "--start", "out/result.xlsx")
    assert code == 0
    assert "so it is kept as result.kept-1.xlsx" in said
    assert (tmp_path / "out/result.kept-1.xlsx").read_bytes() == edited


@pytest.mark.parametrize("command", ["convert case case", "generate charter --out case"])
def test_a_users_tables_survive_a_command_that_writes_over_them(run, tmp_path, command):
    folder = shutil.copytree(shipped("data") / "three-ports", tmp_path / "case")
    (folder / "ports.csv").write_text("# as of January\n" + (folder / "ports.csv").read_text())
    before = {path.read_bytes() for path in folder.iterdir()}
    assert "kept as ports.kept-1.csv" in run(*command.split())[1]
    assert before <= {path.read_bytes() for path in folder.iterdir()}
    kept = copies(folder)
    assert "Warning" not in run(*command.split())[1]
    assert copies(folder) == kept


def test_a_stale_start_is_passed_on_and_kept_although_mirp_wrote_it(run, tmp_path):
    mirp.write(shuttle(), "plan")
    calls = [mirp.Call("Gone", "A", 0, 50), mirp.Call("V", "Elm", 99, 50, "Oil")]
    mirp.write(mirp.Plan(calls), "out/calls.csv")
    assert run("check", "plan", "out")[0] == 2
    code, said = run("solve", "plan", "--method", "mip", "--start", "out", "--out", "out")
    assert code == 0
    assert "was an input of this command, so it is kept as calls.kept-1.csv" in said
    assert "Gone" in said


def test_warnings_head_the_output(run, monkeypatch):
    mirp.write(shuttle(legs=[]), "plan")
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    assert run("solve", "plan", "--method", "mip")[1].startswith("Warning: There are no legs")


@pytest.mark.parametrize("command", ["solve case --method mip", "convert case", "describe case"])
@pytest.mark.parametrize("closed", [False, True])
def test_neither_a_narrow_code_page_nor_a_closed_pipe_ends_a_command(
    run, tmp_path, monkeypatch, command, closed
):
    mirp.write(named("Świnoujście"), "case")
    reading, writing = os.pipe()
    if closed:
        os.close(reading)
    target = {"solve": ["--out", "Łeba"], "convert": ["Łeba"]}.get(command.split()[0], [])
    output = io.TextIOWrapper(io.FileIO(writing, "w"), "cp1252", write_through=True)
    with output, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output)
        assert run(*command.split(), *target)[0] == 0
    if not closed:
        with io.FileIO(reading) as pipe:
            assert b"\\u01" in pipe.read()
    assert bool(list(tmp_path.glob("Łeba/*.csv"))) == bool(target)


def test_sigterm_during_the_solve_and_during_writing_loses_nothing(run, tmp_path, monkeypatch):
    def until_stopped(method, run, **options):
        run.offer(mirp.Plan())
        os.kill(os.getpid(), signal.SIGTERM)
        run.interrupted.wait(60)

    def write(result, target, usual=mirp.write):
        os.kill(os.getpid(), signal.SIGTERM)
        usual(result, target)

    monkeypatch.setattr("mirp.solving.dispatch.run_method", until_stopped)
    monkeypatch.setattr(mirp, "write", write)
    assert "Stopped by SIGTERM" in run("report", "three-ports", "--time-limit", 99)[1]
    instance = mirp.read("out/result.xlsx")
    assert mirp.read_result("out", instance).status == "feasible"


def test_a_result_that_cannot_be_written_goes_elsewhere(run, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    mirp.write(shuttle(), "plan")
    (tmp_path / "result.xlsx").mkdir()
    code, said = run("solve", "plan", "--method", "mip", "--out", "result.xlsx")
    (refuge,) = tmp_path.glob("mirp-result-*")
    assert code == 2
    assert f"The result is in the folder {refuge}" in said
    assert mirp.read_result(refuge, shuttle()).status == "optimal"


@pytest.fixture
def weeks(tmp_path):
    """Last week's tables and plan, and this week's tables, in which the vessel is late."""
    tank = {"breach": "lost", "penalty": 50}
    then = shuttle(start_date=date(2027, 3, 1), tanks_1=tank)
    plan = Plan([Call("V", "A", 0, 50), Call("V", "B", 3, 50)])
    mirp.write(then, tmp_path / "then")
    mirp.write(mirp.Result(then, "feasible", plan), tmp_path / "old")
    late = Vessel("V", 50, "B", 3, cargo=50)
    now = shuttle(start_date=date(2027, 3, 3), tanks_1=tank | {"initial": 30}, vessels=[late])
    mirp.write(now, tmp_path / "now")


def test_the_weekly_routine(run, weeks, tmp_path, monkeypatch):
    monkeypatch.setattr("mirp.report.page.vega_bundle", str)  # it takes seconds to make
    code, printed = run("replan", "now", "old", "--change-price", 20, "--out", "new")
    said = "V: B, moved from 4 to 6 March"
    assert (code, said in printed, "their charge is 20" in printed) == (0, True, True)
    assert list(pd.read_csv(tmp_path / "new" / "changes.csv")["in words"]) == [said]
    assert said in (tmp_path / "new" / "changes.html").read_text()
    assert json.loads((tmp_path / "new" / "summary.json").read_text())["cost"] == 7
    assert "Changes: none" in run("replan", "now", "new", "--change-price", 20)[1]


def test_events_and_delays(run, weeks):
    event = ["--from-day", "2027-03-02", "--close", "B=2027-03-08", "--change-price", 1]
    assert "V: B, moved from 4 to 9 March" in run("replan", "then", "old", *event)[1]
    printed = run("stress", "then", "old", "--delay", 0, "--port-delay", "B=5")[1]
    assert "costs 112 on paper" in printed and "stock-out" in printed
    assert run("robust", "then", "--iterations", 1000, "--workers", 1, "--out", "sturdy")[0] == 0
    assert run("check", "then", "sturdy")[0] == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("replan now old --out old", "holds the old plan"),
        ("replan now old --late V", "VESSEL=DAYS"),
        ("replan now old --lose W", "unknown vessel 'W'"),
        ("replan now old --change-price -1", "change price is -1"),
        ("replan now old --from-day soon", "whole number or a date"),
        ("stress then old --leg-delay A=1", "unknown leg 'A'"),
        ("robust then --out plan.xlsx", "give --out a folder"),
    ],
)
def test_a_bad_what_if_gets_a_message(run, weeks, command, message):
    code, printed = run(*command.split())
    assert (code, message in printed) == (2, True)
