"""Orbits and trajectories as users see them."""
