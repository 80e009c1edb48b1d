"""Physical constants and tables, in km and s unless stated."""

from __future__ import annotations

import math
from pathlib import Path

DATA_FOLDER = Path(__file__).parent / "_data"

SPEED_OF_LIGHT = 299792.458
EGM2008_MU = 398600.4415
EGM2008_RADIUS = 6378.1363
EARTH_ANGULAR_MOMENTUM = 980.0  # per unit of mass (IERS Conventions 2010, section 10.3)
WGS84_RADIUS = 6378.137
WGS84_FLATTENING = 1 / 298.257223563
# The Earth rotation angle gains this many turns a day, beyond one (IERS Conventions 2010, 5.14).
EXTRA_TURNS_PER_DAY = 0.00273781191135448
TURNS_AT_J2000 = 0.7790572732640  # of that angle
EARTH_RATE = 2 * math.pi * (1 + EXTRA_TURNS_PER_DAY) / 86400

# JPL DE440.
MU_SUN = 132712440041.279419
MU_MOON = 4902.800118
MU_VENUS = 324858.592
MU_JUPITER = 126712764.1  # with its moons
THIRD_BODY_MU = {  # each planet but the Earth with its moons
    "SUN": MU_SUN,
    "MERCURY": 22031.8685514,
    "VENUS": MU_VENUS,
    "EARTH": 398600.43550702266,
    "MOON": 4902.80011845755,
    "MARS": 42828.3758157561,
    "JUPITER": MU_JUPITER,
    "SATURN": 37940584.8418,
    "URANUS": 5794556.4,
    "NEPTUNE": 6836527.100580399,
}
MOON_LOVE, MOON_FIELD_RADIUS = 0.02412, 1738.0  # k₂, of GRGM900C (Lemoine et al. 2014)

AU = 149597870.7
SUN_RADIUS = 695700.0
MOON_RADIUS = 1737.4
MOON_LEAST_DISTANCE = 356000.0
SOLAR_PRESSURE = 4.56e-6  # N/m² at 1 au: the conventional 1367 W/m² over c

# Height (km) and density (kg/m³) at the base of each layer, from Vallado, Fundamentals of
# Astrodynamics and Applications, 4th edition, table 8-4.
DENSITY_TABLE = (
    (0, 1.225),
    (25, 3.899e-2),
    (30, 1.774e-2),
    (40, 3.972e-3),
    (50, 1.057e-3),
    (60, 3.206e-4),
    (70, 8.770e-5),
    (80, 1.905e-5),
    (90, 3.396e-6),
    (100, 5.297e-7),
    (110, 9.661e-8),
    (120, 2.438e-8),
    (130, 8.484e-9),
    (140, 3.845e-9),
    (150, 2.070e-9),
    (180, 5.464e-10),
    (200, 2.789e-10),
    (250, 7.248e-11),
    (300, 2.418e-11),
    (350, 9.518e-12),
    (400, 3.725e-12),
    (450, 1.585e-12),
    (500, 6.967e-13),
    (600, 1.454e-13),
    (700, 3.614e-14),
    (800, 1.170e-14),
    (900, 5.245e-15),
    (1000, 3.019e-15),
)
TOP_SCALE_HEIGHT = 268.0
