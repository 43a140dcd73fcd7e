"""A lower bound on the price of losses: an LP in which the tows' hold space flows like a liquid.

A tonne of space is empty or holds one product. It sails, waits, is loaded and is discharged, and
takes its share of a berth and of a window. Every plan is such a flow, so none loses less.
"""

from collections import defaultdict
from math import inf
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from mirp.barge.tow_distances import fewest_days
from mirp.core.instance import Instance
from mirp.core.pressure import pressure_of
from mirp.core.records import Tank

Row = Any  # a tuple that says of what
EMPTY = None
MARGIN = 1e-6  # for the solver's tolerances


def least_loss(instance: Instance, seconds: float = inf) -> float:
    """For the rules of `cp-barge`. It is 0 if the LP has no optimum in that time."""
    if not instance.vessels:
        return 0.0
    flow = _HoldSpace(instance)
    flow.start_tows()
    for content in (EMPTY, *instance.products):
        flow.sail_and_wait(content)
    for tank in instance.tanks:
        flow.work(tank)
    flow.share_ports()
    return flow.least_cost(seconds)


class _HoldSpace:
    """Each row says that no more is taken of something than there is: of space at a node, say."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.days = instance, range(instance.horizon)
        self.columns: list[tuple[float, float, float]] = []
        self.entries: list[tuple[float, Row, int]] = []
        self.there_is: dict[Row, float] = defaultdict(float)
        self.starts: dict[str | None, list[str]] = defaultdict(list)
        self.ports_with_windows = {window.port for window in instance.windows}

    def column(
        self, takes: dict[Row, int], cost: float = 0, low: float = 0, high: float = inf
    ) -> None:
        self.entries += [(factor, row, len(self.columns)) for row, factor in takes.items()]
        self.columns.append((cost, low, high))

    def start_tows(self) -> None:
        for tow in self.instance.vessels:
            cargo = [(k, q) for (_, k), q in self.instance.opening_cargo(tow).items()]
            for content, space in [(EMPTY, tow.capacity - tow.cargo), *cargo]:
                self.there_is["space", content, tow.start_port, tow.start_day] += space
                self.starts[content].append(tow.start_port)

    def sail_and_wait(self, content: str | None) -> None:
        """Space goes by the quickest way to a port where it can be filled, or emptied, and waits there."""
        instance, is_empty = self.instance, content is EMPTY
        tanks = [tank for tank in instance.tanks if is_empty or tank.product == content]
        origins = [tank.port for tank in tanks if tank.supplies != is_empty] + self.starts[content]
        by_class = {tow.vessel_class: tow for tow in instance.vessels}
        sailing = [fewest_days(instance, tow) for tow in by_class.values()]
        for port in dict.fromkeys(tank.port for tank in tanks if tank.supplies == is_empty):
            for origin in dict.fromkeys([port, *origins]):
                fewest = 1 if origin == port else min(days[origin, port] for days in sailing)
                for day in (day for day in self.days if day + fewest < instance.horizon):
                    arrival = ("space", content, port, day + int(fewest))
                    self.column({("space", content, origin, day): 1, arrival: -1})

    def work(self, tank: Tank) -> None:
        """What has been moved or lost by each day's close keeps the tank within its limits."""
        level, span = pressure_of(self.instance, tank)
        before, after = (EMPTY, tank.product) if tank.supplies else (tank.product, EMPTY)
        for day, price in enumerate(self.instance.penalties(tank)):
            at = (tank.port, tank.role, day)
            # Two opposite rows make the day's balance an equation.
            today, tomorrow = (
                {("in", tank.port, tank.product, d): 1, ("out", tank.port, tank.product, d): -1}
                for d in (day, day + 1)
            )
            space = {("space", before, tank.port, day): 1, ("space", after, tank.port, day): -1}
            self.column({**today, **space, ("berth", *at): 1, ("call", *at): 1})
            if tank.breach == "lost":
                self.column(today, price)
            due = ("due", tank.port, tank.product, day)
            self.there_is[due] = span[day] - level[day]
            if tank.breach == "backlog":
                self.column({due: -1}, price)
            relieved = {row: -sign for row, sign in today.items()}
            if day + 1 in self.days:
                relieved |= tomorrow
            self.column({**relieved, due: -1}, high=max(0, level[day]))

    def share_ports(self) -> None:
        """A berth or a window serves the largest tow at most, once to load and once to discharge."""
        instance, largest = self.instance, max(tow.capacity for tow in self.instance.vessels)
        for role in ("supply", "demand"):
            for port in instance.ports:
                for day in self.days:
                    at = (port.name, role, day)
                    self.there_is["berth", *at] = (
                        inf if port.berths is None else port.berths * largest
                    )
                    self.there_is["call", *at] = 0 if port.name in self.ports_with_windows else inf
            for number, window in enumerate(instance.windows):
                self.there_is["window", number, role] = largest
                for day in range(window.first_day, window.last_day + 1):
                    self.column({("window", number, role): 1, ("call", window.port, role, day): -1})

    def least_cost(self, seconds: float) -> float:
        entries = [entry for entry in self.entries if self.there_is[entry[1]] < inf]
        factors, names, columns = zip(*entries, strict=True)
        row = {name: number for number, name in enumerate(dict.fromkeys(names))}
        table = np.array(self.columns, float)
        solved = linprog(
            table[:, 0],
            coo_array((factors, ([row[name] for name in names], columns)), (len(row), len(table))),
            [self.there_is[name] for name in row],
            bounds=table[:, 1:],
            method="highs-ipm",
            options={"time_limit": seconds} if seconds < inf else {},
        )
        return max(0.0, solved.fun * (1 - MARGIN)) if solved.status == 0 else 0.0
