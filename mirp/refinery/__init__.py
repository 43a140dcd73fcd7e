"""Round trips from one refinery: by CP, by a rolling horizon, and by our own search."""
