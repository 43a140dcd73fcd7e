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


@pytest.fixture
def mirplib():
    if not MIRPLIB.is_dir():
        pytest.skip("MIRPLib is not beside the project")
    return MIRPLIB
