"""Compiled counterparts of `numbering` and `pairing`, with the same results. Loaded for large inputs only."""
