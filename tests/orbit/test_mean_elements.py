"""Mean elements, and the orbits that are designed with them."""

from functools import partial

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from orbit_support import MU, RADIUS, kepler, relative_errors

from orbitf import J2, EarthModel, InputError, Orbit, TwoBody, Zonal, events

EPOCH = Time("2025-06-01")
ZONAL = Zonal.earth(4)


def classical(a, ecc, *degrees, **options):
    return Orbit.from_classical(a * u.km, ecc, *degrees * u.deg, EPOCH, **options)


@pytest.mark.parametrize(
    ("a", "ecc", "degrees"), [(7000, 0, 40), (7e5, 0.99, 0.01), (9000, 0.2, -1000), (-9e3, 2, 900)]
)
def test_a_mean_anomaly_is_the_time_from_periapsis(a, ecc, degrees):
    orbit = Orbit.from_classical(a * u.km, ecc, *[50, 10, 20] * u.deg, mean_anomaly=degrees * u.deg)
    seconds = np.radians(degrees) * np.sqrt(abs(a) ** 3 / MU)
    truth = kepler(classical(a, ecc, 50, 10, 20, 0).state_km, seconds)
    assert relative_errors(orbit.state_km, truth) < 1e-12


@settings(max_examples=12)
@given(
    st.sampled_from([0, 1e-9, 0.001, 0.05, 0.7]),
    st.sampled_from([0, 1e-7, 63.435, 98, 180]),
    st.floats(0, 360),
    st.sampled_from(["GCRF", "TEME"]),
    st.sampled_from([J2(), Zonal.earth(4, "epoch")]),
)
def test_the_round_trip(ecc, inc, angle, frame, model):
    orbit = classical(6800 / (1 - ecc), ecc, inc, 2 * angle, 3 * angle, angle, frame=frame)
    back = Orbit.from_mean_elements(*orbit.mean_elements(model), EPOCH, frame, model=model)
    assert back.frame == frame
    assert relative_errors(back.state_km.reshape(2, 3), orbit.state_km.reshape(2, 3)).max() < 1e-12


def test_they_agree_with_first_order_theory():
    """Kozai (1959): the term of short period in a, and the rate of the node."""
    orbit, field = classical(7200, 0.08, 50, 10, 70, 35), J2()
    mean, ratio = orbit.mean_elements(), 7200 / np.linalg.norm(orbit.r.value)
    sine = np.sin(np.radians(50)) ** 2
    short = (1 - 1.5 * sine) * (ratio**3 - (1 - 0.08**2) ** -1.5)
    short += 1.5 * sine * ratio**3 * np.cos(2 * np.radians(105))
    assert 7200 - mean.a.value == pytest.approx(field.j2 * RADIUS**2 / 7200 * short, rel=3e-3)
    p, motion = mean.a.value * (1 - mean.ecc**2), np.sqrt(MU / mean.a.value**3)
    rate = -1.5 * motion * field.j2 * (RADIUS / p) ** 2 * np.cos(mean.inc)
    moved = orbit.propagate(1000 * u.s).mean_elements().raan - mean.raan
    assert moved.value == pytest.approx(1000 * float(rate), rel=3e-3)


def test_mean_a_holds_still():
    ephemeris = classical(6800, 0.001, 97, 0, 0, 0).ephemeris(1 * u.day, model=ZONAL)
    times = np.linspace(0, 1, 8).reshape(2, 4) * u.day
    mean = ephemeris.mean_elements(times)
    assert mean.a.shape == (2, 4) and np.ptp(mean.a) < 0.1 * u.mm
    assert np.ptp([ephemeris.orbit_at(time).a.value for time in times.ravel()]) > 10


def test_of_other_models_the_zonal_terms_count():
    orbit = classical(7000, 0.01, 50, 10, 20, 30)
    wanted = orbit.mean_elements(Zonal.earth(4, "epoch"))
    for model in EarthModel(4), Zonal.earth(4, "epoch", forces=[lambda t, r, v: 1e-6 * v]):
        assert all(map(partial(u.isclose, rtol=1e-12), orbit.mean_elements(model), wanted))


def test_without_a_field_they_are_the_osculating_ones():
    orbit = classical(9000, 0.2, 50, 10, 20, 30)
    wanted = orbit.a, orbit.ecc, orbit.inc, orbit.raan, orbit.argp, orbit.mean_anomaly
    for mean, plain in zip(orbit.mean_elements(TwoBody()), wanted, strict=True):
        assert u.isclose(mean, plain, rtol=1e-12)


@pytest.mark.parametrize(("descending", "model"), [(False, J2()), (True, Zonal.earth(4, "epoch"))])
def test_a_sun_synchronous_orbit_holds_its_local_time(descending, model):
    """The mean solar time is UT plus the longitude, here where the equator is crossed."""
    epoch = Time("2021-06-01")
    orbit = Orbit.sun_synchronous(700 * u.km, "10:30", epoch, model=model, descending=descending)
    assert orbit.mean_elements().a.value == pytest.approx(model.radius_km + 700, abs=1e-7)
    assert abs(orbit.local_time - (22.5 if descending else 10.5) * u.h) < 2 * u.s
    for days in (0, 130, 365):
        times = days * u.day + np.arange(0, 6200, 20.0) * u.s
        r = orbit.ephemeris(times[-1], times[0]).rv(times, "ITRF")[0].value
        row = np.flatnonzero(np.diff(np.sign(r[:, 2])) == (-2 if descending else 2))[0]
        share = r[row, 2] / (r[row, 2] - r[row + 1, 2])
        x, y, _ = r[row] + share * (r[row + 1] - r[row])
        hours = 24 * (epoch + times[row] + share * 20 * u.s).mjd + np.degrees(np.arctan2(y, x)) / 15
        assert abs(hours % 24 - 10.5) * 3600 < (12 if model.pole == "z" else 6)


@pytest.mark.parametrize("inc", [30, 98])
def test_a_frozen_orbit_repeats_its_height(inc):
    field = Zonal.earth(3)
    orbit = Orbit.frozen(700 * u.km, inc * u.deg, 40 * u.deg, model=field)
    textbook = -field.j[1] / (2 * field.j[0]) * RADIUS / (RADIUS + 700) * np.sin(np.radians(inc))
    assert orbit.mean_elements().ecc.value == pytest.approx(textbook, rel=0.01)
    ephemeris = orbit.ephemeris(40 * u.day)
    r = ephemeris.rv(ephemeris.find(events.Node())["time"][::2])[0]
    assert np.ptp(np.linalg.norm(r, axis=1)) < 1 * u.cm


def test_one_orbit_can_be_both():
    orbit = Orbit.sun_synchronous(600 * u.km, 6 * u.h, EPOCH, model=ZONAL, frozen=True)
    later = orbit.propagate(200 * u.day)
    assert abs(later.local_time - 6 * u.h) < 2 * u.s
    assert abs(later.mean_elements().argp - 90 * u.deg) < 1e-3 * u.deg


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: classical(7000, 0, 1, 2, 3, 4, mean_anomaly=1 * u.deg), "either"),
        (lambda: classical(-7000, 2, 1, 2, 3, 4).mean_elements(), "bound orbit"),
        (lambda: Orbit.sun_synchronous(7078 * u.km, "10:30"), "below about 59"),
        (lambda: Orbit.sun_synchronous(700 * u.km, "25:00"), "time of day"),
        (lambda: Orbit.sun_synchronous(700 * u.km, "6:00", model=TwoBody()), "oblate"),
        (lambda: Orbit.sun_synchronous(700 * u.km, "6:00", model=J2.of("MARS")), "the Earth"),
        (lambda: Orbit.frozen(700 * u.km, 0 * u.deg), "inclination between"),
        (lambda: Orbit.frozen(300 * u.km, 63.4 * u.deg, model=Zonal.earth(5)), "critical"),
        (lambda: Orbit.frozen(100 * u.km, 80 * u.deg, center="MOON"), "odd zonal terms"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
