"""Plans under random delays: a compiled replay, and a search for the least expected cost."""
