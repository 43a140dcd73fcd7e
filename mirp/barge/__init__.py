"""Barge supply and delivery by constraint programming, after Giles and van Hoeve."""
