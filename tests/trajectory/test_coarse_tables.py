"""Tables whose rows are far apart, against the closed form that the rows came from."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import orbitf
from orbitf import EarthModel, InputError, OrbitfWarning, SampledEphemeris, events

EPOCH, KM_S, DAY = Time("2024-03-01"), u.km / u.s, 86400.0
STATES = {
    "low": ([6778.137, 0, 0], [0, 4.7635, 6.01]),
    "geostationary": ([42164.17, 0, 0], [0, 3.07466, 0.01]),
    "Molniya": ([0, -3300, -6600], [9.62, 0.3, 0]),
}


def truth_of(name, span_s, model=None, **more):
    r, v = STATES[name]
    orbit = orbitf.Orbit.from_vectors(r * u.km, v * KM_S, EPOCH, **more)
    return orbit.ephemeris(span_s * u.s, model=model or orbitf.J2())


def table_of(truth, step, velocity=True, noise=0.0):
    seconds = np.arange(0, truth.span_s[1] + 1e-3, step) * u.s
    r, v = truth.rv(seconds)
    r = r + np.random.default_rng(0).normal(size=r.shape) * noise * u.m
    return SampledEphemeris.from_arrays(
        seconds, r, v if velocity else None, epoch=EPOCH, center=truth.center
    )


def misses_and_estimates(table, truth):
    times = np.random.default_rng(1).uniform(*table.span_s, 400)
    apart = table.states_km(times) - truth.states_km(times)
    return np.linalg.norm(apart[:, :3], axis=1), table.errors_km(times)


def csv_of(table):
    rows = np.hstack([table.r.value, table.v.value])[:, : 6 if table.has_velocity else 3]
    header = ["epoch_utc", "x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
    lines = [",".join([t, *map(str, row)]) for t, row in zip(table.times.isot, rows, strict=True)]
    return io.StringIO("\n".join(["# frame: GCRF", ",".join(header[: 1 + rows.shape[1]]), *lines]))


@pytest.mark.parametrize(
    ("name", "step", "velocity"),
    [
        ("geostationary", DAY, True),
        ("geostationary", 86164.1, True),
        ("geostationary", 21000, False),
        ("low", 5554, True),
        ("low", 2 * DAY, True),
        ("low", 1380, False),
        ("Molniya", 43080, True),
        ("Molniya", 9000, False),
    ],
)
def test_rows_of_a_j2_orbit_give_that_orbit_at_any_step(name, step, velocity):
    truth = truth_of(name, 8 * step)
    table = orbitf.read_ephemeris(csv_of(table_of(truth, step, velocity)))  # with no warning
    assert misses_and_estimates(table, truth)[0].max() < 1e-5


def test_a_daily_table_has_every_eclipse():
    truth = truth_of("geostationary", 20 * DAY)
    found, true = (each.find(events.Eclipse())["t"] for each in (table_of(truth, DAY), truth))
    assert len(true) > 60 and u.allclose(found, true, 0, 10 * u.ms)


@pytest.mark.filterwarnings("ignore::orbitf.AccuracyWarning")
@pytest.mark.parametrize("name", STATES)
def test_the_estimate_covers_forces_that_the_arcs_lack(name):
    truth = truth_of(name, 4 * DAY if name != "low" else DAY / 2, EarthModel(8, 8))
    period = truth.orbit.period.value
    for share, velocity in ((0.05, False), (0.24, False), (0.1, True), (0.5, True), (1, True)):
        miss, estimate = misses_and_estimates(table_of(truth, share * period, velocity), truth)
        assert np.mean(miss <= estimate) >= 0.95 and (miss < 10 * estimate).all()
        assert miss.max() < 10 and estimate.max() < 100 * miss.max()


def test_the_estimate_covers_a_manoeuvre_between_coarse_rows():
    kick = orbitf.Impulse(2.4 * u.day, [0.2, 1, 0.5] * u.m / u.s, "RTN")
    truth = truth_of("geostationary", 8 * DAY, maneuvers=[kick])
    with pytest.warns(OrbitfWarning, match="hide a manoeuvre"):
        miss, estimate = misses_and_estimates(table_of(truth, DAY), truth)
    assert miss.max() > 10 and (miss <= estimate + 1e-6).all() and np.median(miss) < 1e-6


def test_another_body_has_arcs_of_its_own():
    r, v = [3800, 0, 0] * u.km, [0, 2.4, 2.5] * KM_S
    orbit = orbitf.Orbit.from_vectors(r, v, EPOCH, center="MARS")
    truth = orbit.ephemeris(3 * u.day, model=orbitf.J2.of("MARS"))
    assert misses_and_estimates(table_of(truth, DAY / 2), truth)[0].max() < 1e-5


def test_rows_that_circle_an_unknown_body_are_not_believed():
    table = table_of(truth_of("geostationary", 8 * DAY), DAY)
    unknown = SampledEphemeris.from_arrays(table.times, table.r, table.v, center="VESTA")
    assert unknown.error_estimate(4.5 * u.day) > 80_000 * u.km


@pytest.mark.parametrize(("name", "step"), [("geostationary", DAY), ("low", 5600), ("low", 3000)])
def test_positions_that_are_revolutions_apart_are_refused_with_their_step(name, step):
    table = table_of(truth_of(name, 12 * step), step, velocity=False)
    with pytest.raises(InputError, match=f"{step:,.0f} s.*quarter of a period"):
        table.rv(2.5 * step * u.s)
    with pytest.raises(InputError, match=f"too far apart \\({step:,.0f} s"):
        orbitf.read_orbits(csv_of(table))
    assert len(orbitf.read_ephemeris(csv_of(table)).r) == 13  # the rows can still be fitted


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
@pytest.mark.parametrize("way", [1, -1])
def test_a_velocity_is_derived_from_coarse_positions(way):
    truth = truth_of("low", 12 * 1200)
    header, rows = np.split(csv_of(table_of(truth, 1200, False, 1.0)).read().split("\n"), [2])
    (orbit,) = orbitf.read_orbits(io.StringIO("\n".join([*header, *rows[::way]])))
    assert np.linalg.norm(orbit.v - truth.rv(orbit.epoch)[1]) < 1 * u.cm / u.s


def test_the_ends_of_a_table_of_positions_are_good_to_a_millimetre():
    truth = truth_of("low", 3 * 3600, EarthModel(20, 20))
    times, whole = np.arange(0, 3601, 10.0), table_of(truth, 60, velocity=False)
    for first in range(0, 120, 17):
        rows = slice(first, first + 61)
        table = SampledEphemeris.from_arrays(whole.times[rows], whole.r[rows])
        apart = table.states_km(times) - truth.states_km(times + 60 * first)
        miss = np.linalg.norm(apart[:, :3], axis=1)
        assert miss.max() < 1e-6 and np.mean(miss <= table.errors_km(times) + 1e-9) > 0.95


@pytest.mark.filterwarnings("ignore::orbitf.AccuracyWarning")
@pytest.mark.parametrize("velocity", [True, False])
def test_the_estimate_covers_a_manoeuvre_among_the_first_rows(velocity):
    truth = truth_of("low", 1500, maneuvers=[orbitf.Impulse(131 * u.s, [0, 1e-3, 0] * KM_S, "RTN")])
    miss, estimate = misses_and_estimates(table_of(truth, 60, velocity), truth)
    assert miss.max() > 1e-3 and (miss <= estimate + 1e-9).all()


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
@pytest.mark.parametrize("velocity", [True, False])
@pytest.mark.parametrize("place", [0.3, 2.2, 36.7, 38.6])
def test_a_small_impulse_near_an_end_shows_in_the_estimate(place, velocity):
    kick = orbitf.Impulse(place * 120 * u.s, [0.4, 1, 0.6] * u.cm / u.s, "RTN")
    truth = truth_of("low", 39 * 120, maneuvers=[kick])
    misses, estimates = misses_and_estimates(table_of(truth, 120, velocity), truth)
    assert np.mean(misses <= estimates) > 0.99
    assert estimates.max() < 300 * misses.max()


@pytest.mark.parametrize("velocity", [True, False])
def test_a_perigee_near_an_end_is_not_taken_for_an_impulse(velocity):
    truth = truth_of("Molniya", 55 * 900)
    assert misses_and_estimates(table_of(truth, 900, velocity), truth)[1].max() < 0.01


def test_a_manoeuvre_is_found_where_two_blocks_of_rows_meet(monkeypatch):
    monkeypatch.setattr("orbitf._trajectory.table.breaks._ROWS_AT_ONCE", 7)
    kick = orbitf.Impulse(215 * u.s, [0, 1, 0] * u.m / u.s, "RTN")
    table = table_of(truth_of("low", 500, maneuvers=[kick]), 10)
    assert table.jumps_s == pytest.approx([215], abs=1e-3)
