"""The time-space MIP for any instance, and its cuts."""
