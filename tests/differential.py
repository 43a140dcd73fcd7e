"""Holds methods against `mip` on both solvers and against brute force, in other units and words."""

import warnings
from math import inf
from typing import NamedTuple

from cases import brute_force
from strategies import in_other_units, in_other_words, with_a_rule_dropped

import mirp
from mirp.bounds import lagrangian, pooled_bound, totals, whole_totals
from mirp.solvers.run import FalseProofWarning, RejectedPlanWarning
from mirp.solving.front_door import conclude, new_run
from mirp.solving.registry import METHODS, obstacle

SEARCHES = ("anneal", "call-search", "voyage-search")
BOUNDS = {
    "totals": (totals.bound, "mip"),
    "whole-totals": (whole_totals.bound, "mip"),
    "lagrangian": (lagrangian.bound, "anneal"),
    "pooled-flows": (pooled_bound.bound, "mip"),
}
PLANNERS = (*METHODS, "glpk")
ALL = (*PLANNERS, *BOUNDS)
SEARCH_ITERATIONS = 50_000  # moves
SOLVER_ITERATIONS = 20_000  # nodes or conflicts
LONGEST_AUTO, LONGEST_GLPK = 6, 30  # seconds; each ends at once when it has a proof
NEAR = 1e-3  # the cost of a smallest discharge, and the like


class Outcome(NamedTuple):
    """`fault` is empty if the method said nothing false. `excess` is its cost above the optimum, as a share."""

    method: str
    status: str
    excess: float
    fault: str
    instance: mirp.Instance
    seconds: float = 0.0


def solved(instance, method):
    """A refused plan or a withdrawn proof raises."""
    with warnings.catch_warnings():
        for category in (RejectedPlanWarning, FalseProofWarning):
            warnings.simplefilter("error", category)
        if method in BOUNDS:
            run = new_run(instance, inf, 0, 1, None)
            return conclude(run, method, lambda: BOUNDS[method][0](run.instance, run), {})
        if method == "glpk":
            return mirp.solve(instance, "mip", LONGEST_GLPK, solver="glpk", workers=1)
        if method == "auto":
            return mirp.solve(instance, time_limit=LONGEST_AUTO, workers=1)
        iterations = SEARCH_ITERATIONS if method in SEARCHES else SOLVER_ITERATIONS
        return mirp.solve(instance, method, workers=1, iterations=iterations)


def judged_by(method):
    """The registered method whose rules this one shares."""
    return BOUNDS[method][1] if method in BOUNDS else method.replace("glpk", "mip")


def _accepts(method, instance):
    if method == "pooled-flows":
        return pooled_bound.fits(instance, inf)
    return not obstacle(judged_by(method), instance)


def compare(instance, draw, methods=ALL, countable=False):
    """An outcome for `mip`, for each method that fits, and for `mip` with a rule dropped."""
    try:
        reference = solved(instance, "mip")
    except Exception as error:
        return [Outcome("mip", "crash", inf, repr(error), instance)]
    # The optimum lies between these. They differ only where the range of numbers allows no proof.
    high = inf if reference.cost is None else reference.cost
    low = inf if reference.status == "infeasible" else reference.bound
    low = -inf if low is None else low
    outcomes = []
    if countable:
        optimum = brute_force(instance, [1, 2])
        low = high = inf if optimum is None else optimum
        outcomes.append(_judged("mip", reference, 1, low, high))
    for method in (method for method in methods if _accepts(method, instance)):
        other, currency = in_other_units(in_other_words(instance, draw), draw)
        try:
            outcomes.append(_judged(method, solved(other, method), currency, low, high))
        except Exception as error:
            outcomes.append(Outcome(method, "crash", inf, repr(error), other))
    if "mip" in methods and (looser := with_a_rule_dropped(instance, draw)):
        result = solved(looser, "mip")
        outcomes.append(_judged("mip, a rule dropped", result, 1, -inf, high))
    return outcomes


def _judged(method, result, currency, low, high):
    cost = inf if result.cost is None else result.cost / currency
    bound = -inf if result.bound is None else result.bound / currency
    bound = inf if result.status == "infeasible" else bound
    fault = ""
    if result.plan is not None and not result.verdict.feasible:
        fault = str(result.verdict)
    elif _above(bound, high):
        fault = f"it proves {bound:.10g}, but a plan costs {high:.10g}"
    elif _above(low, cost):
        fault = f"its plan costs {cost:.10g}, but the reference proves {low:.10g}"
    excess = (cost - high) / max(abs(high), 1) if _above(cost, high) else 0.0
    return Outcome(method, result.status, excess, fault, result.instance, result.seconds)


def _above(first, second):
    return first > second and (second == -inf or first - second > NEAR + 1e-5 * abs(second))
