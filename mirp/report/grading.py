"""Marks the plan with which a student answers an exercise."""

import math
from collections.abc import Callable

from mirp.checker import check
from mirp.checker.result import Result
from mirp.core.display import figure
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.report import show

CLOSE = 1e-6


def grade(
    answer: Plan | Result | None,
    instance: Instance,
    target: float | Callable[[], float | None] | None = None,
    rule: Callable[[Plan], bool] | None = None,
) -> bool:
    """Says whether a plan keeps the instance's rules and the exercise's `rule`, and costs no more than `target`.

    A `target` that is a function is called only once there is an answer, so the page does not give it away.
    """
    passed, verdict = _graded(answer, instance, target, rule)
    show.say(verdict)
    return passed


def _graded(
    answer: Plan | Result | None,
    instance: Instance,
    target: float | Callable[[], float | None] | None,
    rule: Callable[[Plan], bool] | None,
) -> tuple[bool, str]:
    if answer is None:
        return False, "Not answered yet."
    plan = answer.plan if isinstance(answer, Result) else answer
    if not isinstance(plan, Plan):
        return False, "Not yet: the answer has no plan. Give a Plan, or a Result that has one."
    verdict = check(instance, plan)
    if not verdict.feasible:
        return False, f"Not yet: the checker refuses the plan. {verdict.violations[0].message}"
    if rule and not rule(plan):
        return False, "Not yet: the checker accepts the plan, but it breaks the exercise's rule."
    most = target() if callable(target) else target
    if (
        most is not None
        and verdict.cost > most
        and not math.isclose(verdict.cost, most, rel_tol=CLOSE)
    ):
        return (
            False,
            f"Not yet: the plan is valid and costs {figure(verdict.cost)}, but {figure(most)} can be reached.",
        )
    return True, f"Right. The plan keeps every rule, and costs {figure(verdict.cost)}."
