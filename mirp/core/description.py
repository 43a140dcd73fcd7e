"""An instance's size, and the three ratios by which the refinery thesis compares instances."""

from typing import Any

import numpy as np

from mirp.core.instance import Instance
from mirp.core.rules import rules_used


def describe(instance: Instance) -> dict[str, Any]:
    """`density` is the share of pairs of a consuming port and a consumed product that have a tank.

    `tank_days` is a demand tank's mean capacity, and `fleet_days` the fleet's, in days of consumption.
    """
    demand = [tank for tank in instance.tanks if not tank.supplies]
    ports, products = {tank.port for tank in demand}, {tank.product for tank in demand}
    rates = [instance.daily(tank.rate).mean() for tank in demand]
    held = [
        instance.daily(t.capacity).mean() / rate
        for t, rate in zip(demand, rates, strict=True)
        if rate
    ]
    fleet = sum(vessel.capacity for vessel in instance.vessels)
    return {
        "horizon": instance.horizon,
        "ports": len(instance.ports),
        "vessels": len(instance.vessels),
        "products_supplied": len({tank.product for tank in instance.tanks if tank.supplies}),
        "products_consumed": len(products),
        "density": round(len(demand) / max(1, len(ports) * len(products)), 2),
        "tank_days": round(float(np.mean(held)), 2) if held else None,
        "fleet_days": round(float(fleet / sum(rates)), 2) if held else None,
        "rules": ", ".join(sorted(rules_used(instance))),
    }
