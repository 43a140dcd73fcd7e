import codecs
import json
import shutil
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from cases import any_rules_case, named, shuttle
from hypothesis import given
from hypothesis import strategies as st

import mirp
from mirp.core.shipped import shipped
from mirp.io.atomic import replacing
from mirp.io.cells import Spelling
from mirp.io.starter import write_starter

FIXTURES = Path(__file__).parents[1] / "fixtures"
EXAMPLES = sorted(path.name for path in shipped("data").iterdir() if path.is_dir())
NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    "'=x",
    'say "hi", twice',
    "NA",
    "007",
    "# 1",
    "-",
    "Århus",
    "$x$",
    "1e5",
    "TRUE",
]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(shipped("data") / "atlantic-ammonia", tmp_path / "case")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_stray_spelling_of_a_name_changes_nothing(folder):
    edit(folder / "tanks.csv", "Point Lisas,Ammonia", "Point\u00a0Lisas,AMMONIA")
    edit(folder / "vessels.csv", "Midsize", "MIDSIZE")
    assert mirp.read(folder) == mirp.read("atlantic-ammonia")


def test_a_serial_date_is_not_taken_for_a_day(folder):
    edit(folder / "vessels.csv", "2027-01-06", "46393")
    with pytest.raises(mirp.InputError, match=r"row 3, column start_day.*serial.*2027-01-06"):
        mirp.read(folder)


def test_a_row_of_totals_among_the_ports_gets_a_warning(tmp_path):
    mirp.write(shuttle(), tmp_path)
    with (tmp_path / "ports.csv").open("a") as file:
        file.write("Total\n")
    with pytest.warns(mirp.InputWarning, match="row 4, column name: 'Total' has no tank"):
        mirp.read(tmp_path)


@pytest.mark.parametrize("example", EXAMPLES)
def test_examples_survive_csv_to_workbook_to_csv(example, tmp_path):
    instance = mirp.read(example)
    mirp.write(instance, tmp_path / "a.xlsx")
    mirp.write(mirp.read(tmp_path / "a.xlsx"), tmp_path / "b")
    assert mirp.read(tmp_path / "b") == instance


@given(st.integers(0, 10_000), st.sampled_from(["case", "case.xlsx"]))
@pytest.mark.filterwarnings("ignore:No vessel can reach")
def test_any_instance_reads_back_equal(tmp_path, seed, target):
    mirp.write(instance := any_rules_case(seed), tmp_path / target)
    assert mirp.read(tmp_path / target) == instance


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(name, tmp_path):
    instance = named(name)
    result = mirp.solve(instance, "mip")
    for target in ("case", "case.xlsx"):
        mirp.write(instance, tmp_path / target)
        assert mirp.read(tmp_path / target) == instance
        mirp.write(result, tmp_path / f"result-{target}")
        assert mirp.read_plan(tmp_path / f"result-{target}", instance) == result.plan
    sheets = openpyxl.load_workbook(tmp_path / "result-case.xlsx")
    assert all(cell.data_type != "f" for sheet in sheets for row in sheet for cell in row)
    assert "\n=" not in (tmp_path / "result-case" / "calls.csv").read_text()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16-le"),
        lambda text: text.replace(",", ";").replace("0.", "0,").replace("5.", "5,").encode(),
        lambda text: ("My tables\n\n" + text.replace("\n", "\n,,\n")).encode(),
        lambda text: text.replace(",", " , ").replace("\n", "\r").encode(),
        lambda text: (
            text.replace("start_port", "Start Port")
            .replace("Tampa,A", "TAMPA,A")
            .replace("yes", "Yes")
            .encode()
        ),
        lambda text: (
            text.replace("2027-03-01", "1 Mar 2027").replace("2027-02-15", "15.02.2027").encode()
        ),
    ],
)
def test_files_as_people_save_them(folder, save):
    clean = mirp.read(folder)
    for path in folder.iterdir():
        path.write_bytes(save(path.read_text()))
    assert mirp.read(folder) == clean


def test_a_code_page_is_read_with_a_warning(tmp_path):
    mirp.write(named("Århus"), tmp_path)
    path = tmp_path / "ports.csv"
    path.write_bytes(path.read_text().encode("cp1252"))
    with pytest.warns(mirp.InputWarning, match="Windows-1252"):
        assert mirp.read(tmp_path) == named("Århus")


@given(
    st.integers(0, 10**9),
    st.integers(0, 99),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]),
)
def test_numbers_with_any_separators(whole, cents, marks):
    cell = f"{whole:_}".replace("_", marks[0]) + f"{marks[1]}{cents:02}"
    assert Spelling([cell], ";").number(cell) == float(f"{whole}.{cents:02}")


def test_what_is_ambiguous_is_refused_unless_the_table_settles_it():
    with pytest.raises(ValueError, match="ambiguous"):
        Spelling(["1.234"], ";").number("1.234")
    with pytest.raises(ValueError, match="ambiguous"):
        Spelling([], ",").calendar_date("01/02/2027")
    assert Spelling(["1.234", "0,5"], ";").number("1.234") == 1234
    assert Spelling(["01/02/2027", "13/02/2027"], ",").calendar_date("01/02/2027") == date(
        2027, 2, 1
    )


@given(
    st.sampled_from(["settings", "ports", "tanks", "vessels", "rates"]),
    st.integers(0, 400),
    st.text(',"\n-.e9 x', max_size=4),
)
@pytest.mark.filterwarnings("ignore::mirp.InputWarning")
@pytest.mark.filterwarnings("ignore::mirp.io.keeping.CopyWarning")
def test_damaged_tables_give_an_instance_or_a_message(tmp_path, table, place, noise):
    folder = tmp_path / "case"
    if not folder.exists():
        mirp.write(mirp.generate("charter"), folder)
    text = (folder / f"{table}.csv").read_text()
    place %= len(text)
    (folder / f"{table}.csv").write_text(text[:place] + noise + text[place + 1 :])
    try:
        assert mirp.read(folder).tanks
    except mirp.InputError as error:
        assert str(folder) in str(error)
    finally:
        (folder / f"{table}.csv").write_text(text)  # the examples share the folder


def test_all_faults_are_listed_at_once_with_row_and_column(folder):
    edit(folder / "tanks.csv", "supply,90", "supply,ninety")
    edit(folder / "tanks.csv", "demand,50,5,30,1,lost,300,yes", "demand,50,5,30,1,lost,300,maybe")
    with pytest.raises(
        mirp.InputError, match=r"(?s)row 2, column capacity.*row 5, column full_cargo"
    ):
        mirp.read(folder)


def test_an_unknown_column_gets_the_nearest_name(folder):
    edit(folder / "ports.csv", "berths", "births")
    with pytest.warns(mirp.InputWarning, match="Did you mean 'berths'"):
        mirp.read(folder)


def test_input_past_a_limit_is_refused(folder, tmp_path):
    with zipfile.ZipFile(
        tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(210_000_000))
    with pytest.raises(mirp.InputError, match="unpacks to 210 MB"):
        mirp.read(tmp_path / "large.xlsx")
    edit(folder / "settings.csv", "horizon,120", "horizon,99999999")
    with pytest.raises(mirp.InputError, match="Give 1 to 20,000 days"):
        mirp.read(folder)
    (folder / "ports.csv").write_text("name\n" + "".join(f"P{n}\n" for n in range(501)))
    with pytest.raises(mirp.InputError, match="limit of 500 rows"):
        mirp.read(folder)


def test_too_many_rows_are_refused_before_any_is_parsed(folder, tmp_path):
    (folder / "rates.csv").write_text("port,day,rate\n" + "Plant,1,1\n" * 1_000_001)
    with zipfile.ZipFile(tmp_path / "long.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<row><c></c></row>" * 1_000_002)
    for path in (folder, tmp_path / "long.xlsx"):
        with pytest.raises(mirp.InputError, match="more than the limit of 1,000,000 rows"):
            mirp.read(path)


def test_a_formula_with_no_saved_value_is_not_read_as_empty(tmp_path):
    mirp.write(shuttle(), tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    book["ports"]["C2"] = "=2+3"
    book.save(tmp_path / "case.xlsx")
    with pytest.raises(mirp.InputError, match="sheet ports, cell C2"):
        mirp.read(tmp_path / "case.xlsx")


def test_missing_legs_come_from_sea_distances_and_given_ones_stay(folder):
    (folder / "legs.csv").write_text("origin,destination,days,cost\nArzew,Antwerp,9,1\n")
    instance = mirp.read(folder)
    vessel = instance.vessels[0]
    assert instance.leg(vessel, "Antwerp", "Arzew").days == 9
    # About 3,200 nautical miles at 15 knots, and the day of work.
    assert instance.leg(vessel, "Point Lisas", "Jorf Lasfar").days in (10, 11)


def test_the_starter_solves_and_is_never_overwritten(tmp_path):
    for target in ("starter", "starter.xlsx"):
        write_starter(tmp_path / target)
        with pytest.raises(mirp.InputError, match="exists already"):
            write_starter(tmp_path / target)
    assert (starter := mirp.read(tmp_path / "starter")) == mirp.read(tmp_path / "starter.xlsx")
    costs = mirp.solve(starter, "call-search", iterations=300_000).costs
    assert costs["shortage"] == costs["closing"] == 0


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "calls.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "calls.csv") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("calls.csv", "old")]


def test_format_version_1_stays_readable():
    instance = mirp.read(FIXTURES / "v1" / "instance")
    assert instance == mirp.read(FIXTURES / "v1" / "result.xlsx")
    result = mirp.read_result(FIXTURES / "v1" / "result", instance)
    assert result.cost == pytest.approx(
        json.loads((FIXTURES / "v1/result/summary.json").read_text())["cost"]
    )
    assert result.plan == mirp.read_plan(FIXTURES / "v1" / "result.xlsx", instance)
    assert mirp.read_study(FIXTURES / "v1" / "study")["status"].tolist() == ["optimal"]


def test_a_later_format_is_refused(folder):
    edit(folder / "settings.csv", "format_version,1", "format_version,2")
    with pytest.raises(mirp.InputError, match="Upgrade"):
        mirp.read(folder)
