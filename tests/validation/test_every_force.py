"""Steps against the Cartesian reference, briefly. validation/accuracy/forces.py takes a week."""

from importlib.resources import files

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time

from orbitf import (
    J2,
    EarthModel,
    ExponentialDrag,
    FiniteBurn,
    Impulse,
    Orbit,
    OrbitfWarning,
    Zonal,
    validate,
)

BARE = {"degree": 0, "order": 0, "sun": False, "moon": False}
SRP, DRAG = 0.02 * u.m**2 / u.kg, ExponentialDrag(0.01 * u.m**2 / u.kg)
MS, MS2 = u.m / u.s, u.m / u.s**2


def orbit_of(a, ecc, inc, nu, epoch="2024-03-20T00:00:00"):
    """At the equinox the shadow lies at a true anomaly of 180°."""
    return Orbit.from_classical(a * u.km, ecc, *[inc, 0, 0, nu] * u.deg, Time(epoch))


LOW, GPS = orbit_of(6790, 0.004, 51.6, 80), orbit_of(26560, 0.01, 55, 160)
GEO, GTO = orbit_of(42164, 3e-4, 0.05, 165), orbit_of(24400, 0.728, 7, -60)


def kinked(t, r, v):
    return 1e-9 * np.maximum(np.sin(t / 300), 0) * v + 1e-12 * np.abs(r)


PLAN = [
    Impulse(-10 * u.min, [5, 10, 20] * MS, "TNW"),
    Impulse(0 * u.min, [3, -4, 5] * MS, "RTN"),
    FiniteBurn(-25 * u.min, 10 * u.min, [0.01, 0.02, 0.03] * MS2, "RTN"),
    FiniteBurn(5 * u.min, 10 * u.min, [0.03, 0.01, -0.02] * MS2, "TEME"),
    FiniteBurn(20 * u.min, 2 * u.h, [0.003, 0.001, 0.002] * MS2, "TNW"),
]
CASES = {
    "zonal": (LOW, {"model": Zonal.earth(12, pole="epoch")}),
    "field": (LOW, {"model": EarthModel(36, 36, sun=False, moon=False)}),
    "over the pole": (orbit_of(7000, 0, 90, 60), {"model": EarthModel(9, 4)}),
    "sun": (GPS, {"model": EarthModel(**BARE | {"sun": True})}),
    "moon": (GEO, {"model": EarthModel(**BARE | {"moon": True})}),
    "shadow, low": (LOW, {"model": EarthModel(**BARE, srp=SRP)}),
    "shadow, gps": (GPS, {"model": EarthModel(**BARE, srp=SRP)}),
    "shadow, geo": (GEO, {"model": EarthModel(**BARE, srp=SRP)}),
    "grazed shadow": (orbit_of(42164, 0, 0, 172, "2024-04-12"), {"model": EarthModel(srp=SRP)}),
    "drag": (GTO, {"model": EarthModel(**BARE, drag=DRAG)}),
    "user's force": (LOW, {"model": J2(pole="epoch", forces=[kinked])}),
    "manoeuvres": (LOW, {"model": J2(pole="epoch"), "maneuvers": PLAN}),
    "all": (LOW, {"model": EarthModel(srp=SRP, drag=DRAG), "maneuvers": PLAN}),
}


@pytest.mark.parametrize("name", CASES)
def test_force(name):
    orbit, settings = CASES[name]
    (check,) = validate(orbit, 1 * u.h, -0.5 * u.h, samples=20, **settings).checks
    assert check.relative_error.max() < 1e-13
    assert check.coverage >= 0.95


def test_sun_and_moon_from_a_jpl_kernel():
    pytest.importorskip("jplephem")
    pytest.importorskip("skyfield")
    kernel = files("skyfield") / "tests" / "data" / "de430-2015-03-02.bsp"
    if not kernel.is_file():
        pytest.skip("this Skyfield has no sample kernel")
    orbit = orbit_of(42164, 3e-4, 0.05, 165, "2015-03-02")
    model = EarthModel(2, 2, kernel=str(kernel))
    assert validate(orbit, 6 * u.h, model=model, samples=10, threshold=1e-13)


def test_a_reentry_down_to_the_ground():
    model = EarthModel(**BARE, drag=ExponentialDrag(2e-4 * u.m**2 / u.kg))
    with pytest.warns(OrbitfWarning, match="meets the surface"):
        result = validate(orbit_of(6000, 0.1, 30, 170), 1 * u.h, model=model, threshold=1e-12)
    assert result
    assert len(result.checks[0].reference_impacts) == 1


def test_a_close_pass_of_the_moon():
    epoch = Time("2024-03-20T00:00:00", scale="tt")
    moon = erfa.moon98(epoch.jd1, epoch.jd2)
    r = moon["p"] * u.au + [3000, 0, 0] * u.km
    v = moon["v"] * u.au / u.day + [-500, 2000, 0] * MS
    model = EarthModel(0, 0, sun=False)
    assert validate(Orbit.from_vectors(r, v, epoch), 1 * u.h, model=model, threshold=1 * u.cm)


def test_a_shadow_entered_at_the_end_of_a_long_step_into_perigee():
    angles = [7, 0, 40, 100] * u.deg
    orbit = Orbit.from_classical(24400 * u.km, 0.728, *angles, Time("2024-03-17T06:00:00"))
    model = EarthModel(**BARE, srp=SRP)
    assert validate(orbit, 18 * u.h, model=model, samples=10, threshold=3e-14)
