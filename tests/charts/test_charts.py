"""Charts are drawn to SVG, and read by their text."""

import html
import re
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
import vl_convert
from cases import shuttle

import mirp
from mirp import Call, Leg, Plan, Port, Result, Tank, Vessel, charts

TRIP = Plan([Call("V", "A", 0, 50), Call("V", "B", 3, 50)])


def texts(chart):
    svg = vl_convert.vegalite_to_svg(chart.to_dict(validate=False))
    return [html.unescape(text) for text in re.findall(r">([^<]+)</(?:text|tspan)>", svg)]


def test_the_gantt_chart_names_ports_and_ticks_on_mondays():
    instance = shuttle(horizon=40, start_date=date(2027, 2, 25))
    shown = texts(charts.gantt(Result(instance, "feasible", TRIP)))
    assert {"A", "B", "1 Mar", "day 4", "8 Mar", "5 Apr"} <= set(shown)


def test_crowded_ports_get_short_names_that_differ():
    ports = ["Santander", "Santos", "Plant 12"]
    instance = mirp.Instance(
        120,
        [Port(name) for name in ports],
        [Tank(name, "supply", initial=9) for name in ports[:2]] + [Tank(ports[2], "demand")],
        [Vessel("V", 9, ports[0])],
        [Leg(ports[0], ports[1], 5), Leg(ports[1], ports[2], 6)],
    )
    plan = Plan([Call("V", port, day, 1) for port, day in zip(ports, (3, 8, 14), strict=True)])
    shown = texts(charts.gantt(Result(instance, "feasible", plan)))
    assert {"San.1", "San.2", "P12"} <= set(shown)
    assert "San.2 = Santos" in " ".join(shown).replace("\xa0", " ")


def test_many_tanks_become_an_overview_with_the_worst_in_full():
    tanks = [Tank("B", "demand", 100, 90 - 10 * n, 5, f"p{n}", breach="lost") for n in range(9)]
    shown = texts(charts.tanks(Result(shuttle(tanks=tanks), "feasible", Plan())))
    assert [shown.count(f"B: p{n}") for n in range(9)] == [1] * 5 + [2] * 4


def test_a_network_shows_its_sailing_days():
    assert "17" in texts(charts.network(shuttle(legs=[Leg("A", "B", 17)])))
    both_ways = shuttle(legs=[Leg("A", "B", 3), Leg("B", "A", 4)])
    assert "3–4" in texts(charts.network(both_ways))
    assert "3" in texts(charts.network(Result(both_ways, "feasible", TRIP)))
    barge = mirp.generate("barge", "case1", tows=2)
    assert sum(map(str.isdigit, texts(charts.network(barge)))) > 2 * len(barge.legs)


@pytest.mark.parametrize("name", ["gantt", "tanks", "routes", "network"])
def test_an_empty_plan_is_drawn(name):
    instance = replace(shuttle(vessels=[], legs=[]), windows=[mirp.Window("A", 1, 2)])
    assert texts(getattr(charts, name)(Result(instance, "feasible", Plan())))


def test_each_panel_of_runs_lists_its_own_methods():
    rows = [("a", "x", 0), ("a", "y", 900), ("b", "z", 5)]
    table = pd.DataFrame(rows, columns=["instance", "method", "cost"])
    shown = texts(charts.runs(table.assign(horizon=1, seed=0, status="feasible")))
    assert [shown.count(method) for method in "xyz"] == [1, 1, 1]
