import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time
from event_checks import skyfield_passes

from orbitf import Orbit
from orbitf._events.sight import sights
from orbitf.events import Pass

EPOCH = Time("2023-05-01T00:00:00", scale="utc")
ORBITS = {"low": (6790, 0.001, 51.6), "polar": (7180, 0.001, 98.6), "molniya": (26560, 0.72, 63.4)}


def ephemeris_of(name, span=2 * u.day):
    a, ecc, inc = ORBITS[name]
    angles = [inc, 40, 270, 10] * u.deg
    return Orbit.from_classical(a * u.km, ecc * u.one, *angles, EPOCH).ephemeris(span)


@pytest.mark.parametrize("name", ORBITS)
@pytest.mark.parametrize(("place", "lowest"), [((43.3, -2.0, 0.05), 0), ((-33.9, 151.2, 2.0), 10)])
def test_passes_are_within_a_second_of_skyfields(name, place, lowest):
    pytest.importorskip("skyfield")
    ephemeris = ephemeris_of(name)
    table = ephemeris.find(Pass(*place[:2] * u.deg, place[2] * u.km, min_elevation=lowest * u.deg))
    times, names = skyfield_passes(ephemeris, *place, lowest)
    assert table["event"].tolist() == names and len(names) >= 3
    np.testing.assert_allclose(table["t"].value, times, rtol=0, atol=1)


def test_look_angles_agree_with_skyfields_own_earth_rotation():
    api = pytest.importorskip("skyfield.api")
    from skyfield.positionlib import ICRF

    ephemeris = ephemeris_of("low")
    table = ephemeris.find(Pass(43.3 * u.deg, -2 * u.deg, 50 * u.m, name="Igeldo"))
    t = api.load.timescale(builtin=True).from_astropy(table["time"])
    station = api.wgs84.latlon(43.3, -2, 50)
    sight = ephemeris.rv(table["t"])[0].to_value(u.au).T - station.at(t).position.au
    elevation, azimuth, distance = ICRF(sight, t=t, center=station).altaz()
    # Skyfield leaves out polar motion: 15 m on the ground.
    np.testing.assert_allclose(table["elevation"].value, elevation.degrees, atol=0.003)
    np.testing.assert_allclose(table["azimuth"].value, azimuth.degrees, atol=0.03)
    np.testing.assert_allclose(table["range"].value, distance.km, atol=0.02)
    assert set(table["station"]) == {"Igeldo"}


def test_a_pass_that_barely_clears_the_mask_is_found():
    ephemeris, place = ephemeris_of("low"), EarthLocation.from_geodetic(-2 * u.deg, 43.3 * u.deg)
    table = ephemeris.find(Pass.over(place))
    top = table[np.argmax(table["elevation"])]
    brief = ephemeris.find(Pass.over(place, min_elevation=top["elevation"] - 1e-5 * u.deg))
    assert brief["event"].tolist() == ["rise", "culmination", "set"]
    assert np.abs(brief["t"] - top["t"]).max() < 0.2 * u.s
    assert len(ephemeris.find(Pass.over(place, min_elevation=top["elevation"] + 1e-5 * u.deg))) == 0


def test_a_geostationary_satellite_never_rises_or_sets():
    orbit = Orbit.from_vectors([42164.17, 0, 0] * u.km, [0, 0, 0] * u.km / u.s, EPOCH, "ITRF")
    table = orbit.ephemeris(10 * u.day).find(Pass(40 * u.deg, 10 * u.deg))
    assert set(table["event"]) == {"culmination"} and 9 <= len(table) <= 11


def test_the_quick_turn_that_chooses_the_panels_is_near_itrf_for_years():
    ephemeris = ephemeris_of("molniya", 3 * u.yr)
    (sight,) = sights(ephemeris, Pass(0 * u.deg, 0 * u.deg)._horizons)
    seconds = np.linspace(*ephemeris.span_s, 50)
    true = ephemeris.states_km(seconds, frame="ITRF").reshape(-1, 3)
    rough = sight._roughly_turned(seconds, ephemeris.states_km(seconds)).reshape(-1, 3)
    km, km_s = np.linalg.norm(rough - true, axis=1).reshape(-1, 2).max(axis=0)
    assert km < 3e-4 * 46_000 and km_s < 3e-4 * 10
