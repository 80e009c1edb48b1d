"""Orbits with dps, against 128-bit states and against Kepler's equation."""

import json
import pickle
from pathlib import Path

import astropy.units as u
import mpmath
import numpy as np
import pytest

import orbitf
from orbitf import J2, ImpactError, InputError, Orbit, OrbitfWarning, SpanError, TwoBody, Zonal
from orbitf._series import multiprecision

pytestmark = pytest.mark.filterwarnings("error")
DATA = Path(__file__).parents[2] / "data" / "zonal_128bit.json"
CASES = {case["name"]: case for case in json.loads(DATA.read_text())["cases"]}
LEO = [6778.137, 0, 0, 0, 4.7635, 6.01]
MU = 398600.44189


def orbit_of(state, **options):
    return Orbit.from_vectors(state[:3] * u.km, state[3:] * u.km / u.s, **options)


def distance(a, b):
    """Relative: the larger of that of the positions and that of the velocities."""
    with mpmath.workdps(60):
        a, b = mpmath.matrix(a), mpmath.matrix(b)
        return max(mpmath.norm(a[p] - b[p]) / mpmath.norm(b[p]) for p in (slice(3), slice(3, 6)))


@pytest.mark.parametrize(
    ("name", "start", "stop"),
    [
        ("geo", 0, 31536000),
        ("gps", -86400, 86400),
        ("molniya", 0, 3600),
        ("sso-zonal6", 0, 3600),
        ("flyby", -600, 60),
    ],
)
def test_thirty_digits_match_the_128_bit_states(name, start, stop):
    case = CASES[name]
    model = Zonal(case["J"], case["mu"] * u.km**3 / u.s**2, case["radius"] * u.km)
    precision = mpmath.mp.prec
    ephemeris = orbit_of(case["state"]).ephemeris(stop * u.s, start * u.s, model, dps=30)
    rows = [row for row in zip(case["t"], case["states"], strict=True) if start <= row[0] <= stop]
    assert len(rows) >= 2
    for t, truth in rows:
        assert distance(ephemeris.state_mp(t), truth) < 1e-26  # the states have 27 digits
        rounded = np.hstack([part.value for part in ephemeris.rv(t * u.s)])
        assert distance(rounded.tolist(), truth) < 2e-16
    assert mpmath.mp.prec == precision


def kepler(speed, t):
    """From (7000.1, 0, 0) with the velocity (0, speed, 0), by universal variables."""
    with mpmath.workdps(70):
        r, v, t, mu = (mpmath.mpf(x) for x in ("7000.1", speed, t, "398600.4"))
        w = mpmath.sqrt(2 * mu / r - v * v)  # imaginary on a hyperbola

        def miss(s):
            return (r * mpmath.sin(w * s) / w + mu * (s - mpmath.sin(w * s) / w) / w**2).real - t

        s = mpmath.findroot(miss, (0, t / r * 3), solver="illinois", maxsteps=500, tol=1e-110)
        first, second = mpmath.sin(w * s) / w, (1 - mpmath.cos(w * s)) / w**2
        radius = r * mpmath.cos(w * s) + mu * second
        state = [r - mu * second, r * v * first, 0, -mu * first / radius]
        return [mpmath.re(x) for x in (*state, v * (1 - mu * second / radius), 0)]


@pytest.mark.parametrize("speed", ["7.6", "10.5", "10.6716", "10.67167", "12"])
def test_strings_give_more_digits_on_every_conic(speed):
    orbit = Orbit.from_vectors(["7000.1", 0, 0], [0, speed, 0])
    ephemeris = orbit.ephemeris("600.1", "-100.1", TwoBody(mu="398600.4"), dps=35)
    for t in ("-100.1", "0.1", "600.1"):
        error = distance(ephemeris.state_mp(t), kepler(speed, t))
        assert error < 1e-33
        assert 7000 * error < ephemeris.error_estimate(float(t) * u.s).to_value(u.km) < 1e-27


def test_the_estimate_follows_the_true_error_over_many_windows():
    case = CASES["iss"]
    ephemeris = orbit_of(case["state"]).ephemeris(7.1 * u.day, dps=20, tol=1e-13, d=9)
    for t, truth in zip(case["t"], case["states"], strict=True):
        if 0 < t <= 7.1 * 86400:
            with mpmath.workdps(30):
                error = mpmath.norm(
                    mpmath.matrix(ephemeris.state_mp(t)[:3]) - mpmath.matrix(truth[:3])
                )
            assert error < ephemeris.error_estimate(t * u.s).to_value(u.km) < 1e-5


def test_without_gmpy2(monkeypatch):
    monkeypatch.setattr(multiprecision, "gmpy2", None)
    case = CASES["geo"]
    state = orbit_of(case["state"]).ephemeris(1 * u.day, dps=22).state_mp(86400)
    assert distance(state, case["states"][case["t"].index(86400)]) < 1e-22


@pytest.mark.parametrize("options", [{}, {"frame": "EME2000"}])
def test_there_and_back_keeps_the_digits(options):
    orbit, model = orbit_of(CASES["gps"]["state"], **options), J2(pole="epoch")
    there = orbit.ephemeris(5 * u.h, model=model, dps=25)
    assert distance(there.state_mp(0), CASES["gps"]["state"]) < 1e-25
    doubles = orbit.propagate(5 * u.h, model)
    assert distance(there.state_mp(5 * u.h), [*doubles.r.value, *doubles.v.value]) < 1e-14
    later = orbit.ephemeris(5 * u.h, dps=25).orbit_at(5 * u.h)
    assert (
        distance(later.ephemeris(-5 * u.h, dps=25).state_mp(-18000), CASES["gps"]["state"]) < 1e-24
    )


@pytest.mark.parametrize("state", [[6778.137, 0, 0, 0, 7, 0], [8000, 1000, 0, -0.5, -0.5, 0]])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_impact_ends_the_ephemeris(state, sign):
    with pytest.raises(ImpactError) as caught:
        orbit_of(state).ephemeris(sign * u.day, dps=12)
    with pytest.raises(ImpactError) as in_doubles:
        orbit_of(state).ephemeris(sign * u.day)
    assert abs(caught.value.t - in_doubles.value.t) < 1e-7 * u.s
    r, _ = caught.value.ephemeris.rv(caught.value.t)
    assert np.linalg.norm(r.value) == pytest.approx(6378.137, abs=1e-9)


def test_a_graze_between_samples_is_an_impact():
    speed = np.sqrt(2 * MU * 6378.136 / (9000 * (9000 + 6378.136)))
    orbit = orbit_of([9000, 0, 0, 0, speed, 0])
    with pytest.raises(ImpactError):
        orbit.ephemeris(2 * u.h, model=TwoBody(), dps=20)
    orbit.ephemeris(2 * u.h, model=TwoBody(radius=6378.135 * u.km), dps=20)


def test_it_is_an_ephemeris_like_any_other(tmp_path):
    orbit = orbit_of(LEO)
    ephemeris, plain = orbit.ephemeris(2 * u.h, dps=18), orbit.ephemeris(2 * u.h)
    ours, theirs = (x.find(orbitf.events.Apsis())["t"] for x in (ephemeris, plain))
    assert len(ours) and u.allclose(ours, theirs, atol=1e-6 * u.s, rtol=0)
    assert ephemeris.rv([] * u.s)[0].shape == (0, 3)
    assert len(ephemeris.state_mp([0, "1.5", ephemeris.stop])) == 3
    assert pickle.loads(pickle.dumps(ephemeris)).state_mp(60) == ephemeris.state_mp(60)
    assert orbit.ephemeris(0 * u.s, dps=18).state_mp(0)[0] == pytest.approx(LEO[0], abs=1e-14)
    with pytest.raises(SpanError):
        ephemeris.state_mp("7200.001")
    with pytest.raises(InputError, match="lose its digits"):
        ephemeris.save(tmp_path / "x.orbitf")


def test_a_fixed_M_and_d_that_fall_short_are_reported():
    with pytest.warns(OrbitfWarning, match="M=8, d=3"):
        orbit_of(LEO).ephemeris(2 * u.h, dps=30, M=8, d=3)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"model": orbitf.EarthModel()}, "not with EarthModel"),
        ({"model": J2(forces=[lambda t, r, v: -v])}, "with forces"),
        ({"maneuvers": [orbitf.Impulse(1 * u.s, [0, 0, 1] * u.m / u.s)]}, "manoeuvres"),
        ({"dps": 0}, "dps is 0"),
        ({"dps": 30.5}, "dps is 30.5"),
        ({"tol": -1}, "tol is"),
        ({"stop": 60}, "needs units"),
        ({"stop": "soon"}, "not a finite number"),
        ({"stop": "1e12"}, "limit"),
        ({"stop": 199 * u.yr, "d": 2}, "GiB"),
    ],
)
def test_what_it_cannot_do_is_refused(options, named):
    with pytest.raises(InputError, match=named):
        orbit_of(LEO).ephemeris(**{"stop": 1 * u.h, "dps": 20} | options)


def test_progress_is_shown(monkeypatch, capsys):
    monkeypatch.setattr("orbitf._progress._QUIET_SECONDS", 0)
    orbit_of(LEO).ephemeris(1 * u.h, dps=10, progress=True)
    assert "10 digits: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("frame", ["EME2000", "ECLIPJ2000", "MARS_EQUATOR"])
def test_a_state_in_another_inertial_frame(frame):
    r, v, span = [4000, 0, 0] * u.km, [0, 2.5, 2.2] * u.km / u.s, 300 * u.s
    orbit = Orbit.from_vectors(r, v, frame=frame, center="MARS")
    doubles, digits = (orbit.ephemeris(span, model=J2.of("MARS"), dps=dps) for dps in (None, 20))
    expected = doubles.rv(span)[0].value
    assert np.abs(digits.rv(span)[0].value - expected).max() < 1e-10
    assert np.abs(np.array(digits.state_mp(300)[:3], float) - expected).max() < 1e-10


def test_a_model_of_another_body_moves_the_default_centre():
    orbit = Orbit.from_vectors([4000, 0, 0] * u.km, [0, 2.5, 2.2] * u.km / u.s)
    with pytest.warns(OrbitfWarning, match="count from there"):
        assert orbit.ephemeris(1 * u.min, model=TwoBody.of("MARS"), dps=20).center == "MARS"
