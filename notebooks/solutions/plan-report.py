"""Answers to the exercises of the plan report. Run them after it: %run -i solutions/plan-report.py"""

# 1. Two days of cover are a minimum of 2 × 6. The reserve takes a second delivery to South.
answer = mirp.solve(whatif.change_tank(small, "South", minimum=12), "mip")
assert exercises.grade(answer, small, 682, south_has_cover)

# 2. No vessel is back before day 10, so the second loadings wait, and the plant overflows on day 12.
calls = [
    ("Aurora", "Plant", 0, 70), ("Aurora", "North", 5, 70), ("Aurora", "Plant", 13, 70),
    ("Borealis", "South", 4, 70),
    ("Corona", "Plant", 2, 45), ("Corona", "North", 7, 45), ("Corona", "Plant", 14, 45),
]  # fmt: skip
answer = mirp.Plan([mirp.Call(*call, "Gas") for call in calls])
assert exercises.grade(answer, shut, 637)
