"""The methods by name, and the rules that each handles."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from math import inf
from typing import Any

import pandas as pd

from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance
from mirp.core.rules import RULES, rules_used
from mirp.refinery import round_trips


@dataclass(frozen=True)
class Method:
    function: str
    summary: str
    handles: frozenset[str]
    uses_solver: bool = True
    misfit: Callable[[Instance], str | None] = lambda instance: None
    """Says why the instance's shape does not suit the method, whatever its rules."""

    def load(self) -> Callable[..., None]:
        module, name = self.function.rsplit(".", 1)
        return getattr(import_module(f"mirp.{module}"), name)


def _rules(names: str) -> frozenset[str]:
    assert set(names.split()) <= RULES.keys()
    return frozenset(names.split())


def _no_trade(instance: Instance) -> str | None:
    trades = instance.vessels and any(tank.supplies for tank in instance.tanks)
    return None if trades else "needs a vessel and a supply tank"


def _no_lists(instance: Instance) -> str | None:
    if any(t.daily_loss_share < 1 or t.total_loss_limit < inf for t in instance.tanks):
        return "takes no limit on losses but a daily_loss_share of 1 or more"
    return _no_trade(instance)


def _no_vessels(instance: Instance) -> str | None:
    return None if instance.vessels else "needs a vessel"


def _no_tows(instance: Instance) -> str | None:
    if not all(tank.full_cargo for tank in instance.tanks if not tank.supplies):
        return "needs full_cargo at every demand tank"
    if len(instance.products) > 1 and not all(map(instance.holds, instance.vessels)):
        return "needs compartments on every vessel"
    return None


def _no_charters(instance: Instance) -> str | None:
    charters = instance.vessels and all(v.single_voyage and v.ends_empty for v in instance.vessels)
    return None if charters else "needs vessels that make a single voyage and end empty"


ALL_RULES = frozenset(RULES)
FULL_CARGO = _rules(
    "full_cargo hard_limits losses contracts berths min_gap access max_load quantity_limits "
    "boil_off opening_cargo must_call hire timing revenue end_day ends_empty no_repeat_calls"
)
LISTS = FULL_CARGO | _rules(
    "closures outages windows soft_windows transfers varying_limits closing_stock loss_limits"
)
REFINERY = _rules(
    "several_products split_cargo quantity_limits lot_size backlog varying_limits transfers operating_days "
    "access max_load arrive_empty no_repeat_calls compartments recipes end_day ends_empty round_trip outages hire"
)
REFINERY_CP = REFINERY | _rules("hard_limits berths")
BARGE = _rules(
    "several_products split_cargo full_cargo quantity_limits hard_limits losses backlog varying_limits "
    "transfers berths windows access no_repeat_calls compartments opening_cargo end_day hire"
)
CHARTER = _rules(
    "split_cargo quantity_limits hard_limits varying_limits transfers berths access max_load end_day "
    "must_call ends_empty single_voyage hire demurrage"
)

METHODS = {
    "auto": Method(
        "solving.auto.solve", "The best method or combination for the instance", ALL_RULES, False
    ),
    "mip": Method("arcflow.mip_method.solve", "Time-space arc-flow model", ALL_RULES),
    "anneal": Method(
        "search.lists.anneal.solve",
        "Compiled search for full cargoes",
        LISTS,
        False,
        _no_lists,
    ),
    "cp-cargo": Method(
        "lng.cargo_model.solve",
        "LNG model CP1: cargoes by terminal",
        FULL_CARGO - _rules("revenue timing end_day ends_empty"),
        misfit=_no_trade,
    ),
    "cp-visit": Method(
        "lng.visit_model.solve",
        "LNG model CP2: visits by ship",
        FULL_CARGO - _rules("revenue"),
        misfit=_no_trade,
    ),
    "volume-search": Method(
        "lng.volume_search.solve",
        "LNG search that tightens a bound on the volume moved",
        FULL_CARGO - _rules("revenue timing end_day ends_empty"),
        misfit=_no_trade,
    ),
    "mip-lns": Method(
        "lng.ship_pairs.solve",
        "A construction, then two ships at a time by MIP",
        FULL_CARGO,
        misfit=_no_trade,
    ),
    "cp-voyage": Method(
        "refinery.cp_voyage.solve",
        "Refinery model of voyages",
        REFINERY_CP,
        misfit=round_trips.misfit,
    ),
    "mip-voyage": Method(
        "refinery.mip_voyage.solve",
        "Arc-flow model, a voyage at a time",
        REFINERY_CP,
        misfit=round_trips.misfit,
    ),
    "cp-lp": Method(
        "refinery.cp_lp.solve",
        "Schedules by the voyage model, and their quantities by LP",
        REFINERY_CP,
        misfit=round_trips.misfit,
    ),
    "rolling-mip": Method(
        "refinery.rolling_horizon.solve_mip",
        "Rolling horizon on the arc-flow model",
        REFINERY_CP,
        misfit=round_trips.misfit,
    ),
    "rolling-cp": Method(
        "refinery.rolling_horizon.solve_cp",
        "Rolling horizon on the voyage model",
        REFINERY_CP,
        misfit=round_trips.misfit,
    ),
    "voyage-search": Method(
        "refinery.voyage_search.solve",
        "Compiled search over voyages, with quantities by MIP",
        REFINERY | _rules("closures windows"),
        False,
        round_trips.misfit,
    ),
    "rule-of-thumb": Method(
        "refinery.rule_of_thumb.solve",
        "A baseline: serve the ports that run dry first",
        REFINERY,
        False,
        round_trips.misfit,
    ),
    "cp-barge": Method("barge.cp_barge.solve", "Barge model of activities", BARGE, misfit=_no_tows),
    "mip-cuts": Method(
        "arcflow.mip_method.solve_with_cuts", "Arc-flow model with cuts on the tanks", ALL_RULES
    ),
    "bpc": Method(
        "charter.bpc.solve",
        "Branch-price-and-cut for voyage charters",
        CHARTER,
        misfit=_no_charters,
    ),
    "call-search": Method(
        "search.calls.call_search.solve",
        "Compiled search over calls, for any rules",
        ALL_RULES,
        False,
        _no_vessels,
    ),
}
OPEN_MODELS = ("mip", "cp-cargo", "cp-visit", "cp-voyage", "cp-barge")  # each has a `formulate`


def obstacle(name: str, instance: Instance, used: frozenset[str] | None = None) -> str | None:
    """Why a method cannot solve an instance, or None if it can."""
    method = METHODS[name]
    if lacking := (rules_used(instance) if used is None else used) - method.handles:
        shown = (f"{rule} ({text})" for rule, text in RULES.items() if rule in lacking)
        return f"does not handle {', '.join(shown)}"
    return method.misfit(instance)


def list_methods(instance: Instance | None = None) -> pd.DataFrame:
    """Each method with its options and, given an instance, whether it fits and why not."""
    used = rules_used(instance) if instance else None
    rows = []
    for name, method in METHODS.items():
        row: dict[str, Any] = {"method": name, "summary": method.summary}
        if instance:
            reason = obstacle(name, instance, used)
            row |= {"fits": reason is None, "reason": reason or ""}
        else:
            row["options"] = ", ".join(f"{key}={value}" for key, value in defaults(name).items())
        rows.append(row)
    return pd.DataFrame(rows)


def defaults(name: str) -> dict[str, Any]:
    return _options_of(METHODS[name].load())


def _options_of(function: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def formulation(name: str, instance: Instance, options: dict[str, Any]) -> Callable[..., Any]:
    """The function that makes a method's open model, once the instance and options are found to fit."""
    if name not in OPEN_MODELS:
        raise InputError(unknown("model", str(name), OPEN_MODELS))
    require(name, instance, {})
    formulate = import_module(METHODS[name].load().__module__).formulate
    _require_options(name, formulate, options)
    return formulate


def name_of(function: Callable[..., Any]) -> str:
    named = getattr(function, "func", function)  # a `partial` has no name of its own
    return getattr(named, "__name__", type(named).__name__)


def require_function(function: Any, options: dict[str, Any]) -> None:
    """Raises `InputError` unless a user's own method can be called with these options."""
    try:
        inspect.signature(function).bind("instance", "run", **options)
    except TypeError as error:
        raise InputError(
            f"{name_of(function)} cannot be a method: {error}. Give a method's name, or a "
            "function that takes an instance, a run and then any options."
        ) from None


def require(name: str, instance: Instance | None, options: dict[str, Any]) -> None:
    """Raises `InputError` unless the method exists, fits the instance and knows the options."""
    if name not in METHODS:
        raise InputError(unknown("method", name, METHODS))
    if instance and (reason := obstacle(name, instance)):
        fitting = ", ".join(other for other in METHODS if not obstacle(other, instance))
        raise InputError(
            f"{name} cannot solve {instance.name}: it {reason}. Use one of: {fitting}."
        )
    if options:
        _require_options(name, METHODS[name].load(), options)


def _require_options(name: str, function: Callable[..., Any], options: dict[str, Any]) -> None:
    known = _options_of(function)
    for option, value in options.items():
        if option not in known:
            raise InputError(f"{name}: {unknown('option', option, known)}")
        kind = type(known[option])
        if known[option] is not None and type(value) not in (
            (int, float) if kind is float else (kind,)
        ):
            raise InputError(f"{name}: the option {option} takes a value like {known[option]!r}.")
