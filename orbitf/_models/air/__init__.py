"""Densities of the air, and their tables along a path."""
