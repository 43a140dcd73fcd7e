"""Answers to the exercises of the refinery notebook. Run them after it: %run -i solutions/refinery.py"""

from itertools import permutations, product

# 1. The ship arrives with yesterday's load. Without a call, the limit rises to her capacity.
model = m.clone()


@model.Constraint(days[1:])
def draught(model, t):
    limit, capacity = shallow.port["North"].max_load, sum(holds.values())
    return sum(model.cargo[t - 1, :, :]) <= capacity - (capacity - limit) * model.call["North", t]


assert exercises.grade(solve(model), shallow, 450)

# 2. A binary says whether a tank is served on a day. The parcel is the sum over the compartments.
model = m.clone()
model.served = pyo.Var(depots, days, domain=pyo.Binary)
model.parcel = pyo.ConstraintList()
for i, k, t in model.served:
    parcel = sum(model.moved[i, t, :, k])
    model.parcel.add(parcel >= parcels.tank[i, k].min_quantity * model.served[i, k, t])
    model.parcel.add(parcel <= sum(holds.values()) * model.served[i, k, t])

assert exercises.grade(solve(model), parcels, 800)

# 3. With no call so far, the backlog is all that the opening stock did not cover. With one call or
# more, the inequality asks nothing. A third of a call can now clear only a third of the backlog.
tight = m.clone()


@tight.Constraint(depots, days)
def backlog_until_a_call(model, i, k, t):
    tank = small.tank[i, k]
    uncovered = max(0, (t + 1) * tank.rate - tank.initial)
    calls = sum(model.call[i, day] for day in range(t + 1))
    return model.backlog[i, k, t] >= uncovered * (1 - calls)


assert exercises.grade(solve(tight), small, optimum.cost, is_tighter)


# 4. For each voyage, try every route and stowage, and keep the one that leaves the cheapest plan.
def voyage(stock, start, route, stowage):
    """Its calls, and the day it is back. Each tank in turn gets all that fits and can be blended."""
    oil = {b: stock["Refinery", b, start] for b in bases}
    space, calls, day, here = dict(holds), [], start, "Refinery"
    for port in route:
        day, here = day + legs[here, port].days, port
        for k in (k for i, k in depots if i == port):
            free = month.tank[port, k].capacity - stock.get((port, k, day), 0)
            for c in (c for c in holds if stowage[c] == k):
                recipe = {b: share[k, b] for b in bases if (k, b) in share}
                q = int(min(free, space[c], *(oil[b] / part for b, part in recipe.items())))
                free, space[c] = free - q, space[c] - q
                oil |= {b: oil[b] - q * part for b, part in recipe.items()}
                calls += [Call("Tanker", port, day, q, k, c)] if q > 0 else []
    loads = [
        Call("Tanker", "Refinery", start, holds[c] - space[c], stowage[c], c)
        for c in holds
        if space[c] < holds[c]
    ]
    return loads + calls, day + legs[here, "Refinery"].days


calls, today = [], 0
while today < month.horizon:
    stock = mirp.check(month, Plan(calls)).stocks.set_index(["port", "product", "day"])["stock"]
    options = [(calls, month.horizon)]
    for route in permutations(["North", "South"]):
        for choice in product(products, repeat=len(holds)):
            more, back = voyage(stock, today, route, dict(zip(holds, choice, strict=True)))
            if back <= month.horizon:
                options.append((calls + more, back))
    calls, today = min(options, key=lambda option: mirp.check(month, Plan(option[0])).cost)

assert exercises.grade(Plan(calls), month, 5000)
