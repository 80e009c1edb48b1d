"""Judging an ephemeris, or the installation, against the Vern9 reference."""
