"""An orbit's covariance: its axes, its propagation and its checks."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from orbit_support import LEO, orbit_of

from orbitf import EarthModel, ExponentialDrag, FiniteBurn, InputError, OrbitfWarning

EPOCH = Time("2024-03-01")
ROOT = np.random.default_rng(2).normal(size=(6, 6)) * np.repeat([1e-3, 1e-6], 3)[:, None]
P = ROOT @ ROOT.T
AXES = st.sampled_from(["GCRF", "EME2000", "TEME", "ITRF", "RTN", "TNW"])
MODEL = EarthModel(4, drag=ExponentialDrag(0.01 * u.m**2 / u.kg))
BURN = FiniteBurn(1 * u.h, 10 * u.min, [1e-5, 0, 0] * u.m / u.s**2, "TNW")

pytestmark = pytest.mark.filterwarnings("error::orbitf.OrbitfWarning")


def distance(ours, truth):
    sigmas = np.sqrt(np.diag(truth))
    return np.abs((ours - truth) / np.outer(sigmas, sigmas)).max()


def in_rtn(state, change):
    radial, normal = state[:3], np.cross(state[:3], state[3:])
    rows = np.array([x / np.linalg.norm(x) for x in (radial, np.cross(normal, radial), normal)])
    return (change.reshape(2, 3) @ rows.T).ravel()


@pytest.mark.parametrize("frame", ["GCRF", "ITRF"])
def test_it_is_the_spread_of_propagated_neighbours(frame):
    """With uncertain drag, and a burn of uncertain size."""
    state, time = orbit_of(LEO, epoch=EPOCH).to_frame(frame).state_km, 4 * u.h

    def later(change, drag=0.0, size=0.0):
        burn = FiniteBurn(BURN.when, BURN.duration, BURN.acceleration * (1 + size), "TNW")
        orbit = orbit_of(state + change, epoch=EPOCH, frame=frame, maneuvers=[burn])
        return orbit.propagate(time, MODEL.with_parameters(drag=0.01 + drag)).state_km

    changes = [(column, 0, 0) for column in ROOT.T] + [(0, 0.001, 0), (0, 0, 0.1)]
    centre = later(0)
    spread = [in_rtn(centre, later(*c) - later(*(-x for x in c))) / 2 for c in changes]
    orbit = orbit_of(
        state, epoch=EPOCH, frame=frame, maneuvers=[BURN], covariance=P,
        covariance_parameters={"drag": 0.001, "maneuver[0]": 0.1},
    )  # fmt: skip
    ours = orbit.ephemeris(time, model=MODEL).covariance(time, frame="RTN")
    assert distance(ours, np.transpose(spread) @ spread) < 1e-6


@pytest.mark.parametrize("minutes", [30, 65, 100])
def test_cutting_a_run_does_not_change_it(minutes):
    orbit = orbit_of(LEO, epoch=EPOCH, maneuvers=[BURN])
    orbit = orbit.with_covariance(P, "RTN", {"drag": 0.005, "maneuver[0]": 0.1})
    ephemeris = orbit.ephemeris(3 * u.h, model=MODEL)
    rest = (180 - minutes) * u.min
    for middle in orbit.propagate(minutes * u.min, MODEL), ephemeris.orbit_at(minutes * u.min):
        resumed = middle.propagate(rest, MODEL).covariance
        assert distance(resumed, ephemeris.covariance(3 * u.h)) < 1e-7


@given(AXES, AXES)
def test_axes_there_and_back(one, other):
    orbit = orbit_of(LEO, epoch=EPOCH, covariance=P, covariance_frame=one)
    back = orbit.with_covariance(orbit.covariance_in(other), other).to_frame("TOD")
    assert distance(back.covariance_in(one), P) < 1e-12


def test_metres_by_their_unit():
    assert distance(orbit_of(LEO, covariance=1e6 * P * u.m**2).covariance, P) < 1e-15


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (np.tril(P), "not symmetric"),
        (P - 0.9 * np.diag(np.diag(P)), "not positive semi-definite"),
        (-P, "variance of"),
        (np.diag(P), "6 by 6"),
        (P * np.nan, "NaN"),
        (P * u.km, "has the unit"),
        (np.eye(7), "7 rows and 0 parameters"),
        (np.diag([100, 100, 100, 1, 1, 1]), "m² taken for km²"),
    ],
)
def test_what_is_no_covariance_is_refused(matrix, words):
    with pytest.raises(InputError, match=words):
        orbit_of(LEO, covariance=matrix)


def test_likely_metres_get_a_warning():
    with pytest.warns(OrbitfWarning, match="m² taken for km²"):
        orbit_of(LEO, covariance=np.diag([10, 10, 10, 0.01, 0.01, 0.01]) ** 2)


def test_the_warning_comes_when_samples_leave_the_ellipsoid():
    orbit = orbit_of(LEO, covariance=100 * P)
    ephemeris = orbit.ephemeris(30 * u.day)
    changes = np.random.default_rng(3).normal(size=(30, 6)) @ (10 * ROOT.T)
    runs = [orbit_of(LEO + change).ephemeris(30 * u.day) for change in changes]

    def inside(seconds):
        times = np.array([seconds])
        gaps = np.array([run.states_km(times)[0] for run in runs]) - ephemeris.states_km(times)
        inverse = np.linalg.inv(ephemeris.covariance(seconds * u.s)[:3, :3])
        return np.mean(np.einsum("ni,ij,nj->n", gaps[:, :3], inverse, gaps[:, :3]) < 7.81)

    assert inside(6 * 3600.0) > 0.85
    with pytest.warns(OrbitfWarning, match="too large for a linear map"):
        assert inside(30 * 86400.0) < 0.6


def test_what_it_cannot_carry_is_named():
    with pytest.raises(InputError, match="has no covariance"):
        orbit_of(LEO).ephemeris(1 * u.h, partials=True).covariance(1 * u.h)
    orbit = orbit_of(LEO).with_covariance(P, parameters={"drag": 0.001})
    with pytest.warns(OrbitfWarning, match="This run has no parameter drag"):
        orbit.propagate(1 * u.h)
    with pytest.warns(OrbitfWarning, match="has no covariance"):
        assert orbit.ephemeris(1 * u.h, partials=False).orbit_at(1 * u.h).covariance is None
