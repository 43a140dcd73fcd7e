"""Finds the cuts that a point violates most."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mirp.arcflow.cuts.capacity_cuts import LEAST_VIOLATION, capacity_cuts
from mirp.arcflow.cuts.features import Features, Row
from mirp.arcflow.cuts.tank_groups import Group, groups_of
from mirp.arcflow.cuts.tank_limits import Limits
from mirp.arcflow.cuts.timing_cuts import timing_cuts

MOST_CUTS_A_ROUND = 60
MOST_FROM_A_GROUP = 3
MOST_ROUNDS = 60
ROUNDS_OF_REST = 6
MOST_TIMED_GROUPS = 20  # beyond this, timing cuts on sets of ports take more time than they gain
MOST_INTERVALS = 5_000_000  # fleets times days squared; each takes about 100 bytes
LEAST_PROGRESS = 0.001  # of the bound, over the last five rounds


@dataclass(frozen=True)
class Families:
    preprocessing: bool = True
    boundary: bool = True
    port_capacity: bool = True
    vessel_capacity: bool = True
    timing: bool = True
    extra_cuts: bool = True  # ours: cuts on sets of ports, and more forms of timing cuts


class Separator:
    def __init__(self, features: Features, families: Families) -> None:
        self.families, self.limits = families, Limits(features, families.preprocessing)
        fits = len(features.fleets) * features.instance.horizon**2 <= MOST_INTERVALS
        self.groups = groups_of(self.limits, families.extra_cuts) if fits else []
        self.resting = [0] * len(self.groups)  # the rounds that each is still to be passed over

    def violated(
        self, point: NDArray[np.float64], is_over: Callable[[], bool] = lambda: False
    ) -> list[Row]:
        """Sets of ports are many, so one that gave no cut rests for some rounds, or until no other gives any."""
        awake = [index for index, rounds in enumerate(self.resting) if not rounds]
        asleep = [index for index, rounds in enumerate(self.resting) if rounds]
        self.resting = [max(0, rounds - 1) for rounds in self.resting]
        found: list[tuple[float, Row]] = []
        for indices in (awake, asleep):
            for index in () if found else indices:
                if not is_over():
                    cuts = self._of_group(group := self.groups[index], point)
                    self.resting[index] = 0 if cuts or group.single else ROUNDS_OF_REST
                    found += cuts
        found.sort(key=lambda pair: pair[0])
        return [cut for _, cut in found[:MOST_CUTS_A_ROUND]]

    def _of_group(self, group: Group, point: NDArray[np.float64]) -> list[tuple[float, Row]]:
        """The most violated cuts of each kind, with their rank."""
        families, at, found = self.families, group.at(point), []
        by_call, by_visit = families.port_capacity and group.single, families.vessel_capacity
        timed = families.timing and (group.single or len(self.groups) <= MOST_TIMED_GROUPS)
        for kind in (
            capacity_cuts(group, at, by_call, by_visit) if by_call or by_visit else (),
            timing_cuts(group, at, families.extra_cuts) if timed else (),
        ):
            distinct = {round(cut.slack(point), 7): cut for cut in kind}
            # A single tank's cuts are sparser, so they go first.
            found += [
                (slack * (1 + group.single), distinct[slack])
                for slack in sorted(distinct)[:MOST_FROM_A_GROUP]
            ]
        return [(rank, cut) for rank, cut in found if rank < -LEAST_VIOLATION / 2]


def has_stalled(bounds: list[float]) -> bool:
    stalled = len(bounds) > 5 and bounds[-1] - bounds[-6] <= LEAST_PROGRESS * abs(bounds[-1])
    return stalled or len(bounds) > MOST_ROUNDS
