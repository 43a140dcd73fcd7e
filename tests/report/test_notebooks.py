import ast
import re
import shutil
import tomllib
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pandas as pd
import pytest
from browser import opened_offline
from cases import shuttle

import mirp
from mirp import Call, Plan
from mirp.report import exercises, findings
from mirp.report.notebooks import notebook_names
from mirp.study.running import local_cluster

CASES = ("introduction", "lng", "refinery", "barge", "branch-price-cut")
API = (Path(__file__).parents[2] / "docs" / "api.md").read_text()


def cells(name, kind):
    notebook = nbformat.read(notebook_names()[name], as_version=4)
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


@pytest.fixture(scope="module")
def scheduler():
    """One worker for all the notebooks, as starting their own is much of their time."""
    with local_cluster(1, runs=1) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("name", notebook_names())
def test_each_notebook_runs_and_its_page_needs_no_network(name, tmp_path, request, monkeypatch):
    if name != "introduction" and "findings.study" in "".join(cells(name, "code")):
        monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", request.getfixturevalue("scheduler"))
    source = nbformat.read(notebook_names()[name], as_version=4)
    assert not any(cell.get("outputs") for cell in source.cells)
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in source.cells) == 1
    parameters = source.metadata["mirp"]["quick"] | (
        {"mirplib": request.getfixturevalue("mirplib"), "out": tmp_path}
        if name == "benchmark"
        else {}
    )
    if (solutions := notebook_names()[name].parent / "solutions" / f"{name}.py").exists():
        source.cells.append(
            nbformat.v4.new_code_cell(solutions.read_text())
        )  # they assert their marks
    nbformat.write(source, tmp_path / "copy.ipynb")
    report = mirp.run_notebook(str(tmp_path / "copy.ipynb"), tmp_path, parameters)
    outputs = [
        o
        for cell in nbformat.read(tmp_path / "report.ipynb", as_version=4).cells
        for o in cell.get("outputs", [])
    ]
    assert [o.text for o in outputs if o.get("name") == "stderr"] == []
    with opened_offline(report) as page:
        assert page.locator(".chart svg.marks").count() > 0
        assert (
            page.locator("math[display=block]").count()
            == sum(c.source.count("$$") for c in source.cells) // 2
        )
        assert page.locator("math mi", has_text="\\").count() == 0
        links = page.evaluate(
            "[...document.links].filter(a => a.protocol == 'file:').map(a => a.pathname)"
        )
        assert [link for link in links if not Path(unquote(link)).exists()] == []


@pytest.mark.parametrize("name", notebook_names())
def test_a_notebook_uses_only_public_names(name):
    code = "\n".join(cells(name, "code"))
    imports = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.ImportFrom)]
    modules = {node.module for node in imports if node.module.startswith("mirp.")}
    assert modules <= {"mirp.charts", "mirp.report", "mirp.study"}
    used = {
        alias.name for node in imports if node.module.startswith("mirp") for alias in node.names
    }
    used |= set(re.findall(r"\b(?:mirp|charts|plain|show|digest|exercises|findings)\.(\w+)", code))
    assert [word for word in used if not re.search(rf"[`.]{word}[`(.]", API)] == []


@pytest.mark.parametrize("name", CASES)
def test_a_case_notebook_explains_and_has_exercises_with_solutions(name):
    prose = re.sub(
        r"\$\$.*?\$\$|^\|[^\n]*", "", "\n".join(cells(name, "markdown")), flags=re.S | re.M
    )
    assert len(re.findall(r"[A-Za-z]{2,}", prose)) >= 1000
    solutions = (notebook_names()[name].parent / "solutions" / f"{name}.py").read_text()
    assert len(re.findall(r"^assert ", solutions, re.M)) >= 3


def test_an_answer_is_graded_by_the_checker():
    trip = Plan([Call("V", "A", 0, 50), Call("V", "B", 3, 50)])
    assert exercises.grade(trip, shuttle(), lambda: 112, lambda plan: len(plan.rows) == 2)
    assert not exercises.grade(None, shuttle(), lambda: 1 / 0)
    assert not exercises.grade(Plan(), shuttle())
    assert not exercises.grade(trip, shuttle(), 111)
    assert not exercises.grade(trip, shuttle(), rule=lambda plan: False)
    assert exercises.is_right(7, exercises.vessels_for_a_trade(40, 150, 26))


def test_findings_follow_the_table():
    rows = [
        (case, 1, method, seed, "feasible", cost)
        for case in "ab"
        for seed in range(3)
        for method, cost in (("x", 1 + seed), ("y", 5 if case == "a" else None))
    ]
    table = pd.DataFrame(rows, columns=["instance", "horizon", "method", "seed", "status", "cost"])
    assert "That holds here" in findings.claim("", table, "x", "y")
    assert "That does not hold here" in findings.claim("", table, "y", "x")
    assert "do not settle" in findings.claim("", table[table["seed"] == 0], "x", "y")
    assert (findings.leader(table), findings.leader(table[table["seed"] == 0])) == ("x", None)
    assert "That holds here" in findings.claim("", table.assign(improved="yes"), "x", "y")
    assert "never improved" in findings.claim("", table.assign(improved="no"), "x", "y")
    assert "than “y, whole”" in findings.claim("", table.replace("y", "y, whole"), "x", "y, whole")


def test_a_long_study_is_the_same_table_afresh_and_saved(scheduler, tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", scheduler)
    monkeypatch.setattr(findings, "shipped", lambda folder: tmp_path / folder)
    design, saved = tmp_path / "benchmarks/tiny.toml", tmp_path / "reports/benchmarks/tiny.csv"
    for path in (design, saved):
        path.parent.mkdir(parents=True)
        path.touch()
    design.write_text(
        'instances = [{ generate = "refinery" }]\nstart = "rule-of-thumb"\niterations = 1\n'
        'methods = ["rule-of-thumb", { method = "rolling-cp", options = { window = 1 } }]'
    )
    fresh = findings.long_study("tiny", afresh=True, out=tmp_path / "out")
    assert list(fresh["status"]) == ["feasible", "feasible", "failed"]
    assert list(fresh["improved"].dropna()) == [False]
    shutil.copy(tmp_path / "out/results.csv", saved)
    pd.testing.assert_frame_equal(findings.long_study("tiny"), fresh, atol=1e-3)
    design.unlink()
    with pytest.raises(mirp.InputError, match="comes from a script"):
        findings.long_study("tiny", afresh=True)


def test_each_long_study_would_give_the_methods_and_seeds_of_its_committed_table():
    designs = list(findings.shipped("benchmarks").glob("*.toml"))
    assert designs
    for path in designs:
        design, table = tomllib.loads(path.read_text()), findings.long_study(path.stem)
        labels = {
            m if isinstance(m, str) else m.get("label", m["method"]) for m in design["methods"]
        }
        assert set(table["method"]) - {"start"} == labels, path.name
        assert set(table["seed"]) == set(design.get("seeds", [0])), path.name
        assert table["improved"].dtype == "boolean"
