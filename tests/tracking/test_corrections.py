"""Each correction against a published value or another program, to a millimetre or 0.01″."""

import json
from pathlib import Path

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time
from scipy.optimize import brentq

import orbitf
from orbitf._earth import displacement
from orbitf._measurements import troposphere as air
from orbitf._time.earth_orientation import orientation
from orbitf._time.tidal_arguments import tidal_arguments
from orbitf._time.timescales import tt_of
from validation.tracking.corrections import ours

C = 299792.458
EPOCH = Time("2024-03-01")
STATION = orbitf.Station("A", 20 * u.deg, 200 * u.deg, 300 * u.m)
ORBIT = orbitf.Orbit.from_vectors([12000, 0, 2000] * u.km, [0, 4.5, 3.5] * u.km / u.s, EPOCH)


def test_against_orekit(tmp_path):
    stored = json.loads((Path(__file__).parent / "orekit.json").read_text())
    (tmp_path / "a.blq").write_text(stored["blq"])
    for case in stored["cases"]:
        own = ours(case, tmp_path / "a.blq")
        for name in own.keys() & case.keys():
            limit = 0.01 if name == "radio_bending" else 1.0
            assert np.abs(own[name] - case[name]).max() < limit, name


def test_the_solid_tide_of_the_iers_test_case():
    tt = tt_of(Time(["2009-04-13"]))
    station = np.array([4075.578385, 931.852890, 4801.570154])
    sun = np.array([[137859926.952015, 54228127.881435, 23509422.341696]])
    moon = np.array([[-179996.231920342, -312468.450131567, -169288.91859216]])
    km = displacement.solid_tide(station, sun, moon, tidal_arguments(tt, orientation(tt)[0]))
    np.testing.assert_allclose(1e6 * km[0], [77.0042, 63.0406, 55.1657], atol=0.02)


def test_the_global_mapping_function_of_the_iers_test_case():
    elevation, place = np.pi / 2 - 1.278564131, (0.6708665767, -1.393397187, 0.844715)
    factors = air.global_mapping(np.array([elevation]), place, np.array([55055.0]))
    np.testing.assert_allclose(np.ravel(factors), [3.4252455193, 3.4495891162], atol=1e-6)


def test_the_optical_zenith_delay_of_the_iers_test_case():
    km = air.optical_zenith_delay(np.radians(30.67166667), 2.010344, 798.4188, 14.322, 0.532)
    assert 1e6 * km == pytest.approx(1935.2259, abs=0.01)


def test_the_pole_tide_follows_from_the_centrifugal_potential():
    """The Love numbers h = 0.6207 and l = 0.0836 times the potential and its gradient."""
    tt, (north, east) = tt_of(Time(["2015-06-01"])), np.radians([35.0, 50.0])
    _, x, y = np.degrees(orientation(tt))[:, 0] * 3600
    m = np.radians([x - 0.055 - 0.001677 * 15.41, 0.3205 + 0.00346 * 15.41 - y]) / 3600

    def rise(lat, lon):
        up = erfa.s2c(lon, lat)
        return -((7.292115e-5 * 6378137) ** 2) * up[2] * (m @ up[:2]) / 9.78 * 1000

    slopes = [rise(north + 1e-6, east), rise(north, east + 1e-6 / np.cos(north))] - rise(
        north, east
    )
    up, towards_east = erfa.s2c(east, north), erfa.s2c(east + np.pi / 2, 0)
    axes = np.array([np.cross(up, towards_east), towards_east])
    expected = 0.6207 * rise(north, east) * up + 0.0836e6 * slopes @ axes
    assert np.linalg.norm(expected) > 1.5
    np.testing.assert_allclose(1e6 * displacement.pole_tide(6378 * up, tt)[0], expected, atol=0.05)


@pytest.fixture(scope="module")
def motion():
    return ORBIT.ephemeris(1 * u.h)


def station_at(seconds):
    time = EPOCH + seconds * u.s
    r = STATION.position(time).to_value(u.km)
    return orbitf._frames.frames.to_gcrf("ITRF", tt_of(time), np.append(r, [0, 0, 0]), True)[:3]


def path_of(motion, path, tag, t):
    """The mean length of the legs with Shapiro's delay, by root finding on exact places."""

    def satellite(seconds):
        return motion.states_km(np.array([seconds]))[0, :3]

    def solved(length, sign):
        return sign * brentq(lambda x: length(sign * x) - C * x, 0, 1, xtol=1e-13)

    fixed = {"receive": -1, "transmit": 1}.get(tag, 0) * (
        (path, tag) not in (("up", "receive"), ("down", "transmit"))
    )
    here = station_at(t)
    bounce = t + (fixed and solved(lambda x: np.linalg.norm(satellite(t + x) - here), fixed))
    r, legs = satellite(bounce), []
    for sign in {"two-way": (1, -1), "down": (1,), "up": (-1,)}[path]:
        end = station_at(
            bounce + solved(lambda x: np.linalg.norm(r - station_at(bounce + x)), sign)
        )
        radii, length = np.linalg.norm(r) + np.linalg.norm(end), np.linalg.norm(r - end)
        legs.append(length + 8.870056e-6 * np.log((radii + length) / (radii - length)))
    return np.mean(legs)


@pytest.mark.parametrize("path", ["two-way", "down", "up"])
@pytest.mark.parametrize("tag", ["receive", "bounce", "transmit"])
def test_light_time_and_the_centre_of_mass(motion, path, tag):
    value = [path_of(motion, path, tag, 600.0)] * u.km - 25 * u.cm
    data = orbitf.Range(
        EPOCH + [600] * u.s,
        value,
        STATION,
        path=path,
        tag=tag,
        troposphere=False,
        center_of_mass=25 * u.cm,
    )
    assert abs(orbitf.residuals(motion, data)["range_residual"][0]) < 0.01 * u.mm


@pytest.mark.parametrize("interval", [0.0, 60.0])
def test_a_range_rate_is_the_rate_of_the_range(motion, interval):
    half = interval / 2 or 0.25
    near, far = (path_of(motion, "two-way", "receive", 600 + x) for x in (-half, half))
    value = [(far - near) / (2 * half)] * u.km / u.s
    data = orbitf.RangeRate(
        EPOCH + [600] * u.s, value, STATION, troposphere=False, interval=interval * u.s
    )
    assert abs(orbitf.residuals(motion, data)["range_rate_residual"][0]) < 0.05 * u.mm / u.s


@pytest.mark.parametrize("aberration", [False, True])
def test_directions_against_look_angles_and_erfa(motion, aberration):
    times = EPOCH + [300, 900] * u.s
    look = orbitf.look_angles(motion, STATION, times, light_time=True, refraction=True)
    directions = erfa.s2c(look["ra"].to_value(u.rad), look["dec"].to_value(u.rad))
    if aberration:  # the catalogue place of a star that appears where the satellite does
        speed = erfa.epv00(times.tt.jd1, times.tt.jd2)[1]["v"] / erfa.DC
        directions = erfa.ab(directions, -speed, 1.0, np.sqrt(1 - (speed**2).sum(axis=1)))
    sky = orbitf.RaDec(
        times, np.transpose(erfa.c2s(directions)) * u.rad, STATION, aberration=aberration
    )
    horizon = orbitf.AzEl(
        times, u.Quantity([look["azimuth"], look["elevation"]]).T, STATION, refraction="optical"
    )
    table = orbitf.residuals(motion, [sky, horizon])
    for name in ("ra", "dec", "azimuth", "elevation"):
        assert np.nanmax(np.abs(table[f"{name}_residual"])) < 0.01 * u.arcsec
