"""Measures robust plans against padded sailing times, and a steady replan against a free one."""

import argparse
from pathlib import Path

import mirp
from mirp import whatif
from mirp.search.delays.lateness import Lateness
from mirp.whatif.cautious import padded

DELAY, RUNS, FRESH_SEED = 0.1, 4000, 1
LOST_ON, CHANGE_PRICE = 60, 500


def robust_plans(group2: Path, seconds: float, rival_seconds: float, cores: int) -> None:
    cases = [
        mirp.read(group2 / "LR1_DR04_VC05_V17a.txt", 120),
        mirp.generate("lng", "P2"),
        mirp.read("atlantic-ammonia"),
    ]
    savings = []
    for instance in cases:
        plans = {}
        for times, name in enumerate(["plain", "padded by 10%", "padded by 20%"]):
            slower = padded(instance, Lateness(DELAY), times)
            plans[name] = mirp.solve(slower, "auto", rival_seconds, workers=cores, bound=False).plan
        plans["robust"] = whatif.robust_plan(instance, DELAY, seconds, workers=cores).plan
        means = {}
        for name, plan in plans.items():
            assert mirp.check(instance, plan).feasible
            cost = whatif.stress_test(instance, plan, DELAY, RUNS, FRESH_SEED).cost
            print(f"{instance.name}, {name}: {cost}", flush=True)
            means[name] = cost.mean
        savings.append(1 - means.pop("robust") / min(means.values()))
        print(f"{instance.name}: {savings[-1]:.1%} below the best of the others")
    print(f"On average: {sum(savings) / len(savings):.1%}")


def steady_replan(group2: Path, seconds: float, cores: int) -> None:
    instance = mirp.read(group2 / "LR1_DR08_VC10_V40a.txt", 180)
    old = mirp.solve(instance, "auto", seconds, workers=cores, bound=False)
    lost = instance.vessels[0].name
    later = [call for call in old.plan.rows if call.day >= LOST_ON]
    own = sum(call.vessel == lost for call in later)
    print(f"The base costs {old.cost:.0f}. Of its {len(later)} later calls, {own} are {lost}'s.")
    changed, costs = whatif.lose_vessel(instance, lost, LOST_ON), []
    for price in (0, CHANGE_PRICE):
        new = whatif.replan(changed, old.plan, LOST_ON, seconds, change_price=price, workers=cores)
        changes = new.details["changes"]
        costs.append(new.cost)
        print(
            f"Price {price}: {changes} changes ({changes / len(later):.1%}), cost {new.cost:.0f} "
            f"({new.cost / costs[0] - 1:+.1%} on the free replan)"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the folder that holds MIRPLib")
    parser.add_argument("--only", choices=["robust", "replan"])
    parser.add_argument("--seconds", type=float, default=30, help="for a robust plan")
    parser.add_argument("--rival-seconds", type=float, default=30, help="for each other plan")
    parser.add_argument("--replan-seconds", type=float, default=20)
    parser.add_argument("--cores", type=int, default=1)
    given = parser.parse_args()
    if given.only != "replan":
        robust_plans(given.library / "group2", given.seconds, given.rival_seconds, given.cores)
    if given.only != "robust":
        steady_replan(given.library / "group2", given.replan_seconds, given.cores)


if __name__ == "__main__":
    main()
