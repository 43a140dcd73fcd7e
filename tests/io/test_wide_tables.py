import shutil
from dataclasses import replace
from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from two_ports import NO_RATES, QUARTER, WITH_SPEED, read, workbook

import mirp
from mirp import Leg
from mirp.core.sea import sea_route
from mirp.core.shipped import shipped

BY_MONTH = (5,) * 31 + (6,) * 28 + (7,) * 31


def copy_of(example, tmp_path):
    return shutil.copytree(shipped("data") / example, tmp_path / example)


@pytest.mark.parametrize("example", ["three-ports", "lng-small"])
@pytest.mark.parametrize("table", ["legs", "sailing_days"])
@pytest.mark.parametrize("both_ways", [False, True])
def test_an_examples_legs_as_matrices(example, table, both_ways, tmp_path):
    case = copy_of(example, tmp_path)
    legs = pd.read_csv(case / "legs.csv")
    (case / "legs.csv").unlink()
    if both_ways:
        back = legs.rename(columns={"origin": "destination", "destination": "origin"})
        legs = pd.concat([legs, back])
    rows = [column for column in ("vessel_class", "origin") if column in legs]
    for column, name in (("days", table), ("cost", "sailing_costs")):
        if column in legs:
            matrix = legs.pivot_table(column, rows, "destination", sort=False)
            matrix.to_csv(case / f"{name}.csv", sep=";")
    assert mirp.read(case) == mirp.read(example)


def test_an_examples_positions_as_a_matrix_of_distances(tmp_path):
    case, whole = copy_of("atlantic-ammonia", tmp_path), mirp.read("atlantic-ammonia")
    ports = whole.ports
    miles = {
        b.name: {a.name: sea_route(a, b).miles for a in ports[:n]} for n, b in enumerate(ports)
    }
    pd.DataFrame(miles).to_csv(case / "distances.csv")
    pd.read_csv(case / "ports.csv").iloc[:, :3].to_csv(case / "ports.csv", index=False)
    unplaced = [replace(port, latitude=None, longitude=None) for port in ports]
    assert mirp.read(case) == replace(whole, ports=unplaced)


@pytest.mark.parametrize("example", ["three-ports", "lng-small", "atlantic-ammonia"])
def test_an_examples_rates_in_columns(example, tmp_path):
    case, whole = copy_of(example, tmp_path), mirp.read(example)
    if whole.start_date:
        heads = {0: "Jan 2027", 31: "Feb 2027", 45: "15 Feb 2027", 59: "Mar 2027", 90: "Apr 2027"}
    else:
        heads = {day: f"day {day}" for day in range(0, whole.horizon, 30)}
    rates = {
        tank.port: {head: whole.daily(tank.rate)[day] for day, head in heads.items()}
        for tank in whole.tanks
    }
    pd.DataFrame(rates).T.rename_axis("Port").to_csv(case / "rates.csv")
    pd.read_csv(case / "tanks.csv").drop(columns="rate").to_csv(case / "tanks.csv", index=False)
    assert mirp.read(case) == whole


@pytest.mark.parametrize(
    "distances",
    [
        ",Alder,Birch\nAlder,0,600\nBirch,600,0",
        "Distances\nfrom/to;ALDER;Birch\nAlder;-;\nBirch;600,0;-",
        "origin,destination,\n,Alder,Birch\nAlder,,600",
        "km,Birch\nAlder,1111.2",
        "Distances in kilometres\n,Birch\nAlder,1111.2",
        "origin,destination,distance (nm)\nAlder,Birch,600",
    ],
)
def test_distances_make_legs(tmp_path, distances):
    instance = read(tmp_path, legs=None, vessels=WITH_SPEED, distances=distances)
    assert instance.legs == (Leg("Alder", "Birch", 3, 600, "14 knots at 1"),)


def test_each_way_of_a_matrix_may_have_its_own_figure(tmp_path):
    instance = read(
        tmp_path,
        legs=",Alder,Birch\nAlder,,3",
        sailing_costs="cost (EUR),Alder,Birch\nAlder,,100\nBirch,80,",
    )
    assert instance.legs == (Leg("Alder", "Birch", 3, 100), Leg("Birch", "Alder", 3, 80))
    assert instance.currency == "EUR"
    far = ",Alder,Birch\nAlder,,600\nBirch,700,"
    legs = read(tmp_path, legs=None, vessels=WITH_SPEED, distances=far).legs
    assert [(leg.origin, leg.days) for leg in legs] == [("Alder", 3), ("Birch", 4)]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"legs": ",Alder,Birch\nAlder,,2.375"}, "legs.csv, row 2, column Birch: '2.375' is not a"),
        ({"legs": ",Alder,Brich\nAlder,,3"}, "column Brich: unknown port 'Brich'. Did you mean"),
        ({"legs": "hours,Alder,Birch\nAlder,,72"}, "does not convert"),
        ({"legs": "from,to,time\nAlder,Birch,3"}, "has no column origin"),
        ({"legs": None, "distances": ",Birch\nAlder,600"}, "no vessel has a speed"),
        ({"legs": None, "sailing_costs": ",Birch\nAlder,600"}, "a cost but no sailing days"),
        ({"vessels": WITH_SPEED, "distances": ",Birch\nAlder,0"}, "column Birch: 0 is no distance"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*unknown column")
def test_a_fault_in_a_matrix_is_named_by_its_cell(tmp_path, changes, said):
    with pytest.raises(mirp.InputError, match=said):
        read(tmp_path, **changes)


@pytest.mark.parametrize(
    "rates",
    [
        "port,Jan 2027,Feb 2027,Mar 2027\nBirch,5,6,7",
        "port,Dec-26,Jan-27,Feb-27,Mar-27,Apr-27\nBirch,5,,6,7,8",
        "Port;2027-01;2027-02;2027-03;notes\nBirch;5;6;7;firm",
        "port,01/2027,02/2027,03/2027\nBirch,5,6,7",
        "port,December,January,February,March,April\nBirch,4,5,6,7,8",
        "port,product,2027-01-01,1 Feb 2027,01.03.2027\nBirch,cargo,5,6,7",
        "port,0,31,59\nBirch,5,6,7",
        "port,unit,Jan,Feb,Mar\nBirch,t/month,155,168,217",
        "port,Jan (t per month),Feb (t/d),rate Mar\nBirch,155,6,7",
        "Demand per month\nport,Jan,Feb,Mar\nBirch,155,168,217",
        "month,Birch\nJan 2027,5\nFeb 2027,6\nMar 2027,7",
        "day,Birch\n0,5\n31,6\n59,7",
    ],
)
def test_rates_with_months_or_dates_in_columns(tmp_path, rates):
    assert read(tmp_path, settings=QUARTER, rates=rates).tanks[1].rate == BY_MONTH


def test_months_beside_the_tanks_and_other_items(tmp_path):
    tanks = NO_RATES.replace("penalty", "penalty,Jan,Feb,Mar").replace(",25", ",25,5,6,7")
    rates = "port,item,Feb\nBirch,capacity,90"
    tank = read(tmp_path, settings=QUARTER, tanks=tanks, rates=rates).tanks[1]
    assert (tank.rate, tank.capacity) == (BY_MONTH, (100,) * 31 + (90,) * 59)


def test_a_sheet_with_a_column_for_each_day_of_a_year(tmp_path):
    def edit(book):
        sheet = book.create_sheet("Rates")
        sheet.append(["port", *(datetime(2027, 1, 1) + timedelta(day) for day in range(365))])
        sheet.append(["Birch", *(day % 7 for day in range(365))])

    instance = mirp.read(workbook(tmp_path, edit, settings=QUARTER.replace("90", "365")))
    assert instance.start_date == date(2027, 1, 1)
    assert instance.tanks[1].rate == tuple(day % 7 for day in range(365))


@pytest.mark.parametrize(
    ("heads", "said"),
    [
        ("Jan 26,Jan 27", "column Jan 26: leaves its year in doubt"),
        ("Jan 30,Feb 28", "leaves its year in doubt"),
        ("Mar,Jan", "leaves its year in doubt"),
        ("Jan 2027,Feb 26-28", "column Feb 26-28: .* is not a date"),
        ("Jan 2026,Feb 2026", "column Feb 2026: is over a month before"),
        ("1,2", "may count days, weeks, months or years"),
        ("46388,46419", "serial number"),
        ("2027-01-31,2027-02-28", "a month's last day"),
        ("Jan (t/week),Feb", "does not convert"),
        ("Jan 2027,2027-01-01", "duplicate"),
    ],
)
def test_doubtful_months_are_refused(tmp_path, heads, said):
    with pytest.raises(mirp.InputError, match=said):
        read(tmp_path, settings=QUARTER, rates=f"port,{heads}\nBirch,5,6")


def test_monthly_totals_without_their_unit_get_a_warning(tmp_path):
    with pytest.warns(mirp.InputWarning, match="column Jan: 155 is read as a rate a day"):
        read(tmp_path, rates="port,Jan\nBirch,155")
