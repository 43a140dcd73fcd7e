"""A Pyomo model under construction, with the sums through which its parts meet."""

from collections import defaultdict
from collections.abc import Iterable
from math import inf
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from mirp.core.instance import Instance
from mirp.solvers.highs import Variable

Terms = list[tuple[float, Variable]]
TankKey = tuple[str, str]


def linear(terms: Iterable[tuple[float, Variable]]) -> Any:
    return LinearExpression(
        [v if c == 1 else MonomialTermExpression((float(c), v)) for c, v in terms]
    )


def negated(terms: Terms) -> Terms:
    return [(-coefficient, variable) for coefficient, variable in terms]


class Ledger:
    """Vessels add to `moved`, `calls` and `berthed`; the rules of tanks and ports then read them."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.model = pyo.ConcreteModel()
        self.cost: Terms = []
        self.moved: dict[tuple[TankKey, int], Terms] = defaultdict(list)
        self.calls: dict[tuple[str, int], Terms] = defaultdict(list)
        self.berthed: dict[tuple[str, int], Terms] = defaultdict(list)
        self.stock: dict[TankKey, list[Variable]] = {}
        self.breach: dict[TankKey, list[Variable]] = {}
        self.loses_late: set[TankKey] = set()
        self.one = self.variable("one", 0, 1, 1)  # carries constants, so that no row is ever empty

    def variable(
        self, name: str, at: Any, low: float = 0, high: float = inf, integer: bool = False
    ) -> Variable:
        """Makes `model.name[at]`."""
        family = self.model.__dict__.get(name)
        if family is None:
            self.model.add_component(name, family := pyo.Var(pyo.Any, dense=False))
        count, variable = len(family), family[at]
        assert len(family) > count, f"{variable} is made twice"
        variable.bounds = (
            None if low == -inf else float(low),
            None if high == inf else float(high),
        )
        if integer:
            variable.domain = pyo.Integers
        return variable

    def require(
        self, rule: str, terms: Terms, low: float = -inf, high: float = inf, at: Any = None
    ) -> None:
        """Makes `model.rule[at]`. Without `at`, the rows are numbered."""
        family = self.model.__dict__.get(rule)
        if family is None:
            self.model.add_component(rule, family := pyo.Constraint(pyo.Any))
        if not terms:
            if low <= 0 <= high:
                return
            terms, low, high = [(1, self.one)], low + 1, high + 1
        count, body = len(family), linear(terms)
        limits = (None if low == -inf else float(low), body, None if high == inf else float(high))
        family[count if at is None else at] = body == float(low) if low == high else limits
        assert len(family) > count, f"{rule}[{at}] is made twice"

    def add_call(self, port: str, day: int, days: int, variable: Variable) -> None:
        self.calls[port, day].append((1, variable))
        for working in range(day - days + 1, day + 1):
            self.berthed[port, working].append((1, variable))

    def add_move(
        self, port: str, product: str, day: int, amount: float, variable: Variable
    ) -> None:
        for tank, share in self.instance.tanks_used(port, product):
            self.moved[(port, tank.product), day].append((share * amount, variable))
