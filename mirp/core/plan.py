"""A plan is a table of calls."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mirp.core.display import as_html
from mirp.core.records import DEFAULT_PRODUCT


class Call(NamedTuple):
    """A quantity that a vessel moves at a port. The port's tank says in which direction.

    Work that takes several days ends on `day`, and the cargo counts on that day.
    """

    vessel: str
    port: str
    day: int
    quantity: float
    product: str = DEFAULT_PRODUCT
    compartment: str = ""


@dataclass(frozen=True, init=False, repr=False)
class Plan:
    """Make one from `Call`s, or from a DataFrame with their columns. `rows` has them by day."""

    rows: tuple[Call, ...]

    def __init__(self, calls: Iterable[Call] | pd.DataFrame = ()) -> None:
        if isinstance(calls, pd.DataFrame):
            known = calls[[column for column in Call._fields if column in calls]]
            calls = [Call(**record) for record in known.to_dict("records")]
        rows = [Call(*call) for call in calls]
        # A table that has been through pandas or a spreadsheet may have 3.0 for day 3.
        rows = [
            c._replace(day=int(c.day)) if type(c.day) is not int and c.day % 1 == 0 else c
            for c in rows
        ]
        rows.sort(key=lambda call: (call.day, call))
        object.__setattr__(self, "rows", tuple(rows))

    @property
    def calls(self) -> pd.DataFrame:
        """The plan as a table. It has a compartment column if any call names one."""
        table = pd.DataFrame(self.rows, columns=list(Call._fields))
        columns = ["vessel", "port", "day", "product", "quantity"]
        stowed = any(call.compartment for call in self.rows)
        return table[columns + ["compartment"] * stowed].astype({"day": int, "quantity": float})

    def __repr__(self) -> str:
        return f"Plan({len(self.rows)} rows)"

    def _repr_html_(self) -> str:
        calls = len({call[:3] for call in self.rows})
        return as_html(f"A plan of {calls:,} call{'s' * (calls != 1)}", self.calls)
