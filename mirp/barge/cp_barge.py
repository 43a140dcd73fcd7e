"""`cp-barge`: solves the activity model, whole or through a window of days that moves on."""

from typing import Any

from mirp.barge.tow_model import TowModel, usual_limits
from mirp.barge.tow_search import Rolling
from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance
from mirp.solvers import cpsat
from mirp.solvers.run import Run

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
    short = instance.horizon <= SHORT_HORIZON
    sequencing = not short if sequencing is None else sequencing
    given = _given_limits(instance, visits)
    if 0 < window < instance.horizon:
        Rolling(run.within(SHARE_OF_WINDOWS * run.remaining), given, sequencing, window).solve()
        run.keep_time()
    limits = ({} if short else usual_limits(instance, instance.horizon)) | given
    built = TowModel(instance, limits, sequencing, keep_time=run.keep_time)
    run.detail(**cpsat.size(built.model))
    if not built.exact:
        run.note(
            "Sequencing, limits on visits or whole quantities may cut off plans, so only a cost of 0 is proved."
        )
    if run.best.plan is not None:
        cpsat.set_hint(built, run.best.plan, run)
    cpsat.search(built, run)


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
