"""The calls that a replan keeps, and where they leave each vessel."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from mirp.checker import check
from mirp.core.fleet_facts import entry, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.records import Vessel


@dataclass(frozen=True)
class Past:
    """`not_before[vessel, port]` is the first day for a vessel's next call, if it is at that port."""

    calls: Plan = Plan()
    free_from: int = 0
    not_before: Mapping[tuple[str, str], int] = field(default_factory=dict)

    @cached_property
    def last(self) -> dict[str, Call]:
        return {call.vessel: call for call in self.calls.rows}

    @cached_property
    def moved(self) -> dict[tuple[int, str, str], float]:
        """The quantity of each call by day, port and vessel, in the order of days."""
        moved: dict[tuple[int, str, str], float] = defaultdict(float)
        for call in self.calls.rows:
            moved[call.day, call.port, call.vessel] += call.quantity
        return moved

    def can_be_kept(self, instance: Instance) -> bool:
        """Whether these calls break no rule but those that later calls could meet."""
        tanks = (
            replace(t, breach="lost", closing_stock=None, closing_penalty=None)
            for t in instance.tanks
        )
        vessels = (replace(v, must_call=False, ends_empty=False) for v in instance.vessels)
        lenient = replace(instance, tanks=tuple(tanks), vessels=tuple(vessels))
        return all(rule == "daily_loss_share" for rule, _ in check(lenient, self.calls).violations)

    def resumed(self, instance: Instance, vessel: Vessel) -> Vessel:
        """The vessel as if it started from its last call."""
        if (call := self.last.get(vessel.name)) is None:
            return vessel
        cargo = vessel.capacity if instance.tanks_at[call.port][0].supplies else 0.0
        return replace(
            vessel, start_port=call.port, start_day=call.day, cargo=cargo, must_call=False
        )

    def entry(self, instance: Instance, resumed: Vessel, port: str) -> tuple[int, float] | None:
        """The first day and the cost of a vessel's next call, if it is at this port."""
        if resumed.name not in self.last:
            way = entry(instance, resumed, port)
        elif way := passage(instance, resumed, resumed.start_port, port):
            way = resumed.start_day + way[0], way[1]
        earliest = max(self.free_from, self.not_before.get((resumed.name, port), 0))
        return (
            None if way is None or earliest >= instance.horizon else (max(way[0], earliest), way[1])
        )


NO_PAST = Past()
