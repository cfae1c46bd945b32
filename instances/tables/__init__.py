"""People's own tables: a grid of cells, a role for each column, and the shop that they describe."""
