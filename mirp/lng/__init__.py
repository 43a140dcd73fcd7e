"""LNG scheduling by constraint programming, after Goel et al."""
