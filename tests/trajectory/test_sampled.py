"""A table of states as a trajectory, against the closed form that its rows came from."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from output_support import orbit_of, stacked

import orbitf
from orbitf import Impulse, InputError, OrbitfWarning, SampledEphemeris, SpanError, events

MM = 1e-6
ROWS = np.arange(0, 10801, 60.0)
BETWEEN = np.linspace(0, 10800, 1001)


@pytest.fixture(scope="module")
def leo():
    return orbit_of().ephemeris(3 * u.h)


def table_of(exact, seconds=ROWS, frame="GCRF", velocity=True):
    r, v = exact.rv(seconds * u.s, frame)
    return SampledEphemeris.from_arrays(
        exact.epoch + seconds * u.s, r, v if velocity else None, frame
    )


def miss(table, exact, seconds):
    return np.linalg.norm((table.states_km(seconds) - exact.states_km(seconds))[:, :3], axis=1)


@pytest.mark.parametrize("frame", ["GCRF", "ITRF"])
@pytest.mark.parametrize("velocity", [True, False])
def test_states_and_events_between_rows_a_minute_apart(leo, frame, velocity):
    table = table_of(leo, frame=frame, velocity=velocity)
    apart = np.abs(stacked(*table.rv(BETWEEN * u.s)) - stacked(*leo.rv(BETWEEN * u.s, frame)))
    assert apart[:, :3].max() < 0.01 * MM and apart[:, 3:].max() < 0.01 * MM
    wanted = [events.Apsis("apoapsis"), events.Node("descending", frame="GCRF"), events.Eclipse()]
    found, true = (t[t["t"] > 1 * u.s] for t in (table.find(wanted), leo.find(wanted)))
    assert list(found["event"]) == list(true["event"]) and len(true) > 8
    assert np.abs(found["t"] - true["t"]).max() < 0.5 * u.ms  # the two radii differ by 0.7 m
    assert np.isnan(table.v).all() != velocity and table.error_estimate(table.times).max() == 0


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
@pytest.mark.parametrize("velocity", [True, False])
@pytest.mark.parametrize("when", [3600.0, 3625.0])
def test_a_manoeuvre_that_the_table_does_not_announce_is_found(when, velocity):
    kick = Impulse(when * u.s, [1, 2, 0] * u.m / u.s, "RTN")
    exact = orbit_of(maneuvers=[kick]).ephemeris(3 * u.h)
    table = table_of(exact, velocity=velocity)
    assert table.jumps_s == pytest.approx([when], abs=0.01)
    assert miss(table, exact, BETWEEN).max() < 5 * MM
    assert (miss(table, exact, BETWEEN) <= table.errors_km(BETWEEN) + 0.001 * MM).all()


def test_a_repeated_time_is_an_impulse():
    kick = Impulse(1 * u.h, [-50, 0, 0] * u.m / u.s, "RTN")
    exact = orbit_of(maneuvers=[kick]).ephemeris(3 * u.h)
    seconds = np.insert(ROWS, 60, 3600)
    states = exact.states_km(seconds)
    states[60] = exact.states_km(seconds[60:61], before=True)
    r, v = states[:, :3] * u.km, states[:, 3:] * u.km / u.s
    table = SampledEphemeris.from_arrays(seconds * u.s, r, v, epoch=exact.epoch)
    assert table.jumps_s == pytest.approx([3600]) and miss(table, exact, BETWEEN).max() < 0.01 * MM
    found, true = (t.find(events.Apsis())["t"].value for t in (table, exact))
    np.testing.assert_allclose(found[found > 1], true[true > 1], atol=1e-4)


def test_a_gap_has_no_states_and_no_events(leo):
    table = table_of(leo, ROWS[(ROWS <= 2400) | (ROWS >= 3600)])
    assert table.gaps_s == [pytest.approx((2400, 3600))]
    with pytest.raises(SpanError, match=r"gap of the table, from 2024-03-01T00:40:00\.000"):
        table.rv([10, 3000] * u.s)
    with pytest.raises(SpanError, match="not extrapolated"):
        table.rv(4 * u.h)
    with pytest.warns(OrbitfWarning, match="no states for 1,200 s"):
        found = table.find(events.Node())["t"].value
    true = leo.find(events.Node())["t"].value
    np.testing.assert_allclose(found, np.delete(true, 1), atol=1e-6)


def test_coarse_rows_get_a_warning_and_an_estimate_that_holds():
    leo = orbit_of().ephemeris(3 * u.h, model=orbitf.EarthModel(8, 8))
    table = table_of(leo, ROWS[::15], velocity=False)
    with pytest.warns(OrbitfWarning, match="too far apart"):
        assert (miss(table, leo, BETWEEN) <= table.errors_km(BETWEEN) + MM).mean() > 0.95


@given(st.permutations(range(12)))
def test_the_order_of_the_rows_does_not_matter(leo, order):
    shuffled = table_of(leo, ROWS[list(order)])
    assert abs((shuffled.epoch - leo.epoch).sec) < 1e-9
    assert miss(shuffled, leo, np.array([90.0, 500.0])).max() < 0.01 * MM


def test_times_count_from_the_epoch_that_is_given(leo):
    seconds = ROWS[10:] * u.s
    table = SampledEphemeris.from_arrays(seconds, *leo.rv(seconds), epoch=leo.epoch)
    assert table.span_s == pytest.approx((600, 10800)) and table.scale == "UTC"
    assert miss(table, leo, np.array([630.0]))[0] < 0.01 * MM


def test_bad_arrays_are_refused(leo):
    times, (r, v) = leo.epoch + ROWS * u.s, leo.rv(ROWS * u.s)
    for arguments, message in (
        ((times, r.value), "needs units"),
        ((times, r.T), "Transpose"),
        ((times, r, v[1:]), r"v must have the shape \(181, 3\)"),
        ((times, r * np.nan), "NaN"),
        ((times, 0 * r), "zero in row 0"),
        ((Time("2024-03-01"), r[0]), r"shape \(n,\)"),
        ((ROWS, r), "needs units"),
    ):
        with pytest.raises(InputError, match=message):
            SampledEphemeris.from_arrays(*arguments)


def test_the_estimate_covers_the_epochs_left_out_of_a_real_sp3(samples):
    (path,) = (samples / "sp3").iterdir()
    covered = []
    for whole in orbitf.read_ephemerides(path)[::4]:
        half = SampledEphemeris.from_arrays(whole.times[::2], whole.r[::2], frame="ITRF")
        (rows,) = whole._usable_rows("GCRF")
        found = half._interpolated(rows.seconds[1:-1:2])
        error = np.linalg.norm((found.states - rows.states[1:-1:2])[:, :3], axis=1)
        covered += list(error <= found.error)
    assert np.mean(covered) > 0.95


def test_a_table_can_have_the_full_earth_orientation(leo):
    plain = table_of(leo, frame="ITRF")
    full = replace(plain, subdaily=True)
    assert 1 * MM < miss(full, plain, BETWEEN).max() < 100 * MM
    assert u.allclose(full.rv(BETWEEN * u.s)[0], plain.rv(BETWEEN * u.s)[0], 0, 0.1 * u.mm)
