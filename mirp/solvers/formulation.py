"""What a model offers, so that `mirp.build` can hand it to the user."""

from collections import Counter
from collections.abc import Iterable
from math import floor, log10
from typing import Any, Protocol

from mirp.core.plan import Plan
from mirp.solvers.run import Run
from mirp.solvers.scaling import SMALLEST_COST, WIDEST_COSTS


class Formulation(Protocol):
    """A model of a scaled instance. Its expressions are linear, and in the user's units.

    Names and days have been checked, and a port and product name a tank.
    """

    native: Any

    @property
    def objective_unit(self) -> float | None:
        """What one unit of the objective is to the user, once it is no longer the plan's cost."""

    def calls(self, port: str, day: int) -> Any:
        """How many calls end at the port on that day."""

    def vessel_calls(self, vessel: str, port: str, day: int) -> Any: ...

    def moved(self, port: str, product: str, day: int) -> Any:
        """What vessels take from the tank, or put into it."""

    def stock(self, port: str, product: str, day: int) -> Any:
        """The closing stock, as the checker has it."""

    def cost(self) -> Any:
        """The plan's cost, whatever the objective is by now."""

    def require(self, constraint: Any) -> None:
        """Adds a comparison of expressions, or True or False. Raises `TypeError` for anything else."""

    def minimise(self, expression: Any) -> None:
        """Replaces the objective by `expression / objective_unit`, with that from `unit_for`."""

    def search(self, run: Run, start: Plan | None) -> None:
        """Offers only solutions of `native`, each with its `objective`. `start` is a mere hint."""

    def families(self) -> Counter[tuple[str, str]]:
        """How many there are of each ("variables" or "constraints", family)."""


def unit_for(coefficients: Iterable[float]) -> float:
    """The power of ten that brings an objective's coefficients into the solvers' range."""
    sizes = [abs(coefficient) for coefficient in coefficients if coefficient] or [SMALLEST_COST]
    smallest = max(min(sizes), 100 * max(sizes) / WIDEST_COSTS)
    return 10.0 ** floor(log10(smallest))
