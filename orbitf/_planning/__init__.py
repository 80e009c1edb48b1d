"""Planning manoeuvres: targeting, first guesses, station keeping and constellations."""
