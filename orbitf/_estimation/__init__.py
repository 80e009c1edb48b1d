"""Fitting orbits, force parameters and element sets to positions."""
