"""Truncated power series: on NumPy arrays, and traced into a tape for the compiled kernel."""
