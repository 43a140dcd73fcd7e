import os
import signal

import pytest
from cases import shuttle
from two_ports import WITH_SPEED, folder

import mirp
from mirp.io import results
from mirp.io.keeping import CopyWarning

pytestmark = pytest.mark.filterwarnings("error::mirp.io.keeping.CopyWarning")


def names(path):
    return sorted(file.name for file in path.iterdir() if file.name != ".mirp-written")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("case.xlsx", lambda path, n: mirp.write(shuttle(horizon=n), path)),
        ("calls.csv", lambda path, n: mirp.write(mirp.Plan([mirp.Call("V", "A", n, 1)]), path)),
        ("model.lp", lambda path, n: mirp.write_model(shuttle(horizon=n), path)),
    ],
)
def test_only_a_users_file_is_copied_and_no_copy_is_replaced(tmp_path, name, write):
    path = tmp_path / name
    write(path, 4)
    write(path, 5)
    assert names(tmp_path) == [name]
    for number in (1, 2):
        path.write_text(f"edit {number}")
        with pytest.warns(CopyWarning, match=f"changed outside mirp.*kept-{number}"):
            write(path, 6)
    write(path, 7)
    copies = [(tmp_path / copy).read_text() for copy in names(tmp_path) if copy != name]
    assert copies == ["edit 1", "edit 2"]


def test_tables_that_would_be_misread_are_set_aside_and_never_replaced(tmp_path):
    case = folder(tmp_path, legs=None, vessels=WITH_SPEED)
    for miles in (600, 700):
        (case / "Distances.csv").write_text(f",Birch\nAlder,{miles}")
        instance = mirp.read(case)
        with pytest.warns(CopyWarning):
            mirp.write(instance, case)
        assert mirp.read(case) == instance
    assert [file.read_text()[-3:] for file in sorted(case.glob("Distances*"))] == ["600", "700"]


def test_a_signal_waits_until_all_files_are_written(tmp_path, monkeypatch):
    def write_csv(*arguments, usual=results.write_csv):
        os.kill(os.getpid(), signal.SIGINT)
        usual(*arguments)

    monkeypatch.setattr(results, "write_csv", write_csv)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        mirp.write(mirp.Result(shuttle(), "feasible", mirp.Plan()), tmp_path)
    signal.signal(signal.SIGINT, usual)
    assert names(tmp_path) == ["calls.csv", "stocks.csv", "summary.json", "trace.csv"]
