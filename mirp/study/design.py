"""What a study is to run, from a TOML file or the same keys in a dict."""

import hashlib
import inspect
import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, get_args

from mirp.checker import check
from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.io import read, read_plan
from mirp.io.days import number_or_date
from mirp.io.tables import as_rows
from mirp.io.text import read_text
from mirp.solving.families import generate
from mirp.solving.front_door import check_limits, solve
from mirp.solving.registry import defaults, name_of, require, require_function
from mirp.study.own_code import OwnMethod, pack

NUMBER = int | float
STUDY_KEYS: dict[str, Any] = {
    "instances": list, "methods": list, "seeds": list, "time_limit": NUMBER, "iterations": int,
    "cores": int, "baseline": str, "start": str | Mapping | Callable,
}  # fmt: skip
INSTANCE_KEYS: dict[str, Any] = {
    "path": str | Path, "generate": str, "instance": Instance, "size": str, "seed": int,
    "horizon": int | date | str, "name": str, "best_known": NUMBER, "options": dict, "start": str | Path | Plan,
}  # fmt: skip
METHOD_KEYS: dict[str, Any] = {
    "method": str | Callable, "label": str, "solver": str, "time_limit": NUMBER, "iterations": int,
    "options": dict,
}  # fmt: skip
START, NO_START = "start", "none"
ARGUMENTS_OF_SOLVE = {*inspect.signature(solve).parameters} - {"options"}
Method = tuple[str, dict[str, Any]]  # a label, and the arguments of `solve`


class Case(NamedTuple):
    instance: Instance
    best_known: float | None
    start: Plan | None


@dataclass(frozen=True)
class Job:
    instance: Instance
    instance_key: str
    best_known: float | None
    label: str
    arguments: dict[str, Any]  # of `solve`, but a user's function is an `OwnMethod`
    is_start: bool = False
    awaits: str = ""  # the key of the run that is still to make its start

    @property
    def key(self) -> str:
        """Names the run's folder. A change to the instance, arguments, start or own code makes it another."""
        name = f"{self.instance.name}-{self.label}-{self.arguments['seed']}"
        arguments = dict(self.arguments)
        if isinstance(arguments["method"], OwnMethod):
            arguments["method"] = arguments["method"].fingerprint
        if self.awaits or "start" in arguments:
            arguments["start"] = self.awaits or arguments["start"].rows
        return _key(name, json.dumps([self.instance_key, arguments], sort_keys=True))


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
            raise InputError(f"{key} is {value!r}. Give a value of type {_named(kinds[key])}.")
    return dict(table)


def _named(kind: Any) -> str:
    return " or ".join(one.__name__ for one in get_args(kind) or [kind])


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
        ("instance", [(case.instance.name, case.instance.horizon) for case in cases]),
        ("seed", seeds),
    ):
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(
                f"lists the {kind} {twice[0]!r} twice. Remove one, or give it another label or name."
            )
    if (baseline := study.get("baseline", labels[0])) not in labels:
        raise InputError(unknown("baseline", baseline, labels))
    jobs = [job for case in cases for job in _jobs_of(case, methods, study)]
    for job in jobs:
        limits = job.arguments
        check_limits(
            limits.get("time_limit", 1), limits["seed"], limits["workers"], limits.get("iterations")
        )
    return jobs, baseline


def _jobs_of(case: Case, methods: list[Method], study: dict[str, Any]) -> Iterator[Job]:
    key = _key(case.instance.name, json.dumps(as_rows(case.instance), default=str))
    job = partial(Job, case.instance, key, case.best_known)
    start = study.get("start") if case.start is None else partial(_given, plan=case.start)
    awaited = dict.fromkeys(study["seeds"], "")
    if start not in (None, NO_START):
        if START in dict(methods):
            raise InputError(
                f"the label {START!r} names the start's own row. Give the method another."
            )
        _, arguments = _method(start, study)
        for seed in awaited:
            yield (made := job(START, arguments | {"seed": seed}, is_start=True))
            awaited[seed] = made.key
    for label, arguments in methods:
        if start == NO_START:
            arguments = _from_nothing(label, arguments)
        for seed, awaits in awaited.items():
            yield job(label, arguments | {"seed": seed}, awaits=awaits)


def _given(instance: Instance, run: Any, plan: Plan) -> Plan:
    return plan


def _from_nothing(label: str, arguments: dict[str, Any]) -> dict[str, Any]:
    method = arguments["method"]
    if isinstance(method, OwnMethod) or "construct" not in defaults(method):
        return arguments
    if arguments.get("construct"):
        raise InputError(f"start is {NO_START!r}, but {label} is to construct one. Remove either.")
    return arguments | {"construct": False}


def _method(entry: Any, study: dict[str, Any]) -> Method:
    alone = isinstance(entry, str) or callable(entry)
    table = _checked({"method": entry} if alone else entry, METHOD_KEYS)
    name, options = table.get("method", ""), table.pop("options", {})
    if callable(function := name):
        if taken := sorted(options.keys() & ARGUMENTS_OF_SOLVE):
            raise InputError(
                f"the option {taken[0]!r} is an argument of solve. Give it another name."
            )
        require_function(function, options)
        name, table["method"], options = name_of(function), pack(function, options), {}
    else:
        require(name, None, options)
    common = {key: study[key] for key in ("time_limit", "iterations") if key in study}
    label = table.pop("label", name)
    return label, common | table | options | {"workers": study.get("cores", 1)}


def _instance(entry: Any, folder: Path) -> Case:
    if isinstance(entry, str | Path | Instance):
        entry = {"instance" if isinstance(entry, Instance) else "path": entry}
    table = _checked(entry, INSTANCE_KEYS)
    if len(table.keys() & {"path", "generate", "instance"}) != 1:
        raise InputError(f"the instance {entry!r} needs either a path, or a family to generate.")
    horizon = number_or_date(table["horizon"]) if "horizon" in table else None
    if "generate" in table:
        if isinstance(horizon, date):
            raise InputError(f"the horizon is {horizon}, but a generator needs a number of days.")
        instance = generate(
            table["generate"],
            table.get("size", "tiny"),
            table.get("seed", 0),
            horizon,
            **table.get("options", {}),
        )
    elif "path" in table:
        path = folder / Path(table["path"]).expanduser()
        instance = read(path if path.exists() else table["path"], horizon)
    else:
        instance = table["instance"] if horizon is None else table["instance"].with_horizon(horizon)
    if "name" in table:
        instance = replace(instance, name=table["name"])
    start = table.get("start")
    if isinstance(start, str | Path):
        start = read_plan(folder / Path(start).expanduser(), instance)
    if start is not None and (broken := check(instance, start).violations):
        raise InputError(
            f"the start of {instance.name} breaks a rule: {broken[0].message} "
            "Solve once with it as the start, which repairs it, and give that plan."
        )
    return Case(instance, table.get("best_known"), start)
