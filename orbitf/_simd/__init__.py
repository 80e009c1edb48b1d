"""Vectors of doubles, double-double numbers, and the compilation of kernels."""
