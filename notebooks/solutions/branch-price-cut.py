"""Solutions for the notebook branch-price-cut. Run them after it, with %run -i."""

from itertools import combinations


# 1. The rule concerns one voyage at a time, so it belongs in pricing. The master stays as it is.
def candidates(case, vessel):
    most = min(vessel.capacity, case.port["Town"].max_load)
    for load_day in range(case.horizon):
        for discharge_day in range(load_day + SAILING, case.horizon):
            for cargo in (LEAST, most):
                yield Voyage(vessel, load_day, discharge_day, cargo)


answer, _ = branch_and_price(shallow, cuts)
assert exercises.grade(answer, shallow, 330)


# 2. A voyage holds the crew from its load until three days after its discharge, and on each day at
# most one voyage may hold it. The minus turns "at most" into "at least".
def crew_on(day):
    def weight(x):
        holds = x.vessel.name in ("Ada", "Cora") and x.load_day <= day < x.discharge_day + 4
        return -holds

    return Row(f"one crew on day {day}", weight, -1)


answer, _ = branch_and_price(small, cuts + [crew_on(day) for day in range(small.horizon)])
assert exercises.grade(answer, small, 330, crew_can_change)

# 3. The hired vessels must hold the 150 kt that are due. In units of 70 kt that is more than 2.
# Rounding each vessel up keeps this true and makes the sum whole, so the sum is at least 3.
# Ada counts 2 and the others 1, so no mix does without the whole of Ada.
due = band(town, small.horizon - 1)[0]
stronger = [*cuts, Row("units of 70 kt", lambda x: ceil(x.vessel.capacity / 70), ceil(due / 70))]
answer, _ = branch_and_price(small, stronger)
assert exercises.grade(answer, small, verdict.cost, root_is_tight)


# 4. Taking the cheapest vessel for each cargo leaves a small remainder that needs one more vessel.
# So choose the fleet first, cheapest first, and load as late as both tanks allow, when there is
# most to take and most room for it.
def just_in_time(case, fleet):
    source, sink = case.tanks
    free, calls, moved = sorted(fleet, key=lambda v: v.capacity), [], 0
    for day in range(case.horizon - SAILING):
        if free and moved < max(band(source, day)[0], band(sink, day + SAILING)[0]):
            vessel = free.pop()
            room = min(band(source, day)[1], band(sink, day + SAILING)[1]) - moved
            cargo = min(vessel.capacity, room)
            calls.append(Call(vessel.name, source.port, day, cargo))
            calls.append(Call(vessel.name, sink.port, day + SAILING, cargo))
            moved += cargo
    return Plan(calls)


def cheapest_fleet_first(case):
    due = max(band(tank, case.horizon - 1)[0] for tank in case.tanks)
    fleets = [f for n in range(len(case.vessels)) for f in combinations(case.vessels, n + 1)]
    large_enough = [fleet for fleet in fleets if sum(v.capacity for v in fleet) >= due]
    for fleet in sorted(large_enough, key=lambda fleet: sum(v.hire for v in fleet)):
        if mirp.check(case, plan := just_in_time(case, fleet)).feasible:
            return plan
    return None


assert exercises.grade(cheapest_fleet_first(busy), busy, near_the_bound)
