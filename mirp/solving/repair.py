"""Fits an old plan to an instance that has changed: matches its names, and drops what cannot stay."""

from collections.abc import Iterable
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import groupby
from typing import Any, NamedTuple

from mirp.checker import Verdict, Violation, check, is_meaningful
from mirp.checker.vessels import check_vessel
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan

Visit = list[Call]  # the rows of one vessel, port and day
# Rules on how a route ends, and rules that only further calls can meet.
ROUTE_ENDS = {"ends_empty", "round_trip", "full_between_regions"}
NEED_MORE_CALLS = {"must_call", "daily_loss_share", "total_loss_limit", "closing_stock", "order"}


class Dropped(NamedTuple):
    call: str
    reason: str


def match_names(instance: Instance, plan: Plan) -> tuple[Plan, list[tuple[str, str, str]]]:
    """Pairs the names that the instance lacks with those that the plan lacks: column, old and new."""
    from scipy.optimize import linear_sum_assignment

    matches = []
    known: dict[str, Any] = {
        "product": instance.products,
        "port": instance.port,
        "vessel": instance.vessel,
    }
    for column, names in known.items():
        used = dict.fromkeys(getattr(call, column) for call in plan.rows)
        gone = [name for name in used if name not in names]
        free = [name for name in names if name not in used]
        if not (gone and free):
            continue
        misfits = [[_misfit(instance, plan, column, old, new) for new in free] for old in gone]
        for i, j in zip(*linear_sum_assignment(misfits), strict=True):
            renamed = Plan(_renamed(plan.rows, column, gone[i], free[j]))
            # A port that is gone is no renamed one: its calls would break rules anywhere else.
            if column != "port" or _faults(instance, renamed) < _faults(instance, plan):
                plan = renamed
                matches.append((column, gone[i], free[j]))
    return plan, matches


def _renamed(calls: Iterable[Call], column: str, old: str, new: Any) -> list[Call]:
    return [c._replace(**{column: new}) if getattr(c, column) == old else c for c in calls]


def _faults(instance: Instance, plan: Plan) -> int:
    return len(check(instance, plan).violations)


def _misfit(instance: Instance, plan: Plan, column: str, old: str, new: str) -> float:
    """The rules that are broken under the new name. The likeness of the names settles a tie."""
    likeness = SequenceMatcher(None, str(old).casefold(), new.casefold()).ratio() / 2
    if column != "vessel":
        return _faults(instance, Plan(_renamed(plan.rows, column, old, new))) - likeness
    route = [call._replace(vessel=new) for call in plan.rows if call.vessel == old]
    return len(_route_faults(instance, new, route)) - likeness


def _route_faults(instance: Instance, vessel: str, route: list[Call]) -> list[Violation]:
    verdict = Verdict()
    replayable = [call for call in route if is_meaningful(instance, call, Verdict())]
    check_vessel(instance, instance.vessel[vessel], replayable, verdict)
    return verdict.violations


def prune(instance: Instance, plan: Plan) -> tuple[Plan, list[Dropped]]:
    """Keeps, day by day, each call that breaks no rule beside those already kept.

    What is left may still break a rule that needs more calls, such as a tank's hard limit.
    """
    tanks = [replace(t, breach="backlog") if t.breach == "hard" else t for t in instance.tanks]
    lenient: Instance = replace(instance, tanks=tuple(tanks))
    kept: list[Visit] = []
    dropped: list[Dropped] = []

    def faults(visits: list[Visit]) -> list[Violation]:
        violations = check(lenient, Plan(_rows(visits))).violations
        return [v for v in violations if v.rule not in ROUTE_ENDS | NEED_MORE_CALLS]

    def add(visits: list[Visit]) -> None:
        """Tries many calls at once, and halves them where that fails, as most calls are sound."""
        if not (broken := faults(kept + visits)):
            kept.extend(visits)
        elif len(visits) == 1:
            dropped.append(_dropped(visits[0], broken[0]))
        elif visits:
            add(visits[: len(visits) // 2])
            add(visits[len(visits) // 2 :])

    replayable = []
    for _, rows in groupby(plan.rows, key=lambda call: call[:3]):
        visit, verdict = list(rows), Verdict()
        if all(is_meaningful(instance, call, verdict) for call in visit):
            replayable.append(visit)
        else:
            dropped.append(_dropped(visit, verdict.violations[0]))
    add(replayable)
    for vessel in instance.vessel:
        route = [visit for visit in kept if visit[0].vessel == vessel]
        while route and (broken := _route_faults(instance, vessel, _rows(route))):
            kept.remove(route[-1])
            dropped.append(_dropped(route.pop(), broken[0]))
    return Plan(_rows(kept)), dropped


def _rows(visits: list[Visit]) -> list[Call]:
    return [call for visit in visits for call in visit]


def _dropped(visit: Visit, violation: Violation) -> Dropped:
    call = f"{visit[0].vessel} at {visit[0].port} on day {visit[0].day}"
    message = violation.message
    reason = message.removeprefix(f"{call}: ")
    if message.startswith(f"{call} "):
        reason = f"it{message.removeprefix(call)}"
    return Dropped(call, reason)
