from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from output_support import BENCHMARKS, CASES, fleet, orbit_of, stacked, true_state

from orbitf import (
    EarthModel,
    ImpactError,
    Impulse,
    InputError,
    OrbitfError,
    OrbitfWarning,
    propagate_many,
)

DAYS = [1, -0.5, 0, 1] * u.day


def states_of(result):
    return stacked(result.r, result.v)


def test_the_benchmark_orbits_match_the_128_bit_states():
    seconds = [2592000.0, -86400.0, 60.0, -2592000.0]
    result = propagate_many([orbit_of(CASES[name]["state"]) for name in BENCHMARKS], seconds * u.s)
    truth = np.array([[true_state(name, t)[:3] for t in seconds] for name in BENCHMARKS])
    error = np.linalg.norm(result.r.to_value(u.km) - truth, axis=-1)
    assert np.all(error < 5e-14 * np.linalg.norm(truth, axis=-1))
    assert (result.frame, result.failures) == ("GCRF", {})


@pytest.mark.parametrize("times", [DAYS, Time("2024-03-01T12:00:00.123456789") + DAYS])
@pytest.mark.parametrize("frame", ["GCRF", "ITRF"])
def test_each_object_equals_its_own_propagation(times, frame):
    frames = ["GCRF", "TEME", "ITRF", "EME2000"]
    orbits = [orbit.to_frame(name) for orbit, name in zip(fleet(4), frames, strict=True)]
    result = propagate_many(orbits, times, frame=frame)
    single = [[orbit.propagate(time).to_frame(frame) for time in times] for orbit in orbits]
    expected = [[stacked(each.r, each.v) for each in row] for row in single]
    np.testing.assert_allclose(states_of(result), expected, rtol=0, atol=2e-9)
    assert result.frame == frame


def test_burns_open_orbits_and_the_earth_model():
    kicked = orbit_of(maneuvers=[Impulse(10 * u.min, [0, 0.01, 0] * u.km / u.s, "RTN")])
    orbits, model = [kicked, orbit_of([7000, 0, 0, 0, 12, 1])], EarthModel(2, 2)
    result = propagate_many(orbits, 1 * u.h, model, workers=2)
    expected = [orbit.propagate(1 * u.h, model).r.value for orbit in orbits]
    np.testing.assert_allclose(result.r.value, expected, rtol=0, atol=1e-7)


def test_a_bad_object_has_nan_rows_and_stops_no_other():
    good = fleet(40)
    orbits = [*good[:20], orbit_of([6778.137, 0, 0, 0, 7, 0]), *good[20:]]
    orbits.append(orbit_of([2000, 0, 0, 0, 1.5, 0], center="MOON"))
    result = propagate_many(orbits, DAYS)
    assert list(result.failures) == [20, 41]
    assert isinstance(result.failures[20], ImpactError) and "MOON" in str(result.failures[41])
    assert np.isnan(states_of(result)[[20, 41]]).all()
    rest = np.delete(states_of(result), [20, 41], axis=0)
    assert rest.tolist() == states_of(propagate_many(good, DAYS)).tolist()


def test_the_bits_do_not_depend_on_the_workers():
    orbits = [orbit.to_frame("TEME") for orbit in fleet(50)]
    expected = states_of(propagate_many(orbits, DAYS, workers=1, frame="ITRF")).tolist()
    assert states_of(propagate_many(orbits, DAYS, workers=5, frame="ITRF")).tolist() == expected
    with ThreadPoolExecutor(3) as pool:
        result = propagate_many(orbits, DAYS, executor=pool, frame="ITRF")
        assert states_of(result).tolist() == expected
        assert pool.submit(int, "7").result() == 7


def test_shapes_follow_the_times():
    assert propagate_many([], DAYS).r.shape == (0, 4, 3)
    assert propagate_many(fleet(2), [] * u.s).v.shape == (2, 0, 3)
    assert propagate_many(iter(fleet(2)), DAYS.reshape(2, 2)).r.shape == (2, 2, 2, 3)


def test_a_warning_from_the_workers_comes_once():
    with pytest.warns(OrbitfWarning) as caught:
        propagate_many(
            [orbit_of(epoch="2027-01-01")] * 4, [9] * u.yr, workers=2, frame="ITRF", tol=1e-6
        )
    assert len(caught) == 1


def test_an_executor_that_breaks_is_an_error_and_not_a_hang():
    class Broken:
        def submit(self, *_):
            future = Future()
            future.set_exception(BrokenExecutor("gone"))
            return future

    class Cancelling:
        def submit(self, *_):
            future = Future()
            future.cancel()
            return future

    for executor in (Broken(), Cancelling()):
        with pytest.raises(OrbitfError, match="lost the work"):
            propagate_many(fleet(2), DAYS, executor=executor)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"orbits": "active.tle"}, "read_orbits"),
        ({"orbits": [None]}, r"orbits\[0\]"),
        ({"times": [0, 60]}, "times"),
        ({"times": [np.nan] * u.s}, "times"),
        ({"times": [1e6] * u.yr}, "limit"),
        ({"model": "J2"}, "model"),
        ({"tol": -1}, "tol"),
        ({"workers": 0}, "workers"),
        ({"executor": "tcp://127.0.0.1:1"}, "Client"),
        ({"frame": "RTN"}, "frame"),
    ],
)
def test_a_bad_argument_is_refused_and_not_a_failure_of_every_object(keywords, cause):
    with pytest.raises(InputError, match=cause):
        propagate_many(**{"orbits": fleet(2), "times": DAYS} | keywords)
