"""Answers to the exercises on fleet sizing. Run them after it: %run -i solutions/fleet-sizing.py"""

# 1. 8 × 26 / 45 is 4.6, and vessels come whole.
assert exercises.vessels_for_a_trade(8, 45, 26) == 5

# 2. Aurora is large, and is at the plant on day 0, so it has time for two deliveries to North.
alone = [mirp.solve(small.with_vessels([vessel]), "mip") for vessel in small.vessels]
answer = min(alone, key=lambda result: result.cost)
assert exercises.grade(answer, small, 3025, one_vessel)

# 3. The second vessel saves 113 a day, and the third under 10, so Corona is not hired.
answer = mirp.solve(hired, "mip")
assert exercises.grade(answer, hired, 1957)
