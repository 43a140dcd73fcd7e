"""Valid inequalities on tanks, for the arc-flow model and branch-price-and-cut alike.

docs/methods/charter.md derives each family.
"""
