import pickle
from importlib import resources

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time
from numpy.polynomial.chebyshev import chebval

from orbitf import EarthModel, Ephemeris, FormatError, InputError, Orbit
from orbitf._bodies.sun_and_moon import ErfaBodies, KernelBodies
from orbitf._constants import AU
from orbitf._frames.frames import earth_x_and_z, rotation_matrix
from orbitf._time.input_tables import Input, tabulate
from orbitf._time.timescales import parse_epochs, shift, time_of

ERFA = ErfaBodies()
EVERYTHING = [earth_x_and_z, ERFA.sun, ERFA.moon]


def table_of(functions, *span):
    ((_, table),) = tabulate([Input(6 if f is earth_x_and_z else 3, f) for f in functions], *span)
    return table[:2]


def epoch(text):
    return tuple(float(part[0]) for part in parse_epochs([text], "UTC"))


def look_up(table, seconds):
    breaks, series = table
    i = np.searchsorted(breaks, seconds, side="right") - 1
    x = 2 * (seconds - breaks[i]) / (breaks[i + 1] - breaks[i]) - 1
    return chebval(x, series[i].T, tensor=False).T


@pytest.mark.parametrize("date", ["2016-12-25T07:00:00", "2024-03-01", "1968-01-20"])
def test_table_follows_erfa(date):
    tt, seconds = epoch(date), np.random.default_rng(0).uniform(-5 * 86400, 20 * 86400, 400)
    values = look_up(table_of(EVERYTHING, tt, seconds.min(), seconds.max()), seconds)
    dates = shift(tt, seconds)
    matrix = rotation_matrix("ITRF", dates)
    assert np.abs(values[:, :6] - matrix[:, ::2].reshape(-1, 6)).max() < 3e-13
    assert np.abs(values[:, 6:9] + AU * erfa.epv00(*dates)[0]["p"]).max() < 1e-4
    assert np.abs(values[:, 9:] - AU * erfa.moon98(*dates)["p"]).max() < 1e-6


def test_table_does_not_depend_on_the_span():
    tt = epoch("2024-03-01")
    breaks, series = table_of(EVERYTHING, tt, -9e5, 3e7)
    few, same = table_of(EVERYTHING, tt, 2.5e7, 2.5e7)
    first = np.searchsorted(breaks, few[0])
    assert few[0] <= 2.5e7 <= few[-1]
    assert np.array_equal(series[first : first + len(same)], same)


@pytest.fixture
def kernel():
    """A few days of DE430 that come with Skyfield."""
    pytest.importorskip("jplephem")
    path = resources.files(pytest.importorskip("skyfield")) / "tests/data/de430-2015-03-02.bsp"
    if not path.is_file():
        pytest.skip("this Skyfield has no test kernel")
    return path


def test_kernel_agrees_with_skyfield_up_to_its_ends(kernel):
    from skyfield.api import load, load_file

    bodies = pickle.loads(pickle.dumps(KernelBodies(str(kernel))))
    tt, length = (bodies.span[0], 0.0), 86400 * (bodies.span[1] - bodies.span[0])
    seconds = np.linspace(1, length - 1, 50)
    table = table_of([bodies.sun, bodies.moon], tt, -4e4, length + 4e4, bodies.edges)
    values = look_up(table, seconds)
    tdb = time_of(shift(tt, seconds), "TDB")
    times, planets = load.timescale().tdb_jd(tdb.jd1, tdb.jd2), load_file(str(kernel))
    sun, moon = ((planets[name] - planets["earth"]).at(times).xyz.km.T for name in ("sun", "moon"))
    planets.close()
    assert np.abs(values - np.hstack([sun, moon])).max() < 1e-5
    assert 0.1 < np.abs(ERFA.moon(shift(tt, seconds)) - moon).max() < 30
    assert np.abs(ERFA.sun(shift(tt, seconds)) - sun).max() < 12


def test_bad_kernels(kernel, tmp_path):
    path = tmp_path / "bad.bsp"
    with pytest.raises(InputError, match="cannot read the kernel"):
        KernelBodies(str(path)).moon((2457084.0, 0.0))
    for content in (
        b"",
        b"<html>Not found</html>" * 99,
        *(kernel.read_bytes()[:n] for n in (1500, 7000)),
    ):
        path.write_bytes(content)
        with pytest.raises(FormatError, match=r"not a JPL kernel|cut short"):
            KernelBodies(str(path)).moon((2457084.0, 0.0))
    with pytest.raises(FormatError, match="position of the Moon"):
        KernelBodies(str(kernel.with_name("jup310-2015-03-02.bsp"))).moon((2457084.0, 0.0))


@pytest.mark.parametrize(("kind", "frame", "center"), [(9, "J2000", 3), (2, "ECLIPJ2000", 3)])
def test_a_later_segment_that_cannot_be_used_is_refused(kernel, tmp_path, kind, frame, center):
    """SPICE would take the Moon from it, and not from the segment before."""
    spice, path = pytest.importorskip("spiceypy"), tmp_path / "added.bsp"
    path.write_bytes(kernel.read_bytes())
    start = (2457084.0 - 2451545.0) * 86400
    handle = spice.spkopa(str(path))
    summary = handle, 301, center, frame, start, start + 3600, "added"
    if kind == 9:
        spice.spkw09(*summary, 1, 2, np.full((2, 6), 2e5), [start, start + 3600])
    else:
        spice.spkw02(*summary, 3600.0, 1, 1, np.full(6, 2e5), start)
    spice.spkcls(handle)
    with pytest.raises(FormatError, match=f"the Moon by a segment .* type {kind}"):
        EarthModel(kernel=path)


def test_a_later_segment_holds_where_it_overlaps(kernel, tmp_path):
    spice, path = pytest.importorskip("spiceypy"), tmp_path / "added.bsp"
    path.write_bytes(kernel.read_bytes())
    start = (2457084.0 - 2451545.0) * 86400
    handle = spice.spkopa(str(path))
    series = np.arange(12.0) * 1e4
    spice.spkw03(handle, 301, 3, "J2000", start, start + 3600, "added", 3600.0, 1, 1, series, start)
    spice.spkcls(handle)
    tt = shift((2457084.0, 0.0), np.array([-900.0, 900.0, 4500.0]))
    tdb = time_of(tt, "TDB")
    spice.furnsh(str(path))
    expected = [spice.spkgps(301, t * 86400, "J2000", 399)[0] for t in tdb.jd1 - 2451545 + tdb.jd2]
    spice.unload(str(path))
    assert np.abs(KernelBodies(str(path)).moon(tt) - expected).max() < 1e-5


@pytest.mark.parametrize("date", ["2016-12-31", "1968-01-20"])
def test_the_precise_tables_follow_their_functions(date):
    """At a table's nodes the functions take a quicker way, but not on a day with a leap second."""
    pytest.importorskip("skyfield_data")
    model, tt = EarthModel.precise(2, tides="full"), epoch(date)
    inputs = {
        k: v for force in model.force_list for k, v in force.inputs(model.environment).items()
    }
    seconds = np.random.default_rng(1).uniform(0, 2 * 86400, 60)
    for name, item in inputs.items():
        table = tabulate([item], tt, 0, 2 * 86400)[-1][1]
        values = item.values(shift(tt, seconds))
        within = 1e-7 if name.endswith("tides") else 1e-12 if name == "axes" else 1e-10
        assert np.abs(look_up(table[:2], seconds) - values).max() < within * np.abs(values).max()


def test_the_forces_axes_are_those_of_the_frame():
    tt = np.rint(np.linspace(2437000, 2470000, 12)), np.linspace(-0.5, 0.5, 12)
    matrix = rotation_matrix("ITRF", tt, subdaily=True)
    assert np.abs(earth_x_and_z(tt, True) - matrix[:, ::2].reshape(-1, 6)).max() < 3e-14


def test_a_tables_errors_cover_its_misfit():
    def wave(tt):
        return np.sin(22 * ((tt[0] - 2460000) + tt[1]))

    tt, seconds = (2460000.0, 0.0), np.linspace(0, 86400, 500)
    table = tabulate([Input(1, wave, tolerance=1e-6)], tt, 0, 86400)[-1][1]
    misfit = np.abs(look_up(table[:2], seconds)[:, 0] - wave(shift(tt, seconds))).max()
    assert 1e-10 < misfit < table.errors.max() < 10 * misfit


def test_propagation_with_a_kernel(kernel, tmp_path):
    copy = tmp_path / "planets.bsp"
    copy.write_bytes(kernel.read_bytes())
    model, (first, last) = EarthModel(4, kernel=copy), KernelBodies(str(kernel)).span
    start, end = (Time(date, format="jd", scale="tdb") for date in (first, last))
    orbit = Orbit.from_vectors([42164, 0, 0] * u.km, [0, 3.0747, 0] * u.km / u.s, start)
    ephemeris = orbit.ephemeris(end, model=model)
    gap = np.linalg.norm(ephemeris.rv(end)[0] - orbit.propagate(end, model=EarthModel(4)).r)
    assert 1 * u.mm < gap < 3 * u.m
    for beyond in (end + 1 * u.s, start - 1 * u.s):
        with pytest.raises(InputError, match=r"beyond the Sun and Moon of planets\.bsp"):
            orbit.propagate(beyond, model=model)

    ephemeris.save(tmp_path / "saved.orbitf")
    copy.unlink()
    loaded = Ephemeris.load(tmp_path / "saved.orbitf")
    assert loaded.model == model
    assert np.array_equal(loaded.rv(end)[0], ephemeris.rv(end)[0])
