"""Measuring by hand: the grid of a job's readings."""
