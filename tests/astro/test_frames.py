import socket
import warnings

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy import coordinates
from astropy.time import Time
from astropy.utils import iers

from orbitf import ExtrapolationWarning, InputError
from orbitf._frames.frames import (
    ALL_FRAMES,
    FRAMES,
    canonical_frame,
    converted_by_kernel,
    from_gcrf,
    geodetic,
    rotation_matrix,
    to_gcrf,
    true_pole_matrix,
)
from orbitf._time.iers_files import daily_values
from orbitf._time.timescales import parse_epochs, shift, tt_of

GEO = np.array([30000.0, -25000.0, 16000.0, 1.9, 2.2, -0.9])
START = (2450000.0, 0.0)
DATES = shift(START, np.random.default_rng(1).uniform(0, 28 * 365 * 86400, 60))


@pytest.mark.parametrize(("frame", "theirs"), [("ITRF", "ITRS"), ("TEME", "TEME")])
def test_agrees_with_astropy(frame, theirs):
    awkward = ["2016-12-31T12:00:00", "2016-12-31T23:59:60.5", "2017-01-01", "2024-03-01"]
    tt = np.hstack([DATES, parse_epochs(awkward, "UTC")])
    state = np.tile(GEO, (tt.shape[1], 1))
    with iers.conf.set_temp("auto_download", False):
        time = Time(*tt, format="jd", scale="tt")
        velocity = coordinates.CartesianDifferential(state[:, 3:].T * u.km / u.s)
        start = coordinates.CartesianRepresentation(state[:, :3].T * u.km, differentials=velocity)
        end = coordinates.GCRS(start, obstime=time).transform_to(
            getattr(coordinates, theirs)(obstime=time)
        )
    ours = from_gcrf(frame, tuple(tt), state)
    assert np.abs(ours[:, :3] - end.cartesian.xyz.to_value(u.km).T).max() < 1e-8
    # Astropy's velocity is a finite difference.
    assert np.abs(ours[:, 3:] - end.velocity.d_xyz.to_value(u.km / u.s).T).max() < 1e-8


@pytest.mark.parametrize(
    ("frame", "matrix"),
    [("EME2000", lambda *tt: erfa.bp00(*tt)[0]), ("MOD", erfa.pmat06), ("TOD", erfa.pnm06a)],
)
def test_agrees_with_erfa(frame, matrix):
    assert np.abs(rotation_matrix(frame, DATES) - matrix(*DATES)).max() < 1e-13
    assert np.abs(from_gcrf(frame, DATES, GEO)[:, :3] - matrix(*DATES) @ GEO[:3]).max() < 1e-8


def test_true_pole_is_the_cip():
    tt = (2460000.0, 0.3)
    assert true_pole_matrix(tt)[2, :2] == pytest.approx(erfa.xys06a(*tt)[:2], abs=1e-13)


@pytest.mark.parametrize("frame", FRAMES)
def test_velocity_is_the_derivative_of_position(frame):
    def position(dt):
        moved = np.concatenate([GEO[:3] + dt * GEO[3:], GEO[3:]])
        return from_gcrf(frame, shift(DATES, dt), moved)[:, :3]

    h = 20.0
    slope = (8 * (position(h) - position(-h)) - (position(2 * h) - position(-2 * h))) / (12 * h)
    # Precession alone is 3e-7 km/s here, and the changing length of the day 3e-8.
    assert np.abs(from_gcrf(frame, DATES, GEO)[:, 3:] - slope).max() < 3e-10


@pytest.mark.parametrize("frame", FRAMES)
def test_round_trip_is_at_rounding_level(frame):
    back = to_gcrf(frame, DATES, from_gcrf(frame, DATES, GEO))
    assert np.abs(back - GEO)[:, :3].max() < 6e-11
    assert np.abs(back - GEO)[:, 3:].max() < 6e-15


def test_velocity_does_not_jump_at_midnight():
    midnight = parse_epochs(["2024-03-01"], "UTC")
    before, after = (from_gcrf("ITRF", shift(midnight, dt), GEO) for dt in (-1e-9, 1e-9))
    assert np.abs(before - after)[0, 3:].max() < 1e-11


@pytest.mark.parametrize("frame", FRAMES)
def test_a_row_does_not_depend_on_its_batch(frame):
    tt = shift((2460000.0, 0.1), 97.0 * np.arange(20000))
    together = from_gcrf(frame, tt, GEO)
    for row in (0, 7777, 19999):
        assert np.array_equal(from_gcrf(frame, (tt[0][row], tt[1][row]), GEO), together[row])


def test_shapes_broadcast_and_input_is_kept():
    states = np.tile(GEO, (2, 60, 1))
    assert from_gcrf("ITRF", DATES, states).shape == (2, 60, 6)
    assert np.array_equal(states[1, 5], GEO)
    assert from_gcrf("ITRF", (np.empty(0), np.empty(0)), np.empty((0, 6))).shape == (0, 6)


def test_position_survives_an_unknown_velocity():
    state = np.concatenate([GEO[:3], [np.nan] * 3])
    assert np.array_equal(to_gcrf("ITRF", DATES, state)[:, :3], to_gcrf("ITRF", DATES, GEO)[:, :3])


@pytest.mark.parametrize("days_past_measurements", [10, 3000])
def test_unmeasured_orientation_gives_one_warning_and_no_download(
    days_past_measurements, monkeypatch
):
    monkeypatch.setattr(socket, "socket", lambda *_: pytest.fail("a download was tried"))
    daily = daily_values(False)
    date = daily.mjd[-1 - len(daily.prediction_errors)] + days_past_measurements
    time = Time(date + np.arange(3), format="mjd", scale="utc")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        from_gcrf("TEME", tt_of(time), GEO)
        assert not caught
        state = from_gcrf("ITRF", tt_of(time), GEO)
    assert [w.category for w in caught] == [ExtrapolationWarning]
    assert "500 m" in str(caught[0].message)
    assert np.linalg.norm(state[:, :3], axis=1) == pytest.approx(np.linalg.norm(GEO[:3]))


def test_dates_before_the_tables_get_a_warning():
    with pytest.warns(ExtrapolationWarning, match="begin on 1962-01-01"):
        from_gcrf("ITRF", (2436116.0, 0.0), GEO)


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("icrf", "GCRF"),
        ("J2000", "EME2000"),
        ("ITRF-97", "ITRF"),
        ("itrf2014", "ITRF"),
        ("IGb14", "ITRF"),
        (" teme ", "TEME"),
    ],
)
def test_aliases(name, frame):
    assert canonical_frame(name) == frame


@pytest.mark.parametrize("name", ["ECI", "MCI", "TEMEOFEPOCH", "", None])
def test_unknown_frames_are_refused(name):
    with pytest.raises(InputError, match="GCRF, EME2000"):
        canonical_frame(name)


def test_geodetic():
    latitude, longitude, height = geodetic([[0, 6778.137, 0], [0, 0, -6400.0], [np.nan] * 3])
    assert latitude[:2] == pytest.approx([0, -np.pi / 2])
    assert longitude[0] == pytest.approx(np.pi / 2)
    assert height[:2] == pytest.approx([400, 6400 - 6356.752314245], abs=1e-8)
    assert np.isnan([latitude[2], longitude[2], height[2]]).all()


@pytest.mark.parametrize("subdaily", [False, True])
@pytest.mark.parametrize("count", [1, 37])
def test_the_kernel_changes_frames_as_numpy_does(subdaily, count):
    dates = shift((2460000.0, 0.3), np.random.default_rng(2).uniform(-2e6, 2e6, count))
    states = np.tile(GEO, (count, 1))
    pairs = [("GCRF", frame) for frame in ALL_FRAMES[1:]] + [("TEME", "ITRF"), ("ITRF", "GCRF")]
    for given, wanted in pairs:
        plain = from_gcrf(wanted, dates, to_gcrf(given, dates, states, subdaily), subdaily)
        apart = np.abs(converted_by_kernel(states, given, wanted, dates, subdaily) - plain)
        assert apart[:, :3].max() < 1e-9, wanted
        assert apart[:, 3:].max() < 1e-12, wanted
