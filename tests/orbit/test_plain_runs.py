"""The short way for a coasting orbit gives the bits of the general one."""

import astropy.units as u
import numpy as np
import pytest
from orbit_support import CASES, SEVEN, orbit_of, state_of, states_at


@pytest.mark.parametrize("name", SEVEN)
def test_the_same_bits_as_with_a_plan(name, tmp_path):
    orbit, seconds = orbit_of(CASES[name]["state"], frame="EME2000"), np.array([0, 1e3, 3e5])
    for span in (3e5, -3e5) * u.s:  # a list of manoeuvres, even an empty one, needs a plan
        general = orbit.propagate(span, maneuvers=())
        assert (state_of(orbit.propagate(span)) == state_of(general)).all()
    short, general = orbit.ephemeris(3e5 * u.s), orbit.ephemeris(3e5 * u.s, maneuvers=())
    assert (states_at(short, seconds) == states_at(general, seconds)).all()
    short.between(0, 3e5).save(tmp_path / "short.orbitf")
    general.save(tmp_path / "general.orbitf")
    assert (tmp_path / "short.orbitf").read_bytes() == (tmp_path / "general.orbitf").read_bytes()
    assert (short.errors_km(seconds) == general.errors_km(seconds)).all()
