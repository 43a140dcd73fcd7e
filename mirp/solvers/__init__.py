"""HiGHS, GLPK, named solvers and CP-SAT, with the `Run` that they report to."""

from mirp.core.startup import start_pyomo_lightly

start_pyomo_lightly()
