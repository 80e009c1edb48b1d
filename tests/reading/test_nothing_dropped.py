"""What a file holds comes through reading and writing: covariances, numbers, names and dates."""

import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import edited, ephemeris, orbits, seconds_apart, with_warnings

import orbitf
from orbitf import EarthModel, FormatError, OrbitfWarning, SpanError

CASES = Path(__file__).parent / "cases"
EPOCH, KM_S = Time("2024-03-01"), u.km / u.s
P = np.diag([1e-4, 4e-4, 9e-4, 1e-10, 1e-10, 1e-10])
STATED = np.array([P, 4 * P, 9 * P])
TIMES = [0, 300, 600] * u.s


def leo(**more):
    r, v = [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * KM_S
    return orbitf.Orbit.from_vectors(r, v, EPOCH, **more)


def through(trajectory, path, *times, **options):
    orbitf.write_ephemeris(trajectory, path, *times, **options)
    return ephemeris(path)


def axes_of(covariances):
    """The lengths of the axes of the ellipsoids, for the position and for the velocity."""
    blocks = [covariances[:, :3, :3], covariances[:, 3:, 3:]]
    return np.sqrt(np.linalg.eigvalsh(blocks))


@pytest.mark.parametrize("suffix", [".oem", ".xml", ".e"])
@pytest.mark.parametrize("name", ["covariance.e", "three-covariances.oem"])
def test_every_covariance_is_kept(name, suffix, tmp_path):
    np.testing.assert_allclose(orbits(CASES / name)[0].covariance, P, atol=1e-20)
    table, notes = with_warnings(orbitf.read_ephemeris, CASES / name)
    again = through(table, tmp_path / f"a{suffix}")
    assert notes == [] and again._covariance_times_s == pytest.approx([0, 300, 600])
    np.testing.assert_allclose(again.covariance(TIMES), STATED, atol=1e-20)


@pytest.mark.parametrize(
    ("keywords", "terms"),
    [
        ("", lambda matrix: matrix[np.tril_indices(6)]),
        ("COV_ORDERING = UTM\n", lambda matrix: matrix[np.triu_indices(6)]),
        ("COV_ORDERING = LTMWCC\n", lambda matrix: (np.tril(matrix) + np.eye(6, k=1)).ravel()),
        ("COV_ORDERING = FULL\nCOV_UNITS = [m,m,m,m/s,m/s,m/s]\n", lambda m: 1e6 * m.ravel()),
    ],
)
def test_the_covariances_of_an_ocm(keywords, terms):
    full = STATED + 1e-12 * (1 - np.eye(6))
    lines = [" ".join(map(str, [300 * n, *terms(each)])) for n, each in enumerate(full)]
    block = "\n".join([f"COV_START\n{keywords}COV_REF_FRAME = RTN", *lines, "COV_STOP\n"])
    table = ephemeris((CASES / "second-depiction.ocm").read_text() + block)
    np.testing.assert_allclose(table.covariance(TIMES, "RTN"), full, rtol=1e-12)


def test_a_faulty_covariance_is_named_and_the_others_are_kept():
    text = edited((CASES / "covariance.e").read_text(), "300 0.0004", "300 -0.0004")
    table, (note,) = with_warnings(orbitf.read_ephemeris, text)
    assert "1 of the 3 covariances" in note and "line 24" in note
    assert table._covariance_times_s == pytest.approx([0, 600])


@pytest.mark.parametrize("axes", [None, "RTN"])
def test_covariances_between_rows_four_minutes_apart(axes, tmp_path):
    kick = orbitf.Impulse(25 * u.h, [0, 20, 5] * u.m / u.s, "RTN")
    truth = leo(covariance=P / 100, maneuvers=[kick])
    truth = truth.ephemeris(26 * u.h, 24 * u.h, model=EarthModel(8, 8))
    options = {"covariance_axes": axes, "frame": "ITRF", "covariance_step": 4 * u.min}
    table = through(truth, tmp_path / "a.oem", step=1 * u.min, **options)
    assert len(table._covariance_times_s) == 32  # with one on each side of the impulse
    times = truth.start + np.linspace(0, 2, 211) * u.h
    for frame in ("GCRF", "RTN"):
        found, true = table.covariance(times, frame), truth.covariance(times, frame)
        np.testing.assert_allclose(axes_of(found), axes_of(true), rtol=2e-3)
    np.linalg.cholesky(found)
    again = through(table, tmp_path / "b.oem", covariance_axes=axes)
    assert np.array_equal(again.stated_covariances.matrices, table.stated_covariances.matrices)


def test_covariances_come_back_from_a_table(tmp_path):
    truth = leo(covariance=P).ephemeris(10 * u.min)
    table = through(truth, tmp_path / "a.csv", step=1 * u.min, covariance_axes="TNW")
    np.testing.assert_allclose(table.covariance(TIMES), truth.covariance(TIMES), 1e-9, 1e-18)


def test_no_covariance_is_made_up_beyond_those_of_the_file():
    lines = (CASES / "covariance.e").read_text().splitlines()
    table = ephemeris("\n".join(lines[:-2] + lines[-1:]))
    with pytest.raises(SpanError, match="covariances from 0 s to 300 s"):
        table.covariance(400 * u.s)
    with pytest.warns(OrbitfWarning, match="do not reach"):
        assert table.orbit_at(400 * u.s).covariance is None


@pytest.mark.parametrize("counts_on", [True, False])
def test_a_cpf_across_a_leap_second(counts_on):
    text = (CASES / "leap-second.cpf").read_text()
    if not counts_on:  # the same instants in true UTC
        text = text.replace("57754     0.0", "57753 86400.0")
        for second in range(60, 601, 60):
            text = text.replace(f"57754 {second:5}.0", f"57754 {second - 1:5}.0")
    table = ephemeris(text)
    r, _ = table.rv(Time("2017-01-01T00:05:00"))
    assert table.span_s[1] == pytest.approx(1200)
    assert u.allclose(r, [2780.591672, -4202.608242, 4527.242161] * u.km, 0, 1 * u.cm)


def test_the_first_block_of_an_ocm_that_covers_a_time_holds():
    table = ephemeris(CASES / "overlap.ocm")
    expected = [[5801.725159, 2175.605832, 2744.516615], [4975.613038, 2859.756426, 3607.088904]]
    assert u.allclose(table.rv([480, 660] * u.s)[0], expected * u.km, 0, 1 * u.mm)
    assert table.rv(600 * u.s)[0][0].value == pytest.approx(5273.676776, abs=1e-6)
    assert table.jumps_s == pytest.approx([600]) and not table.gaps_s


def test_a_depiction_is_passed_over_only_if_it_is_not_needed():
    text = (CASES / "second-depiction.ocm").read_text()
    table, notes = with_warnings(orbitf.read_ephemeris, text)
    assert len(table) == 11 and "passed over" in notes[0]
    with pytest.raises(FormatError, match="ADBARV"):
        ephemeris(edited(text, "600 26.6", "660 26.6"))


def test_a_day_of_gmat_has_86400_seconds():
    table, notes = with_warnings(orbitf.read_ephemeris, CASES / "gmat-leap-day.txt")
    assert notes == [] and seconds_apart(table.times[0], Time("2016-12-31T18:00:00")) < 1e-9


@pytest.mark.parametrize("suffix", [".omm", ".omm.xml", ".tle"])
def test_an_element_set_keeps_its_numbers(suffix, tmp_path):
    orbitf.write_orbit(orbits(CASES / "numbers.tle")[0], tmp_path / f"a{suffix}")
    (orbit,) = orbits(tmp_path / f"a{suffix}")
    assert (orbit.tle.classification, orbit.tle.element_set, orbit.tle.revolution) == (
        "C",
        427,
        12345,
    )
    assert orbit.tle.lines()[1] == (CASES / "numbers.tle").read_text().splitlines()[2]


def test_of_two_sets_compare_takes_the_nearer():
    path = CASES / "two-sets-of-one-object.tle"
    for orbit in orbits(path):
        result, _ = with_warnings(orbitf.compare, path, orbit.ephemeris(1 * u.h))
        assert result.max.total < 1 * u.mm


@pytest.mark.parametrize("subdaily", [True, False])
@pytest.mark.parametrize("suffix", [".oem", ".e", ".csv", ".parquet", ".sp3"])
def test_a_file_says_which_earth_orientation_it_has(suffix, subdaily, tmp_path):
    pytest.importorskip("pyarrow")
    truth = leo().ephemeris(10 * u.min, model=EarthModel(2, 2, subdaily=subdaily))
    table = through(truth, tmp_path / f"a{suffix}", step=1 * u.min, frame="ITRF")
    assert u.allclose(table.rv(TIMES, "GCRF")[0], truth.rv(TIMES)[0], 0, 1 * u.mm)
    first = orbits(tmp_path / f"a{suffix}")[0].to_frame("GCRF")
    assert u.allclose(first.r, truth.orbit.r, 0, 1 * u.mm)


@pytest.mark.parametrize("fitted", [True, False])
def test_an_opm_in_itrf_goes_on_as_its_orbit_does(fitted, tmp_path):
    model = EarthModel(2, 2, subdaily=True)
    orbit = leo().replace(model=model if fitted else None)
    orbitf.write_orbit(orbit, tmp_path / "a.opm", frame="ITRF")
    ends = [each.propagate(1 * u.h, model).r for each in (orbit, *orbits(tmp_path / "a.opm"))]
    assert u.allclose(*ends, 0, 1 * u.um)


@settings(max_examples=25, deadline=None)
@given(
    name=st.sampled_from(["<unnamed>", "'=q", "=q", "a\nb", "[x]", "H1 CPF", "$$SOE", "# a", "é"]),
    suffix=st.sampled_from([".tle", ".oem", ".xml", ".e", ".csv", ".ecsv", ".parquet"]),
)
def test_a_name_comes_back_or_its_change_is_told(name, suffix, tmp_path_factory):
    pytest.importorskip("pyarrow")
    path = tmp_path_factory.mktemp("names") / f"a{suffix}"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if suffix == ".tle":
            orbitf.write_orbit(orbits(CASES / "numbers.tle")[0], path, name=name)
        else:
            orbitf.write_ephemeris(leo().ephemeris(1 * u.min), path, step=1 * u.min, name=name)
    told = any("is written as" in str(warning.message) for warning in caught)
    assert (orbits(path)[0].name == name) != told and (not told or name in ("a\nb", "é"))


def test_any_input_can_be_labelled_for_delivery(tmp_path):
    labels = {"name": "KITE 2", "object_id": "2024-001B", "catalog_number": 90004}
    table = ephemeris(CASES / "overlap.ocm").between(0, 500)
    with pytest.warns(OrbitfWarning):
        again = through(table, tmp_path / "a.oem", originator="ACME", **labels)
    assert (again.name, again.object_id) == ("KITE 2", "2024-001B")
    assert "ORIGINATOR = ACME\n" in (tmp_path / "a.oem").read_text()
    with pytest.warns(OrbitfWarning, match="no use for originator"):
        (orbit,) = orbits(CASES / "numbers.tle")
        orbitf.write_orbit(orbit, tmp_path / "a.tle", originator="ACME", **labels)
    assert (tmp_path / "a.tle").read_text().startswith("KITE 2\n1 90004C 24001B ")


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        (".oem", {"frame": "MOON_PA"}),
        (".e", {"frame": "MOON_ME"}),
        (".csv", {"frame": "MOON_EQUATOR", "columns": "elements"}),
        (".csv", {"columns": "geodetic"}),
    ],
)
def test_the_frames_of_another_body(suffix, options, tmp_path):
    r, v = [1840, 0, 0] * u.km, [0, 0.5, 1.56] * KM_S
    orbit = orbitf.Orbit.from_vectors(r, v, EPOCH, center="MOON")
    truth = orbit.ephemeris(1 * u.h, model=orbitf.J2.of("MOON"))
    table = through(truth, tmp_path / f"a{suffix}", step=1 * u.min, **options)
    assert table.center == "MOON"
    assert u.allclose(table.rv(90 * u.s, "GCRF")[0], truth.rv(90 * u.s)[0], 0, 1 * u.mm)
