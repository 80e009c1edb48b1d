"""SGP4 over several element sets, and far from their epochs."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from sgp4.api import Satrec

import orbitf
from orbitf import SGP4

pytestmark = pytest.mark.filterwarnings("ignore::orbitf.AssumptionWarning")


def lines(day, anomaly, number=90001):
    bare = (
        f"1 {number}U 24001A   240{day:011.8f}  .00000000  00000-0  10000-3 0    0",
        f"2 {number}  51.6000  10.0000 0010000 270.0000 {anomaly:8.4f} 15.20000000    0",
    )
    return [
        line + str(sum(int(c) if c.isdigit() else c == "-" for c in line) % 10) for line in bare
    ]


def orbits_of(tmp_path, *sets):
    (tmp_path / "a.tle").write_text("\n".join(line for pair in sets for line in pair) + "\n")
    return orbitf.read_orbits(tmp_path / "a.tle")


def test_each_time_takes_the_nearest_set(tmp_path):
    sets = [lines(63, 40), lines(61, 0), lines(62, 200)]
    orbits = orbits_of(tmp_path, *sets)
    ephemeris = orbits[0].ephemeris(1 * u.day, -3 * u.day, SGP4(orbits))
    assert ephemeris.jumps_s == pytest.approx([-129600, -43200], abs=1e-3)
    for days, nearest in [(-2.9, 1), (-1.6, 1), (-1.4, 2), (-0.51, 2), (-0.49, 0), (0.9, 0)]:
        time = (orbits[0].epoch + days * u.day).utc
        _, truth, _ = Satrec.twoline2rv(*sets[nearest]).sgp4(time.jd1, time.jd2)
        assert ephemeris.rv(time, "TEME")[0].value == pytest.approx(truth, abs=1e-6)
    many = orbitf.propagate_many(orbits[:1], [-1.4, 0.9] * u.day, SGP4(orbits))
    assert many.r[0].value == pytest.approx(ephemeris.rv([-1.4, 0.9] * u.day)[0].value, abs=1e-9)
    assert SGP4(orbits) == SGP4([orbit.tle for orbit in orbits[::-1]]) != SGP4()


def test_sets_of_two_objects_are_refused(tmp_path):
    with pytest.raises(orbitf.InputError, match="90001 and 90002"):
        SGP4(orbits_of(tmp_path, lines(61, 0), lines(62, 0, 90002)))


def test_a_time_far_from_the_elements_gets_a_warning(tmp_path):
    (orbit,) = orbits_of(tmp_path, lines(61, 0))
    with pytest.warns(orbitf.ExtrapolationWarning, match="10.0 years from the epoch"):
        orbit.propagate(Time("2014-03-01"), SGP4())
    with pytest.warns(orbitf.ExtrapolationWarning, match="40 days"):
        orbitf.propagate_many([orbit], np.array([1, 40]) * u.day, SGP4())
    with orbitf._errors.collect_warnings() as given:
        orbit.ephemeris(7 * u.day, -7 * u.day, SGP4())
    assert given == []
