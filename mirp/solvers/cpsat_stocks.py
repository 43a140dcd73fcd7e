"""Daily stocks and berths for CP models whose calls have free quantities."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import ceil, lcm
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mirp.core.instance import Instance
from mirp.core.plan import Call
from mirp.core.pressure import pressure_of
from mirp.core.records import Tank, Vessel
from mirp.solvers.cpsat_grid import Grid, harmless

FINEST_SHARE = 10_000
STOCK_QUANTITIES = ("moved", "relieved", "breach", "relieved_or_lost")
total = cp_model.LinearExpr.sum


class Stocks:
    """A call gets a Boolean for each day that it may take, since backlog and losses are priced by day.

    A blend's shares are fractions, so the refinery's tanks count in a finer unit, `fineness` to one.
    The calls in `kept` are settled. Unless `every_tank`, one whose limits cannot bind is left out.
    """

    def __init__(
        self,
        model: Any,
        instance: Instance,
        grid: Grid,
        kept: Sequence[Call] = (),
        every_tank: bool = False,
    ) -> None:
        self.model, self.instance, self.every_tank = model, instance, every_tank
        # What is kept may lie off the grid.
        self.grid = grid._replace(slack=grid.scale * harmless(instance)) if kept else grid
        shares = [recipe.share for recipe in instance.recipes if recipe.share]
        denominators = (Fraction(x).limit_denominator(FINEST_SHARE).denominator for x in shares)
        self.fineness = min(FINEST_SHARE, lcm(*denominators))
        errors = (_steps(x, self.fineness) / (x * self.fineness) - 1 for x in shares)
        self.share_error = max((error for error in errors if error > 1e-12), default=0.0)
        self.moved: dict[tuple[str, str, int], list[Any]] = defaultdict(list)
        self.relieved: dict[tuple[str, str, int], Any] = {}
        self.ending: dict[tuple[str, int], list[tuple[str, Any]]] = defaultdict(list)
        self.berthed: dict[tuple[str, int], list[Any]] = defaultdict(list)
        self.calls: dict[tuple[str, str], list[tuple[dict[int, Any], dict[str, Any]]]] = (
            defaultdict(list)
        )
        for name, port, day in dict.fromkeys(call[:3] for call in kept):
            self._take_berth(instance.vessel[name], port, day, 1)
        self.settled = {key: np.zeros(instance.horizon) for key in instance.tank}
        for call in kept:
            for tank, share in instance.tanks_used(call.port, call.product):
                self.settled[tank.port, tank.product][call.day] += share * call.quantity

    def add_call(
        self, vessel: Vessel, port: str, day: Any, present: Any, quantities: dict[str, Any]
    ) -> None:
        """`quantities` holds a variable for each product, which is 0 if the call is absent."""
        model, days = self.model, range(day.domain.min(), day.domain.max() + 1)
        index = day.name.partition("[")[2][:-1]
        model.rule("one_day", index)
        on = {d: model.new_bool_var(f"on[{index},{d}]") if len(days) > 1 else present for d in days}
        model.add_exactly_one([~present, *on.values()])
        model.add(day == days[0] + total([(d - days[0]) * chosen for d, chosen in on.items()]))
        for d, chosen in on.items():
            self._take_berth(vessel, port, d, chosen)
        # Calls that exclude each other on a day can share that day's quantities.
        self.calls[port, "" if self.instance.port[port].berths == 1 else vessel.name].append(
            (on, quantities)
        )

    def _take_berth(self, vessel: Vessel, port: str, day: int, chosen: Any) -> None:
        self.ending[port, day].append((vessel.name, chosen))
        for working in range(day - self.instance.terms(vessel, port).operating_days + 1, day + 1):
            self.berthed[port, working].append(chosen)

    def close(self) -> list[Any]:
        """Adds the rules ashore, and returns their costs."""
        for (port, vessel), calls in self.calls.items():
            for product in dict.fromkeys(k for _, quantities in calls for k in quantities):
                if any(self._can_bind(tank) for tank, _ in self.instance.tanks_used(port, product)):
                    amounts = [(on, quantities.get(product, 0)) for on, quantities in calls]
                    self._spread(vessel, port, product, amounts)
        for (port, day), working in self.berthed.items():
            if (berths := self.instance.port[port].berths) is not None:
                self.model.rule("berths", port, day)
                self.model.add(total(working) <= berths)
        return [cost for tank in self.instance.tanks for cost in self._keep_limits(tank)]

    def _can_bind(self, tank: Tank) -> bool:
        level, span = pressure_of(self.instance, tank)
        share = max([1, *(recipe.share for recipe in self.instance.recipes)])
        a_day = share * sum(vessel.capacity for vessel in self.instance.vessels)
        most = a_day * np.arange(1, len(level) + 1)
        return bool(self.every_tank or (level < most).any() or (level > span).any())

    def _spread(
        self, vessel: str, port: str, product: str, calls: list[tuple[dict[int, Any], Any]]
    ) -> None:
        model, daily = self.model, []
        index = f"{vessel},{port},{product}" if vessel else f"{port},{product}"
        model.rule("moved_on_the_day", index)
        most = max(
            quantity if isinstance(quantity, int) else quantity.domain.max()
            for _, quantity in calls
        )
        for day in sorted({day for on, _ in calls for day in on}):
            daily.append(moved := model.new_int_var(0, most, f"moved[{index},{day}]"))
            chosen = [(on[day], quantity) for on, quantity in calls if day in on]
            for literal, quantity in chosen:
                model.add(moved == quantity).only_enforce_if(literal)
            model.add(moved <= most * total([literal for literal, _ in chosen]))
            for tank, share in self.instance.tanks_used(port, product):
                steps = _steps(share, self._fineness(tank))
                self.moved[port, tank.product, day].append(steps * moved)
        model.add(total(daily) == total([quantity for _, quantity in calls]))

    def _fineness(self, tank: Tank) -> int:
        return self.fineness if tank.supplies else 1

    def _unit(self, tank: Tank) -> float:
        return self.grid.scale * self._fineness(tank)

    def _keep_limits(self, tank: Tank) -> Iterable[Any]:
        """Thesis (6.54)-(6.60), and barge paper (1)-(3). Stock is seen as pressure."""
        model, fineness = self.model, self._fineness(tank)
        level, span = pressure_of(self.instance, tank)
        level = level - np.cumsum(self.settled[tank.port, tank.product])
        # Shares are rounded up, so more must seem to be drawn than a hard limit asks.
        margin = 1 + self.share_error * (tank.supplies and tank.breach == "hard")
        mosts = self.grid.most(fineness * level)
        dues = self.grid.least(fineness * margin * (level - span))
        relieved: Any = 0
        for day, price in enumerate(self.instance.penalties(tank).tolist()):
            most, due, before = mosts[day], dues[day], relieved
            index = f"{tank.port},{tank.product},{day}"
            model.rule("stock", index)
            if moved := self.moved[tank.port, tank.product, day]:
                relieved = model.new_int_var(0, max(0, most), f"relieved[{index}]")
                model.add(relieved == before + total(moved))
            # Breaches are tied to the quantities, so that the search need not decide them.
            if tank.breach == "hard":
                model.add(relieved >= due)
            elif due > 0:
                breach = model.new_int_var(0, due, f"breach[{index}]")
                model.add_max_equality(breach, [0, due - relieved])
                yield price / self._unit(tank) * breach
                if tank.breach == "lost":
                    before = relieved
                    relieved = model.new_int_var(due, max(due, most), f"relieved_or_lost[{index}]")
                    model.add(relieved == before + breach)
            model.add(relieved <= most)
            self.relieved[tank.port, tank.product, day] = relieved

    def calls_on(self, port: str, day: int) -> list[tuple[str, Any]]:
        return self.ending[port, day]

    def moved_on(self, tank: Tank, day: int) -> Any:
        return total(self.moved[tank.port, tank.product, day]) * (1 / self._unit(tank))

    def relieved_by(self, tank: Tank, day: int) -> Any:
        return self.relieved[tank.port, tank.product, day] * (1 / self._unit(tank))


def _steps(share: float, fineness: int) -> int:
    return ceil(share * fineness - 1e-9)
