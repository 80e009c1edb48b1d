"""Events about the Moon and Mars, against dense grids on positions that jplephem reads."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from event_checks import SUN_RADIUS, in_view, within
from jplephem.spk import SPK
from numpy.testing import assert_allclose, assert_array_equal

import orbitf
from orbitf import Orbit, SampledEphemeris, Station
from orbitf._bodies.sun_and_moon import KernelBodies
from orbitf.events import Altitude, Approach, Apsis, Eclipse, Node, Pass

EPOCH, KMS = Time("2025-03-14"), u.km / u.s  # the day of a lunar eclipse
HOME = Station("Home", 43.3 * u.deg, -2 * u.deg, mask=5 * u.deg)
PATHS = {
    "SUN": [(0, 10)],
    "EARTH": [(0, 3), (3, 399)],
    "MOON": [(0, 3), (3, 301)],
    "MARS": [(0, 4)],
}
SECONDS = np.linspace(0, 86400, 20_000)
RADII = {"MOON": 1737.4, "MARS": 3396.19, "EARTH": 6378.137}


def position(body, center, seconds=SECONDS):
    tdb = EPOCH.tdb
    with SPK.open(KernelBodies().path) as kernel:
        one, other = (
            sum(kernel[link].compute(tdb.jd1, tdb.jd2 + seconds / 86400) for link in PATHS[name])
            for name in (body, center)
        )
    return (one - other).T


def angle(a, b):
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1))


def disc(radius, to_body):
    return np.arcsin(radius / np.linalg.norm(to_body, axis=1))


def circling(center):
    """A low orbit that the Earth sees edge on."""
    towards = position("EARTH", center, np.zeros(1))[0]
    towards /= np.linalg.norm(towards)
    across = np.cross(np.cross(towards, [0, 0, 1]), towards)
    size, speed = {"MOON": (1840, 1.64), "MARS": (3800, 3.37)}[center]
    state = size * towards * u.km, speed * across / np.linalg.norm(across) * KMS
    model = orbitf.BodyModel(center, 2, third_bodies=["SUN"], tides=False)
    return Orbit.from_vectors(*state, EPOCH, center=center).ephemeris(1 * u.day, model=model)


@pytest.mark.parametrize(
    ("center", "shadows"),
    [("MARS", {"umbra": "MARS"}), ("MOON", {"moon umbra": "MOON", "umbra": "EARTH"})],
)
def test_eclipses(center, shadows):
    ephemeris = circling(center)
    table, r = ephemeris.intervals(Eclipse("umbra")), ephemeris.states_km(SECONDS)[:, :3]
    assert set(table["event"]) == set(shadows)
    for name, body in shadows.items():
        to_sun, to_body = position("SUN", center) - r, position(body, center) - r
        radius = ephemeris.radius_km if body == center else RADII[body]
        hidden = angle(to_sun, to_body) < disc(radius, to_body) - disc(SUN_RADIUS, to_sun)
        assert_array_equal(within(table[table["event"] == name], ephemeris, SECONDS), hidden)


@pytest.mark.parametrize(("center", "as_table"), [("MOON", False), ("MOON", True), ("MARS", False)])
def test_a_pass_ends_behind_the_body(center, as_table):
    ephemeris, dates = circling(center), EPOCH + SECONDS * u.s
    body = position(center, "EARTH")
    geocentric = ephemeris.states_km(SECONDS)[:, :3] + body
    satellite, body = (
        SampledEphemeris.from_arrays(dates, r * u.km).rv(frame="ITRF")[0].value
        for r in (geocentric, body)
    )
    if as_table:  # the same motion about the Earth, where the model's Moon is ERFA's
        ephemeris = SampledEphemeris.from_arrays(dates[::7], geocentric[::7] * u.km)
    place = HOME.position(EPOCH, tides=False).value
    beyond = ((satellite - body) * (satellite - place)).sum(axis=1) > 0
    hidden = beyond & (angle(satellite - place, body - place) < disc(RADII[center], body - place))
    table, above = ephemeris.intervals(Pass(HOME)), in_view(HOME, satellite)[0]
    assert (above & hidden).sum() > 1000
    wrong = within(table, ephemeris, SECONDS) != (above & ~hidden)
    assert wrong.sum() <= (3 * len(table) if as_table else 0)
    found = ephemeris.find(Pass(HOME))
    assert set(found["behind"][found["event"] == "set"]) - {""} == {center}
    assert within(table, ephemeris, found["t"][found["event"] == "culmination"].value).all()


def test_heights_and_nodes_in_the_bodys_own_axes():
    ephemeris = circling("MARS")
    nodes = ephemeris.find(Node(frame="IAU_MARS"))["time"]
    assert len(nodes) > 20
    assert abs(ephemeris.rv(nodes, "IAU_MARS")[0][:, 2]).max() < 1 * u.mm
    found = ephemeris.find(Altitude(420 * u.km, geodetic=True))
    x, y, z = ephemeris.rv(found["time"], "IAU_MARS")[0].value.T
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, 100_001)[:, None]
    apart = np.hypot(np.hypot(x, y) - 3396.19 * np.cos(latitudes), z - 3376.2 * np.sin(latitudes))
    assert len(found) > 20
    assert_allclose(apart.min(axis=0), 420, atol=1e-4)


def test_an_orbit_that_reaches_the_moon_is_told_of_its_shadow():
    far = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 10.58, 0] * KMS, EPOCH).ephemeris(5 * u.day)
    with pytest.warns(orbitf.OrbitfWarning, match="body='both'"):
        far.find(Eclipse())


def test_the_approach_to_a_body_is_the_periapsis_about_it():
    lunar = Orbit.from_vectors([1900, 0, 0] * u.km, [0, 1.3, 1.3] * KMS, EPOCH, center="MOON")
    ephemeris = lunar.ephemeris(1 * u.day, 1 * u.h)
    lowest = ephemeris.find(Apsis("periapsis"))
    found = ephemeris.about("EARTH").find(Approach(orbitf.body("MOON")))
    assert len(found) == len(lowest) > 3
    assert_allclose(found["t"], lowest["t"], atol=1 * u.ms)
    assert_allclose(found["separation"], lowest["distance"], atol=1 * u.cm)
    nearest = ephemeris.find(Approach(orbitf.body("EARTH")))
    seconds = nearest["t"].value
    apart = ephemeris.states_km(seconds)[:, :3] - position("EARTH", "MOON", seconds)
    assert len(nearest) > 3
    assert_allclose(nearest["separation"].value, np.linalg.norm(apart, axis=1), atol=1e-3)
