"""Solutions to the exercises of `introduction`. Run them after it: %run -i solutions/introduction.py"""

from math import ceil
from random import Random

# 1. Calls are six days apart if no run of six days has two.
mine = m.clone()


@mine.Constraint(mine.days)
def jetty(m, t):
    return sum(m.call[v, "Plant", u] for v in m.ships for u in m.days if t <= u < t + 6) <= 1


assert exercises.grade(best_plan(mine), spaced, 862)

# 2. A ship discharges as often as it loads, and once more if it starts full.
mine = m.clone()


@mine.Constraint(mine.ships)
def ends_empty(m, v):
    loads = sum(m.call[v, "Plant", t] for t in m.days)
    discharges = sum(m.call[v, j, t] for j in towns for t in m.days)
    return discharges == loads + int(ships[v].cargo > 0)


assert exercises.grade(best_plan(mine), emptied, 749)

# 3. With one call too few, a town loses at least what the last call had to bring. Each further
# missing call loses a whole cargo, which is no less. This is mixed-integer rounding.
mine = m.clone()
largest = max(ship.capacity for ship in ships.values())


@mine.Constraint(towns, mine.days)
def rounding(m, j, t):
    need = tanks[j].rate * (t + 1) - tanks[j].initial
    if need <= 0:
        return pyo.Constraint.Skip
    calls_needed = ceil(need / largest)
    last_part = need - largest * (calls_needed - 1)
    calls = sum(m.call[v, j, u] for v in m.ships for u in range(t + 1))
    return sum(m.lost[j, u] for u in range(t + 1)) >= last_part * (calls_needed - calls)


assert exercises.grade(best_plan(mine), small, ours.cost, is_tighter)

# 4. Let chance overrule the dispatcher now and then, drop last calls that do not pay, keep the best.
random = Random(0)


def price(calls):
    return mirp.check(season, Plan(calls)).cost


def sometimes_at_random(v, day, stock, due):
    return random.choice(towns) if random.random() < 0.5 else driest_town(v, day, stock, due)


def trimmed(calls):
    versions = [calls]
    for v in ships:
        own = [call for call in calls if call.vessel == v]
        versions += [[call for call in calls if call not in own[-n:]] for n in (1, 2)]
    valid = [version for version in versions if mirp.check(season, Plan(version)).feasible]
    best = min(valid, key=price)
    return calls if best is calls else trimmed(best)


tries = [trimmed(list(rule_of_thumb(season, choose=sometimes_at_random).rows)) for _ in range(20)]
answer = Plan(min(tries, key=price))
assert exercises.grade(answer, season, 0.9 * mirp.check(season, rule_of_thumb(season)).cost)
