"""A body and its forces, with units, checks and descriptions."""
