"""Answers to the exercises of the what-if notebook. Run them after it: %run -i solutions/what-if.py"""

# 1. Aurora is already at sea, and waits for North to open. With notice, Corona would have gone there first.
late = [call._replace(day=18) if call[:3] == ("Aurora", "North", 15) else call for call in old.rows]
answer = mirp.Plan(late)
assert exercises.grade(answer, closed, 1282, keeps_the_past)

# 2. Aurora's second delivery comes as North runs dry, after three legs without a day of slack.
# Here North gets both its cargoes early, and every call is on the first day possible.
answer = plan_of(
    ("Aurora", "Plant", 0, 70), ("Aurora", "North", 5, 70), ("Aurora", "Plant", 10, 70),
    ("Borealis", "South", 4, 70),
    ("Corona", "Plant", 2, 45), ("Corona", "North", 7, 45), ("Corona", "Plant", 12, 45),
)  # fmt: skip
assert exercises.grade(answer, small, 567, is_sturdy)


# 3. A reserve makes cargoes come sooner. A large one leaves too little room for a cargo, so the
# copy's plan accepts losses that the real tanks need not have.
def with_reserve(tank, days):
    if tank.supplies:
        return replace(tank, capacity=tank.capacity - days * tank.rate)
    return replace(tank, minimum=tank.minimum + days * tank.rate)


for days in (1, 1.5, 0.5, 2, 2.5, 3):
    cautious = replace(month, tanks=[with_reserve(tank, days) for tank in month.tanks])
    answer = mirp.solve(cautious, iterations=50_000, workers=1).plan
    if bears_delays(answer):
        break
assert exercises.grade(answer, month, rule=bears_delays)
