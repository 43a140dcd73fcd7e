"""Solutions to the exercises of `lng`. Run them after it: %run -i solutions/lng.py"""

# 1. The overhaul is one more task, which none of Altair's visits may overlap.
m = build()
tasks = [
    m.cp.new_optional_fixed_size_interval_var(m.day[v, i], 1, chosen, "")
    for (v, i, j), chosen in m.at.items()
    if v == "Altair"
]
m.cp.add_no_overlap([*tasks, m.cp.new_fixed_size_interval_var(8, 4, "overhaul")])
assert exercises.grade(solve(m), overhauled, 260)

# 2. The wait is the slack in the sailing rule. Before an absent visit it is free to be zero.
m, waits = build(), []
for v, (h, i) in product(ships, pairwise(m.visits)):
    waits.append(wait := m.cp.new_int_var(0, small.horizon, f"wait {v} {i}"))
    for j, k in product(terminals(v, h), terminals(v, i)):
        slack = m.cp.add(m.day[v, h] + travel[j, k] + wait == m.day[v, i])
        slack.only_enforce_if(m.at[v, h, j], m.at[v, i, k])
m.cp.minimize(m.cost + 15 * sum(waits))
assert exercises.grade(solve(m), charged, 215)

# 3. By (44), East must have had 25 (t + 1) - 120 - 25 by day t, and every cargo for it is 140.
# So one is due by day 5, two by day 11 and three by day 17. We count the visits that are in time.
m = build()
for due, deadline in enumerate((5, 11, 17), start=1):
    in_time = {(v, i): m.cp.new_bool_var("") for v, i, j in m.at if j == "East"}
    for (v, i), counts in in_time.items():
        m.cp.add_implication(counts, m.at[v, i, "East"])
        m.cp.add(m.day[v, i] <= deadline).only_enforce_if(counts)
    m.cp.add(sum(in_time.values()) >= due)
assert exercises.grade(solve(m), promised, 215)

# 4. Each model looks a round trip beyond the days that it fixes, so that the end effect does no harm.
plan, fixed_until = Plan(), 0
for days in (18, 24, 30, 36):
    m = build(days)
    kept = {(call.vessel, call.port, call.day) for call in plan.rows}
    for v, j, t in product(ships, tanks, range(fixed_until)):
        calls = sum(m.on.get((v, i, j, t), 0) for i in m.visits)
        m.cp.add(calls == int((v, j, t) in kept))
    plan, fixed_until = solve(m), days - 10
assert exercises.grade(plan, longer, 1.1 * mirp.solve(longer, "anneal", iterations=1000).cost)
