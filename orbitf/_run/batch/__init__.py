"""Many orbits on one core."""
