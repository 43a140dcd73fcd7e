"""Gives a MIP solver the slides' branching rules: it takes no rule, but branches on any integer."""

from mirp.arcflow.arcflow_model import ArcFlow
from mirp.arcflow.cuts.counts import CALL, counts
from mirp.arcflow.feature_map import features_of, in_columns_of
from mirp.arcflow.ledger import Terms
from mirp.solvers.highs import Matrix

DAYS_APART = 4  # a count up to every day would nearly double the integers


def add_counts(model: ArcFlow, rules: tuple[str, ...]) -> int:
    """Makes each count an integer variable, and says how many that took. A call is one already."""
    if not model.fleets or not (rules := tuple(rule for rule in rules if rule != CALL)):
        return 0
    features, matrix, ledger = features_of(model), Matrix(model.model), model.ledger
    in_columns, made = in_columns_of(model, features, matrix), 0
    for _, sets in counts(features, rules):
        for by_day in sets:
            before: Terms = []  # a count up to a day is the one before it, plus the arcs since
            most = 0.0
            for day in range(0, by_day.shape[1], DAYS_APART):
                arcs = in_columns[by_day[:, day : day + DAYS_APART].ravel()].indices
                if not len(arcs):
                    continue
                terms = before + [(1.0, matrix.variables[arc]) for arc in arcs]
                most += matrix.high[arcs].sum()
                count = ledger.variable("count", made, 0, most, integer=True)
                ledger.require("whole_count", [*terms, (-1, count)], 0, 0, at=made)
                before, made = [(1, count)], made + 1
    return made
