"""SGP4, as one propagator among others."""
