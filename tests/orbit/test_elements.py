import astropy.units as u
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from orbit_support import LEO, MU, orbit_of, relative_errors, state_of

from orbitf import Orbit

CIRCULAR = np.sqrt(MU / 7000)


def elements(orbit):
    return orbit.a, orbit.ecc, orbit.inc, orbit.raan, orbit.argp, orbit.nu


def test_curtis_example_4_3():
    orbit = orbit_of([-6045, -3490, 2500, -3.457, 6.618, 2.533])
    assert orbit.a.to_value(u.km) == pytest.approx(8788, abs=0.5)
    assert orbit.ecc.value == pytest.approx(0.1712, abs=5e-5)
    angles = [x.to_value(u.deg) for x in elements(orbit)[2:]]
    assert angles == pytest.approx([153.2, 255.3, 20.07, 28.45], abs=0.05)
    assert orbit.period.to_value(u.h) == pytest.approx(2.278, abs=1e-3)


@pytest.mark.parametrize(
    "state",
    [
        [10000, 0, 0, 0, -7, 0],
        [0, 7000, 0, -CIRCULAR, 0, 0],
        [0, -7000, 0, -CIRCULAR, 0, 0],
        [0, 0, 7000, 0, CIRCULAR, 0],
        [0, 0, -7000, 8, 0, 0],
        [-7000, -0.0, -0.0, -0.0, -8, -0.0],
        [7000, 0, 1e-9, 0, 12, 0],
    ],
)
def test_singular_orbits_round_trip_and_propagate(state):
    orbit = orbit_of(state)
    again = state_of(Orbit.from_classical(*elements(orbit)))
    assert max(relative_errors(again, state), relative_errors(again, state, slice(3, 6))) < 3e-15
    back = orbit.propagate(3 * u.h).propagate(-3 * u.h)
    assert relative_errors(state_of(back), state) < 1e-13


@given(
    st.floats(0.01, 3).filter(lambda e: abs(e - 1) > 0.01),
    st.floats(0.01, 3.1),
    st.floats(-1.5, 1.5),
)
def test_elements_round_trip(ecc, inc, nu):
    given = (7000 * u.km / (1 - ecc), ecc * u.one, *[inc, 4, 5, nu] * u.rad)
    found = elements(Orbit.from_classical(*given))
    assert [x.value for x in found] == pytest.approx([x.value for x in given], rel=1e-12, abs=1e-12)


def test_an_orbit_is_immutable():
    position = np.array(LEO[:3]) * u.km
    orbit = Orbit.from_vectors(position, LEO[3:] * u.km / u.s)
    position[0] *= 2
    with pytest.raises(AttributeError):
        orbit.r = position
    with pytest.raises(ValueError, match="read-only"):
        orbit.r[0] = 1 * u.km
    assert state_of(orbit).tolist() == LEO
    assert (orbit.epoch.scale, orbit.epoch.jd, orbit.frame) == ("tt", 2451545.0, "GCRF")


@pytest.mark.parametrize("frame", ["EME2000", "TEME", "TOD", "MOD", "ITRF"])
def test_the_trajectory_does_not_depend_on_the_frame_of_the_input(frame):
    orbit = orbit_of(LEO)
    later = orbit.to_frame(frame).propagate(10 * u.day)
    assert later.frame == (frame if frame == "EME2000" else "GCRF")
    assert np.abs(later.to_frame("GCRF").r - orbit.propagate(10 * u.day).r).max() < 0.1 * u.mm
