"""Asking an ephemeris for times of every kind, in any order."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time, TimeDelta
from hypothesis import given
from hypothesis import strategies as st
from orbit_support import CASES, LEO, SEVEN, orbit_of, relative_errors, state_of, states_at

import orbitf
from orbitf import J2, Orbit, SpanError

EPOCH = Time("2024-03-01T12:00:00", scale="utc")
STEPPED = J2(forces=[lambda t, r, v: -1e-12 * v])


def test_both_sides_of_the_epoch_equal_single_propagations():
    orbit, minutes = orbit_of(LEO), np.arange(-300, 301, 50)
    together = states_at(orbit.ephemeris(300 * u.min, -300 * u.min), minutes * 60)
    alone = [state_of(orbit.propagate(t * u.min)) for t in minutes]
    assert relative_errors(together, alone).max() < 2e-15


def test_zero_repeated_unsorted_and_no_times():
    ephemeris = orbit_of(LEO).ephemeris(600 * u.s, -60 * u.s)
    states = states_at(ephemeris, [600, -60, 600, 0])
    assert (states == [states_at(ephemeris, t) for t in (600, -60, 600, 0)]).all()
    assert states[3].tolist() == LEO == state_of(orbit_of(LEO).propagate(0 * u.s)).tolist()
    assert states_at(orbit_of(LEO).ephemeris(0 * u.s), 0).tolist() == LEO
    for nothing in ([] * u.s, []):
        assert ephemeris.rv(nothing)[0].shape == (0, 3)
        assert ephemeris.error_estimate(nothing).shape == (0,)


def test_the_shape_of_the_times_is_kept():
    ephemeris, times = orbit_of(LEO).ephemeris(1 * u.h), np.arange(6).reshape(2, 3) * u.min
    assert ephemeris.rv(times)[1].shape == (2, 3, 3)
    assert ephemeris.rv(1 * u.min)[0].shape == (3,)
    assert (ephemeris.rv(times)[0][1, 0] == ephemeris.rv(3 * u.min)[0]).all()
    assert ephemeris.error_estimate(times).shape == (2, 3)


@pytest.mark.parametrize("scale", ["utc", "tai", "tt", "tdb"])
def test_the_ends_of_the_span_are_accepted_in_any_scale(scale):
    ephemeris = orbit_of(LEO, epoch=EPOCH).ephemeris(EPOCH + 3.3 * u.day, -0.7 * u.day)
    ends = getattr(Time([ephemeris.start, ephemeris.stop]), scale)
    assert np.abs(ephemeris.rv(ends)[0] - ephemeris.rv(ephemeris.span)[0]).max() < 1e-8 * u.km


@pytest.mark.parametrize("seconds", [-1e-6, 3600.000001, 1e9])
def test_beyond_the_span_is_an_error_that_gives_it(seconds):
    ephemeris = orbit_of(LEO, epoch=EPOCH).ephemeris(1 * u.h)
    for ask in (ephemeris.rv, ephemeris.error_estimate):
        with pytest.raises(SpanError, match=r"0 s to 3600 s \(2024-03-01T12:00") as caught:
            ask([10, seconds] * u.s)
        assert caught.value.span == (0, 3600)


def test_a_span_need_not_hold_the_epoch():
    orbit = orbit_of(LEO)
    for sign in (1, -1):
        ephemeris = orbit.ephemeris(sign * 400 * u.day, sign * 399 * u.day)
        expected = state_of(orbit.propagate(sign * 399.5 * u.day))
        assert relative_errors(states_at(ephemeris, sign * 399.5 * 86400), expected) < 1e-14
        with pytest.raises(SpanError):
            ephemeris.rv(0 * u.s)


def test_a_leap_second_is_a_second_of_motion():
    epoch = Time("2016-12-31T23:59:59", scale="utc")
    labels = Time(["2016-12-31T23:59:60", "2017-01-01T00:00:00"], scale="utc")
    expected = orbit_of(LEO).ephemeris(5 * u.s).rv([1, 2] * u.s)[0]
    for start in (epoch, epoch.tai):
        found = orbit_of(LEO, epoch=start).ephemeris(5 * u.s).rv(labels)[0]
        assert np.abs(found - expected).max() < 1e-9 * u.km
    assert (
        orbit_of(LEO, epoch=epoch).propagate(1 * u.s).epoch.isot.startswith("2016-12-31T23:59:60.0")
    )


def test_two_part_dates_keep_what_a_double_of_seconds_would_lose():
    orbit, year, nanosecond = orbit_of(LEO), TimeDelta(3650, format="jd"), TimeDelta(1 * u.ns)
    ephemeris = orbit.ephemeris(3651 * u.day, 3649 * u.day)
    for times in ([year, year + nanosecond], [orbit.epoch + year, orbit.epoch + year + nanosecond]):
        (r, v), (later, _) = (ephemeris.rv(t) for t in times)
        assert np.abs(later - r - v * u.ns).max() < 1e-10 * u.km
        assert np.abs(orbit.propagate(times[1]).r - later).max() < 3e-10 * u.km


@pytest.mark.parametrize("name", SEVEN)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_dense_grid_equals_single_evaluations(name, direction):
    seconds = direction * np.linspace(0, 40 * 86400, 60000)
    ephemeris = orbit_of(CASES[name]["state"]).ephemeris(seconds[-1] * u.s)
    dense, single = states_at(ephemeris, seconds)[::37], states_at(ephemeris, seconds[::37])
    assert (dense != single).any()  # so the two paths did run
    assert relative_errors(dense, single).max() < 8e-15
    assert relative_errors(dense, single, slice(3, 6)).max() < 8e-15


@given(
    st.floats(0, 0.8),
    st.floats(0, 180),
    st.floats(0, 360),
    st.floats(-1, 2.5),
    st.sampled_from([1, -1]),
)
def test_bunched_times_on_any_orbit_equal_single_evaluations(ecc, inc, angle, decades, sign):
    """From a tenth of a revolution to hundreds, most of which hold no time."""
    angles = [inc, 40, angle, 3 * angle] * u.deg
    orbit = Orbit.from_classical(6900 * u.km / (1 - ecc), ecc * u.one, *angles)
    span = sign * 10**decades * orbit.period.to_value(u.s)
    ephemeris, seconds = orbit.ephemeris(span * u.s), span * np.linspace(0, 1, 4000) ** 20
    dense, single = states_at(ephemeris, seconds)[::3], states_at(ephemeris, seconds[::3])
    assert relative_errors(dense, single).max() < 3e-15 * (1 - ecc) ** -1.5


@pytest.mark.parametrize("model", [J2(), STEPPED])
def test_many_unsorted_times_give_the_same_bits_as_sorted_ones(model):
    random = np.random.default_rng(0)
    ephemeris = orbit_of(LEO).ephemeris(20 * u.day, -3 * u.day, model)
    bunched = np.concatenate([random.uniform(-3, 20, 500), random.uniform(9, 9.1, 20000)])
    seconds = np.sort(
        np.concatenate([bunched * 86400, ephemeris._motion.form.bounds[1:-1], [0, 0]])
    )
    order, states = random.permutation(len(seconds)), states_at(ephemeris, seconds)
    assert (states_at(ephemeris, seconds[order]) == states[order]).all()
    assert relative_errors(states[::20], states_at(ephemeris, seconds[::20])).max() < 3e-15


@pytest.mark.parametrize(("model", "days"), [(J2(), 6000), (STEPPED, 60)])
@pytest.mark.parametrize("ends", [(0, 1), (0, -1), (-1, 1), (1, -1), (1, 0.3), (-1, -0.3)])
def test_parts_run_from_start_to_stop_and_equal_the_whole(model, days, ends):
    orbit, (start, stop) = orbit_of(LEO), np.multiply(ends, days) * u.day
    whole, parts = (
        orbit.ephemeris(stop, start, model),
        list(orbit.ephemeris_parts(stop, start, model)),
    )
    spans = [part.span.value[:: 1 if stop > start else -1] for part in parts]
    assert len(parts) > 1
    assert (spans[0][0], spans[-1][1]) == (start.to_value(u.s), stop.to_value(u.s))
    assert all(first[1] == second[0] for first, second in pairwise(spans))
    for part in parts:
        seconds = np.linspace(*part.span.value, 7)
        assert (states_at(part, seconds) == states_at(whole, seconds)).all()
        assert (part.error_estimate(seconds * u.s) == whole.error_estimate(seconds * u.s)).all()
        assert part._motion.form.numbers.nbytes < 8e6


def test_threads_do_not_share_work_arrays():
    orbits = [orbit_of(CASES[name]["state"]) for name in SEVEN] * 3

    def run(orbit):
        return states_at(orbit.ephemeris(200 * u.day), np.linspace(0, 1e7, 3000))

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(run, orbits)), list(map(run, orbits)))


def test_an_ephemeris_pickles():
    ephemeris = orbit_of(LEO, epoch=EPOCH).ephemeris(1 * u.day)
    twin = pickle.loads(pickle.dumps(ephemeris))
    assert (states_at(twin, [5, 5e4]) == states_at(ephemeris, [5, 5e4])).all()


def test_pythons_numpys_and_pandas_times_are_astropys():
    pd = pytest.importorskip("pandas")
    leap = Time("2016-12-31T12:00:00")  # a day of 86,401 s
    orbit = orbit_of(LEO, epoch=datetime(2016, 12, 31, 13, tzinfo=timezone(timedelta(hours=1))))
    assert (orbit.epoch - leap).sec == pytest.approx(0, abs=1e-10)
    ephemeris = orbit.ephemeris(timedelta(days=1))
    texts = ["2016-12-31T18:00:00.000000001", "2017-01-01T06:00:00.250000000"]
    index = pd.DatetimeIndex(texts)
    zoned = index.tz_localize(UTC).tz_convert(timezone(timedelta(hours=-5)))
    expected = ephemeris.rv(Time(texts))[0].value
    for times in (np.array(texts, "M8[ns]"), index, zoned, pd.Series(zoned), list(zoned)):
        assert ephemeris.rv(times)[0].value == pytest.approx(expected, abs=2e-10, rel=0)
    expected = ephemeris.rv([1, 90] * u.min)[0].value
    spans = [timedelta(minutes=1), timedelta(minutes=90)]
    for times in (spans, np.array([1, 90], "m8[m]"), pd.to_timedelta(spans)):
        assert ephemeris.rv(times)[0].value == pytest.approx(expected, abs=2e-10, rel=0)
    assert ephemeris.between(1 * u.h, datetime(2016, 12, 31, 14)).span_s == pytest.approx(
        (3600, 7200)
    )
    with pytest.raises(orbitf.InputError, match="NaT"):
        ephemeris.rv(pd.DatetimeIndex([texts[0], None]))
