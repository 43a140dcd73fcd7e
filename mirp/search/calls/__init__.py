"""`call-search`: a search over each vessel's calls, for any rules."""
