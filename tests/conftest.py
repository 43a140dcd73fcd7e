import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from mirp.core.startup import tune_own_process

tune_own_process()
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the tests run side by side already

settings.register_profile(
    "quick", derandomize=True, max_examples=60, deadline=None, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("quick")

MIRPLIB = Path(__file__).parents[2] / "shared" / "mirplib"
LONGEST = {"test_notebooks"}
LONG = {"test_briefing", "test_differential", "test_project", "test_reports", "test_study"}


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Two workers begin with one half each. Long tests go first, so that none is left for the end."""
    first = [item for item in items if item.path.stem in LONGEST]
    second = [item for item in items if item.path.stem in LONG]
    rest = [item for item in items if item.path.stem not in LONGEST | LONG]
    half = max(0, len(items) // 2 - len(first))
    items[:] = first + rest[:half] + second + rest[half:]


@pytest.fixture
def mirplib():
    if not MIRPLIB.is_dir():
        pytest.skip("MIRPLib is not beside the project")
    return MIRPLIB
