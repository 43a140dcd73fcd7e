import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from mirp.core.startup import skip_unused_imports

skip_unused_imports()
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the tests run side by side already
gc.set_threshold(50_000)  # the libraries' many objects make each collection slow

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
