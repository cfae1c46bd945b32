"""Plots. Each drawing function takes axes; `figures` makes the figure and the file."""
