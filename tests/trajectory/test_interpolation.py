import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitf._trajectory.table.arcs import Centre
from orbitf._trajectory.table.breaks import smooth_runs
from orbitf._trajectory.table.interpolation import Interpolant


def interpolate(seconds, states, at, use_velocity):
    earth = Centre.named("EARTH", (2451545.0, 0.0))
    return Interpolant(seconds, np.zeros(len(seconds)), states, use_velocity, earth).at(at)


def kepler(a, ecc, t):
    motion = np.sqrt(398600.4418 / a**3)
    mean = motion * t + 1
    anomaly = mean + 0.85 * ecc * np.sign(np.sin(mean))
    for _ in range(20):
        anomaly -= (anomaly - ecc * np.sin(anomaly) - mean) / (1 - ecc * np.cos(anomaly))
    cos, sin, b = np.cos(anomaly), np.sin(anomaly), a * np.sqrt(1 - ecc**2)
    rate = motion / (1 - ecc * cos)
    return np.c_[a * (cos - ecc), b * sin, 0 * t, -a * sin * rate, b * cos * rate, 0 * t]


@pytest.mark.parametrize("flaw", ["none", "rounded", "no velocity", "biased velocity"])
@pytest.mark.parametrize(
    ("a", "ecc", "step"),
    [
        (6800, 0.001, 240),
        (6800, 0.001, 600),
        (26560, 0.01, 900),
        (24400, 0.73, 60),
        (24400, 0.73, 900),
    ],
)
def test_the_stated_cost_is_near_the_true_one(a, ecc, step, flaw):
    seconds, at = np.arange(0.0, 86401, step), np.linspace(0, 86400, 3001)
    states = kepler(a, ecc, seconds)
    states = states.round(6) if flaw == "rounded" else states
    states[:, 3:] *= 1 + 3e-6 * (flaw == "biased velocity")
    found = interpolate(seconds, states, at, use_velocity=flaw != "no velocity")
    true = np.linalg.norm((found.states - kepler(a, ecc, at))[:, :3], axis=1).max()
    assert 0.8 * true <= found.error.max() <= 150 * true


@pytest.mark.parametrize(("step", "km"), [(60, 3e-6), (600, 1e-4)])
def test_rounded_rows_are_interpolated_to_their_rounding(step, km):
    seconds, at = np.arange(0.0, 18001, step), np.linspace(0, 18000, 999)
    found = interpolate(seconds, kepler(6800, 0.001, seconds).round(6), at, use_velocity=True)
    miss = np.abs(found.states - kepler(6800, 0.001, at))
    assert miss[:, :3].max() < km and miss[:, 3:].max() < 1e-5


@pytest.mark.parametrize(
    ("steps", "runs"),
    [
        ([60] * 8 + [7], [(0, 10)]),
        ([60] * 6 + [7, 53] + [60] * 5, [(0, 14)]),
        (list(10 * 1.3 ** np.arange(15)), [(0, 16)]),
        ([60] * 8 + [120] + [60] * 8, [(0, 9), (9, 18)]),
        ([60] * 5 + [600, 600] + [60] * 5, [(0, 6), (6, 7), (7, 13)]),
        ([600, 60, 60, 60], [(0, 1), (1, 5)]),
        ([240] * 8 + [120] + [2] * 9 + [100] + [240] * 7, [(0, 10), (9, 19), (18, 27)]),
    ],
)
def test_gaps_and_burns_split_the_samples(steps, runs):
    assert smooth_runs(np.r_[0.0, np.cumsum(steps)]) == [slice(*run) for run in runs]


@given(st.lists(st.sampled_from([1, 2, 30, 60, 900]), max_size=40))
def test_every_sample_is_in_a_run(steps):
    seconds = np.r_[0.0, np.cumsum(steps)]
    parts = [seconds[run] for run in smooth_runs(seconds)]
    assert all(len(part) for part in parts)
    assert np.array_equal(np.unique(np.concatenate(parts)), seconds)
