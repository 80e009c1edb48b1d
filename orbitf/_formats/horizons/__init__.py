"""Tables from JPL Horizons."""
