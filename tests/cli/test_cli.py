import json
import shutil
import subprocess
import sys

import pytest

import mirp
from mirp import cli
from mirp.core.shipped import shipped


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
        ("solve three-ports --method aneal", "Did you mean 'anneal'"),
        ("solve three-ports --time-limit 0", "above 0"),
        ("solve three-ports --method mip --solver nonesuch", "not installed"),
        ("generate lng --size P6 --out x", "unknown lng size"),
        ("notebook nonesuch", "unknown notebook"),
        ("notebook introduction -p horizn 5", "Did you mean 'horizon'"),
        ("notebook introduction -p horizon soon", "Give a value like 28"),
        ("study nowhere.toml", "no such file"),
    ],
)
def test_bad_arguments_exit_2(run, arguments, message):
    code, said = run(*arguments.split())
    assert code == 2
    assert message in said
