"""The counts to branch on. The coarser a count, the more it gains, and the lower its rank."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from math import ceil

from mirp.bounds.pooled_flows import Entry, PooledFlows
from mirp.solvers.program import Terms

CHECKPOINTS = 8
TOTALS: list[tuple[int, Callable[[Entry], Hashable]]] = [
    (0, lambda entry: entry.supplies),
    (1, lambda entry: entry.region),
    (2, lambda entry: (entry.origin, entry.region)),
    (2, lambda entry: (entry.pool, entry.region)),
]
REGION_SO_FAR, PORT_TOTAL, PORT_SO_FAR = 3, 3, 4


def add_counts(flows: PooledFlows) -> dict[int, int]:
    """Adds variables for the entries into regions, and returns all counts with their ranks."""
    horizon, ranks = flows.instance.horizon, {}
    step = ceil(horizon / CHECKPOINTS)
    checkpoints = range((horizon - 1) % step, horizon - 1, step)

    def count(terms: Terms, rank: int) -> int:
        variable = flows.program.variable(len(flows.instance.vessels) * horizon)
        flows.program.require([(variable, -1), *terms], 0, 0)
        ranks[variable] = rank
        return variable

    totals: dict[tuple[tuple[int, float], ...], int] = {}  # two groups may have the same arcs
    for rank, key in TOTALS:
        for entries in _grouped(flows.entries, key):
            totals.setdefault(tuple(term for entry in entries for term in entry.arc), rank)
    for terms, rank in totals.items():
        count(list(terms), rank)
    for entries in _grouped(flows.entries, lambda entry: entry.region):
        so_far: Terms = []
        for day in checkpoints:
            new = [term for entry in entries if day - step < entry.day <= day for term in entry.arc]
            so_far = [(count(so_far + new, REGION_SO_FAR), 1)]
    for ledger in flows.ledgers:
        ranks |= {ledger.arrived[day]: PORT_SO_FAR for day in checkpoints}
        ranks[ledger.arrived[-1]] = PORT_TOTAL
    return ranks


def _grouped(entries: list[Entry], key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return list(groups.values())
