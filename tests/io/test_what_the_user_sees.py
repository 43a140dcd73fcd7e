from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from two_ports import CLEAN, QUARTER, header, read, workbook

import mirp
from mirp.io.cells import Spelling


def test_merged_cells_fill_their_range(tmp_path):
    def merge(book):
        book["ports"].merge_cells("B2:B3")
        book["tanks"].merge_cells("E2:E3")

    instance = mirp.read(workbook(tmp_path, merge))
    assert instance == read(tmp_path)
    assert mirp.solve(instance, "mip").cost == 350


def test_cells_that_are_merged_only_for_their_looks_change_nothing(tmp_path):
    def merge(book):
        for cells in ("A1:D1", "A2:A3", "B2:C3", "D2:D3", "B4:C4", "B5:C5"):
            book["ports"].merge_cells(cells)

    ports = "Name\nname,berths,,fee\n,\nAlder,1,,10\nBirch,1,,15"
    assert mirp.read(workbook(tmp_path, merge, ports=ports)) == read(tmp_path)


def test_a_percentage_is_refused_unless_the_column_is_a_share(tmp_path):
    def percent(place):
        def edit(book):
            book["tanks"]["H1"] = "daily_loss_share"
            book["tanks"][place] = 0.4
            book["tanks"][place].number_format = "0%"

        return workbook(tmp_path, edit)

    with pytest.raises(mirp.InputError, match="row 3, column initial: cell D3 shows 40%"):
        mirp.read(percent("D3"))
    assert mirp.read(percent("H3")).tanks[1].daily_loss_share == 0.4
    with pytest.raises(mirp.InputError, match="row 3, column initial: '40%' is a percentage"):
        read(tmp_path, **header("tanks", "100,40", "100,40%"))
    for row in ("penalty_discount,99%", "penalty_discount (%),99"):
        assert read(tmp_path, settings=f"{QUARTER}\n{row}").penalty_discount == 0.99


@pytest.mark.parametrize(
    ("hide", "said"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True), "row 2"),
        (lambda sheet: setattr(sheet.column_dimensions["B"], "hidden", True), "column B"),
        (lambda sheet: setattr(sheet, "sheet_state", "hidden"), "the sheet"),
    ],
)
def test_hidden_data_is_read_with_a_warning(tmp_path, hide, said):
    with pytest.warns(mirp.InputWarning, match=f"sheet vessels: hidden.*{said}"):
        assert mirp.read(workbook(tmp_path, lambda book: hide(book["vessels"]))) == read(tmp_path)


def test_errors_and_hidden_rows_outside_the_data_do_no_harm(tmp_path):
    def edit(book):
        sheet = book["ports"]
        sheet["D1"], sheet["D2"], sheet["D3"], sheet["D7"] = "notes", "#N/A", "=1/0", "#REF!"
        sheet.row_dimensions[5].hidden = True

    assert mirp.read(workbook(tmp_path, edit)) == read(tmp_path)


@pytest.mark.parametrize(
    "legs", ["Alder,Birch,2.375,100", 'Alder,Birch,"2,375",100', "Alder;Birch;2.375;100"]
)
def test_three_decimals_of_a_day_are_no_thousands(tmp_path, legs):
    head = "origin,destination,days,cost".replace(",", legs[5])
    with pytest.raises(mirp.InputError, match=r"row 2, column days: '2.375' is not a whole"):
        read(tmp_path, legs=f"{head}\n{legs}")


def test_thousands_of_days_are_read_where_they_fit(tmp_path):
    long = "setting;value\nhorizon;1.095"
    outages = "vessel;first_day;last_day\nKestrel;1.001;1.004"
    instance = read(tmp_path, settings=long, outages=outages)
    assert (instance.horizon, instance.outages[0].first_day) == (1095, 1001)
    with pytest.raises(mirp.InputError, match="column first_day: '1.001' is not a whole"):
        read(tmp_path, outages=outages)


@pytest.mark.parametrize(
    "cell",
    [
        *("Feb 26-28", "26-28 Feb", "26-28 Feb 2027", "Feb 26-28, 2027", "Feb 26/28", "26 Feb-28"),
        *("2027-02-26 - 2027-02-28", "26.02.2027 to 28.02.2027", "2027-02-26/28", "Feb 26, 28"),
        *("Feb 26", "26 Feb", "26.02.", "26/2", "26 Feb 10:30", "Mon 26 10:30"),
        *("Feb 2027", "2027-02", "Feb 2027 00:00", "46388", "46380", "1900-01-05"),
    ],
)
def test_a_day_that_is_no_one_date_is_refused(tmp_path, cell):
    vessels = f'name,capacity,start_port,start_day\nKestrel,50,Alder,"{cell}"'
    with pytest.raises(mirp.InputError, match="vessels.csv, row 2, column start_day"):
        read(tmp_path, vessels=vessels)


@pytest.mark.parametrize("form", ["d-mmm", "mmm-yy"])
def test_a_date_that_excel_completed_into_the_past_is_not_clipped(tmp_path, form):
    def start(day):
        def edit(book):
            book["vessels"]["D1"], book["vessels"]["D2"] = "start_day", day
            book["vessels"]["D2"].number_format = form

        return mirp.read(workbook(tmp_path, edit)).vessels[0].start_day

    assert start(date(2027, 1, 6)) == 5
    with pytest.raises(mirp.InputError, match="start_day: is shown without its year or day"):
        start(date(2026, 1, 6))


def test_a_remark_merged_across_a_table_is_not_read_as_figures(tmp_path):
    path = workbook(
        tmp_path,
        lambda book: book["ports"].merge_cells("A4:C4"),
        ports=CLEAN["ports"] + "\nAs of May",
    )
    with pytest.warns(mirp.InputWarning, match="'As of May' has no tank"):
        mirp.read(path)


def test_a_serial_number_is_refused_without_a_start_date_too(tmp_path):
    vessels = "name,capacity,start_port,end_day\nKestrel,50,Alder,46393"
    with pytest.raises(mirp.InputError, match="column end_day.*serial"):
        read(tmp_path, settings="setting,value\nhorizon,20", vessels=vessels)


@given(st.dates(date(2020, 1, 1), date(2060, 1, 1)))
def test_whole_dates_are_read_in_any_form(day):
    for form in (
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d-%b-%y"),
        *("%b %d, %Y", "%A, %B %d, %Y", "%d%b%Y", "%dth of %B %Y", "%Y-%b-%d", "%d %b %y"),
        *("%Y-%m-%dT06:00:00+02:00", "%Y-%m-%d 00:00:00.000", "%d.%m.%Y, 6:00 PM", "%c"),
    ):
        assert Spelling([], ",").calendar_date(day.strftime(form)) == day


def test_what_began_before_the_start_is_clipped_to_it(tmp_path):
    days = "first_day,last_day\n{},2026-12-28,2027-01-04"
    instance = read(
        tmp_path,
        outages="vessel," + days.format("Kestrel"),
        closures="port," + days.format("Birch"),
        windows="port," + days.format("Alder"),
        vessels="name,capacity,start_port,start_day\nKestrel,50,Alder,2026-12-20",
        rates="port,day,rate\nBirch,2026-12-01,7\nBirch,2026-11-01,9\nBirch,2027-01-03,6",
    )
    for (period,) in (instance.outages, instance.closures, instance.windows):
        assert (period.first_day, period.last_day) == (0, 3)
    assert instance.vessels[0].start_day == 0
    assert instance.tanks[1].rate == (7, 7, *[6] * 18)


def test_what_was_over_before_the_start_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(mirp.InputWarning) as said:
        instance = read(
            tmp_path,
            windows="port,first_day,last_day\nAlder,2026-12-01,2026-12-04",
            transfers="port,day,quantity\nBirch,2026-12-30,5",
        )
    assert (instance.windows, instance.transfers, instance.ports[0].berths) == ((), (), 0)
    assert len(said) == 3


def test_units_in_headers_are_read_and_become_the_instances(tmp_path):
    tanks = CLEAN["tanks"].replace(
        "capacity,initial,rate", "capacity (m3),initial (m3),rate (m3/d)"
    )
    instance = read(tmp_path, tanks=tanks)
    assert instance == replace(read(tmp_path), unit="m3")
    assert mirp.solve(instance, "mip").cost == 350
    instance = read(
        tmp_path,
        settings=CLEAN["settings"].replace("horizon", "Horizon (days)"),
        ports=CLEAN["ports"].replace("fee", "Fee [USD/call]"),
        tanks=CLEAN["tanks"]
        .replace("rate", "rate cbm per day")
        .replace("penalty", "penalty ($/m³)"),
        vessels=CLEAN["vessels"].replace("capacity", "capacity_m3"),
    )
    assert instance == replace(read(tmp_path), unit="cbm", currency="USD")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            header("tanks", "capacity", "capacity (m3)")
            | header("vessels", "capacity", "capacity (t)"),
            r"vessels.csv, column capacity \(t\): is in 't', but .*tanks.csv.* has 'm3'",
        ),
        (header("tanks", "initial,rate", "initial (kt),rate (t/d)"), "one unit"),
        (header("tanks", "rate", "rate (t/d)") | {"settings": f"{QUARTER}\nunit,bbl"}, "one unit"),
        (header("ports", "fee", "fee (k$)") | header("legs", "cost", "cost ($)"), "one currency"),
        (header("tanks", "rate", "rate (m3/h)"), "does not convert"),
        (header("tanks", "rate", "rate per month"), "does not convert"),
        (header("tanks", "initial", "initial (%)"), "does not convert"),
        (header("tanks", "initial", "initial %"), "does not convert"),
        (header("tanks", "initial", "initial (days)"), "does not convert"),
        (header("legs", "days", "days (at sea)"), "does not convert"),
        (header("tanks", "capacity", "capacity (thousands)"), "does not convert"),
        (header("legs", "days", "days (hours)"), "does not convert"),
        (header("ports", "fee", "fee (USD/day)"), "does not convert"),
    ],
)
def test_units_that_disagree_or_do_not_suit_are_refused(tmp_path, changes, said):
    with pytest.raises(mirp.InputError, match=said):
        read(tmp_path, **changes)


def test_the_calls_table_gets_the_same_care(tmp_path):
    instance = replace(read(tmp_path), unit="t")

    def plan(text, **options):
        (tmp_path / "calls.csv").write_text(text)
        return mirp.read_plan(tmp_path / "calls.csv", instance, **options).rows

    for cell in ("Jan 6-8", "6 Jan", "46393", "2.375", "2026-12-30"):
        with pytest.raises(mirp.InputError, match="row 2, column day"):
            plan(f"vessel,port,day,quantity\nKestrel,Alder,{cell},50")
    with pytest.raises(mirp.InputError, match="is in 'kt', but the instance has 't'"):
        plan("vessel,port,day,quantity (kt)\nKestrel,Alder,5,50")
    assert plan("vessel,port,date,quantity (t)\nKestrel,Alder,6 Jan 2027,50")[0].day == 5
    with pytest.warns(mirp.InputWarning, match="column date: is day 7, but the column day has 5"):
        plan("vessel,port,day,date,quantity\nKestrel,Alder,5,2027-01-08,50")
    stale = "vessel,port,day,quantity,product\nGone,Elm,2026-12-30,50,Oil"
    assert plan(stale, stale=True) == (mirp.Call("Gone", "Elm", -2, 50, "Oil"),)
