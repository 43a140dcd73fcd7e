"""A few ships over a few weeks of a plan, as an instance of its own that any model can solve.

Its size does not grow with the fleet or the horizon. The other ships' cargoes become transfers, and
the rest of the horizon becomes two last days, on which each tank sees its lowest and its highest
pressure to come. So a plan of the excerpt fits back into the whole, and loses the same there.
"""

from collections.abc import Collection
from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from mirp.checker import check
from mirp.core.fleet_facts import entry, passage
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.pressure import pressure_of
from mirp.core.records import Port, Tank, Transfer, Vessel
from mirp.lng.losses import lost_by, moved_on

# A loss that is only put off saves nothing, but the next excerpt may then avoid it.
PRICE_OF_A_LATER_LOSS = 0.99


class Excerpt:
    """The calls of `ships` on `days` may change. With `open_end`, nothing after those days counts.

    With the terminal that it is `around`, the ships may add no other customer to those they have.
    Its own days count from `origin`. A ship's `onward` call is the first that it keeps after them.
    """

    def __init__(
        self,
        whole: Instance,
        plan: Plan,
        ships: Collection[str],
        days: range,
        *,
        around: str | None = None,
        open_end: bool = False,
    ) -> None:
        first, self.stop = days.start, min(days.stop, whole.horizon)
        self.whole, self.open_end = whole, open_end and self.stop < whole.horizon
        self.tail = 0 if open_end or self.stop == whole.horizon else 2
        vessels = [
            v
            for v in whole.vessels
            if v.name in ships and v.start_day < self.stop and whole.last_day(v) >= first
        ]
        names = {vessel.name for vessel in vessels}
        self.kept, free = list[Call](), list[Call]()
        for call in plan.rows:
            (free if call.vessel in names and call.day in days else self.kept).append(call)
        theirs = [call for call in self.kept if call.vessel in names]
        before = {call.vessel: call for call in theirs if call.day < first}
        after = {call.vessel: call for call in reversed(theirs) if call.day >= self.stop}
        self.origin = min(
            [first, *(before[v.name].day if v.name in before else v.start_day for v in vessels)]
        )
        self.days = range(first - self.origin, self.stop - self.origin)
        self.plan = Plan(_shifted(call, -self.origin) for call in free)
        self.onward = {name: _shifted(call, -self.origin) for name, call in after.items()}
        self.berths_left = {port.name: self._berths_left(port) for port in whole.ports}
        self._moved = moved_on(whole, self.kept)
        self.lost_before = {
            port: float(lost[self.origin - 1]) if self.origin else 0.0
            for port, lost in lost_by(whole, self.kept).items()
        }
        served = {call.port for call in (*free, *before.values(), *after.values())}
        tanks = [t for t in whole.tanks if not around or t.supplies or t.port in {around, *served}]
        if all(tank.supplies for tank in tanks):
            tanks = list(whole.tanks)
        names |= {vessel.vessel_class for vessel in vessels}
        self.instance = replace(
            whole,
            horizon=self.days.stop + self.tail,
            tanks=tuple(map(self._tank, tanks)),
            transfers=tuple(row for tank in tanks for row in self._transfers(tank)),
            vessels=tuple(self._vessel(vessel, before.get(vessel.name)) for vessel in vessels),
            legs=tuple(x for x in whole.legs if not x.vessel_class or x.vessel_class in names),
            access=tuple(x for x in whole.access if x.vessel in names),
            penalty_discount=1.0,
            early_finish_reward=whole.early_finish_reward * (self.stop == whole.horizon),
        )

    def merged(self, plan: Plan) -> Plan:
        """The whole plan, with this one in the excerpt's place."""
        return Plan([*self.kept, *(_shifted(call, self.origin) for call in plan.rows)])

    def way_on(self, vessel: Vessel, port: str | None) -> tuple[int, float] | None:
        """The last day for a last call at `port`, and the cost of sailing on; None if it cannot be last.

        Without a port, the ship makes no call in the excerpt.
        """
        instance, onward = self.instance, self.onward[vessel.name]
        if port is None:
            laden, way = bool(vessel.cargo), entry(instance, vessel, onward.port)
        else:
            laden = instance.tanks_at[port][0].supplies
            way = passage(instance, vessel, port, onward.port)
        if (
            way is None
            or way[0] > onward.day
            or laden == instance.tanks_at[onward.port][0].supplies
        ):
            return None
        return onward.day - way[0], way[1]

    def cost(self, plan: Plan) -> float:
        """The cost of a plan of the excerpt, with each ship's leg to its onward call."""
        last = {call.vessel: call.port for call in plan.rows}
        ways = [self.way_on(self.instance.vessel[name], last.get(name)) for name in self.onward]
        return check(self.instance, plan).cost + sum(way[1] if way else inf for way in ways)

    def _vessel(self, vessel: Vessel, before: Call | None) -> Vessel:
        """The ship begins where its last call was."""
        goes_on = vessel.name in self.onward
        if before:
            laden = self.whole.tanks_at[before.port][0].supplies
            vessel = replace(
                vessel, start_port=before.port, start_day=before.day, cargo=vessel.capacity * laden
            )
        in_use, last_day = bool(before or goes_on), self.whole.last_day(vessel)
        ends_here = not goes_on and (last_day < self.stop or not self.open_end)
        return replace(
            vessel,
            start_day=vessel.start_day - self.origin,
            end_day=min(last_day, self.stop - 1) - self.origin,
            hire=0 if in_use else vessel.hire,
            must_call=vessel.must_call and ends_here and not in_use,
            ends_empty=vessel.ends_empty and ends_here,
        )

    def _berths_left(self, port: Port) -> NDArray[np.float64]:
        """How many calls the excerpt's ships may make on each day."""
        left = np.full(self.whole.horizon + self.tail, inf if port.berths is None else port.berths)
        for call in self.kept:
            if call.port == port.name and port.min_gap:
                left[max(0, call.day - port.min_gap + 1) : call.day + port.min_gap] = 0
            elif call.port == port.name:
                left[call.day] -= 1
        left[: self.origin + self.days.start] = left[self.stop :] = 0
        return left[self.origin : self.stop + self.tail].astype(float)

    def _tank(self, tank: Tank) -> Tank:
        whole, moved, days = self.whole, self._moved[tank.port], slice(self.origin, self.stop)
        relieved = moved[: self.origin].sum() + self.lost_before[tank.port]
        stock = tank.initial + whole.inflow(tank)[: self.origin].sum() - _sign(tank) * relieved
        price = whole.penalties(tank)
        later = PRICE_OF_A_LATER_LOSS * price[min(self.stop, whole.horizon - 1)]
        return replace(
            tank,
            initial=float(np.clip(stock, tank.minimum, tank.capacity)),  # but for rounding, it fits
            rate=(*whole.daily(tank.rate)[days], *[0] * self.tail),
            penalty=(*price[days], *[later] * self.tail),
            revenue=(*whole.daily(tank.revenue)[days], *[0] * self.tail),
            contract=0 if self.open_end else max(0, tank.contract - moved.sum()),
        )

    def _transfers(self, tank: Tank) -> list[Transfer]:
        moved = self._moved[tank.port]
        changes = list(-moved[self.origin : self.stop])
        if self.tail:
            pressure = pressure_of(self.whole, tank).level - moved.cumsum()
            to_come = pressure[self.stop :] - pressure[self.stop - 1]
            changes += [to_come.min(), to_come.max() - to_come.min()]
        return [
            Transfer(tank.port, day, float(_sign(tank) * change), tank.product)
            for day, change in enumerate(changes)
            if change
        ]


def _shifted(call: Call, days: int) -> Call:
    return call._replace(day=call.day + days)


def _sign(tank: Tank) -> int:
    """How stock changes as pressure rises."""
    return 1 if tank.supplies else -1
