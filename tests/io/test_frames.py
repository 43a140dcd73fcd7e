from dataclasses import replace

import pandas as pd
import pytest
from cases import any_rules_case, named, shuttle
from hypothesis import given, settings
from hypothesis import strategies as st

import mirp
from mirp import from_frames, to_frames
from mirp.io.tables import COLUMNS


@settings(max_examples=25)
@given(st.integers(0, 10_000))
@pytest.mark.filterwarnings("ignore:No vessel can reach")
def test_any_instance_comes_back_equal(seed):
    assert from_frames(to_frames(instance := any_rules_case(seed))) == instance


def test_examples_families_and_odd_names_come_back_equal():
    instances = [mirp.read("atlantic-ammonia"), *map(named, ["# 1", "007", "NA", "'=x", "1.234"])]
    instances += map(mirp.generate, ["lng", "refinery", "barge", "charter"])
    for instance in instances:
        frames = to_frames(instance)
        assert {table: list(frame) for table, frame in frames.items()} == {
            table: list(columns) for table, columns in COLUMNS.items()
        }
        assert from_frames(frames) == instance


def test_frames_can_be_edited_indexed_and_wide():
    frames = to_frames(shuttle())
    frames["vessels"].loc[0, "capacity"] = 62.5
    frames["ports"] = frames["ports"].set_index("name")
    frames["legs"] = pd.DataFrame({"A": [None, 4], "B": [4, None]}, index=["A", "B"])
    assert from_frames(frames) == replace(
        shuttle(vessels_0={"capacity": 62.5}), legs=[mirp.Leg("A", "B", 4)]
    )


def test_faults_name_the_frame_the_row_and_the_column():
    frames = to_frames(shuttle())
    frames["tanks"].loc[1, "port"] = "Bee"
    with pytest.raises(mirp.InputError, match=r"frames\['tanks'\], row 1, column port: unknown"):
        from_frames(frames)
    with pytest.raises(mirp.InputError, match="is a list. Give a DataFrame"):
        from_frames(frames | {"legs": []})
    with pytest.raises(mirp.InputError, match="has no table settings"):
        from_frames({})
