"""Adds to an instance a rule that its best plan already keeps, and solves afresh for the same time."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean

import pandas as pd

import mirp
from mirp import Closure, Instance, Outage, Plan, Transfer, Window

WINDOW_SLACK = 2  # days on each side of a call
Changes = Callable[[Instance, Plan], Iterator[Instance]]


def days_from_middle(instance: Instance) -> list[int]:
    return sorted(range(instance.horizon), key=lambda day: abs(day - instance.horizon // 2))


def busiest_customer(instance: Instance, plan: Plan) -> str:
    takers = {tank.port for tank in instance.tanks if not tank.supplies}
    return plan.calls.query("port in @takers", local_dict={"takers": takers})["port"].mode()[0]


def closure(instance: Instance, plan: Plan) -> Iterator[Instance]:
    port = busiest_customer(instance, plan)
    for day in days_from_middle(instance):
        yield replace(instance, closures=(*instance.closures, Closure(port, day, day)))


def outage(instance: Instance, plan: Plan) -> Iterator[Instance]:
    vessel = next(v for v in instance.vessels if v.name == plan.rows[0].vessel)
    for day in days_from_middle(instance):
        if not any(o.first_day <= day <= o.last_day for o in instance.outages_of(vessel)):
            idle = Outage(vessel.name, day, day, anywhere=True)
            yield replace(instance, outages=(*instance.outages, idle))


def windows(instance: Instance, plan: Plan) -> Iterator[Instance]:
    """A port with windows takes no other call, so each of its calls gets one."""
    port, last = busiest_customer(instance, plan), instance.horizon - 1
    days = [day for _, at, day in {call[:3] for call in plan.rows} if at == port]
    spans = [(max(0, day - WINDOW_SLACK), min(last, day + WINDOW_SLACK)) for day in sorted(days)]
    yield replace(instance, windows=tuple(Window(port, *span) for span in spans))


def transfer(instance: Instance, plan: Plan) -> Iterator[Instance]:
    """A pipeline brings a tenth of a day's consumption."""
    for day in days_from_middle(instance):
        for tank in (tank for tank in instance.tanks if not tank.supplies):
            row = Transfer(
                tank.port, day, round(instance.daily(tank.rate).mean() / 10, 1), tank.product
            )
            if row.quantity:
                yield replace(instance, transfers=(*instance.transfers, row))


def part_cargoes(instance: Instance, plan: Plan) -> Iterator[Instance]:
    port = busiest_customer(instance, plan)
    boils_off = any(instance.terms(vessel, port).boil_off for vessel in instance.vessels)
    if instance.tanks_at[port][0].full_cargo and not boils_off:  # boil-off needs full cargoes
        tanks = [replace(t, full_cargo=False) if t.port == port else t for t in instance.tanks]
        yield replace(instance, tanks=tuple(tanks))


RULES: dict[str, Changes] = {
    rule.__name__: rule for rule in (closure, outage, windows, transfer, part_cargoes)
}


def with_rule(rule: Changes, instance: Instance, plan: Plan) -> Instance | None:
    """The first such change under which the plan stays valid, at no higher cost."""
    cost = mirp.check(instance, plan).cost
    for changed in rule(instance, plan):
        verdict = mirp.check(changed, plan)
        if verdict.feasible and verdict.cost <= cost + 1e-9 * abs(cost):
            return changed
    return None


def measure(
    instance: Instance, seconds: float, given: argparse.Namespace
) -> Iterator[dict[str, object]]:
    def solved(case: Instance, seeds: int) -> list[mirp.Result]:
        return [
            mirp.solve(case, "auto", seconds, seed, workers=given.workers) for seed in range(seeds)
        ]

    def row(rule: str, results: list[mirp.Result]) -> dict[str, object]:
        costs = [float("inf") if result.cost is None else result.cost for result in results]
        details, usual = results[0].details, mean(result.cost for result in plain)
        return {
            "instance": instance.name, "seconds": seconds, "rule": rule,
            "search": details.get("near_search", details["search"]), "runs": len(costs),
            "least": min(costs), "mean": mean(costs), "most": max(costs),
            "percent_above_plain": 100 * (mean(costs) / usual - 1) if usual else None,
        }  # fmt: skip

    plain = solved(instance, given.plain_seeds or given.seeds)
    yield row("none", plain)
    best = min(plain, key=lambda result: result.cost).plan
    for name in given.rules:
        if changed := with_rule(RULES[name], instance, best):
            yield row(name, solved(changed, given.seeds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the folder that holds MIRPLib")
    cases = {
        "mirplib": (lambda: mirp.read(given.library / "group2/LR1_DR08_VC10_V40a.txt", 180), 10),
        "refinery": (lambda: mirp.generate("refinery", "L5", 1), 20),
        "lng": (lambda: mirp.generate("lng", "P13", 1), 10),
        "tight-lng": (
            lambda: replace(mirp.generate("lng", "P13", 1, tight=True), name="tight"),
            10,
        ),
    }
    parser.add_argument("--cases", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--plain-seeds", type=int, help="for the unchanged instance, if not --seeds"
    )
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--share", type=float, default=1, help="of each case's time limit")
    parser.add_argument("--out", type=Path, help="a CSV file for the table")
    given = parser.parse_args()
    rows = []
    for name in given.cases:
        make, seconds = cases[name]
        for row in measure(make(), given.share * seconds, given):
            print(*row.values(), flush=True)
            rows.append(row)
    table = pd.DataFrame(rows).round(2)
    print(table.to_string(index=False))
    if given.out:
        table.to_csv(given.out, index=False)


if __name__ == "__main__":
    main()
