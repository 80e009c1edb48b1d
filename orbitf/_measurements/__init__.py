"""Stations, and what is observed of a trajectory."""
