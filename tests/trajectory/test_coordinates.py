"""States go to and from Astropy's coordinates, and mean the same there."""

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as c
from astropy.time import Time
from astropy.utils import iers
from orbit_support import LEO, orbit_of

from orbitf import InputError, Orbit, SampledEphemeris

EPOCH = Time("2020-03-01")
ORBIT = orbit_of(LEO, epoch=EPOCH)


@pytest.mark.parametrize("frame", ["ITRF", "TEME", "TOD"])
def test_astropy_turns_our_coordinates_into_the_same_state(frame):
    ephemeris, times = ORBIT.ephemeris(1 * u.h), np.arange(61) * u.min
    given = ephemeris.to_coordinates(times, frame)
    with iers.conf.set_temp("auto_download", False):
        theirs = given[::30].transform_to(c.GCRS(obstime=given.obstime[::30])).cartesian.xyz.T
    assert u.allclose(theirs, ephemeris.rv(times[::30])[0], rtol=0, atol=1 * u.mm)
    table = SampledEphemeris.from_coordinates(given)
    assert u.allclose(
        table.rv(90 * u.s, "GCRF")[0], ephemeris.rv(90 * u.s)[0], rtol=0, atol=1 * u.mm
    )
    again = Orbit.from_coordinates(ORBIT.to_frame(frame).to_coordinates())
    assert again.gcrf_km == pytest.approx(LEO, abs=1e-9) and again.epoch == EPOCH


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (c.SkyCoord(1 * u.deg, 2 * u.deg, frame="gcrs", obstime=EPOCH), "no distance"),
        (c.SkyCoord(1 * u.deg, 2 * u.deg, 7e3 * u.km, frame="gcrs"), "no date"),
        (c.SkyCoord(1 * u.deg, 2 * u.deg, 7e3 * u.km, frame="gcrs", obstime=EPOCH), "no velocity"),
        (c.SkyCoord(1 * u.deg, 2 * u.deg, 7e3 * u.km, frame="fk5"), "in FK5"),
        (c.GCRS(1 * u.deg, 2 * u.deg, 1 * u.km, obsgeoloc=[6e3, 0, 0] * u.km), "an observer"),
    ],
)
def test_what_is_no_state_is_refused(given, said):
    with pytest.raises(InputError, match=said):
        Orbit.from_coordinates(given)
