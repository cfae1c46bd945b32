"""A user's function in plain Python: frozen, fingerprinted, and run from the same state each time."""
