"""What a study is to run, from a TOML file or the same keys in a dict."""

import hashlib
import json
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance
from mirp.io import read
from mirp.io.tables import as_rows
from mirp.io.text import read_text
from mirp.solving.families import generate
from mirp.solving.front_door import check_limits
from mirp.solving.registry import require

NUMBER = int | float
STUDY_KEYS: dict[str, Any] = {
    "instances": list, "methods": list, "seeds": list, "time_limit": NUMBER, "iterations": int,
    "cores": int, "baseline": str,
}  # fmt: skip
INSTANCE_KEYS: dict[str, Any] = {
    "path": str | Path, "generate": str, "instance": Instance, "size": str, "seed": int,
    "horizon": int, "name": str, "best_known": NUMBER, "options": dict,
}  # fmt: skip
METHOD_KEYS: dict[str, Any] = {
    "method": str, "label": str, "solver": str, "time_limit": NUMBER, "iterations": int, "options": dict,
}  # fmt: skip


@dataclass(frozen=True)
class Job:
    instance: Instance
    instance_key: str
    best_known: float | None
    label: str
    arguments: dict[str, Any]  # of `solve`

    @property
    def key(self) -> str:
        """Names the run's folder. Any change to the instance or the arguments makes it another run."""
        name = f"{self.instance.name}-{self.label}-{self.arguments['seed']}"
        return _key(name, json.dumps([self.instance_key, self.arguments], sort_keys=True))


def _key(name: str, content: str) -> str:
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:80].lstrip("-")
    return f"{readable}-{hashlib.sha256(content.encode()).hexdigest()[:10]}"


def plan_jobs(study: str | Path | Mapping[str, Any]) -> tuple[list[Job], str]:
    """The runs, and the label of the method that the others are compared with."""
    where, folder = "The study", Path()
    if not isinstance(study, Mapping):
        where, folder = str(study), Path(study).parent
        try:
            study = tomllib.loads(read_text(Path(study)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{where}: is not valid TOML: {error}") from None
    try:
        return _jobs(_checked(study, STUDY_KEYS), folder)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _checked(table: Any, kinds: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(
            f"{table!r} is neither a name nor a table with the keys {', '.join(kinds)}."
        )
    for key, value in table.items():
        if key not in kinds:
            raise InputError(unknown("key", key, kinds))
        if not isinstance(value, kinds[key]):
            raise InputError(
                f"{key} is {value!r}. Give a value of type {getattr(kinds[key], '__name__', kinds[key])}."
            )
    return dict(table)


def _jobs(study: dict[str, Any], folder: Path) -> tuple[list[Job], str]:
    seeds = study.setdefault("seeds", [0])
    if empty := [key for key in ("instances", "methods", "seeds") if not study.get(key)]:
        raise InputError(f"has no {' and no '.join(empty)}. List at least one.")
    if not all(isinstance(seed, int) for seed in seeds):
        raise InputError("seeds must be whole numbers.")
    methods = [_method(entry, study) for entry in study["methods"]]
    cases = [_instance(entry, folder) for entry in study["instances"]]
    labels = [label for label, _ in methods]
    for kind, names in (
        ("method", labels),
        ("instance", [(i.name, i.horizon) for i, _ in cases]),
        ("seed", seeds),
    ):
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(
                f"lists the {kind} {twice[0]!r} twice. Remove one, or give it another label or name."
            )
    if (baseline := study.get("baseline", labels[0])) not in labels:
        raise InputError(unknown("baseline", baseline, labels))
    jobs = []
    for instance, best_known in cases:
        key = _key(instance.name, json.dumps(as_rows(instance), default=str))
        for label, arguments in methods:
            for seed in seeds:
                check_limits(
                    arguments.get("time_limit", 1),
                    seed,
                    arguments["workers"],
                    arguments.get("iterations"),
                )
                jobs.append(Job(instance, key, best_known, label, arguments | {"seed": seed}))
    return jobs, baseline


def _method(entry: Any, study: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    table = _checked({"method": entry} if isinstance(entry, str) else entry, METHOD_KEYS)
    options = table.pop("options", {})
    require(table.get("method", ""), None, options)
    common = {key: study[key] for key in ("time_limit", "iterations") if key in study}
    return table.pop("label", table["method"]), common | table | options | {
        "workers": study.get("cores", 1)
    }


def _instance(entry: Any, folder: Path) -> tuple[Instance, float | None]:
    if isinstance(entry, str | Path | Instance):
        entry = {"instance" if isinstance(entry, Instance) else "path": entry}
    table = _checked(entry, INSTANCE_KEYS)
    if len(table.keys() & {"path", "generate", "instance"}) != 1:
        raise InputError(f"the instance {entry!r} needs either a path, or a family to generate.")
    if "generate" in table:
        instance = generate(
            table["generate"],
            table.get("size", "tiny"),
            table.get("seed", 0),
            table.get("horizon"),
            **table.get("options", {}),
        )
    elif "path" in table:
        path = folder / Path(table["path"]).expanduser()
        instance = read(path if path.exists() else table["path"], table.get("horizon"))
    else:
        instance = table["instance"].with_horizon(table.get("horizon", table["instance"].horizon))
    return replace(instance, name=table["name"]) if "name" in table else instance, table.get(
        "best_known"
    )
