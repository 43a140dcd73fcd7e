import re
from dataclasses import replace
from datetime import date

import pytest
from browser import opened_offline
from cases import shuttle
from pypdf import PdfReader

import mirp
from mirp import Call, Plan, Result, Tank, Vessel
from mirp.report import briefing, digest

TRIP = [("A", 0, 50), ("B", 10, 50)]


def late_trip(unit=1.0, breach="lost"):
    """B has 40 and uses 5 a day, so it lacks 5 on each of days 8 and 9."""
    tanks = [
        Tank("A", "supply", 200 * unit, 80 * unit, 5 * unit),
        Tank("B", "demand", 100 * unit, 40 * unit, 5 * unit, breach=breach, penalty=2 / unit),
    ]
    instance = shuttle(
        tanks=tanks, vessels=[Vessel("V", 50 * unit, "A")], start_date=date(2027, 3, 1)
    )
    return Result(instance, "feasible", Plan([Call("V", p, d, q * unit) for p, d, q in TRIP]))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_shortage_and_cover_are_the_same_in_any_unit(unit):
    result = late_trip(unit)
    ((first, last, port, _, event, quantity, cost),) = briefing.loss_table(result).to_numpy()
    assert (first, last, port, event) == (
        "2027-03-09 (day 8)",
        "2027-03-10 (day 9)",
        "B",
        "shortage",
    )
    assert (quantity / unit, cost) == pytest.approx((10, 20))
    cover = briefing.cover_table(result)[["Port", "Cover (days)", "On"]].to_numpy().tolist()
    assert cover == [["B", 0, "2027-03-08 (day 7)"], ["A", 22, "2027-03-12 (day 11)"]]
    summary = " ".join(digest.summary(result))
    assert "on 2 of the days" in summary and "deliver 0 " not in summary


def test_a_backlog_is_given_by_its_peak():
    assert list(briefing.loss_table(late_trip(breach="backlog")).iloc[0, -2:]) == [10, 30]


def test_cover_follows_the_rates_that_lie_ahead():
    instance = shuttle(horizon=4, tanks_1={"initial": 30, "rate": [10, 0, 0, 10]})
    cover = briefing.cover_table(Result(instance, "feasible", Plan()))
    assert list(cover.iloc[0, [0, 3, 4]]) == ["B", 2, "day 3"]


def test_the_printed_parts_of_the_cost_add_up():
    instance = shuttle(legs_0={"cost": 1.004}, ports_0={"fee": 1.004}, vessels_0={"hire": 1.004})
    table = briefing.cost_table(Result(instance, "feasible", late_trip().plan))
    *parts, total = (round(100 * float(str(cost))) for cost in table["Cost"])
    assert sum(parts) == total == 1001


def test_next_calls_begin_on_the_given_day():
    result = late_trip()
    assert briefing.next_calls(result, 1)["Next"][0] == "2027-03-11 (day 10), B: discharge 50 units"
    assert briefing.next_calls(result, 11)["Next"][0] == "No call"


def test_the_printed_report_has_every_call_and_the_risk(tmp_path):
    instance = shuttle(horizon=240, tanks_1={"initial": 15, "breach": "lost", "penalty": 1})
    instance = replace(instance, start_date=date(2027, 1, 1))
    calls = [Call("V", "AB"[n % 2], 3 * n, 30) for n in range(80)]
    report = mirp.write_report(Result(instance, "feasible", Plan(calls)), tmp_path)
    with opened_offline(report) as page:
        page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    pages = PdfReader(tmp_path / "report.pdf").pages
    assert round(pages[0].mediabox.width) == 595  # A4
    printed = [" ".join(page.extract_text().split()) for page in pages]
    assert "If every vessel is on time, no tank runs short" in printed[0]
    assert re.search(r"at B runs short in (1\d\d|200) of 200 runs", printed[0])
    found = re.findall(
        r"V ([AB]) (\d+) 2027-\d\d-\d\d (?:load|discharge) cargo 30", " ".join(printed)
    )
    assert found == [(call.port, str(call.day)) for call in calls]
