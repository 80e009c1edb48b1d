"""The names of the bodies that SPICE knows by number (NAIF IDs Required Reading)."""

_PLANETS = ("MERCURY", "VENUS", "EARTH", "MARS", "JUPITER", "SATURN", "URANUS", "NEPTUNE", "PLUTO")
NAMES = {
    0: "SOLAR SYSTEM BARYCENTER",
    10: "SUN",
    301: "MOON",
    **{number: f"{name} BARYCENTER" for number, name in enumerate(_PLANETS, 1)},
    **{100 * number + 99: name for number, name in enumerate(_PLANETS, 1)},
}
