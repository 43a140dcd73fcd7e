"""What a delivered unit and a vessel's day are worth, from the duals of a steady-state LP."""

import highspy
import numpy as np

from mirp.search.lists.list_tables import DAY_SHIFT, NEVER, RANK_SHIFT, Tables

MOST_OF_PRICE = 0.5


def set_worth(t: Tables) -> float:
    """Fills in the tables' worths and reduced costs, and returns the mean cost of a round trip.

    The LP chooses round trips a day, so that each demand tank gets its mean rate and no pool needs
    more vessels than it has.
    """
    voyages = t.voyages
    index = np.flatnonzero((voyages["laden_vessel"] < 0) & (voyages["destination"] >= 0))
    trips = voyages[index]
    key = t.return_key[trips["pool"], trips["source"], trips["destination"]]
    days = trips["days"] + np.where(key >> DAY_SHIFT < NEVER, key >> DAY_SHIFT, t.horizon)
    rank = (key & ((1 << DAY_SHIFT) - 1)) >> RANK_SHIFT
    cost = trips["cost"] + np.maximum(0, t.return_cost[trips["pool"], trips["source"], rank])
    if not index.size:
        return 0.0

    tanks, price = len(t.tanks), t.price.mean(axis=1)
    rate = (t.pressure[:, -2] - t.pressure[:, 0]) / max(1, t.horizon - 1) * (1 - t.tanks["source"])
    lp = highspy.Highs()
    lp.silent()
    for need in rate:
        lp.addRow(need, np.inf, 0, [], [])
    for pool in t.pools:
        lp.addRow(-np.inf, pool["end"] - pool["first"], 0, [], [])
    for tank in range(tanks):
        lp.addCol(price[tank], 0, np.inf, 1, [tank], [1.0])
    for trip, trip_cost, trip_days in zip(trips, cost, days, strict=True):
        rows = [trip["destination"], tanks + trip["pool"]]
        lp.addCol(trip_cost, 0, np.inf, 2, rows, [trip["discharged"], trip_days])
    lp.run()
    duals = np.abs(lp.getSolution().row_dual)
    # A fleet that is too small makes a delivery worth a whole loss, which leaves no loss to lighten.
    duals *= MOST_OF_PRICE / max(MOST_OF_PRICE, (duals[:tanks] / np.maximum(price, 1e-12)).max())
    worth, day_worth = duals[:tanks], duals[tanks:]
    reduced = (
        cost + day_worth[trips["pool"]] * days - worth[trips["destination"]] * trips["discharged"]
    )
    voyages["reduced_cost"][index] = np.maximum(0, reduced)
    worth[: t.sources] = np.minimum(worth[t.sources :].mean(), MOST_OF_PRICE * price[: t.sources])
    t.tanks["worth"], t.pools["day_worth"] = worth, day_worth
    return float(cost.mean())
