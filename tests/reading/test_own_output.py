"""Every file that the package writes reads back."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from input_files import STATE, ephemeris, orbits, refused, seconds_apart, state, with_warnings
from numpy.testing import assert_allclose, assert_array_equal

import orbitf

EPOCH = Time("2016-12-31T23:58:00.123456789")
TIMES = np.arange(5) * 60.0 * u.s
NAME = '=A1 & <b>, "c"'


def orbit_named(name, x=STATE[0], **keywords):
    r, v = [x, *STATE[1:3]] * u.km, STATE[3:] * u.km / u.s
    return orbitf.Orbit.from_vectors(r, v, EPOCH, name=name, **keywords)


@pytest.fixture(scope="module")
def closed_form():
    return orbit_named(NAME, object_id="799500001").ephemeris(TIMES[-1])


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "parquet", "oem", "xml", "e"])
@pytest.mark.parametrize(("frame", "scale"), [("GCRF", "UTC"), ("ITRF", "GPS"), ("TEME", "TDB")])
def test_states(closed_form, tmp_path, suffix, frame, scale):
    path = tmp_path / f"out.{suffix}"
    orbitf.write_ephemeris(closed_form, path, TIMES, frame=frame, time_scale=scale)
    listing, said = with_warnings(orbitf.read_ephemeris, path)
    assert_array_equal(np.hstack([listing.r.value, listing.v.value]), computed(closed_form, frame))
    assert seconds_apart(listing.times, EPOCH + TIMES) < 1e-9
    assert (listing.name, listing.object_id, listing.frame, said) == (NAME, "799500001", frame, [])


def computed(closed_form, frame):
    return np.hstack([part.value for part in closed_form.rv(TIMES, frame)])


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "parquet"])
def test_elements_and_geodetic_coordinates(closed_form, tmp_path, suffix):
    path = tmp_path / f"out.{suffix}"
    orbitf.write_ephemeris(closed_form, path, TIMES, columns="elements")
    listing, said = with_warnings(orbitf.read_ephemeris, path)
    assert_allclose(state(listing), computed(closed_form, "GCRF"), rtol=0, atol=1e-10)
    assert ("GM" in "".join(said)) == (suffix == "csv")
    orbitf.write_ephemeris(closed_form, path, TIMES, columns="geodetic")
    assert_allclose(
        ephemeris(path).r.value, computed(closed_form, "ITRF")[:, :3], rtol=0, atol=1e-7
    )
    orbitf.write_ephemeris(closed_form, path, TIMES, columns="geodetic,elements,states")
    assert_array_equal(state(ephemeris(path)), computed(closed_form, "GCRF"))


def test_an_unnamed_table_in_any_order(tmp_path):
    closed_form = orbit_named(None).ephemeris(TIMES[-1])
    orbitf.write_ephemeris(closed_form, path := tmp_path / "out.csv", TIMES[[2, 0, 4, 2, 1, 3]])
    assert_array_equal(state(ephemeris(path)), computed(closed_form, "GCRF"))
    assert_array_equal(state(orbits(path)[0]), computed(closed_form, "GCRF")[2])


@pytest.mark.parametrize("suffix", ["opm", "xml"])
def test_an_orbit_with_spacecraft_and_manoeuvres(tmp_path, suffix):
    craft = orbitf.Spacecraft(500 * u.kg, 2 * u.m**2, 2.2, 4 * u.m**2, 1.25)
    plan = [
        orbitf.Impulse(30 * u.s, [1, 2, 3] * u.m / u.s, "RTN"),
        orbitf.FiniteBurn(60 * u.s, 20 * u.s, [0.1, 0, 0.2] * u.m / u.s**2, "TNW"),
    ]
    written = orbit_named(None, spacecraft=craft, maneuvers=plan)
    orbitf.write_orbit(written, path := tmp_path / f"out.{suffix}")
    (read,) = orbits(path)
    assert (read.name, read.spacecraft) == (None, craft)
    ends = [state(orbit.propagate(200 * u.s)) for orbit in (read, written)]
    assert_allclose(*ends, rtol=0, atol=1e-9)


@pytest.mark.parametrize("suffix", ["oem", "e"])
def test_an_impulse_parts_the_segments(tmp_path, suffix):
    orbit = orbit_named(None, maneuvers=[orbitf.Impulse(90 * u.s, [0, 0, 1] * u.m / u.s)])
    orbitf.write_ephemeris(orbit.ephemeris(TIMES[-1]), path := tmp_path / f"out.{suffix}", TIMES)
    before, after = ephemeris(path).segments
    assert_allclose(after.states[0] - before.states[-1], [0, 0, 0, 0, 0, 1e-3], rtol=0, atol=1e-11)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_catalogue_of_unnamed_objects_with_a_failure(tmp_path, suffix):
    catalogue = [orbit_named(None, x) for x in (6800, 3000, 6900)]
    orbitf.write_catalogue(catalogue, path := tmp_path / f"out.{suffix}", TIMES, workers=1)
    found, said = with_warnings(orbitf.read_orbits, path)
    assert_allclose([orbit.r[0].value for orbit in found], [6800, 6900], rtol=1e-15)
    assert "left out 5 rows" in said[0]
    if suffix == "parquet":
        refused(path.read_bytes()[:-20], "Parquet file is damaged")


def test_a_saved_closed_form_gives_its_initial_orbit(closed_form, tmp_path):
    closed_form.save(path := tmp_path / "out.orbitf")
    assert_array_equal(state(orbits(path)[0]), STATE)
