"""Wrong units, bodies and kinds of argument that users give from Python."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.time import TimeDelta
from matplotlib.figure import Figure
from orbit_support import LEO, orbit_of

from orbitf import (
    J2,
    Ephemeris,
    Orbit,
    OrbitfError,
    OrbitfWarning,
    TwoBody,
    events,
    plots,
    propagate_many,
    write_catalogue,
)

HOUR, KM3_S2 = 1 * u.h, u.km**3 / u.s**2
ANGLES = [50, 0, 0, 0] * u.deg


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda orbit: orbit.ephemeris(HOUR).save(io.BytesIO()), "file name"),
        (lambda orbit: Ephemeris.load(None), "file name"),
        (lambda orbit: orbit.propagate(HOUR, J2(forces=[lambda r, v: r])), r"f\(t, r, v\)"),
        (lambda orbit: orbit.propagate(HOUR, J2(forces=[lambda *_: [0, 0, None]])), "three"),
        (lambda orbit: orbit.propagate(HOUR, J2), "Call it"),
        (lambda orbit: orbit.ephemeris(HOUR, J2()), "model="),
        (lambda orbit: orbit.propagate(HOUR, tol=1 * u.mm), "not a length"),
        (lambda orbit: Orbit.from_vectors(orbit.r, orbit.v, center=None), "name a body"),
        (lambda orbit: Orbit.from_classical(7000 * u.km, 0, 51.6, 0, 0, 0), r"u\.deg"),
        (lambda orbit: TwoBody(mu=3.986004418e14 * KM3_S2), "1e9"),
    ],
)
def test_refusal(call, said):
    with pytest.raises(OrbitfError, match=said):
        call(orbit_of(LEO))


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: Orbit.from_classical(7e6 * u.km, 0.001, *ANGLES), "metres"),
        (lambda: TwoBody(mu=398600.4418 * u.m**3 / u.s**2), "given the unit m3/s2"),
        (lambda: J2(radius=6378.137 * u.m), "given the unit m"),
        (lambda: events.Pass(43 * u.deg, 2 * u.deg, 50 * u.km), "in m"),
    ],
)
def test_warning(call, said):
    with pytest.warns(OrbitfWarning, match=said):
        call()


def test_the_moons_constants_put_the_orbit_at_the_moon():
    lunar = orbit_of(np.array([1838, 0, 0, 0, 0, 1.633]))
    with pytest.warns(OrbitfWarning, match="that of the Moon"):
        ephemeris = lunar.ephemeris(HOUR, model=TwoBody(mu=4902.8 * KM3_S2))
    assert ephemeris.center == "MOON"
    with pytest.raises(OrbitfError, match="only about the Earth"):
        ephemeris.rv(HOUR, "ITRF")


def test_a_list_of_time_deltas():
    ephemeris = orbit_of(LEO).ephemeris(HOUR)
    listed, _ = ephemeris.rv([TimeDelta(HOUR / 2), TimeDelta(HOUR / 4)])
    assert abs(listed - ephemeris.rv([30, 15] * u.min)[0]).max() < 1e-9 * u.km


def test_a_constant_element_is_drawn_flat():
    ephemeris = orbit_of(np.array([7000, 0, 0, 0, -7.6, 0])).ephemeris(HOUR, model=TwoBody())
    ax = plots.elements(ephemeris, "ecc", ax=Figure().subplots())
    assert np.ptp(ax.lines[0].get_ydata()) < 1e-3 * np.ptp(ax.get_ylim())


def test_an_orbit_of_another_body_that_falls_back_on_the_default_model():
    mars = TwoBody(mu=42828.37 * KM3_S2)
    later = orbit_of(np.array([20000, 0, 0, 0, 1.46, 0])).propagate(HOUR, mars)
    with pytest.warns(OrbitfWarning, match="moves by the model's"):
        later.propagate(1 * u.min)
    fast = Orbit.from_vectors(LEO[:3] * u.km, LEO[3:] * u.km / u.s, mu=mars.mu)
    with pytest.warns(OrbitfWarning, match="moves by the model's"):
        propagate_many([fast], [1] * u.min)


def test_a_catalogue_about_another_body_has_no_itrf(tmp_path):
    lunar, moon = orbit_of(np.array([1838, 0, 0, 0, 0, 1.633])), TwoBody(mu=4902.8 * KM3_S2)
    with pytest.raises(OrbitfError, match="only about the Earth"):
        propagate_many([lunar], [1] * u.min, moon, frame="ITRF")
    with pytest.raises(OrbitfError, match="only about the Earth"):
        write_catalogue([lunar], tmp_path / "a.csv", [1] * u.min, model=moon, columns="geodetic")


def test_both_impacts_are_named():
    falling = orbit_of(np.array([6778.137, 0, 0, 0, 7, 0]))
    with pytest.raises(OrbitfError, match=r" 752\.75.*other side.*-752\.75"):
        falling.ephemeris(HOUR, -HOUR)
