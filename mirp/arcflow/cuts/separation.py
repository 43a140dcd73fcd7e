"""Finds the cuts that a point violates most."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mirp.arcflow.cuts.capacity_cuts import LEAST_VIOLATION, capacity_cuts
from mirp.arcflow.cuts.features import Features, Row
from mirp.arcflow.cuts.tank_groups import groups_of
from mirp.arcflow.cuts.tank_limits import Limits
from mirp.arcflow.cuts.timing_cuts import timing_cuts

MOST_CUTS_A_ROUND = 60
MOST_FROM_A_GROUP = 3
MOST_ROUNDS = 60
MOST_INTERVALS = 5_000_000  # fleets times days squared; each takes about 100 bytes
LEAST_PROGRESS = 0.001  # of the bound, over the last five rounds


@dataclass(frozen=True)
class Families:
    preprocessing: bool = True
    boundary: bool = True
    port_capacity: bool = True
    vessel_capacity: bool = True
    timing: bool = True


class Separator:
    def __init__(self, features: Features, families: Families) -> None:
        self.families, self.limits = families, Limits(features, families.preprocessing)
        fits = len(features.fleets) * features.instance.horizon**2 <= MOST_INTERVALS
        self.groups = groups_of(self.limits) if fits else []

    def violated(
        self, point: NDArray[np.float64], is_over: Callable[[], bool] = lambda: False
    ) -> list[Row]:
        families, found = self.families, []
        for group in self.groups:
            if is_over():
                break
            at = group.at(point)
            cuts = list(
                capacity_cuts(
                    group, at, families.port_capacity and group.single, families.vessel_capacity
                )
            )
            kinds = [cuts, list(timing_cuts(group, at)) if families.timing else []]
            for kind in kinds:
                distinct = {round(cut.slack(point), 7): cut for cut in kind}
                # A single tank's cuts are sparser, so they go first.
                found += [
                    (slack * (1 + group.single), distinct[slack])
                    for slack in sorted(distinct)[:MOST_FROM_A_GROUP]
                ]
        found.sort(key=lambda pair: pair[0])
        return [cut for slack, cut in found[:MOST_CUTS_A_ROUND] if slack < -LEAST_VIOLATION / 2]


def has_stalled(bounds: list[float]) -> bool:
    stalled = len(bounds) > 5 and bounds[-1] - bounds[-6] <= LEAST_PROGRESS * abs(bounds[-1])
    return stalled or len(bounds) > MOST_ROUNDS
