"""`build`: a method's model, open to the user's own constraints and costs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mirp.checker.result import Result
from mirp.core.display import as_html
from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.io.days import day_number
from mirp.solvers.formulation import Formulation
from mirp.solvers.scaling import scale
from mirp.solving import registry
from mirp.solving.front_door import conclude, new_run
from mirp.solving.watching import Progress

if TYPE_CHECKING:
    from mirp.arcflow.relaxation import Relaxation


def build(instance: Instance, method: str = "mip", **options: Any) -> "Model":
    """The model of `mip`, `cp-cargo`, `cp-visit`, `cp-voyage` or `cp-barge`, to change and solve.

    `options` are those of the method that shape its model. For `mip`, `pooled=False` gives each
    vessel variables of its own, which `vessel_calls` needs.
    """
    return Model(instance, method, options)


class Model:
    """A model to which you can add constraints and costs. `mirp.build` makes one.

    These are linear expressions, in the instance's own units:

    - `calls[port, day]`: the number of calls, and `vessel_calls[vessel, port, day]` one vessel's;
    - `moved[port, product, day]`: what vessels take from a tank, or put into it;
    - `stock[port, product, day]`: its closing stock;
    - `cost`: the plan's cost.

    `native` is the Pyomo model or the `CpModel` beneath, whose quantities and costs are scaled.
    """

    def __init__(self, instance: Instance, method: str, options: dict[str, Any]) -> None:
        formulate = registry.formulation(method, instance, options)
        self.instance, self.method, self._options = instance, method, options
        self._scaling = scale(instance)
        self._model: Formulation = formulate(self._scaling.instance, self._scaling, **options)
        self._objective: Any = None
        self.native = self._model.native
        self.calls = _Expressions(instance, "port day", self._model.calls)
        self.vessel_calls = _Expressions(instance, "vessel port day", self._model.vessel_calls)
        self.moved = _Expressions(instance, "port product day", self._model.moved)
        self.stock = _Expressions(instance, "port product day", self._model.stock)

    @property
    def cost(self) -> Any:
        """The plan's cost as an expression, without the terms that you have added."""
        return self._model.cost()

    def require(self, constraint: Any) -> None:
        """Adds a linear constraint, such as `model.calls["North", 12] == 0`."""
        with _explained("constraint", "Compare sums of the model's expressions by ==, <= or >=."):
            self._model.require(bool(constraint) if type(constraint) is np.bool_ else constraint)

    def add_cost(self, expression: Any) -> None:
        """Adds a linear term to the objective, such as `500 * model.calls["North", 12]`."""
        with _explained("cost", "Give a sum of the model's expressions, each times a number."):
            objective = (self.cost if self._objective is None else self._objective) + expression
        self.minimise(objective)

    def minimise(self, expression: Any) -> None:
        """Replaces the objective by a linear expression. To maximise one, give its negative."""
        with _explained("objective", "Give a sum of the model's expressions, each times a number."):
            self._model.minimise(expression)
        self._objective = expression

    def solve(
        self,
        time_limit: float | None = None,
        seed: int = 0,
        *,
        workers: int | None = None,
        solver: str = "highs",
        start: Plan | None = None,
        iterations: int | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Solves the model as it stands. The arguments are those of `mirp.solve`.

        The status and bound are those of the changed model. `cost` is the checker's, as ever, and
        `objective` the value of your own. A start is used only if it keeps your constraints.
        """
        run = new_run(self._scaling, time_limit, seed, workers, iterations, solver)
        run.note(
            "The status and bound are those of the model with your changes, not of the instance alone."
        )
        if (unit := self._model.objective_unit) is not None:
            run.own_objective, run.scaling = True, replace(self._scaling, cost=unit)
            run.note("The bound is on your objective. The cost is the plan's, without your terms.")
        hint = start and self._scaling.to_model(start)
        name = f"{self.method}, changed"
        return conclude(run, name, lambda: self._model.search(run, hint), self._options, progress)

    def relax(self, time_limit: float = 60.0) -> "Relaxation":
        """Solves the MIP without whole numbers, for its bound, flows and shadow prices."""
        from mirp.arcflow.open_mip import OpenMip
        from mirp.arcflow.relaxation import relax

        if not isinstance(self._model, OpenMip):
            raise InputError(f"{self.method} has no LP relaxation. Build the model of mip.")
        return relax(self._model, time_limit)

    def size(self) -> pd.DataFrame:
        """How many variables and constraints there are in each family."""
        rows = [(*family, count) for family, count in self._model.families().items()]
        rows.sort(key=lambda row: (row[0], -row[2]))
        return pd.DataFrame(rows, columns=["kind", "family", "count"])

    def __repr__(self) -> str:
        totals = self.size().groupby("kind")["count"].sum()
        counts = ", ".join(
            f"{totals.get(kind, 0):,} {kind}" for kind in ("variables", "constraints")
        )
        return f"The {self.method} model of {self.instance.name}: {counts}"

    def _repr_html_(self) -> str:
        rows = self.size().query("kind == 'constraints'").rename(columns={"count": "constraints"})
        return as_html(repr(self), rows[["family", "constraints"]], most_rows=len(rows))


@contextmanager
def _explained(what: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except TypeError as error:
        raise InputError(f"The {what} cannot be used: {error}. {remedy}") from None


class _Expressions:
    """Looks up one expression, and says what is wrong with a key that names none."""

    def __init__(self, instance: Instance, index: str, expression: Callable[..., Any]) -> None:
        self._instance, self._index, self._expression = instance, index.split(), expression

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple) or len(key) != len(self._index):
            raise InputError(f"{key!r} names no expression. Give [{', '.join(self._index)}].")
        instance, given = self._instance, dict(zip(self._index, key, strict=True))
        for kind, name in zip(self._index[:-1], key, strict=False):
            if kind == "product":
                known: Any = [tank.product for tank in instance.tanks_at[given["port"]]]
                kind = f"product at {given['port']}"
            else:
                known = getattr(instance, kind)
            if not isinstance(name, str) or name not in known:
                raise InputError(unknown(kind, str(name), known))
        return self._expression(*key[:-1], self._day(given["day"]))

    def _day(self, day: Any) -> int:
        last = self._instance.horizon - 1
        is_dated = self._instance.start_date and isinstance(day, date | str)
        if not (is_dated or isinstance(day, Integral)):
            raise InputError(f"The day is {day!r}. Give a whole number from 0 to {last}.")
        if not 0 <= (number := day_number(self._instance, day)) <= last:
            nearest = min(max(number, 0), last)
            raise InputError(
                f"Day {day} is outside the horizon, days 0 to {last}. The nearest is day {nearest}."
            )
        return number

    def __repr__(self) -> str:
        return f"Linear expressions by [{', '.join(self._index)}]"
