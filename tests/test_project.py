import os
import re
import shlex
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml

from mirp.core.rules import RULES
from mirp.io.tables import COLUMNS, SETTINGS
from mirp.solving.registry import METHODS, defaults

ROOT = Path(__file__).parents[1]


def test_the_conda_environment_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    extras = {f"python{project['requires-python']}", "glpk", "pip", "--editable ."}
    assert {*conda, *pip["pip"]} == {*project["dependencies"], *extras}


def test_the_docs_name_every_column_method_option_and_rule():
    tables, methods = ((ROOT / "docs" / page).read_text() for page in ("tables.md", "methods.md"))
    details = methods + "".join(path.read_text() for path in (ROOT / "docs" / "methods").iterdir())
    assert [
        name
        for name in (*SETTINGS, *(c for t in COLUMNS.values() for c in t))
        if f"`{name}`" not in tables
    ] == []
    assert [name for name in (*METHODS, *RULES) if f"`{name}`" not in methods] == []
    assert [
        option
        for name in METHODS
        for option in defaults(name)
        if not re.search(f"`(-o )?{option}[`=]", details)
    ] == []


def test_the_readmes_examples_run(tmp_path):
    readme = (ROOT / "README.md").read_text()
    blocks = "\n".join(readme.split("```")[1::2])
    commands = re.findall(r"^mirp .*", blocks, re.M)
    assert commands
    for command in commands:
        arguments = shlex.split(
            re.sub(r"--time-limit \d+", "--iterations 20000", command), comments=True
        )
        subprocess.run([sys.executable, "-m", *arguments], cwd=tmp_path, check=True)
    (code,) = re.findall(r"```python\n(.*?)```", readme, re.S)
    subprocess.run(
        [sys.executable, "-c", re.sub(r"time_limit=\d+", "iterations=20000", code)],
        cwd=tmp_path,
        check=True,
    )


def test_a_wheel_holds_the_notebooks_and_examples_and_ignores_the_users_kernels(tmp_path):
    pytest.importorskip("hatchling")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT],
        check=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    kernel = tmp_path / "jupyter" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(
        '{"argv": ["false"], "display_name": "Broken", "language": "python"}'
    )
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path / "site"),
        "JUPYTER_PATH": str(tmp_path / "jupyter"),
    }

    def python(*arguments):
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, text=True
        )

    assert str(tmp_path / "site") in python(
        "-c", "from mirp.core.shipped import shipped; print(shipped('notebooks'))"
    )
    python(
        "-m",
        "mirp",
        "notebook",
        "plan-report",
        "-p",
        "instance",
        "three-ports",
        "-p",
        "horizon",
        "8",
        "-p",
        "method",
        "mip",
    )
    assert "Plan for Three ports" in (tmp_path / "out" / "report.html").read_text()
