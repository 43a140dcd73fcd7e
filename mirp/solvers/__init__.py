"""HiGHS, GLPK, named solvers and CP-SAT, with the `Run` that they report to."""
