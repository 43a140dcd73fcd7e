"""A date works wherever a day does. As a horizon, it is the last day."""

from datetime import date, datetime

import pytest
from cases import shuttle

import mirp

DATED = shuttle(start_date=date(2027, 3, 1))


@pytest.fixture
def folder(tmp_path):
    mirp.write(DATED, tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "last", [10, "10", date(2027, 3, 10), datetime(2027, 3, 10, 18), "10 March 2027"]
)
def test_a_horizon_is_a_number_or_the_last_date(folder, last):
    assert mirp.read(folder, last) == DATED.with_horizon(10)


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("2027-02-28", "Choose 2027-03-01 to 2027-03-12"),
        ("2027-03-13", "Choose 2027-03-01 to 2027-03-12"),
        ("02/03/2027", "ambiguous"),
        ("soon", "a whole number or a date"),
    ],
)
def test_a_bad_horizon_gets_its_remedy(folder, last, message):
    with pytest.raises(mirp.InputError, match=message):
        mirp.read(folder, last)


def test_the_settings_take_the_last_date(folder):
    def read(settings):
        (folder / "settings.csv").write_text(f"setting,value\n{settings}")
        return mirp.read(folder)

    assert read("horizon,2027-03-31\nstart_date,2027-03-01").horizon == 31
    with pytest.raises(mirp.InputError, match="row 2.*need a start_date"):
        read("horizon,2027-03-31")
    with pytest.raises(mirp.InputError, match="before the start_date"):
        read("horizon,2027-02-28\nstart_date,2027-03-01")


def test_an_open_model_takes_dates():
    model = mirp.build(DATED)
    assert (
        str(model.calls["B", "2027-03-06"]) == str(model.calls["B", 5]) != str(model.calls["B", 6])
    )
    with pytest.raises(mirp.InputError, match="outside the horizon"):
        model.calls["B", date(2027, 3, 13)]
