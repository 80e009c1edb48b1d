"""STK's ephemeris files."""
