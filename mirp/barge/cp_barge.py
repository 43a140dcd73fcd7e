"""`cp-barge`: solves the activity model, whole or through a window of days that moves on."""

from typing import Any

from mirp.barge.tow_model import QUANTITIES, TowModel, usual_limits
from mirp.barge.tow_search import Rolling
from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers import cpsat
from mirp.solvers.cpsat_open import OpenModel
from mirp.solvers.formulation import Formulation
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling

SHORT_HORIZON = 15
SHARE_OF_WINDOWS = 0.95


def solve(
    instance: Instance,
    run: Run,
    *,
    visits: Any = None,
    sequencing: bool | None = None,
    window: int = 24,
) -> None:
    """`visits` is the most visits of a tow to a port without windows: one number, or one by port.

    On a short horizon there is by default no limit and no sequencing, so that the model is exact.
    `window` is in days; 0 solves the whole horizon at once.
    """
    limits, sequencing = _shape(instance, visits, sequencing)
    if 0 < window < instance.horizon and instance.vessels:
        given = _given_limits(instance, visits)
        Rolling(run.within(SHARE_OF_WINDOWS * run.remaining), given, sequencing, window).solve()
    start = run.best.plan
    run.offer(Plan(), may_break_rules=True)
    run.keep_time()
    built = TowModel(instance, limits, sequencing, keep_time=run.keep_time)
    cpsat.describe(built, run)
    if start is not None:
        cpsat.set_hint(built, start, run)
    cpsat.search(built, run)


def formulate(
    instance: Instance, scaling: Scaling, *, visits: Any = None, sequencing: bool | None = None
) -> Formulation:
    built = TowModel(instance, *_shape(instance, visits, sequencing), is_open=True)
    return OpenModel(built, built.stocks, scaling, QUANTITIES)


def _shape(instance: Instance, visits: Any, sequencing: bool | None) -> tuple[dict[str, int], bool]:
    """The whole model's limits on visits, and whether it has sequencing."""
    short = instance.horizon <= SHORT_HORIZON
    usual = {} if short else usual_limits(instance, instance.horizon)
    return usual | _given_limits(instance, visits), not short if sequencing is None else sequencing


def _given_limits(instance: Instance, visits: Any) -> dict[str, int]:
    if visits is None:
        return {}
    limits = visits if isinstance(visits, dict) else dict.fromkeys(instance.port, visits)
    for port, limit in limits.items():
        if port not in instance.port:
            raise InputError(f"The option visits: {unknown('port', port, instance.port)}")
        if type(limit) is not int or limit < 0:
            raise InputError(
                f"The option visits is {visits!r}. Give a whole number, or one for each port."
            )
    return limits
