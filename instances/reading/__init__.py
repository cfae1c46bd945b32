"""From bytes to text, to rows of cells, to the layout that they have."""
