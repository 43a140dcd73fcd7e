"""The problem: ports, tanks, vessels and the optional rules that bind them."""

from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from mirp.core.display import as_html
from mirp.core.errors import InputError, InstanceError
from mirp.core.lookups import InstanceData
from mirp.core.orders import orders_within, stand_in_tanks
from mirp.core.records import DAILY_FIELDS, TABLES, Tank, Vessel
from mirp.core.validation import find_faults


@dataclass(frozen=True, repr=False)
class Instance(InstanceData):
    """A whole problem. Making one validates it, and raises `InputError` with every fault."""

    def __post_init__(self) -> None:
        for table in TABLES:
            object.__setattr__(self, table, tuple(getattr(self, table)))
        object.__setattr__(self, "tanks", tuple(map(self._normalised, self.own_tanks)))
        given = InstanceData(**self.__getstate__())  # its cached look-ups lack the stand-ins
        if faults := find_faults(given):
            raise InstanceError(faults)
        stand_ins = map(self._normalised, stand_in_tanks(given))
        object.__setattr__(self, "tanks", (*self.tanks, *stand_ins))

    @property
    def own_tanks(self) -> tuple[Tank, ...]:
        """The tanks without those that stand in for orders, which come last."""
        return tuple(tank for tank in self.tanks if not tank.for_orders)

    def _normalised(self, tank: Tank) -> Tank:
        """Lists become tuples and constant series numbers, so that equal data compares equal."""
        changes = {}
        for field in DAILY_FIELDS:
            if np.ndim(value := getattr(tank, field)):
                series = tuple(map(float, value))
                constant = len(set(series)) == 1 and len(series) == self.horizon
                changes[field] = series[0] if constant else series
        return replace(tank, **changes)  # type: ignore[arg-type]

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached look-ups, which another thread may be adding to."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}: {self.horizon} days, {len(self.ports)} ports, "
            f"{len(self.own_tanks)} tanks, {len(self.vessels)} vessels)"
        )

    def _repr_html_(self) -> str:
        facts: dict[str, Any] = {"days": self.horizon, "from": self.start_date}
        facts |= {table: len(getattr(self, table)) or None for table in TABLES}
        facts |= {"tanks": len(self.own_tanks) or None}
        facts |= {"unit": self.unit, "currency": self.currency or None}
        return as_html(self.name, facts)

    def day_of(self, when: date) -> int:
        if self.start_date is None:
            raise InputError(
                f"{when} is a date, but the instance has no start_date. Give a number."
            )
        return when.toordinal() - self.start_date.toordinal()

    def with_horizon(self, horizon: int | date) -> "Instance":
        """The first so many days, or those up to and including a date.

        Contracts shrink in proportion, and closing stocks move up.
        """
        if isinstance(horizon, date):
            if not 0 <= (last := self.day_of(horizon)) < self.horizon:
                first = horizon - timedelta(last)
                raise InputError(
                    f"{self.name}: a horizon cannot end on {horizon}, which the data does not "
                    f"cover. Choose {first} to {first + timedelta(self.horizon - 1)}."
                )
            return self.with_horizon(last + 1)
        if horizon == self.horizon:
            return self
        if not 1 <= horizon <= self.horizon:
            raise InputError(
                f"{self.name}: the data covers {self.horizon} days, so a horizon of {horizon} "
                f"cannot be planned. Choose 1 to {self.horizon}."
            )

        def cut(tank: Tank) -> Tank:
            series = {f: self.daily(getattr(tank, f))[:horizon] for f in DAILY_FIELDS}
            contract = tank.contract * horizon / self.horizon
            closing = tank.closing_stock
            if closing is not None and tank.supplies:
                closing = max(closing, float(series["minimum"][-1]))
            elif closing is not None:
                closing = min(closing, float(series["capacity"][-1]))
            return replace(tank, contract=contract, closing_stock=closing, **series)  # type: ignore[arg-type]

        windows = tuple(
            replace(window, last_day=min(window.last_day, horizon - 1))
            for window in self.windows
            if window.first_day < horizon
        )
        # A port whose windows are all cut off must not become a port that needs none.
        shut = {w.port for w in self.windows} - {w.port for w in windows}
        return replace(
            self,
            horizon=horizon,
            ports=tuple(replace(p, berths=0) if p.name in shut else p for p in self.ports),
            tanks=tuple(map(cut, self.tanks)),
            windows=windows,
            outages=tuple(o for o in self.outages if o.first_day < horizon),
            closures=tuple(c for c in self.closures if c.first_day < horizon),
            transfers=tuple(t for t in self.transfers if t.day < horizon),
            orders=orders_within(self, horizon),
        )

    def with_vessels(self, vessels: "tuple[Vessel, ...] | list[Vessel]") -> "Instance":
        """Another fleet, without the rows that concern only vessels that have left it."""
        names = {v.name for v in vessels} | {v.vessel_class for v in vessels}
        return replace(
            self,
            vessels=tuple(vessels),
            legs=tuple(x for x in self.legs if not x.vessel_class or x.vessel_class in names),
            access=tuple(x for x in self.access if x.vessel in names),
            compartments=tuple(x for x in self.compartments if x.vessel in names),
            outages=tuple(x for x in self.outages if x.vessel in names),
        )
