"""Notebooks' cells run here in the tests' own process, which saves starting a kernel."""

from datetime import date
from pathlib import Path

import pytest
from cases import shuttle

import mirp
from mirp import Call, Plan
from mirp.report import notebooks, show

RELEASED = Path(__file__).parents[1] / "fixtures" / "v1" / "notebooks"


@pytest.fixture
def run_cells(monkeypatch):
    def run(name, **parameters):
        """Returns the notebook's variables, and its text."""
        notebook, names, shown = notebooks.read_notebook(name), {}, []
        monkeypatch.setattr(show, "display", lambda item, **_: shown.append(item))
        given = notebooks.typed_parameters(name, notebook, parameters)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
            if "parameters" in cell.metadata.get("tags", []):
                names |= given
        return names, " ".join(item["text/html"] for item in shown if isinstance(item, dict))

    return run


@pytest.mark.parametrize(
    ("name", "parameters", "said"),
    [
        ("02-plan-report", {"method": "mip"}, "How much is delivered in all?"),
        ("06-fleet-sizing", {"most": 2}, "smallest fleet found with no shortage has 2"),
        ("09-what-if", {"from_day": 5, "runs": 5, "time_limit": 0.5}, "Aurora is lost"),
    ],
)
def test_the_released_notebooks_still_run(run_cells, name, parameters, said):
    path = RELEASED / f"{name}.ipynb"
    assert said in run_cells(str(path), instance="three-ports", horizon=12, **parameters)[1]


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("what-if", {"rate_factor": "1.2"}, "rate_factor has no effect without tank_port"),
        ("what-if", {"tank_port": "Tampa"}, "tank_port has no effect without rate_factor"),
        ("what-if", {"delay_days": "3"}, "delay_days has no effect without delayed_vessel"),
        ("what-if", {"closed_port": "Tampo"}, "closed_port: .* Did you mean 'Tampa'"),
        ("what-if", {"from_day": "2028-01-01"}, "Give 0 to 119, or 2027-01-01 to 2027-04-30"),
        ("what-if", {"from_day": "soon"}, "from_day takes a whole number or a date"),
        ("what-if", {"runs": 2.5}, "runs is 2.5. Give a whole number"),
        ("what-if", {"sea_delay": "NaN"}, "sea_delay is nan"),
        ("fleet-sizing", {"horizon": "2027-01-20"}, "the instance has no start_date"),
        ("what-if", {"horizon": "2027-05-01"}, "horizon: .* Choose 2027-01-01 to 2027-04-30"),
        ("what-if", {"time_limit": "0"}, "time_limit is 0"),
        ("own-model", {"horizon": "14"}, "horizon is 14. Give 15 to 60"),
        ("which-method", {"sizes": "P2"}, "Give one size each"),
        ("fleet-sizing", {"fewest": "4", "most": "2"}, "fewest is above 2"),
        ("plan-report", {"solved": "out", "seed": "1"}, "seed has no effect with solved"),
    ],
)
def test_a_bad_parameter_gets_one_line_before_any_solve(
    run_cells, monkeypatch, name, parameters, message
):
    monkeypatch.setattr(mirp, "solve", None)
    monkeypatch.setattr(mirp, "size_fleet", None)
    with pytest.raises(mirp.InputError, match=message) as error:
        run_cells(name, **parameters)
    assert "\n" not in str(error.value)


def test_a_what_if_takes_dates_and_exposes_a_poor_base(run_cells, tmp_path):
    case = shuttle(
        horizon=20, start_date=date(2027, 3, 1), tanks_1={"breach": "lost", "penalty": 99}
    )
    mirp.write(case, tmp_path / "case")
    mirp.write(Plan([Call("V", "A", 0, 50)]), tmp_path / "plan")
    dates = {"horizon": "2027-03-12", "from_day": "2 March 2027", "closed_days": "2027-03-03"}
    names, text = run_cells(
        "what-if",
        instance=tmp_path / "case",
        calls=tmp_path / "plan",
        closed_port="A",
        runs=5,
        time_limit=2,
        **dates,
    )
    assert (names["problem"].horizon, names["changed"].closures) == (12, (mirp.Closure("A", 1, 2),))
    assert "The base plan was not optimal" in text


def test_a_what_if_mends_last_weeks_plan(run_cells, tmp_path):
    then = shuttle(start_date=date(2027, 3, 1), tanks_1={"breach": "lost", "penalty": 99})
    plan = Plan([Call("V", "A", 0, 50), Call("V", "B", 3, 50)])
    mirp.write(mirp.Result(then, "feasible", plan), tmp_path / "old")
    late = mirp.Vessel("V", 50, "B", 3, cargo=50)
    now = shuttle(start_date=date(2027, 3, 3), tanks_1={"initial": 15}, vessels=[late])
    mirp.write(now, tmp_path / "now")
    folders = {
        "instance": tmp_path / "now",
        "old_plan": tmp_path / "old",
        "save_to": tmp_path / "new",
    }
    _, text = run_cells("what-if", change_price=20, port_delays="B=1", runs=5, **folders)
    assert "V: B, moved from 4 to 6 March" in text
    assert mirp.read_result(tmp_path / "new", now).details["change_charge"] == 20


def test_fleet_sizing_estimates_the_fleet_and_prices_the_hire(run_cells):
    names, text = run_cells("fleet-sizing", horizon=12, most=2, daily_hire=1000)
    assert names["estimate"] == pytest.approx((8 * 10 + 6 * 16) / (185 / 3))
    assert list(names["priced"][names["hire"]]) == [12_000, 24_000]
    assert "a fleet of 1 costs least" in text
    saving = -names["costs"].diff()[2] / 12
    assert f"A fleet of 1 is the cheapest at a daily hire from {saving:.2f}" in text
