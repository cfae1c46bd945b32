"""Users' own problems: one plain Python function, bound to genes and data."""
