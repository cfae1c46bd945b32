"""Problem data: validation, readers, generators, best-known values and schedule checkers."""
