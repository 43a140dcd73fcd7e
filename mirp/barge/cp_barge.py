"""`cp-barge`: solves the activity model, whole or through a window of days that moves on."""

from dataclasses import replace
from typing import Any

from mirp.barge.tow_bound import least_loss
from mirp.barge.tow_model import QUANTITIES, TowModel
from mirp.barge.tow_search import Rolling
from mirp.barge.tow_visits import usual_limits
from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.solvers import cpsat
from mirp.solvers.cpsat_open import OpenModel
from mirp.solvers.formulation import Formulation
from mirp.solvers.run import Run
from mirp.solvers.scaling import Scaling

SHORT_HORIZON = 15
# Where only losses cost, the LP says little, and one core does best with one search that has none.
WITHOUT_LP = cpsat.QUICK_PRESOLVE | {"num_workers": 1, "linearization_level": 0}


def solve(
    instance: Instance,
    run: Run,
    *,
    visits: Any = None,
    sequencing: bool | None = None,
    window: int = 24,
    satisfy: bool = False,
    bound: bool = True,
) -> None:
    """`visits` is the most visits of a tow to a port without windows: one number, or one by port.

    On a short horizon there is by default no limit and no sequencing, so that the model is exact.
    `window` is in days; 0 solves the whole horizon at once. So does `satisfy`, which forbids every
    loss instead of pricing it. `bound` adds a lower bound on a long horizon.
    """
    limits, sequencing = _shape(instance, visits, sequencing)
    rolling = None
    if 0 < window < instance.horizon and instance.vessels and not satisfy:
        rolling = Rolling(run, _given_limits(instance, visits), sequencing, window)
        rolling.first_pass()
    if bound and instance.horizon > SHORT_HORIZON and not run.over:
        _prove_a_loss(instance, run)
    if rolling:
        rolling.improve()
    start = run.best.plan
    run.offer(Plan(), may_break_rules=True)
    run.keep_time()
    if satisfy:
        hard = (replace(tank, breach="hard", penalty=0) for tank in instance.tanks)
        instance = replace(instance, tanks=tuple(hard))
    built = TowModel(instance, limits, sequencing, keep_time=run.keep_time)
    if satisfy:
        built.restrictions.append("it forbids every loss")
    cpsat.describe(built, run)
    if start is not None:
        cpsat.set_hint(built, start, run)
    is_alone = run.workers == 1 and instance.horizon > SHORT_HORIZON
    cpsat.search(built, run, None, **(WITHOUT_LP if is_alone and _sails_free(instance) else {}))


def _sails_free(instance: Instance) -> bool:
    fees = [port.fee for port in instance.ports] + [tow.hire for tow in instance.vessels]
    return not any(fees + [leg.cost for leg in instance.legs])


def _prove_a_loss(instance: Instance, run: Run) -> None:
    if (loss := least_loss(instance, run.remaining / 2)) > run.absolute_gap:
        run.prove(loss)
        run.note("This fleet cannot avoid a loss, even if tows could be split at will.")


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
