"""Takes up the plan from which the user wants a run to start."""

import math

from mirp.checker import check
from mirp.core.plan import Plan
from mirp.solvers.run import Run


def use_start(run: Run, start: Plan) -> None:
    """`start` is in the user's units."""
    assert run.scaling
    if run.offer(run.scaling.to_model(start), may_break_rules=True) == math.inf:
        first = check(run.scaling.original, start).violations[0]
        run.note(f"The start was not used, as it breaks a rule: {first.message}")
