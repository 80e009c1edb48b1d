"""What a review asks of a comparison: a window, days, the curve of the orbit, sigmas, a cause."""

import json

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

import orbitf
from orbitf import J2, Impulse, InputError, Orbit, SampledEphemeris, TwoBody, compare

KM_S, EPOCH = u.km / u.s, Time("2024-03-01T22:00:00")
R, V = [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * KM_S
ORBIT, ROWS = Orbit.from_vectors(R, V, EPOCH), np.arange(10, 231) * u.min


@pytest.fixture(scope="module")
def leo():
    return ORBIT.ephemeris(4 * u.h)


def table_of(truth, late=0.0, frame="GCRF", label=None):
    r, v = truth.rv(ROWS + late * u.s, frame)
    return SampledEphemeris.from_arrays(EPOCH + ROWS, r, v, label or frame, name="<a|b>")


@pytest.mark.parametrize("start", [EPOCH + 1 * u.h, 50 * u.min])
def test_the_window(leo, start):
    for other in (leo, ORBIT, table_of(leo)):
        result = compare(table_of(leo), other, start=start, span=30 * u.min)
        assert len(result) == 31 and abs(result.times[0] - EPOCH - 1 * u.h) < 1 * u.us
    with pytest.raises(InputError, match="window lies outside"):
        compare(table_of(leo), leo, start=1 * u.day)


def test_a_model_for_each_side(leo):
    both = compare(ORBIT, ORBIT, model=(TwoBody(), J2()), span=4 * u.h)
    assert u.allclose(both.max, compare(ORBIT, leo, model=TwoBody()).max, 1e-6)
    assert both.max.total > 10 * u.km and both.cause is None


def test_statistics_by_day(leo):
    result = compare(table_of(ORBIT.ephemeris(4 * u.h, model=TwoBody())), leo)
    days, distance = result.by_day(), result.distance
    assert days["day"].tolist() == ["2024-03-01", "2024-03-02"] and days["epochs"][0] == 110
    assert u.allclose(days["total_max"], [distance[:110].max(), distance[110:].max()])
    assert u.allclose(days["total_rms"][1], np.sqrt(np.mean(distance[110:] ** 2)))
    assert json.loads(json.dumps(result.to_dict()))["by_day"][1]["epochs"] == 111
    assert "| 2024-03-02 |" in result.to_markdown() and r"\<a\|b\>" in result.to_markdown()


def test_a_delay_on_an_ellipse_is_only_along_the_track():
    truth = Orbit.from_vectors(R, 1.2 * V, EPOCH).ephemeris(4 * u.h, model=TwoBody())
    result = compare(table_of(truth, 300), truth)
    times = ROWS[40] + np.linspace(0, 300, 3001) * u.s
    arc = np.linalg.norm(np.diff(truth.rv(times)[0], axis=0), axis=1).sum()
    assert result.max.radial > 100 * u.km and "curvilinear" in str(result)
    assert np.abs(result.curvilinear[:, [0, 2]]).max() < 1 * u.mm
    assert abs(result.curvilinear[40, 1] - arc) < 1 * u.cm


def test_sigmas_are_the_mahalanobis_distance_of_the_linear_miss():
    sigmas = np.array([0.01, 0.02, 0.03, 1e-5, 2e-5, 1e-5])
    truth = ORBIT.with_covariance(np.diag(sigmas**2)).ephemeris(4 * u.h)
    change = np.random.default_rng(0).normal(size=6) * sigmas
    other = Orbit.from_vectors(R + change[:3] * u.km, V + change[3:] * KM_S, EPOCH)
    result = compare(table_of(other.ephemeris(4 * u.h)), truth)
    linear = truth.stm(ROWS)[:, :3] @ change
    weighted = np.linalg.solve(truth.covariance(ROWS)[:, :3, :3], linear[..., None])[..., 0]
    np.testing.assert_allclose(result.sigmas, np.sqrt((linear * weighted).sum(axis=1)), 0.01)
    assert "sigmas" in str(result) and compare(other, ORBIT).sigmas is None


@pytest.mark.parametrize(
    ("slip", "kind", "words"),
    [
        ({"late": 18}, "time", "18 s ahead of B, as between UTC and GPS"),
        ({"late": -69.184, "frame": "ITRF"}, "time", "69.184 s behind B, as between UTC and TT"),
        ({"late": 4.0}, "time", "s ahead of B, as with a wrong epoch"),
        ({"frame": "TEME", "label": "GCRF"}, "frame", "A fits if its states are read as TEME"),
        ({"frame": "EME2000", "label": "GCRF"}, "frame", "as EME2000, not as GCRF"),
    ],
)
def test_a_slip_is_named(leo, slip, kind, words):
    result = compare(table_of(leo, **slip), leo)
    assert result.cause.kind == kind and words in str(result)


def test_a_manoeuvre_is_named_and_other_forces_are_not(leo):
    kick = Impulse(6030 * u.s, [0, 0.05, 0] * u.m / u.s, "RTN")
    cause = compare(table_of(ORBIT.ephemeris(4 * u.h, maneuvers=[kick])), leo).cause
    assert cause.kind == "maneuver" and "50.0" in cause.text and "23:40:00" in cause.text
    assert compare(table_of(leo), ORBIT, model=orbitf.EarthModel(8, 8)).cause is None


def test_one_wrong_row_at_the_end_is_no_slip_of_time(leo):
    r, v = leo.rv(rows := np.arange(0, 241, 10) * u.min)
    r[-1, 0] += 1 * u.km
    assert compare(SampledEphemeris.from_arrays(EPOCH + rows, r, v), leo).cause is None
