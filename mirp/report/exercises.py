"""The notebooks' exercises. Each answer is computed from the notebook's own data."""

import math
from typing import Any

from mirp.arcflow.cuts.capacity_cuts import fewest_calls
from mirp.charter.knapsack import greedy_allocation
from mirp.checker import check
from mirp.checker.result import Result
from mirp.core.instance import Instance
from mirp.core.plan import Plan
from mirp.report import show
from mirp.report.grading import grade as grade


def first_dry_day(instance: Instance) -> Any:
    stocks = check(instance, Plan()).stocks
    return stocks.loc[stocks["shortage"] > 0, "day"].min()


def cost_of_doing_nothing(instance: Instance) -> Any:
    return check(instance, Plan()).cost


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


def volume_bound(instance: Instance, day: int, loss: float) -> Any:
    tank = instance.tanks[0]
    return max(
        0,
        tank.initial
        - instance.daily(tank.capacity)[0]
        + instance.daily(tank.rate)[: day + 1].sum()
        - loss,
    )


def base_drawn(instance: Instance, quantity: float) -> Any:
    return quantity * instance.recipes[0].share


def backlog_cost(rate: float, days: int, penalty: float) -> Any:
    return penalty * sum(rate * day for day in range(1, days + 1))


def unused_windows(result: Result) -> Any:
    assert result.plan
    suppliers = {window.port for window in result.instance.windows}
    return len(result.instance.windows) - len(
        {call[:3] for call in result.plan.rows if call.port in suppliers}
    )


def vessels_for_a_trade(rate: float, capacity: float, round_trip: int) -> Any:
    return math.ceil(rate * round_trip / capacity)


def knapsack_price(
    price: list[float], least: list[float], most: list[float], limit: list[float]
) -> Any:
    return sum(
        p * load
        for p, load in zip(price, greedy_allocation(price, least, most, limit) or [], strict=True)
    )


def loads_needed(stock: float, rate: float, days: int, capacity: float, most: float) -> Any:
    return fewest_calls(stock + rate * days - capacity, most)


def gap_in_percent(cost: float, reference: float) -> Any:
    return 100 * (cost - reference) / abs(reference)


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
        show.source(solution)
        show.say(
            f"The answer is {' or '.join(map(str, expected)) if isinstance(expected, set) else round(expected, 2)}."
        )
    else:
        show.say("Right." if is_right(answer, expected) else "Not quite. Try again.")
