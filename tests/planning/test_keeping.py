"""Station keeping and the designs, judged by flights of their own."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import orbitf
from orbitf import Orbit
from orbitf.events import Node

EPOCH, M2_KG = Time("2024-03-01"), u.m**2 / u.kg
GEO = orbitf.EarthModel(4, 4, srp=0.02 * M2_KG)
AIR = orbitf.EarthModel(4, 4, sun=False, moon=False, drag=orbitf.ExponentialDrag(0.02 * M2_KG))


def places(orbit, days, model, maneuvers=(), frame="ITRF"):
    """Longitudes from 0 to 360 degrees, and latitudes."""
    flight = orbit.ephemeris(days * u.day, model=model, maneuvers=maneuvers)
    x, y, z = flight.rv(np.linspace(0, days, 200 * days) * u.day, frame)[0].value.T
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def test_a_box_across_the_date_line_is_held_and_can_be_continued():
    start = Orbit.geostationary(180 * u.deg, EPOCH, model=GEO)
    box = {"longitude": (179.95 * u.deg, -179.95 * u.deg), "latitude": 0.05 * u.deg}
    first = orbitf.keep_station(start, 50 * u.day, GEO, **box)
    second = orbitf.keep_station(first.end, 20 * u.day, GEO, **box)
    for orbit, days, plan in (start, 50, first), (first.end, 20, second):
        east, north = places(orbit, days, GEO, plan.maneuvers)
        assert np.abs(east - 180).max() < 0.05 and np.abs(north).max() < 0.05
    free = np.radians(np.abs(places(start, 70, GEO)[1]).max()) * 3075
    assert 0.5 * free < (first.dv + second.dv).value < 1.2 * free


def test_the_eccentricity_is_limited_and_the_propellant_counted():
    model = orbitf.EarthModel(4, 4, srp=0.06 * M2_KG)
    start = Orbit.geostationary(75 * u.deg, EPOCH, model=model)
    start = start.replace(spacecraft=orbitf.Spacecraft(1000 * u.kg))
    plan = orbitf.keep_station(
        start, 30 * u.day, longitude=[74.9, 75.1] * u.deg, ecc=2e-4, isp=220 * u.s
    )
    flight, days = start.ephemeris(30 * u.day, maneuvers=plan.maneuvers), np.linspace(1, 30, 99)
    assert max(flight.orbit_at(day * u.day).ecc for day in days) < 2e-4
    assert start.propagate(30 * u.day).ecc > 2.5e-4
    assert plan.propellant.value == pytest.approx(1000 * plan.dv.value / 220 / 9.80665, rel=1e-3)


def test_a_box_over_mars():
    model = orbitf.BodyModel("MARS", 4)
    start = Orbit.geostationary(30 * u.deg, EPOCH, model=model)
    plan = orbitf.keep_station(start, 10 * u.day, longitude=[29.9, 30.1] * u.deg, cycle=4 * u.day)
    assert np.abs(places(start, 10, model, plan.maneuvers, "IAU_MARS")[0] - 30).max() < 0.1
    assert np.abs(places(start, 10, model, (), "IAU_MARS")[0] - 30).max() > 0.3


def test_a_band_is_held_for_the_dv_that_drag_takes():
    start = Orbit.from_mean_elements(
        AIR.radius + 400 * u.km, 1e-3, *[51, 0, 0, 0] * u.deg, EPOCH, model=AIR
    )
    plan = orbitf.keep_station(start, 20 * u.day, altitude=[398, 400.5] * u.km)
    flight = start.ephemeris(20 * u.day, maneuvers=plan.maneuvers)
    heights = (flight.mean_elements(np.linspace(0, 20, 81) * u.day).a - AIR.radius).value
    assert heights.min() > 398 and heights.max() < 400.5 and len(plan.maneuvers) >= 4
    daily = 400 - (start.propagate(4 * u.day).mean_elements().a - AIR.radius).value
    lost = 20 * daily / 4 + heights[-1] - 400
    assert plan.dv.value == pytest.approx(lost * 7669 / (2 * 6778), rel=0.1)


def test_a_start_under_the_band_is_brought_in_with_a_warning():
    start = Orbit.from_mean_elements(
        AIR.radius + 395 * u.km, 0, *[51, 0, 0, 0] * u.deg, EPOCH, model=AIR
    )
    with pytest.warns(orbitf.SuspectInputWarning, match="outside the band"):
        plan = orbitf.keep_station(start, 2 * u.day, altitude=[398, 402] * u.km)
    assert 398 * u.km < plan.end.mean_elements().a - AIR.radius < 402 * u.km


@pytest.mark.parametrize(
    ("limits", "error", "words"),
    [
        ({}, orbitf.InputError, "Give either a box"),
        ({"longitude": [10, 10.1] * u.deg}, orbitf.InputError, "starts outside the box"),
        ({"longitude": [117.1, 116.9] * u.deg}, orbitf.InputError, "west side first"),
        ({"altitude": [390, 400] * u.km}, orbitf.InputError, "outside the band"),
        ({"latitude": 0.001 * u.deg, "cycle": 7 * u.day}, orbitf.GoalError, "cannot be held"),
    ],
)
def test_refusals(limits, error, words):
    with pytest.raises(error, match=words):
        orbitf.keep_station(Orbit.geostationary(117 * u.deg, EPOCH, model=GEO), 9 * u.day, **limits)


def test_a_geostationary_orbit_stands_still():
    east, north = places(Orbit.geostationary(75 * u.deg, EPOCH), 1, orbitf.EarthModel())
    assert abs(east[0] - 75) < 1e-9 and np.abs(east - 75).max() < 0.004 > np.abs(north).max()
    east, north = places(Orbit.geostationary(75 * u.deg, model=orbitf.J2()), 30, orbitf.J2())
    assert np.abs(east - 75).max() < 1e-4 and np.abs(north).max() < 1e-3
    with pytest.raises(orbitf.InputError, match="no orbit stands still over the Moon"):
        Orbit.geostationary(0 * u.deg, EPOCH, model=orbitf.BodyModel("MOON", 2))


@pytest.mark.parametrize(
    ("count", "days", "settings", "frame"),
    [
        (43, 3, {"inc": 66 * u.deg, "longitude": 20 * u.deg}, "ITRF"),
        (29, 2, {"local_time": "10:30"}, "ITRF"),
        (25, 2, {"inc": 75 * u.deg, "model": orbitf.J2.of("MARS")}, "IAU_MARS"),
    ],
)
def test_every_track_repeats(count, days, settings, frame):
    settings = {"model": orbitf.Zonal.earth(4, "epoch")} | settings
    orbit = Orbit.repeating(count, days, epoch=EPOCH, **settings)
    flight = orbit.ephemeris(2.1 * days * u.day, -9 * u.min)
    x, y, _ = flight.rv(flight.find(Node("ascending", frame=frame))["t"], frame)[0].value.T
    place = (x + 1j * y) / np.hypot(x, y)
    assert np.abs(place[count:] - place[:-count]).max() * flight.radius_km < 0.01
    if "longitude" in settings:
        assert np.angle(place[0], deg=True) == pytest.approx(20, abs=1e-5)
    if "local_time" in settings:
        assert abs(orbit.propagate(200 * u.day).local_time - 10.5 * u.h) < 5 * u.s


def test_a_track_that_cannot_repeat_is_refused_or_warned_of():
    with pytest.raises(orbitf.InputError, match="below the surface"):
        Orbit.repeating(18, 1, 50 * u.deg)
    with pytest.raises(orbitf.InputError, match="either inc, or local_time"):
        Orbit.repeating(15, 1)
    with pytest.warns(orbitf.ModelWarning, match='pole="epoch"'):
        Orbit.repeating(15, 1, 30 * u.deg, EPOCH, model=orbitf.J2())


@pytest.mark.parametrize(
    ("model", "km"), [(orbitf.J2(), 0.2), (orbitf.EarthModel(4, 4, sun=False, moon=False), 8)]
)
def test_a_walker_constellation_keeps_its_phases(model, km):
    first = Orbit.from_mean_elements(7400 * u.km, 0, *[53, 0, 0, 0] * u.deg, model=model)
    orbits = orbitf.walker(first, 6, 3, 1)
    later = [orbit.propagate(10 * u.day).mean_elements() for orbit in orbits]
    angles = np.array([[one.raan.value, (one.argp + one.mean_anomaly).value] for one in later])
    wanted = np.radians([[0, 0], [0, 180], [120, 60], [120, 240], [240, 120], [240, 300]])
    assert 7400 * np.abs(np.angle(np.exp(1j * (angles - angles[0] - wanted)))).max() < km
    with pytest.raises(orbitf.InputError, match="evenly"):
        orbitf.walker(first, 7, 3)


def test_a_model_without_the_forces_to_fight_is_pointed_out():
    geo = Orbit.geostationary(10 * u.deg, EPOCH, model=orbitf.J2())
    with pytest.warns(orbitf.ModelWarning, match="far too low"):
        orbitf.keep_station(geo, 3 * u.day, longitude=[9.9, 10.1] * u.deg)
    low = Orbit.from_mean_elements(6878 * u.km, 0, *[50, 0, 0, 0] * u.deg, EPOCH)
    with pytest.warns(orbitf.ModelWarning, match="no drag"):
        orbitf.keep_station(low, 1 * u.day, altitude=[495, 505] * u.km)


@pytest.mark.filterwarnings("error::orbitf.ModelWarning")
def test_drag_in_intervals_counts_as_drag():
    low = Orbit.from_mean_elements(6878 * u.km, 0, *[50, 0, 0, 0] * u.deg, EPOCH)
    drag = orbitf.ExponentialDrag(0.01 * u.m**2 / u.kg).in_intervals(EPOCH + [8, 16] * u.h)
    model = orbitf.EarthModel(4, 4, drag=drag)
    plan = orbitf.keep_station(low, 1 * u.day, altitude=[495, 505] * u.km, model=model)
    assert plan.end.model == model
