"""Where a plan has each vessel when a day begins, and what it can still reach from there.

A plan holds only calls. As in the checker, a vessel sails as soon as it can, and waits at the next port.
"""

from dataclasses import dataclass
from math import inf

from mirp.checker import Verdict
from mirp.checker.tolerance import tolerance
from mirp.checker.verdict import Activity
from mirp.core.fleet_facts import shortest_days
from mirp.core.instance import Instance
from mirp.core.records import Vessel


@dataclass(frozen=True)
class Whereabouts:
    """A vessel's spells that began before `day`, and those to come. A leg once begun is sailed to its end."""

    instance: Instance
    vessel: Vessel
    day: int
    past: list[Activity]
    future: list[Activity]

    @property
    def legs(self) -> list[Activity]:
        return [spell for spell in self.past if spell.origin != spell.port]

    @property
    def port(self) -> str:
        """Where it lies, or is bound for."""
        return self.legs[-1].port if self.legs else self.vessel.start_port

    @property
    def ready(self) -> int:
        """The first day on which it can work there, or leave."""
        return max(self.day, self.vessel.start_day, *(leg.end for leg in self.legs))

    @property
    def is_bound_for_a_call(self) -> bool:
        """Whether it is at sea, on the way to its next call."""
        ahead = [spell for spell in self.future if spell.activity not in ("waiting", "outage")]
        at_sea = bool(self.legs) and self.legs[-1].end > self.day
        return at_sea and bool(ahead) and ahead[0].origin == ahead[0].port

    def arrival(self, port: str) -> int:
        """The first day on which it can begin work at a port, or the horizon if there is no way."""
        if port == self.port:
            return self.ready
        names = list(self.instance.port)
        if leg := self.instance.leg(self.vessel, self.port, port):
            days = leg.days
        else:
            apart = shortest_days(self.instance, self.vessel)
            days = apart[names.index(self.port), names.index(port)]
        # A leg's days count the day of the work before it, which a vessel's first leg spends at sea.
        has_begun = any(spell.activity != "waiting" for spell in self.past)
        return self.ready - has_begun + int(days) if days < inf else self.instance.horizon


def whereabouts(instance: Instance, verdict: Verdict, day: int) -> dict[str, Whereabouts]:
    found = {v.name: Whereabouts(instance, v, day, [], []) for v in instance.vessels}
    for spell in map(Activity._make, verdict.activities.itertuples(index=False)):
        own = found[spell.vessel]
        (own.past if spell.start < day else own.future).append(spell)
    return found


def joined(old: Whereabouts, new: Whereabouts) -> list[Activity]:
    """The new plan's spells, but with the legs that the old plan had begun, and one that leads on from them."""
    vessel = old.vessel
    if old.legs == new.legs:
        return new.past + new.future
    busy = [s for s in new.past + new.future if s.activity != "waiting" and s not in new.legs]
    goes_on = vessel.round_trip or any(spell.activity != "outage" for spell in new.future)
    if goes_on and new.port != old.port:
        cargo = old.past[-1].cargo if old.past else vessel.cargo
        way = "laden" if cargo > tolerance(old.instance) else "ballast"
        days = old.ready, old.arrival(new.port)
        busy.append(Activity(vessel.name, way, *days, old.port, new.port, cargo))
    spells = _with_waits(vessel, old.legs + busy, old.day)
    gone = old.instance.horizon if vessel.lost_day is None else vessel.lost_day
    return [spell._replace(end=min(spell.end, gone)) for spell in spells if spell.start < gone]


def _with_waits(vessel: Vessel, busy: list[Activity], until: int) -> list[Activity]:
    """The spells in order, with a wait in each gap, and a last one if they end before `until`."""
    spells = []
    idle = Activity(
        vessel.name,
        "waiting",
        vessel.start_day,
        until,
        vessel.start_port,
        vessel.start_port,
        vessel.cargo,
    )
    for spell in sorted(busy, key=lambda spell: (spell.start, spell.end)):
        if idle.start < spell.start:
            spells.append(idle._replace(end=spell.start))
        spells.append(spell)
        port = idle.port if spell.activity == "outage" else spell.port
        start = max(idle.start, spell.end)
        idle = idle._replace(start=start, origin=port, port=port, cargo=spell.cargo)
    return spells + [idle] * (idle.start < until)
