import pytest
from cases import shuttle
from two_ports import CLEAN, NO_RATES, WITH_SPEED, folder, header, read, workbook

import mirp

THIRD_PORT = {
    "ports": CLEAN["ports"] + "\nCedar,1,1",
    "tanks": CLEAN["tanks"] + "\nCedar,demand,100,40,5,lost,25",
}
BY_POSITION = {"legs": None, "vessels": WITH_SPEED}


def positions(alder, birch="36.13,-5.43"):
    return {"ports": f"name,latitude,longitude\nAlder,{alder}\nBirch,{birch}"}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"tanks": NO_RATES}, "No tank has a rate"),
        ({"legs": None}, "There are no legs"),
        ({"vessels": "name,capacity,start_port"}, "There are no vessels"),
        (THIRD_PORT, "No vessel can reach the tanks at Cedar"),
        ({"access": "vessel,port,allowed\nKestrel,Birch,no"}, "reach the tanks at Birch"),
        (positions("51.95,"), "only half a position for Alder"),
        (positions("47.58,7.59", "51.95,4.05") | BY_POSITION, "Alder lies 20. nautical miles"),
        (header("ports", "berths", ""), "ports.csv, column B: has no header, so '1'"),
        (header("ports", "name", "Elm,2,20\nname"), "row 1: stands above the header"),
        ({"rates": "port,day,rate\nBirch,2028-01-05,6"}, "all the rates begin after the horizon"),
        ({"distances": ",Birch\nAlder,600"}, "no vessel has a speed"),
        ({"distances": ",Birch,Oslo\nAlder,600,5"} | BY_POSITION, "unknown port 'Oslo'"),
    ],
)
def test_what_is_senseless_or_unread_gets_a_warning_that_the_result_keeps(tmp_path, changes, said):
    with pytest.warns(mirp.InputWarning, match=said) as warned:
        instance = mirp.read(folder(tmp_path, **changes), 10)
    mirp.write(mirp.Result(instance, "unknown", None), tmp_path / "out")
    kept = mirp.read_result(tmp_path / "out", read(tmp_path)).instance.doubts
    assert list(kept) == [str(warning.message) for warning in warned]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (positions("51.95,") | BY_POSITION, "row 2, column longitude: is empty.*half a position"),
        (header("tanks", "rate", "throughput"), "nothing is consumed.*column throughput"),
        (header("tanks", "rate", ""), "nothing is consumed.*tanks.csv, column E"),
        ({"tanks": NO_RATES, "forecast": "port,Jan\nBirch,5"}, "nothing is consumed.*forecast.csv"),
        ({"legs": None, "routes": CLEAN["legs"]}, "no legs.*routes.csv"),
        (
            positions("51.95,4.05")
            | BY_POSITION
            | {"vessels": WITH_SPEED.replace("speed", "knots")},
            "no legs.*vessels.csv, column knots",
        ),
        (THIRD_PORT | {"legs2": "origin,destination\nCedar,Alder"}, "reach Cedar.*legs2.csv"),
    ],
)
@pytest.mark.filterwarnings("ignore::mirp.InputWarning")
def test_a_senseless_instance_beside_unread_data_is_refused(tmp_path, changes, said):
    with pytest.raises(mirp.InputError, match=said):
        read(tmp_path, **changes)


def test_a_result_opens_although_its_instance_has_half_a_position(tmp_path):
    instance = shuttle(
        ports_0={"latitude": 52},
        ports_1={"latitude": 36, "longitude": -5},
        vessels_0={"speed": 14},
        legs=[],
    )
    mirp.write(mirp.Result(instance, "unknown", None), tmp_path / "result.xlsx")
    with pytest.warns(mirp.InputWarning, match="no legs|half a position"):
        assert mirp.read(tmp_path / "result.xlsx") == instance


def test_figures_beside_a_sheets_table_are_not_dropped_in_silence(tmp_path):
    with pytest.warns(mirp.InputWarning, match="sheet ports, column F: has no header"):
        mirp.read(workbook(tmp_path, lambda book: book["ports"].cell(3, 6, 12)))


def test_a_table_in_another_format_or_given_twice(tmp_path):
    case = folder(tmp_path)
    (case / "outages.txt").write_text("vessel,first_day,last_day\nKestrel,1,2")
    with pytest.warns(mirp.InputWarning, match="outages.txt: is ignored"):
        mirp.read(case)
    (case / "legs .csv").write_text(CLEAN["legs"])
    with pytest.raises(mirp.InputError, match="has the table legs twice"):
        mirp.read(case)


def test_the_index_that_pandas_writes_needs_no_warning(tmp_path):
    assert read(tmp_path, ports=",name,berths,fee\n0,Alder,1,10\n1,Birch,1,15") == read(tmp_path)
