"""Daily stocks and berths for CP models whose calls have free quantities."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.pressure import pressure_of
from mirp.core.records import Tank, Vessel

total = cp_model.LinearExpr.sum


class Stocks:
    """A call gets a Boolean for each day that it may take, since backlog and losses are priced by day.

    A blend's shares are fractions, so the refinery's tanks count in a finer unit, `fineness` to one.
    """

    def __init__(
        self, model: Any, instance: Instance, scale: float, kept: Sequence[Call] = ()
    ) -> None:
        self.model, self.instance, self.scale = model, instance, scale
        shares = [Fraction(recipe.share).limit_denominator(1000) for recipe in instance.recipes]
        self.fineness = min(1000, lcm(*(share.denominator for share in shares)))
        self.exact = all(
            abs(r.share * self.fineness - round(r.share * self.fineness)) < 1e-9
            for r in instance.recipes
        )
        self.moved: dict[tuple[str, str, int], list[Any]] = defaultdict(list)
        self.berthed: dict[tuple[str, int], list[Any]] = defaultdict(list)
        self.calls: dict[tuple[str, str], list[tuple[dict[int, Any], dict[str, Any]]]] = (
            defaultdict(list)
        )
        for _, port, day in {call[:3] for call in kept}:
            self.berthed[port, day].append(1)
        for call in kept:
            self._book(call.port, call.product, call.day, round(scale * call.quantity))

    def add_call(
        self, vessel: Vessel, port: str, day: Any, present: Any, quantities: dict[str, Any]
    ) -> None:
        """`quantities` holds a variable for each product, which is 0 if the call is absent."""
        model, days = self.model, range(day.domain.min(), day.domain.max() + 1)
        on = {d: model.new_bool_var("") if len(days) > 1 else present for d in days}
        model.add_exactly_one([~present, *on.values()])
        model.add(day == days[0] + total([(d - days[0]) * chosen for d, chosen in on.items()]))
        for d, chosen in on.items():
            for working in range(d - self.instance.terms(vessel, port).operating_days + 1, d + 1):
                self.berthed[port, working].append(chosen)
        # Calls that exclude each other on a day can share that day's quantities.
        self.calls[port, "" if self.instance.port[port].berths == 1 else vessel.name].append(
            (on, quantities)
        )

    def close(self) -> list[Any]:
        """Adds the rules ashore, and returns their costs."""
        for (port, _), calls in self.calls.items():
            for product in dict.fromkeys(k for _, quantities in calls for k in quantities):
                if any(self._can_bind(tank) for tank, _ in self.instance.tanks_used(port, product)):
                    self._spread(
                        port,
                        product,
                        [(on, quantities.get(product, 0)) for on, quantities in calls],
                    )
        for (port, _), working in self.berthed.items():
            if (berths := self.instance.port[port].berths) is not None:
                self.model.add(total(working) <= berths)
        return [cost for tank in self.instance.tanks for cost in self._keep_limits(tank)]

    def _can_bind(self, tank: Tank) -> bool:
        level, span = pressure_of(self.instance, tank)
        fleet = sum(vessel.capacity for vessel in self.instance.vessels) * np.arange(
            1, len(level) + 1
        )
        return bool((level < fleet).any() or (level > span).any())

    def _spread(self, port: str, product: str, calls: list[tuple[dict[int, Any], Any]]) -> None:
        model, daily = self.model, []
        most = max(
            quantity if isinstance(quantity, int) else quantity.domain.max()
            for _, quantity in calls
        )
        for day in sorted({day for on, _ in calls for day in on}):
            daily.append(moved := model.new_int_var(0, most, ""))
            chosen = [(on[day], quantity) for on, quantity in calls if day in on]
            for literal, quantity in chosen:
                model.add(moved == quantity).only_enforce_if(literal)
            model.add(moved <= most * total([literal for literal, _ in chosen]))
            self._book(port, product, day, moved)
        model.add(total(daily) == total([quantity for _, quantity in calls]))

    def _book(self, port: str, product: str, day: int, quantity: Any) -> None:
        for tank, share in self.instance.tanks_used(port, product):
            self.moved[port, tank.product, day].append(
                round(share * self._fineness(tank)) * quantity
            )

    def _fineness(self, tank: Tank) -> int:
        return self.fineness if tank.supplies else 1

    def _keep_limits(self, tank: Tank) -> Iterable[Any]:
        """Thesis (6.54)-(6.60), and barge paper (1)-(3). Stock is seen as pressure."""
        model, unit = self.model, self.scale * self._fineness(tank)
        level, span = (
            np.round(unit * series).astype(int).tolist()
            for series in pressure_of(self.instance, tank)
        )
        relieved: Any = 0
        for day, price in enumerate(self.instance.penalties(tank).tolist()):
            due, before = level[day] - span[day], relieved
            if moved := self.moved[tank.port, tank.product, day]:
                relieved = model.new_int_var(0, max(0, level[day]), "")
                model.add(relieved == before + total(moved))
            # Breaches are tied to the quantities, so that the search need not decide them.
            if tank.breach == "hard":
                model.add(relieved >= due)
            elif due > 0:
                breach = model.new_int_var(0, due, "")
                model.add_max_equality(breach, [0, due - relieved])
                yield price / unit * breach
                if tank.breach == "lost":
                    relieved, before = model.new_int_var(due, max(due, level[day]), ""), relieved
                    model.add(relieved == before + breach)
            model.add(relieved <= level[day])
