"""Writing ephemerides and orbits."""
