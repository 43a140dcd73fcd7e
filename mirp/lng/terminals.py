"""The terminals of both LNG models. Equation numbers are those of Goel et al.

CP-SAT has no cumulative step function. A step that stays up is an interval that runs past the
horizon, so a stock's two limits become two `cumulative` constraints. Stock is
seen as pressure; see `mirp.core.pressure`.

CP-SAT 9.15 takes an interval that fills a whole capacity for the end of the schedule, and then
proves what is false if another has no demand. So each capacity has a spare unit that is always taken.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mirp.core.instance import Instance
from mirp.core.pressure import pressure_of
from mirp.core.records import Tank
from mirp.solvers.cpsat_grid import Grid


class Cargo(NamedTuple):
    """A possible call. `volume` is 0 in `moved` when the call is absent."""

    start: Any
    present: Any
    volume: Any
    moved: Any
    first: int  # its earliest day
    on: dict[int, Any]  # whether it is on each day, where stock is kept by day


class Terminal:
    def __init__(self, model: Any, instance: Instance, tank: Tank, grid: Grid) -> None:
        self.model, self.instance, self.tank, self.grid = model, instance, tank, grid
        self.horizon, self.cargoes = instance.horizon, list[Cargo]()
        level, span = pressure_of(instance, tank)
        # The most and the least that is moved or lost by each day.
        self.pressure: list[int] = grid.most(level)
        self.due: list[int] = grid.least(level - span)
        self.lost: list[Any] = []  # up to and including each day
        self.moved_by: list[Any] = []  # likewise, where stock is kept by day
        self.on: list[list[Any]] = [[] for _ in range(self.horizon)]  # there, each day's cargoes
        # In an excerpt, other ships lower the pressure, and what they will move is not to be had.
        self.movable = np.minimum.accumulate(self.pressure[::-1])[::-1]
        # The days on which more is due than ever before. On no other can a loss grow.
        self.presses = np.diff(np.maximum.accumulate(self.due), prepend=self.due[0] - 1) > 0

    def first_day(self, volume: int) -> int:
        """The first day by which this much can have been moved."""
        return int(np.searchsorted(self.movable, volume))

    def close(self, complementarity: bool, daily: bool, berths_left: Any = None) -> Any:
        """Adds the terminal's rules once its cargoes are known, and returns its cost."""
        model, tank, port = self.model, self.tank, self.tank.port
        most = np.maximum.accumulate(np.maximum(0, self.due) * (tank.breach != "hard")).tolist()
        # The whole model has variables for every day, as a user may ask for them by name.
        grows = (np.array(most) > 0) & (self.presses | (berths_left is None))
        for day, x in enumerate(most):
            is_new = berths_left is None or grows[day] or not day
            self.lost.append(
                model.new_int_var(0, x, f"lost[{port},{day}]") if is_new else self.lost[-1]
            )
        self.total = model.new_int_var(0, max(0, self.pressure[-1]), f"total[{port}]")
        model.rule("total", port)
        model.add(self.total == sum(cargo.moved for cargo in self.cargoes))
        model.add_linear_constraint(self.total + self.lost[-1], self.due[-1], self.pressure[-1])
        price = self.instance.penalties(tank)
        # Where the price rises, a loss could otherwise be taken before the tank is at its limit.
        losing = dict(self.mark_losses(grows, complementarity or bool((np.diff(price) > 0).any())))
        model.rule("stock", port)
        if daily:
            self.keep_limits_by_day(losing, berths_left)
        else:
            self.keep_limits(losing)
        self.share_berths()
        weights = (price - np.append(price[1:], 0)) / self.grid.scale
        cost = sum(float(w) * lost for w, lost in zip(weights, self.lost, strict=True) if w)
        if tank.contract and tank.contract_penalty:
            model.rule("contract", port)
            contract = self.grid.nearest(tank.contract)
            short = model.new_int_var(0, contract, f"short[{port}]")
            model.add_max_equality(short, [0, contract - self.total])
            cost += tank.contract_penalty / self.grid.scale * short
        return cost

    def mark_losses(self, grows: Any, complementarity: bool) -> Iterator[tuple[int, Any]]:
        """Losses only add up (18). With (21) and (22), each day of loss is marked."""
        for day, (before, lost) in enumerate(zip([0, *self.lost], self.lost, strict=False)):
            if grows[day]:
                self.model.rule("losses", self.tank.port, day)
                self.model.add(lost >= before)
            if grows[day] and complementarity:
                losing = self.model.new_bool_var(f"losing[{self.tank.port},{day}]")
                self.model.add(lost == before).only_enforce_if(~losing)
                self.model.add(lost > before).only_enforce_if(losing)
                yield day, losing

    def keep_limits(self, losing: dict[int, Any]) -> None:
        """Stock stays within the tank (19), (20), and is at its limit on a day of loss (23), (24)."""
        model, top = self.model, max(0, self.pressure[-1])
        steps = [self._lasting(cargo, cargo.start) for cargo in self.cargoes]
        days = [model.new_fixed_size_interval_var(day, 1, "") for day in range(self.horizon)]
        at_limit = [
            model.new_optional_fixed_size_interval_var(day, 1, lit, "")
            for day, lit in losing.items()
        ]
        unavailable = [
            1 + top - pressure + lost
            for pressure, lost in zip(self.pressure, self.lost, strict=True)
        ]
        volumes = [cargo.volume for cargo in self.cargoes]
        spans = [self.pressure[day] - self.due[day] for day in losing]
        model.add_cumulative(steps + days + at_limit, volumes + unavailable + spans, 1 + top)
        self.keep_pace(model, self.lost)

    def keep_pace(self, model: Any, lost: list[Any]) -> None:
        """By each day enough is moved that no more than `lost` is lost. With a constant, this is (43), (45)."""
        if self.moved_by:
            for day in np.flatnonzero(self.presses):
                model.add(self.moved_by[day] + lost[day] >= self.due[day])
            return
        # Demands must not be negative, so both sides are lifted.
        lift = max(1, self.pressure[0] - self.due[0], -self.due[0])
        lift += lost[0] if isinstance(lost[0], int) else 0
        to_come = [
            self._lasting(cargo, cargo.start - self.horizon, model) for cargo in self.cargoes
        ]
        days = [model.new_fixed_size_interval_var(day, 1, "") for day in range(self.horizon)]
        due = [lift + least - x for least, x in zip(self.due, lost, strict=True)]
        # With `total` as the capacity, CP-SAT 9.15 cuts off plans and proves false optima.
        # So the capacity is constant, and one more interval takes up what is never moved.
        top = self.total.domain.max()
        always = model.new_fixed_size_interval_var(0, self.horizon, "")
        volumes = [cargo.volume for cargo in self.cargoes]
        model.add_cumulative(
            [*to_come, *days, always], [*volumes, *due, 1 + top - self.total], 1 + top + lift
        )

    def keep_limits_by_day(self, losing: dict[int, Any], berths_left: Any) -> None:
        """The same rules with a Boolean for each cargo and day."""
        model, port = self.model, self.tank.port
        moved: list[list[Any]] = [[] for _ in range(self.horizon)]
        for number, cargo in enumerate(self.cargoes):
            first = max(
                cargo.first, self.first_day(cargo.volume if isinstance(cargo.volume, int) else 0)
            )
            days = range(first, min(cargo.start.domain.max() + 1, self.horizon))
            on = {
                day: model.new_bool_var(f"on[{port},{number},{day}]")
                for day in days
                if berths_left is None or berths_left[day]
            }
            model.add_exactly_one([~cargo.present, *on.values()])
            cargo.on.update(on)
            for day, chosen in on.items():
                model.add(cargo.start == day).only_enforce_if(chosen)
                self.on[day].append(chosen)
                if isinstance(cargo.volume, int):
                    moved[day].append(cargo.volume * chosen)
                else:
                    name = f"part[{port},{number},{day}]"
                    moved[day].append(part := model.new_int_var(0, cargo.volume.domain.max(), name))
                    model.add(part == cargo.volume).only_enforce_if(chosen)
                    model.add(part == 0).only_enforce_if(~chosen)
        so_far: Any = 0
        for day, pressure in enumerate(self.movable.tolist()):
            if moved[day]:
                before = so_far
                so_far = model.new_int_var(0, max(0, pressure), f"moved_by[{port},{day}]")
                model.add(so_far == before + sum(moved[day]))
            if berths_left is not None and len(self.on[day]) > berths_left[day]:
                model.add(sum(self.on[day]) <= int(berths_left[day]))
            self.moved_by.append(so_far)
            if moved[day] or self.presses[day]:
                model.add_linear_constraint(so_far + self.lost[day], self.due[day], pressure)
            if day in losing:
                model.add(so_far + self.lost[day] == self.due[day]).only_enforce_if(losing[day])

    def share_berths(self) -> None:
        """Calls need a berth (6), (30), and keep their distance (5)."""
        port = self.instance.port[self.tank.port]
        self.model.rule("berths", port.name)
        new = self.model.new_optional_fixed_size_interval_var
        calls = [
            new(cargo.start, max(1, port.min_gap), cargo.present, "") for cargo in self.cargoes
        ]
        if port.berths != 0 and (port.min_gap or port.berths == 1):
            self.model.add_no_overlap(calls)
        elif port.berths is not None:
            self.model.add_cumulative(calls, [1] * len(calls), port.berths)

    def _lasting(self, cargo: Cargo, start: Any, model: Any = None) -> Any:
        model = self.model if model is None else model
        return model.new_optional_fixed_size_interval_var(start, self.horizon, cargo.present, "")
