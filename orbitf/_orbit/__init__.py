"""Orbits, ephemerides and force models, with Astropy's units and times."""
