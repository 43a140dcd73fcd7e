"""Marks exercises. Users' copies of earlier notebooks call the solutions here, so they all stay."""

import inspect
import math
from typing import Any

from IPython.display import Code, display

from mirp.checker.result import Result
from mirp.report import show
from mirp.report.grading import grade as grade


def busiest_port(result: Result) -> Any:
    assert result.plan
    calls = result.plan.calls.drop_duplicates(["vessel", "day"])["port"].value_counts()
    return set(calls.index[calls == calls.max()])


def quantity_delivered(result: Result) -> Any:
    demand = [
        not result.instance.tank[key].supplies
        for key in zip(result.stocks["port"], result.stocks["product"], strict=True)
    ]
    return result.stocks.loc[demand, "moved"].sum()


def vessels_for_a_trade(rate: float, capacity: float, round_trip: int) -> Any:
    return math.ceil(rate * round_trip / capacity)


def cost_change(before: Result, after: Result) -> Any:
    return (after.cost or 0) - (before.cost or 0)


def best_in_column(table: Any, column: str, lowest: bool = True) -> Any:
    """The labels, from the first column, of the rows with the least or greatest value."""
    values = table[column]
    return set(table.loc[values == (values.min() if lowest else values.max()), table.columns[0]])


def is_right(answer: Any, expected: Any) -> bool:
    if isinstance(expected, set):
        return answer in expected
    return not isinstance(answer, str) and math.isclose(
        answer, expected, rel_tol=1e-3, abs_tol=0.01
    )


def mark(answer: Any, solution: Any, *data: Any) -> None:
    """Says whether an answer is right. The answer "show" reveals the solution."""
    expected = solution(*data)
    if answer is None:
        show.say(
            'Not answered yet. Put your answer in place of None, or "show" to see the solution.'
        )
    elif isinstance(answer, str) and answer == "show":
        display(Code(inspect.getsource(solution), language="python"))
        show.say(
            f"The answer is {' or '.join(map(str, expected)) if isinstance(expected, set) else round(expected, 2)}."
        )
    else:
        show.say("Right." if is_right(answer, expected) else "Not quite. Try again.")
