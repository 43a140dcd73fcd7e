import shutil
import subprocess
import sys

import pytest

import mirp

GROUP_1, GROUP_2 = "group1/LR1_2_DR1_3_VC2_V6a", "group2/LR1_DR02_VC03_V7a.txt"


@pytest.mark.parametrize(
    ("name", "cost"), [("LR1_DR02_VC01_V6a", "33808.95"), ("LR1_DR02_VC02_V6a", "74981.66")]
)
def test_published_optima_are_priced_to_the_cent(mirplib, name, cost):
    instance = mirp.read(mirplib / "group2" / f"{name}.txt", 120)
    verdict = mirp.check(instance, mirp.read_plan(mirplib / "plans" / f"{name}_120.csv", instance))
    assert verdict.feasible
    assert f"{verdict.cost:.2f}" == cost


@pytest.mark.parametrize(
    ("path", "horizon", "method", "iterations"),
    [
        (GROUP_2, 360, "anneal", 100_000),
        ("group2/LR1_DR12_VC05_V70a.txt", 180, "auto", 100_000),
        (GROUP_2, 25, "mip", 100),
        (GROUP_2, 60, "call-search", 300_000),
        (GROUP_1, 25, "auto", 2_000_000),
        (GROUP_1, 8, "mip", 100),
    ],
)
def test_the_referee_agrees(mirplib, tmp_path, path, horizon, method, iterations):
    result = mirp.solve(
        mirp.read(mirplib / path, horizon), method, iterations=iterations, workers=1
    )
    mirp.write(result, tmp_path)
    command = [
        sys.executable,
        mirplib / "referee.py",
        mirplib / path,
        str(horizon),
        tmp_path / "calls.csv",
    ]
    assert float(subprocess.check_output(command)) == pytest.approx(result.cost, abs=0.01)


def test_only_the_summary_with_varying_rates_warns(mirplib):
    for path in (mirplib / "group2").iterdir():
        if path.stem.endswith("b"):
            with pytest.warns(mirp.InputWarning, match="vary over time"):
                mirp.read(path)
        else:
            assert mirp.read(path).horizon == 360


def test_a_group_1_summary_is_refused(mirplib, tmp_path):
    text = (mirplib / GROUP_2).read_text().replace("[ 1,  1]", "[ 2]")
    (tmp_path / "summary.txt").write_text(text)
    with pytest.raises(mirp.InputError, match="Group 1.*folder"):
        mirp.read(tmp_path / "summary.txt")


def test_a_group_1_summary_is_known_by_its_own_spelling(tmp_path):
    head = (
        "----- MetaData -----\nnumLoadingPortsInRegion : [ 1]\nnumDischargingPortsInRegion : [ 3]"
    )
    (tmp_path / "summary.txt").write_text(head)
    with pytest.raises(mirp.InputError, match="Group 1.*folder"):
        mirp.read(tmp_path / "summary.txt")


def test_a_true_group_2_folder_needs_no_warning(mirplib):
    assert not mirp.read(mirplib / "group2-folders/LR1_DR03_VC03_V10b").doubts


def test_a_folder_with_one_port_a_region_is_group_2(mirplib, tmp_path):
    folder = shutil.copytree(
        mirplib / "group1/LR1_1_DR1_3_VC1_V7a", tmp_path / "case", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    ports = folder / "discharge_port_data.txt"
    lines = ports.read_text().splitlines()
    ports.write_text(
        "\n".join(
            f"regionIndex {n}" if line.startswith("regionIndex") else line
            for n, line in enumerate(lines)
        )
    )
    with pytest.warns(mirp.InputWarning, match="read as Group 2.*revenue or an attempt cost"):
        instance = mirp.read(folder, 30)
    assert all(tank.full_cargo for tank in instance.tanks)
    assert all(vessel.must_call for vessel in instance.vessels)
    assert not instance.full_between_regions


def test_a_summary_cut_anywhere_is_refused_or_whole(mirplib, tmp_path):
    text, whole = (mirplib / GROUP_2).read_text(), mirp.read(mirplib / GROUP_2)
    path = tmp_path / f"{whole.name}.txt"
    for length in range(0, len(text), 37):
        path.write_text(text[:length])
        try:
            assert mirp.read(path) == whole
        except mirp.InputError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize(
    "file",
    ["metadata", "vessel_data", "vessel_class_data", "loading_port_data", "discharge_port_data"],
)
def test_a_truncated_file_of_a_folder_is_named(mirplib, tmp_path, file):
    folder = shutil.copytree(mirplib / GROUP_1, tmp_path / "case", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    path = folder / f"{file}.txt"
    path.write_text(path.read_text()[: int(0.9 * path.stat().st_size)])
    with pytest.raises(mirp.InputError, match=f"{file}.txt"):
        mirp.read(folder)
