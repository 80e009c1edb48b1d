"""The short way for a coasting orbit gives the bits of the general one."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import CASES, SEVEN, orbit_of, state_of, states_at

from orbitf import J2, EarthModel, Impulse, InputError, Orbit, SpanError
from orbitf._run import driver


@pytest.mark.parametrize("name", SEVEN)
def test_the_same_bits_as_with_a_plan(name, tmp_path):
    orbit, seconds = orbit_of(CASES[name]["state"], frame="EME2000"), np.array([0, 1e3, 3e5])
    for span in (3e5, -3e5) * u.s:  # a list of manoeuvres, unlike (), needs a plan
        general = orbit.propagate(span, maneuvers=[])
        assert (state_of(orbit.propagate(span)) == state_of(general)).all()
    short, general = orbit.ephemeris(3e5 * u.s), orbit.ephemeris(3e5 * u.s, maneuvers=[])
    assert (states_at(short, seconds) == states_at(general, seconds)).all()
    short.between(0, 3e5).save(tmp_path / "short.orbitf")
    general.save(tmp_path / "general.orbitf")
    assert (tmp_path / "short.orbitf").read_bytes() == (tmp_path / "general.orbitf").read_bytes()
    assert (short.errors_km(seconds) == general.errors_km(seconds)).all()


@pytest.mark.parametrize("partials", [False, True])
@pytest.mark.parametrize("days", [(0, -3), (-3, 0), (2, -1), (-500, 700)])
@pytest.mark.parametrize(("model", "scale"), [(J2(), "tt"), (J2(pole=[0, 0.6, 0.8]), "tdb")])
def test_any_span_that_holds_the_epoch(days, model, scale, partials, monkeypatch):
    state = np.array(CASES["molniya"]["state"], float)
    orbit = Orbit.from_vectors(
        state[:3] * u.km, state[3:] * u.km / u.s, Time("2024-03-01", scale=scale)
    )
    ends, options = days[::-1] * u.day, {"model": model, "partials": partials}
    general = orbit.ephemeris(*ends, maneuvers=[], **options)
    later = orbit.propagate(ends[0], model, maneuvers=[])
    monkeypatch.delattr(driver, "Plan")
    short, times = orbit.ephemeris(*ends, **options), np.linspace(*ends, 41)
    assert short.span_s == general.span_s
    assert (short._motion.form.bounds == general._motion.form.bounds).all()
    assert (states_at(short, times.to_value(u.s)) == states_at(general, times.to_value(u.s))).all()
    assert (short.error_estimate(times) == general.error_estimate(times)).all()
    assert not partials or (short.stm(times) == general.stm(times)).all()
    assert not days[1] or (state_of(orbit.propagate(ends[0], model)) == state_of(later)).all()


def test_a_span_that_would_take_too_much_memory_is_refused(monkeypatch):
    monkeypatch.setattr(driver, "MAX_EPHEMERIS_BYTES", 1 << 21)
    with pytest.raises(InputError, match="Shorten the span"):
        orbit_of(CASES["iss"]["state"]).ephemeris(-30 * u.yr)


@pytest.mark.parametrize("name", SEVEN)
def test_the_same_partials_as_with_a_plan(name):
    orbit, times = orbit_of(CASES[name]["state"]), [0, 1e3, 1.1e6, 2e6] * u.s
    short, general = (orbit.ephemeris(times[-1], partials=True, maneuvers=m) for m in (None, []))
    assert (short.stm(times) == general.stm(times)).all()
    known = orbit.with_covariance(1e-12 * np.eye(6))
    short, general = (known.ephemeris(times[-1], maneuvers=m) for m in (None, []))
    assert (short.covariance(times) == general.covariance(times)).all()
    assert not known.ephemeris(times[-1], partials=False).has_partials


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        ("GCRF", {}),
        ("EME2000", {}),
        ("TEME", {}),
        ("ECLIPJ2000", {}),
        ("GCRF", {"model": J2(pole=[0, 0.6, 0.8])}),
        ("GCRF", {"model": EarthModel(4)}),
        ("GCRF", {"maneuvers": [Impulse(1e4 * u.s, [1, 0, 0] * u.m / u.s)]}),
    ],
)
def test_one_time_gives_the_bits_of_an_array(frame, options):
    ephemeris = orbit_of(CASES["iss"]["state"], frame=frame).ephemeris(2e4 * u.s, **options)
    for time in [0, 1, 1e4, 2e4] * u.s:
        for one, many in zip(ephemeris.rv(time), ephemeris.rv(time[None]), strict=True):
            assert (one == many[0]).all()
    with pytest.raises(SpanError):
        ephemeris.rv(20001 * u.s)


def test_one_time_of_an_averaged_run():
    ephemeris, time = orbit_of(CASES["iss"]["state"]).averaged(9 * u.day), 5 * u.day
    assert (ephemeris.rv(time)[0] == ephemeris.rv(time[None])[0][0]).all()


@pytest.mark.parametrize("unit", [u.s, u.min, u.h, u.day, u.yr, u.week])
def test_one_time_in_any_unit(unit):
    ephemeris = orbit_of(CASES["iss"]["state"]).ephemeris(1 * u.day)
    time = (12345.678 * u.s).to(unit)
    for one, many in zip(ephemeris.rv(time), ephemeris.rv(time[None]), strict=True):
        assert (one.value == many.value[0]).all()
    r, v = ephemeris.rv(time)
    r <<= u.m
    assert (r.unit, v.unit, ephemeris.rv(time)[0].unit) == (u.m, u.km / u.s, u.km)
