"""Neighbourhood search on either model: builds a plan voyage by voyage, and then improves it.

The thesis's CP solver searches neighbourhoods by itself. Those of CP-SAT and HiGHS hardly move on
these models, so ours know what a voyage is.
"""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.refinery.voyage_slots import Slot, Slots
from mirp.solvers.run import Run

Replan = Callable[[Run, Slot], Plan | None]
# In vessel-tank-days: where neighbourhoods begin to pay, and where the whole model ceases to.
SMALL_MODEL, LARGE_MODEL = 500, 2000
SHARE_OF_THE_WHOLE_MODEL = 0.1
PATIENCE = 4  # slots for each voyage that may fail in a row
SHARE_OF_PAIRS, SHARE_OF_RESTOWING = 0.3, 0.15
SLOTS_WITH_AN_ITERATION_LIMIT = 6


def precede(
    run: Run,
    replan: Replan,
    pinned: Sequence[Call] = (),
    pin_quantities: bool = False,
    window_of: Instance | None = None,
) -> bool:
    """Searches neighbourhoods where that pays, and says whether the whole model is still worth a try.

    Even a small window of a larger instance needs them: its time is short, and its faults stay.
    """
    if _size(window_of or run.instance) <= SMALL_MODEL or run.plan is None:
        return True
    if _size(run.instance) > LARGE_MODEL:
        SlotSearch(run, replan, pinned, pin_quantities).restart_until_over()
        return False
    part = run.within((1 - SHARE_OF_THE_WHOLE_MODEL) * run.remaining)
    SlotSearch(part, replan, pinned, pin_quantities).descend()
    return True


def _size(instance: Instance) -> int:
    return sum(instance.last_day(vessel) + 1 for vessel in instance.vessels) * len(instance.tanks)


class SlotSearch:
    """Its own `plan` may be worse than the run's best."""

    def __init__(
        self, run: Run, replan: Replan, pinned: Sequence[Call] = (), pin_quantities: bool = False
    ) -> None:
        self.run, self.replan, self.pins = run, replan, (pinned, pin_quantities)
        self.random = np.random.default_rng(run.seed)
        self.plan, self.cost = run.plan or Plan(), run.cost

    def restart_until_over(self) -> None:
        """Whenever the search stalls, it drops the end of the best plan and builds another."""
        self.descend()
        while not (self.run.over or self.run.iterations):
            self.plan, self.cost = self.run.plan or Plan(), self.run.cost
            if not self._slots().movable:
                return
            shorter = self._slots().cut_short()
            if (cost := self.run.offer(shorter, may_break_rules=True)) < np.inf:
                self.plan, self.cost = shorter, cost
            self.descend()

    def descend(self) -> None:
        self.build()
        self.improve()

    def build(self) -> None:
        """Gives the ship that is back first one more voyage, until the days run out."""
        instance = self.run.instance
        ready = {vessel: self._slots().free_from(vessel) for vessel in instance.vessels}
        while ready and not self.run.over:
            vessel = min(ready, key=ready.__getitem__)
            if ready[vessel] > instance.last_day(vessel):
                del ready[vessel]
                continue
            slot = self._slots().new_voyage(vessel, ready[vessel])
            self._try(slot)
            ready[vessel] = max(ready[vessel] + (3 if slot else 1), self._slots().free_from(vessel))

    def improve(self) -> None:
        failures = 0
        for number in count():
            slots, before = self._slots(), self.cost
            if self.run.over or failures > PATIENCE * (1 + len(slots.movable)):
                return
            if self.run.iterations and number == SLOTS_WITH_AN_ITERATION_LIMIT:
                return
            draw = self.random.random()
            if draw < SHARE_OF_PAIRS:
                self._rebuild_two(slots)
            else:
                self._try(slots.restowing() if draw > 1 - SHARE_OF_RESTOWING else slots.rerouting())
            failures = 0 if self.cost < before * (1 - 1e-4) else failures + 1

    def _rebuild_two(self, slots: Slots) -> None:
        """Two voyages can trade ports only if both are planned again."""
        plan, gaps = slots.without_two()
        for number, (vessel, day) in enumerate(gaps, start=1):
            slots = self._slots(plan)
            day = max(day, slots.free_from(vessel, day))
            slot = slots.new_voyage(vessel, day, is_last=number == len(gaps))
            plan = (slot and self.replan(self.run, slot)) or plan
        self._consider(plan, may_break_rules=True)

    def _slots(self, plan: Plan | None = None) -> Slots:
        return Slots(
            self.run.instance, self.plan if plan is None else plan, self.random, *self.pins
        )

    def _try(self, slot: Slot | None) -> None:
        if slot and (plan := self.replan(self.run, slot)) is not None:
            self._consider(plan)

    def _consider(self, plan: Plan, may_break_rules: bool = False) -> None:
        """A plan that costs the same is taken too, as its other quantities may open a way."""
        cost = self.run.offer(plan, may_break_rules=may_break_rules)
        if cost <= self.cost * (1 + 1e-9):
            self.plan, self.cost = plan, cost
