"""Answers to the exercises of the barge notebook. Run them after it: %run -i solutions/barge.py"""


# 1. A delivery blocks the plant for three days, so it is an interval of that length.
def feed_settles(m):
    gap = m.case.port["Plant"].min_gap
    m.model.add_no_overlap(
        m.model.new_optional_fixed_size_interval_var(v.day, gap, v.present, "settling")
        for v in m.visits
        if v.port == "Plant"
    )


answer, _ = solve(settling, [*RULES, feed_settles])
assert exercises.grade(answer, settling, 800)


# 2. The rule comes first, so that the routes and berths know of its visits. A tow gets as many at
# each supplier as it has time for round trips, since fewer could cut off the best plan.
def spot_visits(m):
    for tow in m.case.vessel:
        for supplier, days in sailing.items():
            for _ in range(m.case.horizon // (2 * days)):
                visit = add_visit(m, tow, supplier, 0, m.case.horizon - 1)
                m.costs.append(int(m.case.window_penalty) * visit.present)


answer, _ = solve(spot, [spot_visits, *RULES])
assert exercises.grade(answer, spot, 300)


# 3. Tow 1 is the one that delivers first. The plant has one berth, so there is never a tie.
# Tows that start in different places cannot swap routes, and the rule would then cut off plans.
def first_tow_delivers_first(m):
    one, two = (
        next(v for v in m.visits if v.tow == tow and v.port == "Plant") for tow in m.case.vessel
    )
    m.model.add_implication(two.present, one.present)
    m.model.add(one.day < two.day).only_enforce_if(two.present)


tighter = [*RULES, first_tow_delivers_first]
answer, _ = solve(small, tighter)
assert exercises.grade(answer, small, optimum.cost, forbids_mirror_image)

# 4. Take the window that brings the feed home first, and wait at the plant until the checker agrees.
calls, unused, ready = [], list(season.windows), dict.fromkeys(season.vessel, 0)
while ready:
    tow = min(ready, key=ready.get)
    since = ready.pop(tow)
    pickups = {w: max(w.first_day, since + sailing[w.port]) for w in unused}
    home = {w: day + sailing[w.port] for w, day in pickups.items() if day <= w.last_day}
    if not home:
        continue
    window = min(home, key=home.get)
    pickup = Call(tow, window.port, pickups[window], LOAD, "Feed")
    for day in range(home[window], season.horizon):
        longer = [*calls, pickup, Call(tow, "Plant", day, LOAD, "Feed")]
        if mirp.check(season, Plan(longer)).feasible:
            calls, ready[tow] = longer, day
            unused.remove(window)
            break

assert exercises.grade(Plan(calls), season, 200)
