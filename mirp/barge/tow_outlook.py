"""What a window of days should leave to those that follow: feed, room for products, and free tows.

Without a reward for these a window would do the least that it can, and leave the next one more
than the fleet can make up.
"""

from collections import defaultdict
from collections.abc import Iterable
from math import ceil, inf
from typing import Any, NamedTuple

from mirp.barge.tow_model import TowModel
from mirp.barge.tow_routes import finishing_day
from mirp.barge.tow_visits import usual_limits
from mirp.checker import check
from mirp.core.instance import Instance
from mirp.core.plan import Call, Plan
from mirp.core.pressure import pressure_of
from mirp.core.records import Tank
from mirp.solvers.cpsat_stocks import total

DAYS_AHEAD = (2, 6, 12)
# As shares of the price of a loss: of what falls due so many days ahead, and by the horizon.
DUE_SOON, DUE_AT_LAST = 0.01, {"demand": 0.01, "supply": 0.001}
DAYS_OF_A_TRIP = 0.006  # as a share of the loss of a cargo
TOLERANCE = 1e-6


class Need(NamedTuple):
    """Each unit by which all calls at a tank fall short of `quantity` costs `price`."""

    tank: Tank
    quantity: float
    price: float
    is_pressing: bool  # whether it is worth a trip of its own


class Outlook:
    """The days before `end`, with small prices on what they leave undone. `price` is that of a loss."""

    def __init__(self, whole: Instance, end: int, price: float) -> None:
        self.instance, self.needs = whole.with_horizon(end), list[Need]()
        for tank in whole.tanks:
            level, span = pressure_of(whole, tank)
            due = level - span
            self.needs += [
                Need(tank, due[: end + days].max(), DUE_SOON * price, True) for days in DAYS_AHEAD
            ]
            at_last = DUE_AT_LAST[tank.role] * price
            self.needs.append(Need(tank, due.max(), at_last, not tank.supplies))
        self.needs = [need for need in self.needs if need.quantity > 0]
        trips_a_day = max(usual_limits(whole, 1000).values()) / 1000
        cargo = min(tow.capacity for tow in whole.vessels)
        self.day_price = float(f"{DAYS_OF_A_TRIP * price * cargo * trips_a_day:.2g}")
        if end == whole.horizon:
            self.needs, self.day_price = [need._replace(price=0) for need in self.needs], 0

    def wanted(self, kept: Iterable[Call]) -> set[str]:
        """The products that are worth loading, beside these calls."""
        return {need.tank.product for need, _ in self._unmet(kept) if need.is_pressing}

    def cost(self, plan: Plan) -> float:
        verdict = check(self.instance, plan)
        if not verdict.feasible:
            return inf
        finish = {tow.name: tow.start_day for tow in self.instance.vessels}
        finish |= {call.vessel: call.day for call in plan.rows}
        undone = sum(need.price * rest for need, rest in self._unmet(plan.rows))
        return verdict.cost + undone + self.day_price * sum(finish.values())

    def costs_in(self, built: TowModel) -> list[Any]:
        """What `cost` adds to the checker's, as terms of a subproblem's objective."""
        if not self.day_price:
            return []
        model, scale = built.model, built.part.grid.scale
        costs = [self.day_price * finishing_day(model, tow) for tow in built.tows]
        for (tank, _, price, _), rest in self._unmet(built.part.kept):
            moved = [v.quantities.get(tank.product, 0) for v in built.visits if v.port == tank.port]
            undone = model.new_int_var(0, steps := ceil(rest * scale), "undone")
            model.add_max_equality(undone, [0, steps - total(moved)])
            costs.append(price / scale * undone)
        return costs

    def _unmet(self, calls: Iterable[Call]) -> list[tuple[Need, float]]:
        moved: dict[tuple[str, str], float] = defaultdict(float)
        for call in calls:
            moved[call.port, call.product] += call.quantity
        rests = ((n, n.quantity - moved[n.tank.port, n.tank.product]) for n in self.needs)
        return [(need, rest) for need, rest in rests if rest > TOLERANCE]


def price_of_a_loss(instance: Instance) -> float:
    """The dearest penalty, or enough for a tenth of a cargo to pay for a tow and a round trip."""
    leg = max((leg.cost for leg in instance.legs), default=0)
    fee = max(port.fee for port in instance.ports)
    trips = (10 * (v.hire + 2 * (leg + fee)) / v.capacity for v in instance.vessels)
    return float(max(*trips, *(instance.penalties(tank).max() for tank in instance.tanks))) or 1.0
