import subprocess
import sys

import vl_convert

from mirp.report import page


def test_a_mip_loads_no_statistics_and_pyomo_still_finds_them():
    code = """import sys, mirp
assert mirp.solve(mirp.read("three-ports", 8), "mip").status == "optimal"
assert "scipy.stats" not in sys.modules
from pyomo.common.dependencies.scipy import integrate, spatial, stats
assert stats.norm.cdf(0) == 0.5 and integrate.quad and spatial.Delaunay"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_vega_is_bundled_once_for_each_release_and_also_without_a_cache(tmp_path, monkeypatch):
    made = iter(["é\r\n</script>", "second", "third"])
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda: next(made))
    monkeypatch.setattr(page, "user_cache_path", lambda name: tmp_path / name)
    bundle = page.vega_bundle.__wrapped__
    assert bundle() == bundle() == "é\r\n<\\/script>"
    monkeypatch.setattr(vl_convert, "__version__", "99")
    assert bundle() == "second"
    monkeypatch.setattr(page, "user_cache_path", lambda name: next(tmp_path.rglob("*.js")))
    assert bundle() == "third"
