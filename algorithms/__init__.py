"""Host-side search: batched operators, ranking, and one module for each algorithm."""
