"""A window of `rolling-mip`: the whole model if it is small, else one voyage at a time, as on CP."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from mirp.arcflow import mip_method
from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.records import Access, Outage
from mirp.refinery import voyage_slots
from mirp.solvers.run import Run

SMALL_MODEL = 1500  # in vessel-tank-days
SECONDS_A_VOYAGE = 2.5


def search(run: Run, pinned: Sequence[Call], pin_quantities: bool) -> None:
    instance = run.instance
    large = len(instance.vessels) * len(instance.tanks) * instance.horizon > SMALL_MODEL
    if large and run.best.plan is not None:
        # HiGHS has one scheduler for the process, so its solves cannot run side by side.
        alone = run.within(run.remaining)
        alone.workers = 1
        voyage_slots.improve(alone, pinned, _replan)
    model = mip_method.ArcFlow(
        instance, run.keep_time, pinned=pinned, pin_quantities=pin_quantities
    )
    mip_method.search(model, run, run.best.plan)


def _replan(run: Run, slot: voyage_slots.Slot) -> None:
    """The ship loads on its first day or not at all, since each day of loading has its own stowage."""
    ship = slot.vessel
    if ship.start_day >= min(slot.back_by, run.instance.last_day(ship) + 1):
        return
    model = mip_method.ArcFlow(
        _confined(run.instance, slot), free=[ship.name], background=slot.kept
    )
    loads = [
        work for (port, _), work in model.fleets[0].routes.work.items() if port == ship.start_port
    ]
    for work in loads[1:]:
        work.setub(0)
    model.model.wants_presolve = True
    mip_method.search(model, run.within(inf if run.iterations else SECONDS_A_VOYAGE))


def _confined(instance: Instance, slot: voyage_slots.Slot) -> Instance:
    """The slot's ship may call only at its ports, and an outage brings it back in time."""
    ship, usable = slot.vessel, slot.ports | {slot.vessel.start_port}
    barred = [
        Access(ship.name, port, False, operating_days=instance.terms(ship, port).operating_days)
        for port in instance.port
        if port not in usable
    ]
    outages = [
        replace(o, last_day=min(o.last_day, slot.back_by - 1)) if o.vessel == ship.name else o
        for o in instance.outages
        if o.vessel != ship.name or o.first_day < slot.back_by
    ]
    if slot.back_by < instance.horizon:
        outages.append(Outage(ship.name, slot.back_by, instance.horizon - 1))
    kept = (a for a in instance.access if a.vessel != ship.name or a.port in usable)
    return replace(
        instance,
        vessels=tuple(ship if v.name == ship.name else v for v in instance.vessels),
        access=(*kept, *barred),
        outages=tuple(outages),
    )
