from pathlib import Path

import pandas as pd
import pytest

from mirp import InputError
from mirp.study import mirplib_cases

GROUP_1, GROUP_2 = "LR1_1_DR1_3_VC1_V7a", "LR1_DR02_VC01_V6a"


@pytest.fixture
def library(tmp_path):
    (tmp_path / GROUP_1).mkdir()
    (tmp_path / GROUP_1 / "metadata.txt").touch()
    (tmp_path / f"{GROUP_2}.txt").touch()
    return tmp_path


@pytest.mark.parametrize("names", [[], [GROUP_2, GROUP_1, GROUP_2]])
def test_each_instance_comes_once_at_its_own_horizons(library, names):
    assert mirplib_cases(library, names, [45, 120]) == [
        {"path": str(library / f"{GROUP_2}.txt"), "horizon": 120, "best_known": 33808.95},
        {"path": str(library / GROUP_1), "horizon": 45, "best_known": -13272},
    ]


def test_the_published_costs_are_the_librarys_and_daily_rates_come_from_folders(mirplib):
    published = pd.read_csv(mirplib / "records.csv").set_index(["instance", "horizon"])
    cases = mirplib_cases(mirplib, [], [45, 60, 120, 180, 360])
    ours = {(Path(case["path"]).stem, case["horizon"]): case["best_known"] for case in cases}
    assert ours == published["best_known"].to_dict()


def test_a_summary_without_its_daily_rates_is_not_set_against_a_published_cost(library):
    (library / "LR1_DR03_VC03_V10b.txt").touch()
    assert [Path(case["path"]).stem for case in mirplib_cases(library, [], [120])] == [GROUP_2]


@pytest.mark.parametrize(
    ("names", "horizons", "message"),
    [
        (["LR1_DR02"], [120], "names: .*LR1_DR02"),
        ([GROUP_2, "LR1_DR02_VC02_V6a"], [120], "does not hold LR1_DR02_VC02_V6a"),
        ([GROUP_2, GROUP_1], [120], r"only at \[45, 60\] days"),
        ([GROUP_2], [120, 45], r"horizons: .* at \[120, 180, 360\] days"),
        ([], [], "horizons: "),
    ],
)
def test_a_name_or_horizon_that_would_have_no_effect_is_refused(library, names, horizons, message):
    with pytest.raises(InputError, match=message):
        mirplib_cases(library, names, horizons)
