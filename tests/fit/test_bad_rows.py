"""Rows with a wrong date or a wrong position are rejected, and nothing more is made of them."""

import astropy.units as u
import numpy as np
import pytest
from fit_support import EPOCH, orbit_with, positions_km, table_of

import orbitf
from orbitf import Impulse, fit

pytestmark = pytest.mark.filterwarnings("ignore:.*are rejected")
LOW, HOUR = orbit_with(), np.arange(60) * 60.0
DAY = 86400.0


@pytest.fixture(scope="module")
def r():
    return positions_km(LOW, HOUR, noise_m=3.0)


@pytest.mark.parametrize(
    ("rows", "slip"),
    [
        ([30], -DAY), ([30], DAY), ([0], -3 * 3600), ([7, 8, 9], -DAY), ([30], -30 * DAY),
        ([30], -44 * 365 * DAY), ([5, 50], [-DAY, 366 * DAY]),
    ],
)  # fmt: skip
def test_rows_with_a_wrong_date_are_rejected(r, rows, slip):
    seconds = HOUR.copy()
    seconds[rows] += slip
    order = np.argsort(seconds)
    result = fit(table_of(r[order], seconds[order]), reject=True)
    assert sorted(order[result.rejected]) == rows
    assert 4 * u.m < result.rms_kept < 6 * u.m < result.rms_kept + 2 * u.m
    assert np.linalg.norm(result.orbit.r - LOW.propagate(result.orbit.epoch).r) < 3 * u.m
    assert abs(result.orbit.epoch - EPOCH) < 61 * u.s and not result.likely_maneuvers
    assert result.ephemeris().span_s[1] < 3600 and "nan" not in str(result)


def test_a_lone_early_row_that_is_right_is_used(r):
    early = LOW.propagate(-1 * u.day).r.to_value(u.km)
    result = fit(table_of(np.vstack([early, r]), np.append(-DAY, HOUR)), reject=True)
    assert not result.rejected.any() and result.seconds[0] == 0


def stuck(r, rows):
    r[rows] = r[rows[0] - 1]


def offset(r, rows):
    r[rows] += 0.5


def drifting(r, rows):
    r[rows] += 0.2 * np.arange(1, len(rows) + 1)[:, None]


def scattered(r, rows):
    r[rows] += np.random.default_rng(1).normal(size=(len(rows), 3)) * 50


@pytest.mark.parametrize(
    ("spoil", "first", "count"),
    [
        (stuck, 30, 5), (stuck, 55, 5), (stuck, 20, 3), (offset, 30, 5), (offset, 55, 5),
        (drifting, 30, 4), (scattered, 40, 6), (scattered, 0, 4),
    ],
)  # fmt: skip
def test_a_run_of_bad_rows_is_no_manoeuvre(r, spoil, first, count):
    rows, spoilt = list(range(first, first + count)), r.copy()
    spoil(spoilt, rows)
    result = fit(table_of(spoilt, HOUR), reject=True)
    assert np.flatnonzero(result.rejected).tolist() == rows
    assert result.likely_maneuvers == ()


@pytest.mark.parametrize(("minute", "with_stuck_rows"), [(30, False), (52, False), (45, True)])
def test_a_real_manoeuvre_is_still_reported(minute, with_stuck_rows):
    kick = Impulse(minute * u.min + 20 * u.s, [0, 2, 0] * u.m / u.s, "RTN")
    r = positions_km(LOW, HOUR, noise_m=3.0, maneuvers=[kick])
    if with_stuck_rows:
        stuck(r, [10, 11, 12, 13])
    with pytest.warns(orbitf.OrbitfWarning) as caught:
        (found,) = fit(table_of(r, HOUR), reject=True).likely_maneuvers
    assert any("likely manoeuvre" in str(each.message) for each in caught)
    assert abs(found.when - EPOCH - kick.when) < 30 * u.s
    assert np.linalg.norm(found.dv - kick.dv) < 0.4 * u.m / u.s
