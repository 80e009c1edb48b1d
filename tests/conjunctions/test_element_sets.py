"""Our SGP4 against the ``sgp4`` package."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from conjunction_support import EPOCH, crowd, set_of, tle

import orbitf
from orbitf._sgp4 import catalogue
from orbitf._sgp4.element_sets import ElementSets, elements_of


@pytest.fixture(scope="module")
def tles():
    """Every branch: low perigees, circles, retrograde equators, decays and deep space."""
    rng, made = np.random.default_rng(3), []
    for _ in range(600):
        ecc = rng.choice([0, 5e-5, rng.uniform(0, 0.02), rng.uniform(0, 0.75)])
        a = (6378 + rng.choice([90, 140, 200, 400, 1200]) * rng.uniform(0.9, 1.1)) / (1 - ecc)
        inc = rng.choice([0, 180, 63.43, rng.uniform(0, 180), rng.uniform(0, 180)])
        revolutions = 86400 / (2 * np.pi) * (398600.8 / a**3) ** 0.5
        made.append(tle(revolutions, ecc, inc, *rng.uniform(0, 360, 3), rng.normal(0, 2e-4)))
    return made


def test_the_states_and_the_error_codes_are_the_package_s(tles):
    seconds = np.random.default_rng(4).uniform(-3e5, 3e5, (len(tles), 7))
    states, codes = ElementSets(elements_of(tles)).teme_km(np.arange(len(tles)), seconds)
    truth, true_codes = map(np.array, zip(*map(type(tles[0]).teme_km, tles, seconds), strict=True))
    assert (codes == true_codes).all()
    assert {0, 1, 6} <= set(codes.ravel())
    # Long after a decay SGP4's numbers are huge, and so is their rounding.
    radius = np.linalg.norm(truth[..., :3], axis=2)
    sound = ~codes.any(axis=1) & (radius.max(axis=1) < 6e4)
    assert sound.sum() > 300
    assert np.abs(states - truth)[sound][..., :3].max() < 1e-6
    assert np.abs(states - truth)[sound][..., 3:].max() < 1e-9


def test_a_state_does_not_depend_on_its_neighbours_or_on_the_layout(tles):
    sets, seconds = ElementSets(elements_of(tles)), np.full((len(tles), 2), 5000.0)
    whole = sets.teme_km(np.arange(len(tles)), seconds)[0]
    some, out = np.array([7, 7, 300, 2]), np.empty((2, 3, 4)).transpose(2, 0, 1)
    pickle.loads(pickle.dumps(sets)).teme_km(some, seconds[some], out)
    np.testing.assert_array_equal(out, whole[some, :, :3])


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
@pytest.mark.parametrize("times", [EPOCH + [0.3, -1, 2] * u.day, [0.3, -1, 2] * u.day])
@pytest.mark.parametrize(
    ("frame", "fewest"), [("GCRF", 0), ("TEME", 0), ("ITRF", 0), ("ITRF", np.inf), ("TEME", np.inf)]
)
def test_a_catalogue_is_each_set_by_itself(times, frame, fewest, monkeypatch):
    monkeypatch.setattr(catalogue, "_WORTH_THE_KERNEL", fewest)
    orbits = [*crowd(60), set_of(16.3, bstar=0.01, age=3), set_of(16.0, bstar=0.02, age=60)]
    orbits += [set_of(age=age) for age in np.arange(30) / 7]
    orbits += [set_of(1.003, age=10), orbitf.Orbit.from_vectors(orbits[0].r, orbits[0].v, EPOCH)]
    result = orbitf.propagate_many(orbits, times, orbitf.SGP4(), frame=frame, progress=False)
    assert np.flatnonzero(np.isnan(result.r[:, 0, 0])).tolist() == [60, 61, 93]
    assert [*result.failures] == [60, 61, 93]
    for k in (*range(0, 60, 10), 75, 91, 92):
        r, v = orbits[k].ephemeris(13 * u.day, -2 * u.day, orbitf.SGP4()).rv(times, frame=frame)
        km = 1e-7 if k == 92 else 1e-8  # that one is geosynchronous
        np.testing.assert_allclose(result.r[k].value, r.value, rtol=0, atol=km)
        np.testing.assert_allclose(result.v[k].value, v.value, rtol=0, atol=1e-11)


@pytest.mark.parametrize("days", [2, 60])
def test_deep_space_is_the_package_s_in_each_resonance_and_in_any_order_of_times(days):
    rng, sets = np.random.default_rng(5), []
    for _ in range(300):
        revolutions = rng.choice([1.003, 2.006, rng.uniform(0.3, 6)]) * rng.uniform(0.99, 1.01)
        highest = 1 - 6600 / (42241 / revolutions ** (2 / 3))
        ecc = min(rng.choice([1e-4, 0.65, 0.7, 0.715, *rng.uniform([0, 0.5], 0.75)]), highest)
        inc = rng.choice([0, 0.02, 2.9, 11.46, 63.4, 178, rng.uniform(0, 180)])
        sets.append(tle(revolutions, ecc, inc, *rng.uniform(0, 360, 3), rng.normal(0, 1e-4)))
    seconds = rng.uniform(-days, days, (len(sets), 12)) * 86400
    seconds[:, :3] = 0, 43200, -86400  # on the steps of the resonance
    states, codes = ElementSets(elements_of(sets)).teme_km(np.arange(len(sets)), seconds)
    truth, true_codes = map(np.array, zip(*map(orbitf.TLE.teme_km, sets, seconds), strict=True))
    assert (codes == true_codes).all() and (codes == 0).mean() > 0.9
    assert np.abs(states - truth)[codes == 0, :3].max() < 1e-6
    assert np.abs(states - truth)[codes == 0, 3:].max() < 1e-9


def test_a_set_that_is_spared_the_scan_never_fails(tles):
    sets, reach = (
        ElementSets(elements_of(tles)),
        np.random.default_rng(6).uniform(0, 3e6, len(tles)),
    )
    spared = np.flatnonzero(sets.never_fail(reach))
    assert 100 < len(spared) < 500
    assert not sets.teme_km(spared, reach[spared, None] * np.linspace(-1, 1, 2000))[1].any()
