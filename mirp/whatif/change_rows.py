"""The price of changes to an earlier plan, as a part of the MIP."""

from collections import Counter

from mirp.arcflow.arcflow_model import ArcFlow
from mirp.arcflow.ledger import Terms, linear, negated
from mirp.solvers.run import Reference


def price_changes(model: ArcFlow, reference: Reference) -> None:
    """For each vessel and port, the larger of its old and new number of calls, less those that it keeps.

    Each vessel must have a flow of its own.
    """
    ledger = model.ledger
    old = Counter(call[:2] for call in reference.calls)
    changes: Terms = []
    for fleet in model.fleets:
        (vessel,) = fleet.routes.network.vessels
        for port in ledger.instance.port:
            key = vessel.name, port
            new = {
                day: work
                for (at, day), work in fleet.routes.work.items()
                if at == port and day <= reference.last_day
            }
            larger = ledger.variable("more_calls", key, low=old.pop(key, 0))
            ledger.require(
                "more_calls_than_new", [(1, larger), *((-1, w) for w in new.values())], 0
            )
            kept = [(1.0, work) for day, work in new.items() if (*key, day) in reference.calls]
            changes += [(1, larger), *negated(kept)]
    changes.append((old.total(), ledger.one))  # of vessels and ports that are gone
    model.model.cost.expr = linear(ledger.cost + [(reference.price * n, v) for n, v in changes])
