"""What only the Earth has: tides, space weather and stations."""
