import dask.system
import distributed.system
import pytest
from cases import shuttle
from numba.core import caching, config

import mirp
from mirp.search import compiled
from mirp.solvers import machine


def test_with_no_folder_to_write_to_a_kernel_is_compiled_without_a_cache(monkeypatch):
    def read_only(locator):
        raise OSError("Read-only file system")

    def double(number):
        return 2 * number

    monkeypatch.setattr(config, "CACHE_LOCATOR_CLASSES", "", raising=False)
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert compiled.kernel(double)(21) == 42


def test_a_containers_cores_are_the_default(monkeypatch):
    monkeypatch.setattr(dask.system, "_try_extract_cgroup_cpu_quota", lambda: (50_000, 100_000))
    assert mirp.solve(shuttle(), "mip").options["workers"] == 1


def test_a_containers_memory_is_respected(monkeypatch):
    monkeypatch.setattr(distributed.system, "memory_limit", lambda: machine.memory_in_use() + 1e8)
    with pytest.raises(mirp.InputError, match="0.2 GB, but 0.1 GB is free"):
        machine.require_memory("mip", 200_000, "arcs", 1000)
