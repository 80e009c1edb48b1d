"""The Sun, the Moon and the planets: their constants and their positions."""
