"""Interpolation between the rows of a table of states."""
