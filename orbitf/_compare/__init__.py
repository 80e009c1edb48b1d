"""The difference between two ephemerides."""
