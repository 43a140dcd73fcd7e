"""How soon a tow can get from one port to another."""

from math import inf

import numpy as np
from scipy.sparse.csgraph import shortest_path

from mirp.core.instance import Instance
from mirp.core.records import Vessel


def fewest_days(instance: Instance, vessel: Vessel) -> dict[tuple[str, str], float]:
    """A depot is no short cut: a tow passes through a port only by calling, which needs a tank."""

    def direct(origin: str, port: str) -> float:
        leg = instance.leg(vessel, origin, port)
        return leg.days if leg and instance.tanks_at[port] else inf

    ports = list(instance.port)
    days = shortest_path(np.array([[direct(a, b) for b in ports] for a in ports], float))
    return {(a, b): float(days[i, j]) for i, a in enumerate(ports) for j, b in enumerate(ports)}
