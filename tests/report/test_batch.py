import nbformat
import pandas as pd
import pytest
from distributed import LocalCluster

import mirp
from mirp.report.batch import run_notebooks

CODE = """
from IPython.display import display
display({"text/plain": "done"}, raw=True, metadata={"mirp_key_figures": [["Share", top / bottom]]})
"""


@pytest.fixture
def notebook(tmp_path):
    cells = [nbformat.v4.new_code_cell(code) for code in ("top = 1\nbottom = 1", CODE)]
    cells[0].metadata["tags"] = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "share.ipynb")
    return str(tmp_path / "share.ipynb")


def test_a_failed_row_costs_that_row_alone(notebook, tmp_path):
    (tmp_path / "rows.csv").write_text("report;bottom\nzero;0\nword;x\n../<b>;4\n")
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        processes=False, protocol="tcp://", scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as cluster:  # fmt: skip
        out = tmp_path / "out"
        table = run_notebooks(
            notebook, tmp_path / "rows.csv", out, {"top": 3}, cluster.scheduler_address
        )
    assert [error[:17] for error in table["error"]] == [
        "ZeroDivisionError",
        "The parameter bot",
        "",
    ]
    assert table["Share"][2] == pd.read_csv(out / "index.csv")["Share"][2] == 0.75
    page = (out / "index.html").read_text()
    assert '<a href="3-b/report.html">../&lt;b&gt;</a>' in page and "ZeroDivisionError" in page
    assert [path.parent.name for path in out.glob("*/report.html")] == ["3-b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("botom\n1\n", "Did you mean 'bottom'"),
        ("top\n", "has no rows"),
        ("top,top\n1,2\n", "twice"),
        ("top\n1,2\n", "row 2: a cell has no column"),
    ],
)
def test_a_bad_table_is_refused_before_anything_runs(notebook, tmp_path, text, message):
    (tmp_path / "rows.csv").write_text(text)
    with pytest.raises(mirp.InputError, match=message):
        run_notebooks(notebook, tmp_path / "rows.csv", tmp_path / "out")
    assert not (tmp_path / "out").exists()
