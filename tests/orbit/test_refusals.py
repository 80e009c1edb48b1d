"""Bad input names its cause, and an impact keeps what came before it."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import KM_S, LEO, MU, RADIUS, kepler, orbit_of, state_of, states_at

from orbitf import (
    J2,
    FiniteBurn,
    ImpactError,
    Impulse,
    Orbit,
    OrbitfError,
    OrbitfWarning,
    Spacecraft,
    TwoBody,
    Zonal,
)

R, V, HOUR = LEO[:3] * u.km, LEO[3:] * KM_S, 1 * u.h
ANGLES = [1, 1, 1, 1] * u.rad
PUSH = [0, 1, 0] * u.mm / u.s**2


def fly(state=LEO, when=HOUR, **options):
    return orbit_of(state).propagate(when, **options)


REFUSALS = [
    (lambda: Orbit.from_vectors(LEO[:3], V), r"r needs units.*r \* u\.km"),
    (lambda: Orbit.from_vectors(R, R), r"v has the unit 'km'.*u\.km / u\.s"),
    (lambda: Orbit.from_vectors(R[:2], V), r"shape \(3,\)"),
    (lambda: Orbit.from_vectors(R * np.nan, V), "NaN"),
    (lambda: Orbit.from_vectors(R, V + np.inf * KM_S), "infinity"),
    (lambda: Orbit.from_vectors(R * 0, V), "position is zero"),
    (lambda: Orbit.from_vectors(R * 1j, V), "complex"),
    (lambda: Orbit.from_vectors(["1", "x", "3"], V), "'x'"),
    (lambda: Orbit.from_vectors(R, V, "2024-01-01"), "Time"),
    (lambda: Orbit.from_vectors(R, V, Time(["2024-01-01"] * 2)), "one time"),
    (lambda: Orbit.from_vectors(R, V, frame="galactic"), "GCRF"),
    (lambda: Orbit.from_vectors(R, V, frame="ITRF", center="Mars"), "only about the Earth"),
    (lambda: Orbit.from_vectors(R, V, center="Io").propagate(HOUR), "IO.*Earth's constants"),
    (lambda: Orbit.from_vectors(R, V, center="Io").a, "mu"),
    (lambda: Orbit(R, V), "from_vectors"),
    (lambda: Orbit.from_classical(7000 * u.km, 1.5, *ANGLES), "hyperbola a < 0"),
    (lambda: Orbit.from_classical(7000 * u.km, -0.1, *ANGLES), "ecc"),
    (lambda: Orbit.from_classical(7000 * u.km, 0, 51.6, *ANGLES[1:]), "inc needs units"),
    (lambda: Orbit.from_classical(7000 * u.km, 0, 51.6 * u.rad, *ANGLES[1:]), "180 degrees"),
    (lambda: Orbit.from_classical(-7000 * u.km, 2, *ANGLES[1:], 3 * u.rad), "asymptotes"),
    (lambda: fly([6778137, 0, 0, 0, 4763.5, 6010]), "metres"),
    (lambda: fly([6778137, 0, 0, 0, 4.7635, 6.01]), "metres"),
    (lambda: fly([6778.137, 0, 0, 0, 4763.5, 6010]), "metres"),
    (lambda: fly([42164e3, 0, 0, 0, 3074.7, 0]), "metres"),
    (lambda: fly([3960, 0, 0, 0, 7, 0]), "underground.*miles"),
    (lambda: fly(when=3600), r"when needs units.*u\.s"),
    (lambda: fly(when=1 * u.km), "unit 'km'"),
    (lambda: fly(when=np.nan * u.s), "NaN"),
    (lambda: fly(when="2024-01-01"), "Time"),
    (lambda: fly(when=[1, 2] * u.h), "ephemeris"),
    (lambda: fly(when=1e30 * u.day), "limit is 200 years"),
    (lambda: orbit_of(LEO).ephemeris(HOUR, -201 * u.yr), "limit is 200 years"),
    (lambda: orbit_of(LEO).ephemeris(HOUR).rv([np.nan] * u.s), "NaN"),
    (lambda: orbit_of(LEO).ephemeris(HOUR).state_mp(0), "dps"),
    (lambda: fly(model="j2"), r"J2\(\)"),
    (lambda: fly(model=J2), r"J2\(\)"),
    (lambda: fly(tol=0), "tol"),
    (lambda: fly(tol=1), "tol"),
    (lambda: fly(tol=np.nan), "tol"),
    (lambda: fly(M=2), "M must be"),
    (lambda: fly(d=2.5), "d must be"),
    (lambda: fly(model=J2(forces=[lambda t, r, v: 0 * v]), M=16), "takes steps"),
    (lambda: J2(mu=398600.0), "mu needs units"),
    (lambda: J2(radius=-1 * u.km), "positive"),
    (lambda: J2(j2=1082.6), "within"),
    (lambda: J2(pole="north"), '"z" or "epoch"'),
    (lambda: Zonal([]), "j must list"),
    (lambda: Zonal(1e-3), "j must list"),
    (lambda: Zonal.earth(121), "120"),
    (lambda: Spacecraft(drag_area=-1 * u.m**2), "drag_area"),
    (lambda: Impulse(HOUR, [1, 0, 0]), "dv needs units"),
    (lambda: Impulse(HOUR, V, "LVLH"), "RTN"),
    (lambda: FiniteBurn(HOUR, -HOUR, PUSH), "duration must be positive"),
    (lambda: fly(maneuvers=[FiniteBurn(t * u.min, HOUR, PUSH) for t in (0, 59)]), "overlap"),
    (lambda: fly(maneuvers=[FiniteBurn(0 * u.s, 2 * HOUR, PUSH), Impulse(HOUR, V)]), "overlap"),
    (lambda: fly(maneuvers=[Impulse(HOUR, V), Impulse(HOUR, V)]), "overlap"),
    (lambda: fly(model=J2(forces=[1])), "functions"),
    (lambda: fly(model=J2(forces=[lambda t, r, v: r[:2]])), "three accelerations"),
    (lambda: fly(model=J2(forces=[lambda t, r, v: v if t > 5 else r])), r"np\.where"),
    (lambda: fly(model=J2(forces=[lambda t, r, v: np.floor(v)])), "floor"),
    (lambda: fly(model=J2(forces=[lambda t, r, v: [0, 0, 1e-9] * u.m / u.s**2])), "plain numbers"),
    (lambda: fly(model=J2(forces=[lambda t, r, v: 1e-9 * v * np.sqrt(100 - t)])), "99.9|100 s"),
    (lambda: fly(model=J2(forces=[lambda t, r, v: [0, 0, -np.sign(v[2])]])), "back and forth"),
]


@pytest.mark.parametrize(("action", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_refusal(action, cause):
    with pytest.raises(OrbitfError, match=cause):
        action()


@pytest.mark.filterwarnings("error")
def test_a_far_flyby_and_a_small_body_are_not_taken_for_wrong_units():
    far = fly([7000, 0, 0, 0, 25, 0], 60 * u.day)
    assert far.propagate(-60 * u.day).r[0].value == pytest.approx(7000, rel=1e-9)
    moon = TwoBody(4902.8 * u.km**3 / u.s**2)
    assert orbit_of([1900, 0, 0, 0, 1.6, 0], center="MOON").propagate(HOUR, moon).mu == moon.mu


def test_warnings():
    with pytest.warns(OrbitfWarning, match="not the Earth's"):
        J2(mu=42828 * u.km**3 / u.s**2)
    with pytest.warns(OrbitfWarning, match="beyond double precision"):
        fly(tol=1e-20)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    "state",
    [
        [6778.137, 0, 0, 0, 7, 0],
        [8000, 1000, 0, -0.5, -0.5, 0],
        [8000, 0, 0, 0, 0, 0],
        [42000, 0, 0, 0, np.sqrt(2 * MU * (RADIUS - 1e-3) / 42000 / (42000 + RADIUS - 1e-3)), 0],
    ],
)
def test_an_impact_gives_its_time_and_the_part_before(state, direction):
    orbit = orbit_of(state)
    for action in (
        orbit.propagate,
        orbit.ephemeris,
        lambda *a, **k: [*orbit.ephemeris_parts(*a, **k)],
    ):
        with pytest.raises(ImpactError, match="meets the surface") as caught:
            action(direction * 100 * u.yr, model=TwoBody())
        error = pickle.loads(pickle.dumps(caught.value))
        seconds = error.t.to_value(u.s)
        assert np.linalg.norm(kepler(state, seconds)[:3]) == pytest.approx(RADIUS, abs=1e-9)
        assert abs(error.time - orbit.epoch - error.t) < 1 * u.ns
        assert sorted(error.ephemeris.span.value) == sorted([0, seconds])
        before = states_at(error.ephemeris, np.linspace(0, seconds, 500)[:-1])
        assert np.linalg.norm(before[:, :3], axis=1).min() > RADIUS


def test_no_impact_before_the_surface_is_reached_or_when_it_is_just_missed():
    assert np.linalg.norm(fly([6778.137, 0, 0, 0, 7, 0], 5 * u.min).r.value) > RADIUS
    low = RADIUS + 1e-3
    state = [42000, 0, 0, 0, np.sqrt(2 * MU * low / 42000 / (42000 + low)), 0]
    later = fly(state, 2 * u.day, model=TwoBody())
    assert state_of(later) == pytest.approx(kepler(state, 2 * 86400), abs=1e-8)


def test_an_impact_after_many_windows_is_found():
    model = Zonal([1e-3, 5e-5])  # the odd harmonic pumps the eccentricity
    orbit = Orbit.from_classical((RADIUS + 130) * u.km, 0, *[1.0, 0, 0, 0] * u.rad)
    with pytest.raises(ImpactError) as caught:
        orbit.propagate(1 * u.yr, model)
    seconds = np.linspace(0, caught.value.t.value, 200000)
    heights = np.linalg.norm(states_at(caught.value.ephemeris, seconds)[:, :3], axis=1) - RADIUS
    assert seconds[-1] > 10 * 86400
    assert heights[:-1].min() > 0
    assert heights[-1] == pytest.approx(0, abs=1e-9)


def test_a_start_on_the_surface_going_down_and_an_impact_before_the_span():
    with pytest.raises(ImpactError) as caught:
        fly([RADIUS, 0, 0, -1, 1, 0])
    assert abs(caught.value.t) < 1 * u.us
    with pytest.raises(ImpactError) as caught:
        orbit_of([6778.137, 0, 0, 0, 7, 0]).ephemeris(2 * u.day, 1 * u.day)
    assert caught.value.t < HOUR
