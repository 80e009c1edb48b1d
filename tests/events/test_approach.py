"""Closest approaches, against a dense scan and against encounters that were built to order."""

import astropy.units as u
import numpy as np
import pytest
from approach_checks import random_pair, scanned_minima
from astropy.time import Time
from output_support import Table, orbit_of

import orbitf
from orbitf import Impulse, InputError, OrbitfWarning, SampledEphemeris, TwoBody
from orbitf._cli.main import main
from orbitf.events import Approach, Node

MEETING = Time("2024-03-01T06:00:00")


def encounter():
    """At MEETING the other is 30 m above, and crosses at a right angle. Each starts elsewhere."""
    own, other = (
        orbit_of(state, MEETING, name=name).propagate(-hours * u.h)
        for state, name, hours in (
            ([7000, 0, 0, 0, 7.6, 0], "A", 6),
            ([7000.03, 0, 0, 0, 0, 7.6], "=B, C", 500),
        )
    )
    return own.ephemeris(12 * u.h), other.to_frame("EME2000").ephemeris(510 * u.h, 490 * u.h)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6])
def test_every_minimum_of_a_scan_is_found(seed):
    own, other = random_pair(seed)
    times, step = scanned_minima(own, other, 20_000)
    found = own.find(Approach(other))
    assert len(found) == len(times) > 0
    np.testing.assert_allclose(found["t"].value, times, rtol=0, atol=step)


def test_the_time_the_miss_and_the_speed():
    own, other = encounter()
    with pytest.warns(OrbitfWarning, match="has states only from"):
        own.find(Approach(other.between(495 * 3600, 500 * 3600)))
    (row,) = own.find(Approach(other, within=0.1 * u.km))
    assert abs(row["time"] - MEETING) < 1 * u.us
    miss = [row[name].value for name in ("separation", "radial", "along_track", "cross_track")]
    np.testing.assert_allclose(miss, [0.03, 0.03, 0, 0], rtol=0, atol=1e-6)
    assert row["relative_speed"].value == pytest.approx(7.6 * 2**0.5, rel=1e-9)


def test_the_signs_of_the_miss():
    own = orbit_of([7000, 0, 0, 0, 7.6, 0]).ephemeris(1 * u.min, -1 * u.min)
    other = orbit_of([6999, 2, 2, 0, 0, 7.6]).ephemeris(1 * u.min, -1 * u.min)
    (row,) = own.find(Approach(other))
    np.testing.assert_allclose(
        [row[n].value for n in ("radial", "along_track", "cross_track")], [-1, 2, 2], atol=1e-5
    )


def test_a_table_in_another_frame_with_a_gap():
    own, other = encounter()
    times = own.epoch + np.r_[0:100, 130:721] * u.min
    table = SampledEphemeris.from_arrays(times, *other.rv(times, "ITRF"), "ITRF")
    with pytest.warns(OrbitfWarning, match="with gaps"):
        found = own.find(Approach(table), Node())
    found, truth = found[found["other"] != ""], own.find(Approach(other))
    truth = truth[(truth["t"] < 99 * u.min) | (truth["t"] > 130 * u.min)]
    assert np.abs(found["t"] - truth["t"]).max() < 1 * u.ms
    assert np.abs(found["separation"] - truth["separation"]).max() < 1 * u.mm


@pytest.mark.parametrize("swap", [False, True])
def test_an_impulse_of_either_that_turns_the_approach_back(swap):
    brake = Impulse(100.5 * u.s, [0, 2, 0] * u.m / u.s, "GCRF")
    pair = [
        orbit_of([7000, 0, 0, 0, 7.546, 0]).ephemeris(5 * u.min),
        orbit_of([7000, 1, 0, 0, 7.545, 0], maneuvers=[brake]).ephemeris(5 * u.min),
    ]
    (row,) = pair[swap].find(Approach(pair[1 - swap]))
    assert row["t"].value == pytest.approx(100.5, abs=1e-9)


def test_a_constant_distance_has_no_approach():
    speed = np.sqrt(TwoBody().mu_km3_s2 / 7000)
    own, other = (
        orbit_of(state).ephemeris(1 * u.day, model=TwoBody())
        for state in ([7000, 0, 0, 0, speed, 0], [0, 7000, 0, -speed, 0, 0])
    )
    with pytest.warns(OrbitfWarning, match="constant"):
        assert len(own.find(Approach(other))) == 0


def test_an_approach_just_beyond_the_span_is_named():
    own, other = encounter()
    with pytest.warns(OrbitfWarning, match="closer beyond it"):
        own.between(21000, 21599).find(Approach(other, within=20 * u.km))


def test_refusals():
    own = orbit_of().ephemeris(1 * u.h)
    with pytest.raises(InputError, match="must be a trajectory"):
        Approach(own.orbit)
    with pytest.raises(InputError, match="no time in common"):
        own.find(Approach(orbit_of(epoch="2024-04-01").ephemeris(1 * u.h)))


def test_the_command_takes_a_table_or_a_state(capsys, tmp_path):
    own, other = encounter()
    orbitf.write_ephemeris(own, tmp_path / "a.oem", step=1 * u.min)
    orbitf.write_ephemeris(other, tmp_path / "b.oem", step=1 * u.min)
    orbitf.write_orbit(other.orbit, tmp_path / "b.opm")
    for name in ("b.oem", "b.opm"):
        line = ["events", tmp_path / "a.oem", "--approach", tmp_path / name, "--within", 0.1]
        assert main(list(map(str, line))) == 0
        table = Table(capsys.readouterr().out)
        assert table.texts("other") == ["'=B, C"]
        np.testing.assert_allclose(
            [table["t_s"], table["separation_km"]], [[21600], [0.03]], atol=1e-5
        )
        assert table["relative_speed_km_s"] == pytest.approx(7.6 * 2**0.5)
