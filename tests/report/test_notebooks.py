import os
import shutil
from contextlib import contextmanager
from dataclasses import replace

import nbformat
import pandas as pd
import pytest
from cases import named
from playwright.sync_api import sync_playwright

import mirp
from mirp.io.keeping import CopyWarning
from mirp.report import digest, exercises, findings
from mirp.report.notebooks import notebook_names

TINY = {
    "introduction": {"horizon": 15, "long_horizon": 20, "time_limit": 1.0},
    "plan-report": {"horizon": 25, "time_limit": 1.0},
    "lng": {"sizes": ["tiny"], "horizon": 12, "time_limit": 0.3, "design_seconds": 0.2},
    "refinery": {
        "sizes": ["tiny"],
        "short_horizon": 6,
        "long_horizon": 8,
        "window": 6,
        "time_limit": 0.5,
    },
    "barge": {"cases": ["tiny"], "tows": 2, "time_limit": 2.0, "search_seconds": 0.5},
    "fleet-sizing": {"horizon": 12, "most": 2, "time_limit": 0.5},
    "branch-price-cut": {"example": "tiny", "classes": ["tiny"], "seeds": [1], "time_limit": 10.0},
    "benchmark": {
        "names": ["LR1_DR02_VC01_V6a"],
        "horizons": [120],
        "time_limit": 0.5,
        "baseline_seconds": 0.2,
    },
    "what-if": {
        "instance": "three-ports",
        "horizon": 20,
        "from_day": 5,
        "runs": 10,
        "time_limit": 1.0,
    },
    "which-method": {"sizes": ["tiny"] * 4, "time_limit": 0.2},
    "own-model": {"horizon": 15, "race_horizon": 15, "time_limit": 2.0},
}
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


@contextmanager
def opened_offline(path):
    """The page in Chromium, once its charts are drawn. Any request or console error fails the test."""
    if not (chromium := os.environ.get("CHROMIUM") or shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page, faults = browser.new_context(offline=True).new_page(), []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on(
            "request", lambda request: request.url.startswith("http") and faults.append(request.url)
        )
        page.goto(path.as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every(c => c.querySelector('svg.marks'))"
        )
        yield page
        assert not faults


@pytest.mark.parametrize("name", notebook_names())
def test_each_notebook_runs_and_its_page_needs_no_network(name, tmp_path, request):
    source = nbformat.read(notebook_names()[name], as_version=4)
    assert not any(cell.get("outputs") for cell in source.cells)
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in source.cells) == 1
    parameters = TINY[name] | (
        {"mirplib": request.getfixturevalue("mirplib"), "out": tmp_path}
        if name == "benchmark"
        else {}
    )
    report = mirp.run_notebook(name, tmp_path, parameters)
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


def test_a_report_keeps_hostile_names_as_text_and_has_the_unit_of_a_header(tmp_path):
    name = '</script><script>alert("$x$ {y}")</script>'
    mirp.write(named(name), tmp_path)
    vessels = tmp_path / "vessels.csv"
    vessels.write_text(vessels.read_text().replace("capacity", "capacity (m3)"))
    result = mirp.solve(mirp.read(tmp_path), "mip")
    with opened_offline(mirp.write_report(result, tmp_path / "{a} 'b'")) as page:
        assert page.get_by_text("Tanks (m3)").count() == 1
        assert page.locator("h1").inner_text() == f"Plan for {name}"
        assert page.locator(".chart svg.marks").count() == 7


def test_a_report_begins_with_the_warnings_and_says_why_there_is_no_plan(tmp_path):
    mirp.write(named("A").with_vessels([]), tmp_path / "case")
    tanks = tmp_path / "case" / "tanks.csv"
    tanks.write_text(tanks.read_text().replace("rate", "rate,<b>", 1).replace(",5,", ",5,,"))
    with pytest.warns(mirp.InputWarning):
        instance = mirp.read(tmp_path / "case", 11)
    (tmp_path / "report.html").write_text("mine")
    with pytest.warns(CopyWarning, match="report.kept-1.html"):
        page = mirp.write_report(mirp.solve(instance), tmp_path).read_text()
    parts = [
        "There are no vessels",
        "unknown column &#x27;b",
        "<h2>Summary",
        "must run dry on day 8",
    ]
    assert [page.index(part) for part in parts] == sorted(page.index(part) for part in parts)


def test_bad_input_inside_a_notebook_is_an_input_error(tmp_path):
    with pytest.raises(mirp.InputError, match="no such file or folder"):
        mirp.run_notebook("plan-report", tmp_path, {"instance": '"; 1/0 #'})


def test_the_answers_of_the_exercises():
    instance = mirp.read("three-ports", 40)
    assert exercises.first_dry_day(instance) == 6
    assert exercises.cost_of_doing_nothing(instance) == 10 * 500 + 25 * 270 + 25 * 195
    assert (
        exercises.knapsack_price([-5, -2, -3], [10] * 3, [75] * 3, [100, 110, 160])
        == -375 - 20 - 225
    )
    assert (exercises.loads_needed(50, 25, 11, 75, 75), exercises.backlog_cost(20, 4, 100)) == (
        4,
        20_000,
    )
    assert exercises.is_right(2.05, exercises.gap_in_percent(-13000, -13272))
    assert not exercises.is_right(6, exercises.vessels_for_a_trade(40, 150, 26))


def test_the_summary_measures_the_gap_from_the_bound():
    instance = mirp.read("three-ports", 40)
    idle = mirp.Result(instance, "feasible", mirp.Plan())
    assert "at most 100.0% above optimal" in digest.summary(replace(idle, bound=idle.cost / 2))[0]
    assert "A cheaper plan may exist" in digest.summary(replace(idle, bound=0.0))[0]


def test_findings_follow_the_table():
    table = pd.DataFrame(
        {"instance": list("aabb"), "horizon": 1, "method": list("xyxy"), "cost": [1, 2, 3, None]}
    )
    assert "That holds here" in findings.claim("", table, "x", "y")
    assert "That does not hold here" in findings.claim("", table, "y", "x")
    assert findings.leaders(table) == "x"
