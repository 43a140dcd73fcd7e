"""Voyage charters by branch-price-and-cut, after Engineer et al."""
