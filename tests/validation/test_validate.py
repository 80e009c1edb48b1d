import json
import sys
from dataclasses import replace

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
import pytest

import orbitf
from orbitf import J2, Impulse, InputError, Orbit, OrbitfWarning, TwoBody, validate
from orbitf._validation import judge

KMS = u.km / u.s
LEO = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * KMS)
DIPPING = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 7.6, 0] * KMS)
FALLING = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 7, 0] * KMS)


def checked(*args, **keywords):
    (check,) = validate(*args, **{"samples": 20} | keywords).checks
    return check


def test_the_installation_passes_and_a_tighter_threshold_fails_it():
    result = validate()
    assert result
    assert {"geo", "iss", "flyby", "manoeuvres", "earth"} < {check.name for check in result.checks}
    assert not validate(threshold=1e-18)


def test_the_true_error_is_the_distance_from_keplers_solution():
    mu, a = 4e5, 1e4
    orbit = Orbit.from_vectors([a, 0, 0] * u.km, [0, (mu / a) ** 0.5, 0] * KMS)
    ephemeris = orbit.ephemeris(1 * u.h, model=TwoBody(mu * u.km**3 / u.s**2))
    ephemeris._motion.model = TwoBody(mu * (1 + 1e-8) * u.km**3 / u.s**2)
    check = checked(ephemeris)
    angle = (mu / a**3) ** 0.5 * check.t.value  # Hill's equations, for a constant radial force
    expected = 1e-8 * a * np.hypot(1 - np.cos(angle), 2 * (angle - np.sin(angle)))
    assert check.error.to_value(u.km) == pytest.approx(expected, rel=1e-5, abs=1e-11)
    assert not check.passed
    assert check.coverage < 0.1


def test_a_loose_tolerance_shows_in_error_estimate_and_drift():
    tight, loose = (checked(LEO, 5 * u.h, tol=tol) for tol in (None, 1e-5))
    assert tight.passed and tight.conserved and not loose.passed
    assert tight.relative_error.max() < 3e-15 < 1e-11 < loose.relative_error.max()
    assert tight.estimate.max() * 1e3 < loose.estimate.max()
    for drift in ("energy_drift", "momentum_drift"):
        assert abs(getattr(tight, drift)).max() < 3e-15 < 1e-12 < abs(getattr(loose, drift)).max()


def test_a_threshold_is_a_length_or_a_relative_error():
    ephemeris = LEO.ephemeris(1 * u.h, tol=1e-6)
    check = checked(ephemeris)
    for worst in (check.error.max().to(u.mm), check.relative_error.max()):
        assert checked(ephemeris, threshold=1.01 * worst).passed
        assert not checked(ephemeris, threshold=0.99 * worst).passed


@pytest.mark.parametrize(("start", "stop"), [(0, -1), (1, -1), (-1, -0.5), (0.5, 1), (0, 0)])
def test_any_span(start, stop):
    check = checked(LEO, stop * u.h, start * u.h)
    assert check.t[[0, -1]].to_value(u.h) == pytest.approx(sorted([start, stop]))
    assert check.relative_error.max() < 3e-15


@pytest.mark.parametrize("v", [(0, 11, 3), (0, 10.671730905, 0), (12, 0, 0)])
def test_open_and_vertical_orbits(v):
    check = checked(Orbit.from_vectors([7000, 0, 0] * u.km, v * KMS), 1 * u.day)
    assert check.relative_error.max() < 1e-14
    assert max(abs(check.energy_drift).max(), abs(check.momentum_drift).max()) < 1e-13


def test_a_manoeuvre_ends_conservation_only_once_it_happens():
    plan = [Impulse(30 * u.min, [0, 0.1, 0] * KMS, "RTN")]
    before, after = (validate(LEO, t * u.min, maneuvers=plan, samples=9) for t in (29, 30))
    assert before and after
    assert "Not conserved" not in str(before)
    assert "Not conserved" in str(after)
    assert abs(after.checks[0].energy_drift).max() < 1e-14


@pytest.mark.parametrize("direction", [1, -1])
def test_an_impact_is_checked_too(direction):
    with pytest.warns(OrbitfWarning, match="meets the surface"):
        check = checked(FALLING, direction * u.day)
    assert check.passed
    assert check.impacts == pytest.approx(check.reference_impacts, rel=0, abs=1e-9)
    assert check.impacts[0] * direction > 0


def test_the_ephemeris_of_an_impact_error_passes():
    with pytest.raises(orbitf.ImpactError) as caught:
        FALLING.ephemeris(1 * u.day)
    assert checked(caught.value.ephemeris).passed


@pytest.mark.filterwarnings("ignore:The orbit meets")
@pytest.mark.parametrize(("orbit", "radius"), [(FALLING, 6378.1), (FALLING, 10), (DIPPING, 6600)])
def test_a_late_false_or_missed_impact_fails(monkeypatch, orbit, radius):
    def moved_surface(problem, ephemeris):
        return replace(problem, radius=radius)

    monkeypatch.setattr(judge, "with_all_digits", moved_surface)
    result = validate(orbit, 1 * u.h, model=TwoBody(), samples=20)
    assert result.checks[0].relative_error.max() < 1e-14
    assert not result
    assert "They differ" in str(result)


def test_a_span_wholly_past_the_impact_is_refused():
    with pytest.raises(orbitf.ImpactError):
        validate(FALLING, 2 * u.h, 1 * u.h)


def test_the_reference_starts_from_every_digit_of_a_precise_ephemeris():
    orbit = Orbit.from_vectors(["42164.1", "0", "0"], ["0", "3.0747000000000002", "0.1"])
    ephemeris = orbit.ephemeris(5 * u.day, model=J2(mu="398600.4418"), dps=20)
    assert checked(ephemeris).relative_error.max() < 3e-16


def test_the_libraries_agree(monkeypatch):
    first, doubles = checked(LEO, 20 * u.min), checked(LEO, 20 * u.min, reference_bits=53)
    monkeypatch.setitem(sys.modules, "gmpy2", None)
    second = checked(LEO, 20 * u.min)
    assert "mpmath" in second.reference and "doubles" in doubles.reference
    assert second.relative_error == pytest.approx(first.relative_error, rel=0, abs=1e-20)
    assert doubles.relative_error.max() < 1e-14


def test_json_and_plot_hold_the_measurements(tmp_path):
    result = validate(LEO, 1 * u.h, samples=12, threshold=1 * u.mm)
    result.to_json(tmp_path / "report.json")
    (saved,) = json.loads((tmp_path / "report.json").read_text())["checks"]
    error = result.checks[0].error
    assert saved["samples"]["error_km"] == error.to_value(u.km).tolist()
    assert saved["max_error_km"] == error.max().to_value(u.km)
    assert saved["threshold_km"] == pytest.approx(1e-6)
    top, _ = result.plot()
    drawn = {line.get_label(): line.get_ydata() for line in top.lines}
    plt.close()
    assert drawn["true error"].tolist() == error.to_value(u.m).tolist()
    assert drawn["threshold"] == pytest.approx(1e-3)


def test_a_saved_users_force_cannot_be_validated(tmp_path):
    LEO.ephemeris(60 * u.s, model=J2(forces=[lambda t, r, v: 1e-9 * v])).save(tmp_path / "a.orbitf")
    with pytest.raises(InputError, match="user's force"):
        validate(orbitf.Ephemeris.load(tmp_path / "a.orbitf"))


@pytest.mark.parametrize(
    ("args", "keywords", "message"),
    [
        ((LEO,), {}, "needs a span"),
        (("leo.opm", 1 * u.h), {}, "read_orbits"),
        ((), {"stop": 1 * u.h}, "stop needs an orbit"),
        ((LEO, 3600), {}, "needs units"),
        ((LEO, 50 * u.yr), {}, "revolutions"),
        ((LEO, 1 * u.h), {"model": "j2"}, "must be a model"),
        ((LEO, 1 * u.h), {"threshold": 5}, "relative error"),
        ((LEO, 1 * u.h), {"threshold": 1 * u.s}, "cannot be converted"),
        ((LEO, 1 * u.h), {"threshold": -1 * u.m}, "positive"),
        ((LEO, 1 * u.h), {"samples": 1}, "samples"),
        ((LEO, 1 * u.h), {"reference_bits": 24}, "bits"),
        ((LEO, 1 * u.h), {"reference_bits": 53, "reference_tol": 1e-20}, "With 53 bits"),
    ],
)
def test_bad_input(args, keywords, message):
    with pytest.raises(InputError, match=message):
        validate(*args, **keywords)
