"""BodyModel and ThirdBody with the rest of the package: validate, partials, impacts and files."""

import pickle
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from body_cases import setting_of

import orbitf
from orbitf import BodyModel, EarthModel, ImpactError, InputError, Orbit, ThirdBody

pytest.importorskip("skyfield_data")
pytestmark = pytest.mark.filterwarnings("ignore:The orbit passes", "ignore:.*Earth's orientation")
AREA, KM_S = 0.02 * u.m**2 / u.kg, u.km / u.s
LUNAR, MARTIAN, ASTEROID = (setting_of(name)[0] for name in ("low_lunar", "low_mars", "asteroid"))
ECLIPSED = Orbit.from_vectors(LUNAR.r, LUNAR.v, Time("2025-03-14T05:30"), center="MOON")


def near_the_moon(r, v):
    return Orbit.from_vectors(r * u.km, v * KM_S, Time("2024-04-13"), center="MOON").about("EARTH")


FLYBY, FALL = near_the_moon([-4e3, 2500, 900], [2, 0, 0]), near_the_moon([-4e3, 900, 0], [2, 0, 0])
WITH_MOON = EarthModel(2, moon=False, forces=[ThirdBody("MOON", 6, indirect=True)])


def martian_air(utc, latitude, longitude, height):
    return 1e-11 * np.exp((250 - height) / 30) * (2 + np.sin(np.radians(longitude + latitude)))


@pytest.mark.parametrize(
    ("orbit", "span", "model", "within"),
    [
        (ECLIPSED, 1 * u.h, BodyModel("MOON", 8, srp=AREA, relativity=True, indirect=True), 2e-13),
        (MARTIAN, -1 * u.h, BodyModel("MARS", 8, srp=AREA, forces=[orbitf.ECOM(y0=1e-8)]), 2e-13),
        (
            MARTIAN,
            0.5 * u.h,
            BodyModel("MARS", 2, drag=orbitf.DensityDrag(AREA, martian_air)),
            1e-9,
        ),
        (ASTEROID, 1 * u.day, BodyModel("SUN", 2, third_bodies=["JUPITER"], srp=AREA), 1e-14),
        (FLYBY, 1 * u.h, WITH_MOON, 1e-13),
    ],
)
def test_the_reference_has_its_own_copy_of_every_force(orbit, span, model, within):
    (check,) = orbitf.validate(orbit, span, model=model, samples=5, reference_bits=53).checks
    assert check.relative_error.max() < within and not check.shared_forces


def test_the_earth_shadows_the_moon():
    totality = ECLIPSED.propagate(90 * u.min, BodyModel("MOON", 2))
    for sign in (1, -1):  # so on one side at least the Moon itself hides nothing
        orbit = Orbit.from_vectors(sign * totality.r, totality.v, totality.epoch, center="MOON")
        assert not BodyModel("MOON", 2, srp=AREA).accelerations(orbit)["srp"].value.any()


def test_the_moons_tide_moves_an_orbit_as_in_the_independent_integration():
    orbit, without, times = setting_of("low_lunar")
    one, other = (orbit.ephemeris(times[-1], model=m) for m in (without, BodyModel("MOON")))
    moved = np.linalg.norm(one.rv(times)[0] - other.rv(times)[0], axis=1).max()
    assert moved.to_value(u.m) == pytest.approx(22, abs=0.5)


def test_with_the_indirect_terms_the_centre_hardly_matters():
    """DE421's Earth and Moon have figures. It has relativity too, which these models lack."""
    orbit, _, times = setting_of("halo")

    def gap(indirect):
        moon, earth = (ThirdBody(name, 2, indirect=indirect) for name in ("MOON", "EARTH"))
        rest = {"third_bodies": ["SUN", "VENUS", "JUPITER"], "tides": False}
        one = orbit.propagate(times[0], BodyModel("MOON", 2, forces=[earth], **rest))
        other = orbit.about("EARTH").propagate(
            times[0], BodyModel("EARTH", 2, forces=[moon], **rest)
        )
        return np.linalg.norm(one.about("EARTH").r - other.r)

    assert gap(True) < 0.25 * gap(False)


def test_a_run_can_be_cut_saved_and_batched(tmp_path):
    model, end = BodyModel("MOON", 8, forces=[ThirdBody("EARTH", 2)]), LUNAR.epoch + 6 * u.h
    whole = LUNAR.ephemeris(end, model=model)
    whole.save(tmp_path / "moon.orbitf")
    loaded = orbitf.Ephemeris.load(tmp_path / "moon.orbitf")
    assert loaded.model == model == pickle.loads(pickle.dumps(model))
    others = [
        LUNAR.propagate(1 * u.h, model).propagate(end, model).r,
        loaded.orbit_at(2 * u.h).propagate(end, loaded.model).r,
        orbitf.propagate_many([LUNAR], Time([end]), model=model).r[0, 0],
    ]
    assert np.linalg.norm(u.Quantity(others) - whole.rv(end)[0], axis=1).max() < 0.01 * u.mm


def test_hitting_a_third_body_ends_the_run():
    with pytest.raises(ImpactError, match="surface of the Moon") as caught:
        FALL.ephemeris(1 * u.day, model=WITH_MOON)
    impact = caught.value
    r, _ = impact.ephemeris.rv(impact.time, center="MOON")
    assert np.linalg.norm(r).value == pytest.approx(1737.4, abs=1e-6)
    assert impact.ephemeris.span[1] == impact.t
    tilted = orbitf.J2(pole=[0, 1, 1], forces=[ThirdBody("MOON", 6), ThirdBody("SUN")])
    with pytest.raises(ImpactError) as again:
        FALL.propagate(1 * u.day, tilted)
    assert abs(again.value.t - impact.t) < 1 * u.ms
    with pytest.warns(orbitf.RunWarning, match="meets the surface"):
        assert orbitf.validate(FALL, 1 * u.h, model=WITH_MOON, samples=3, reference_bits=53)


def test_a_flyby_says_what_is_left_out():
    with pytest.warns(orbitf.AccuracyWarning, match="2,.* km from the centre of the Moon"):
        FLYBY.propagate(1 * u.h, WITH_MOON)
    with pytest.warns(orbitf.ModelWarning, match=r"ERFA's series.*ThirdBody"):
        FLYBY.propagate(1 * u.h, EarthModel(2))
    with pytest.warns(orbitf.ModelWarning, match=r'J2 alone.*BodyModel\("MOON"\)'):
        LUNAR.propagate(1 * u.h)


def test_a_long_stay_near_the_libration_points_says_so():
    orbit, model, _ = setting_of("halo")
    with warnings.catch_warnings(action="error"):
        orbit.propagate(7 * u.day, model)
    with pytest.warns(orbitf.AccuracyWarning, match="the Earth pulls about as much as the Moon"):
        orbit.propagate(14 * u.day, model)


def test_the_transition_matrix_through_a_flyby():
    found = FLYBY.ephemeris(2 * u.h, model=WITH_MOON, partials=True).stm(2 * u.h)
    steps, columns = np.diag([0.1] * 3 + [1e-4] * 3), []
    for step in steps:
        starts = (Orbit.from_state_km(FLYBY.state_km + s, FLYBY.jd_tt) for s in (step, -step))
        ahead, behind = (orbit.propagate(2 * u.h, WITH_MOON).state_km for orbit in starts)
        columns.append(ahead - behind)
    scaled = np.linalg.solve(steps, found @ steps)
    assert np.abs(np.linalg.solve(steps, np.transpose(columns)) / 2 - scaled).max() < 1e-6


def test_a_change_of_centre_keeps_the_covariance_and_comes_back():
    orbit = LUNAR.with_covariance(np.diag([1, 4, 9, 1e-6, 1e-6, 1e-6]) * 1e-4, "RTN")
    away = orbit.to_frame("MOON_PA").about("EARTH")
    assert (away.center, away.frame) == ("EARTH", "GCRF")
    assert away.about("MOON").state_km == pytest.approx(orbit.state_km, abs=1e-9)
    track = orbit.ephemeris(1 * u.h, model=BodyModel("MOON", 2)).about("EARTH")
    moon, _ = orbitf.body("MOON").rv(orbit.epoch)
    assert (away.r - moon).value == pytest.approx(orbit.r.value, abs=1e-9)
    assert track.rv(0 * u.s)[0].value == pytest.approx(away.r.value, abs=1e-9)
    there = away.ephemeris(1 * u.s, model=EarthModel(2, kernel="DE421")).covariance(0 * u.s, "RTN")
    assert track.covariance(0 * u.s, "RTN") == pytest.approx(there, rel=1e-9, abs=1e-18)


def test_a_body_is_a_trajectory():
    """The Moon's perigee of 14 November 2016 was at 11:21 UTC, and 356,509 km."""
    month = orbitf.body("moon").between(Time("2016-11-01"), Time("2016-11-20"))
    (perigee,) = month.find(orbitf.events.Apsis("periapsis"))
    assert abs(perigee["time"] - Time("2016-11-14T11:21")) < 2 * u.min
    assert perigee["distance"].value == pytest.approx(356509, abs=1)
    assert month.about("SUN").center == "SUN"


FAR = Orbit.from_vectors(LUNAR.r, LUNAR.v, Time("2060-01-01", scale="tt"), center="MOON")
OLD = Orbit.from_vectors(LUNAR.r, LUNAR.v, Time("1940-01-01", scale="tt"), center="MOON")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: EarthModel(forces=[ThirdBody("MOON")]), "gravity of the Moon twice.*moon="),
        (lambda: BodyModel("MOON", third_bodies=["MOON"]), "centre, so it is no third body"),
        (lambda: BodyModel("MOON", 151), "GRGM900C field, which ends at 150"),
        (lambda: BodyModel("VENUS", 8), "J2 field of Venus"),
        (lambda: BodyModel("MARS", tides=True), "tides of Mars"),
        (lambda: BodyModel("CERES"), "No constants are known"),
        (lambda: BodyModel("MARS", drag=orbitf.ExponentialDrag(AREA)), "only about the Earth"),
        (lambda: FAR.propagate(1 * u.h, BodyModel("MOON")), "beyond the Sun and Moon of DE421"),
        (lambda: OLD.propagate(1 * u.h, BodyModel("MOON")), "librations"),
        (lambda: MARTIAN.propagate(1 * u.h, BodyModel("MOON")), "about MARS, but the model"),
        (lambda: MARTIAN.to_frame("MOON_PA"), "only about the Moon"),
        (lambda: orbitf.body("MARS").rv(LUNAR.epoch, "IAU_MARS"), "only about Mars"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
