import re
from dataclasses import replace

import pandas as pd
import pytest
from browser import opened_offline
from cases import named

import mirp
from mirp.io.keeping import CopyWarning
from mirp.report import digest
from mirp.report.markup import table_markup


def test_a_report_keeps_hostile_names_as_text_and_has_the_unit_of_a_header(tmp_path):
    name = '</script><script>alert("$x$ {y}")</script>'
    mirp.write(named(name), tmp_path)
    vessels = tmp_path / "vessels.csv"
    vessels.write_text(vessels.read_text().replace("capacity", "capacity (m3)"))
    result = mirp.solve(mirp.read(tmp_path), "mip")
    with opened_offline(mirp.write_report(result, tmp_path / "{a} 'b'")) as page:
        assert page.get_by_text("Tanks (m3)").count() == 1
        assert page.locator("h1").inner_text() == f"Plan for {name}"
        assert page.locator(".chart svg.marks").count() == 6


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


def test_the_summary_measures_the_gap_from_the_bound():
    instance = mirp.read("three-ports", 40)
    idle = mirp.Result(instance, "feasible", mirp.Plan())
    assert "at most 25.0% above optimal" in digest.summary(replace(idle, bound=0.8 * idle.cost))[0]
    assert "too weak to judge" in digest.summary(replace(idle, bound=idle.cost / 2))[0]
    assert "A cheaper plan may exist" in digest.summary(replace(idle, bound=0.0))[0]


@pytest.mark.parametrize(
    ("column", "shown"),
    [
        ([91, 70.5], ["91.0", "70.5"]),
        ([1200, 0.287, 0.0004, 0], ["1,200.00", "0.29", "0.0004", "0.00"]),
        ([0.125, 3e-9], ["0.125", "3e-09"]),
        ([2.0, None, 3.0], ["2", "", "3"]),
    ],
)
def test_a_columns_figures_line_up_and_none_passes_for_zero(column, shown):
    assert re.findall("<td[^>]*>([^<]*)", table_markup(pd.DataFrame({"x": column}))) == shown
