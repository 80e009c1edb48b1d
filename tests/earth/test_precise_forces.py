"""The small forces against Orekit, and against effects that are known in closed form."""

import json
import pickle
from pathlib import Path

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time

from orbitf import (
    ECOM,
    EarthModel,
    EarthRadiation,
    Empirical,
    Ephemeris,
    InputError,
    OceanTides,
    Orbit,
    OrbitfWarning,
    Relativity,
    SolidTides,
    TwoBody,
    propagate_many,
)
from orbitf import _constants as constants
from orbitf._bodies import sun_and_moon as bodies
from orbitf._bodies.planets import geodesic_precession
from orbitf._earth.ocean_tides import main_waves, wave_weights
from orbitf._formulas.geopotential import geopotential
from orbitf._frames.frames import from_gcrf, rotation_matrix
from orbitf._models.environment import Environment
from orbitf._models.force import ForceArguments, parameters_of
from orbitf._models.forces.radiation import SolarPressure
from orbitf._models.forces.third_bodies import Planets
from orbitf._time.tidal_arguments import doodson_multipliers
from orbitf._time.timescales import tt_of

pytest.importorskip("skyfield_data")
CASES = json.loads(Path(__file__).with_name("orekit_forces.json").read_text())["cases"]
JPL = Environment("DE421", subdaily=True)
AREA = 0.02 * u.m**2 / u.kg
MU, KM, KM_S = constants.EGM2008_MU, u.km, u.km / u.s


def acceleration(force, tt, state, environment=JPL):
    """In m/s², from the force's declaration and with plain numbers."""
    inputs = {name: item.values(tt) for name, item in force.inputs(environment).items()}
    inputs = {name: np.atleast_1d(value) for name, value in inputs.items()}
    r, v = np.array(state[:3], float), np.array(state[3:], float)
    at = ForceArguments(0, r, v, inputs, parameters_of(force), environment)
    with np.errstate(invalid="ignore"):
        total = np.array(force.acceleration(at))
    for mu, radius, c, s, weights in force.harmonics():
        if weights:
            c, s = (np.tensordot(inputs[weights], part, 1) for part in (c, s))
        to_itrf = rotation_matrix("ITRF", tt, environment.subdaily)
        total = total + to_itrf.T @ geopotential((to_itrf @ r).tolist(), mu, radius, c, s)
    return 1e3 * total


def at_case(force, case):
    return acceleration(force, tt_of(Time(case["epoch_utc"])), case["state"])


def orekit(case, *names):
    return np.sum([case["acceleration_m_s2"][name] for name in names], axis=0)


def gap(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


def orbit_of(case):
    state = np.array(case["state"])
    return Orbit.from_vectors(state[:3] * KM, state[3:] * KM_S, Time(case["epoch_utc"]))


@pytest.mark.parametrize(
    ("force", "names", "within"),
    [
        (SolidTides(pole=False), ["solid_tides"], 1e-6),
        (OceanTides(), ["ocean_tides_30"], 1e-6),
        (Relativity(True, False, False), ["schwarzschild"], 1e-8),
        (Relativity(False, True, False), ["lense_thirring"], 1e-5),
        (Planets(), ["venus", "jupiter"], 1e-3),
    ],
)
def test_accelerations_agree_with_orekit(force, names, within):
    assert max(gap(at_case(force, case), orekit(case, *names)) for case in CASES) < within


def test_pole_tide_agrees_with_orekit():
    for case in CASES:
        ours = at_case(SolidTides(), case) - at_case(SolidTides(pole=False), case)
        assert gap(ours, orekit(case, "solid_pole_tide")) < 2e-3


def test_the_field_of_degree_120_agrees_with_orekit():
    gravity = EarthModel(120, 120).force_list[0]
    for case in CASES[::3]:
        assert gap(at_case(gravity, case), orekit(case, "egm2008_120_without_central_term")) < 1e-8


def test_de_sitter_is_the_geodesic_precession_about_the_ecliptic_pole():
    """19.2 mas a year. Orekit has the same vector, but in the axes of the Sun's equator."""
    year = (np.full(73, 2455000.0), np.arange(73) * 365.25 / 73)
    rate = geodesic_precession(year).mean(axis=0) * 365.25 * 86400 / erfa.DMAS2R
    obliquity = 84381.406 * erfa.DAS2R
    assert rate == pytest.approx(
        19.19 * np.array([0, -np.sin(obliquity), np.cos(obliquity)]), abs=0.01
    )
    to_suns_equator = erfa.rx(np.radians(90 - 63.87), erfa.rz(np.radians(90 + 286.13), np.eye(3)))
    for case in CASES:
        rate, v = geodesic_precession(tt_of(Time(case["epoch_utc"]))), np.array(case["state"][3:])
        assert gap(at_case(Relativity(False, False, True), case), 2e3 * np.cross(rate, v)) < 1e-12
        assert gap(2e3 * np.cross(to_suns_equator @ rate, v), orekit(case, "de_sitter")) < 2e-3


def test_itrf_agrees_with_orekit():
    for case in CASES:
        ours = from_gcrf("ITRF", tt_of(Time(case["epoch_utc"])), case["state"], subdaily=True)[:3]
        assert gap(ours, case["itrf_km"]) < 1e-5 / 26560


@pytest.mark.parametrize(
    ("switch", "names"),
    [
        ({"tides": "solid"}, ["solid_tides", "solid_pole_tide"]),
        ({"tides": True}, ["solid_tides", "solid_pole_tide", "ocean_tides_30"]),
        ({"relativity": True}, ["schwarzschild", "lense_thirring", "de_sitter"]),
    ],
)
def test_a_switch_adds_its_acceleration_to_a_propagation(switch, names):
    orbit, models = orbit_of(CASES[0]), (EarthModel(2, **switch), EarthModel(2))
    (a, b), (c, d) = ([orbit.propagate(t * u.s, m).v for m in models] for t in (10, -10))
    assert gap(((a - b) - (c - d)).to_value(u.m / u.s) / 20, orekit(CASES[0], *names)) < 3e-3


def test_the_permanent_tide_is_counted_once(tmp_path):
    """The same Earth, written in the two tide systems."""
    ends = []
    for system, c20 in (("tide_free", -4.841651e-4), ("zero_tide", -4.841651e-4 - 4.2007e-9)):
        path = tmp_path / f"{system}.gfc"
        path.write_text(
            "earth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree 2\n"
            f"tide_system {system}\nend_of_head\ngfc 2 0 {c20} 0\ngfc 2 1 0 0\ngfc 2 2 0 0\n"
        )
        models = EarthModel(2, field=path, tides="solid"), EarthModel(2, field=path)
        ends.append([orbit_of(CASES[0]).propagate(3 * u.h, model).r for model in models])
    with_tides, without = (np.linalg.norm(a - b) for a, b in zip(*ends, strict=True))
    assert with_tides < 1e-4 * without


def test_an_empirical_push_along_the_track_raises_the_orbit_as_gauss_says():
    orbit = Orbit.from_vectors(
        [7000, 0, 0] * KM, np.array([0, 0.6, 0.8]) * (MU / 7000) ** 0.5 * KM_S
    )
    period, mu = 2 * np.pi * (7000**3 / MU) ** 0.5, MU * KM**3 / u.s**2
    push = Empirical(along_track=1e-6, along_cos=2e-6, cross_sin=3e-6)
    end = orbit.propagate(period * u.s, TwoBody(mu, forces=[push]))
    r, v, speed = end.r.value, end.v.value, (MU / 7000) ** 0.5
    h = np.cross(r, v)
    eccentricity = np.cross(v, h) / MU - r / np.linalg.norm(r)
    a = 1 / (2 / np.linalg.norm(r) - v @ v / MU)
    assert a - 7000 == pytest.approx(2 * 7000 * 1e-9 * period / speed, rel=1e-4)
    assert eccentricity[0] == pytest.approx(2e-9 * period / speed, rel=1e-4)
    assert np.arctan2(h[0], -h[1]) == pytest.approx(3e-9 * period / (2 * speed * 0.8), rel=1e-4)


def test_ecom_has_the_axes_and_the_angle_of_code():
    tt = (2459000.0, 0.0)
    sun = JPL.sun.values(tt)
    d = sun / np.linalg.norm(sun)
    side = np.cross([0, 0, 1], d) / np.hypot(*d[:2])
    state = np.r_[26560 * side, -3.87 * d]  # a quarter turn after noon
    scale = 1e-7 * constants.AU**2 / (sun @ sun)
    y = np.cross(d, side)
    for term, direction in {
        **{"d0": d, "y0": y, "b0": -side, "b_sin": -side, "b_cos": 0 * d},
        **{"d2_cos": -d, "d2_sin": 0 * d, "d4_cos": d, "d4_sin": 0 * d},
    }.items():
        ours = acceleration(ECOM(**{term: 1e-7}), tt, state) / scale
        assert ours == pytest.approx(direction, abs=1e-3), term
    at_night = np.r_[26560 * (0.05 * side - d), -3.87 * side]
    assert not acceleration(ECOM(d0=1e-7, y0=1e-7), tt, at_night).any()
    assert acceleration(ECOM(d0=1e-7, y0=1e-7, shadow="d"), tt, at_night) / scale == pytest.approx(
        y, abs=1e-3
    )


def test_the_moon_hides_the_sun_in_the_eclipse_of_2017():
    """Over the place of greatest eclipse, which the Earth's shadow alone leaves in full light."""
    time = Time("2017-08-21T18:25:32")
    place = erfa.gd2gc(1, np.radians(-87.67), np.radians(36.97), 0.0) / 1e3
    tt = tt_of(time)
    ground, sun = rotation_matrix("ITRF", tt).T @ place, JPL.sun.values(tt)
    state = np.r_[ground + 400 * sun / np.linalg.norm(sun), 0, 0, 7.6]
    shaded, force = Environment("DE421", moon_shadow=True), SolarPressure(0.02)
    assert not acceleration(force, tt, state, shaded).any()
    assert np.linalg.norm(acceleration(force, tt, state)) == pytest.approx(8.9e-8, rel=0.01)
    later = (tt[0], tt[1] + 0.25)
    assert np.array_equal(
        acceleration(force, later, state, shaded), acceleration(force, later, state)
    )


@pytest.mark.parametrize("case", CASES[:5], ids=lambda case: case["epoch_utc"])
def test_earth_radiation_agrees_with_a_fine_sum_over_the_surface(case):
    tt, r, radius = tt_of(Time(case["epoch_utc"])), np.array(case["state"][:3]), 6378.1363
    count, sun = 100_000, JPL.sun.values(tt)
    sine = (np.arange(count) + 0.5) * 2 / count - 1
    normal = erfa.s2c(np.arange(count) * np.pi * (3 - 5**0.5), np.arcsin(sine))
    season, p2 = np.cos(2 * np.pi * (sum(tt) - 2444960.5) / 365.25) * sine, 1.5 * sine**2 - 0.5
    sent = (0.34 + 0.1 * season + 0.29 * p2) * np.maximum(normal @ sun, 0) / np.linalg.norm(sun)
    sent += (0.68 - 0.07 * season - 0.18 * p2) / 4
    ray = r - radius * normal
    seen = np.maximum(np.sum(ray * normal, axis=1), 0) / np.sum(ray * ray, axis=1) ** 2
    expected = (
        (sent * seen) @ ray * (4 * radius**2 / count) * 4.56e-6 * constants.AU**2 / (sun @ sun)
    )
    assert gap(at_case(EarthRadiation(1.0), case), expected) < 3e-3


def test_minor_ocean_tides_have_their_share_of_the_potential():
    """The nodal satellites of Mf, O1, K1, M2 and K2, with the ratios of Cartwright and Tayler."""
    series, doodson = wave_weights(True), main_waves()[0].tolist()
    for minor, main, ratio in (
        *((75565, 75555, 0.414), (145545, 145555, 0.189), (165565, 165555, 0.136)),
        *((255545, 255555, -0.037), (275565, 275555, 0.298)),
    ):
        (shares,) = series.amplitudes[(series.multipliers == doodson_multipliers(minor)).all(1)]
        assert shares[2 * doodson.index(main)] == pytest.approx(ratio, abs=0.003)


def everything():
    forces = [ECOM(d0=-1e-8, shadow="d"), Empirical(along_sin=1e-8)]
    return EarthModel.precise(4, srp=AREA, albedo=True, tides="full", forces=forces)


def test_every_force_is_saved_and_pickled_without_the_kernels_path(tmp_path):
    orbit, model = orbit_of(CASES[4]), everything()
    ephemeris = orbit.ephemeris(2 * u.h, model=model)
    ephemeris.save(tmp_path / "a.orbitf")
    assert b"de421.bsp" not in pickle.dumps(model)
    assert model.describe()["kernel"] == "DE421"
    for twin in (Ephemeris.load(tmp_path / "a.orbitf").model, pickle.loads(pickle.dumps(model))):
        assert twin == model
        assert np.array_equal(orbit.propagate(2 * u.h, twin).r, orbit.propagate(2 * u.h, model).r)
    many = propagate_many([orbit], orbit.epoch + 2 * u.h, model=model, workers=1)
    assert np.abs(many.r.reshape(3) - ephemeris.rv(2 * u.h)[0]).max() < 0.01 * u.mm


def test_every_force_runs_backwards_across_a_leap_second():
    state, model = np.array(CASES[2]["state"]), everything()
    orbit = Orbit.from_vectors(state[:3] * KM, state[3:] * KM_S, Time("2016-12-31T21:00:00"))
    back = orbit.propagate(5 * u.h, model).propagate(-5 * u.h, model)
    assert np.linalg.norm(back.r - orbit.r) < 0.01 * u.mm


def test_itrf_goes_in_and_out_with_the_models_orientation():
    case = CASES[4]
    state = from_gcrf("ITRF", tt_of(Time(case["epoch_utc"])), case["state"], subdaily=True)
    orbit = Orbit.from_vectors(state[:3] * KM, state[3:] * KM_S, Time(case["epoch_utc"]), "ITRF")
    ephemeris = orbit.ephemeris(60 * u.s, model=EarthModel(subdaily=True))
    assert ephemeris.rv(0 * u.s, "GCRF")[0].value == pytest.approx(case["state"][:3], abs=1e-9)
    assert ephemeris.rv(0 * u.s, "ITRF")[0].value == pytest.approx(state[:3], abs=1e-9)


def test_without_the_extra_the_refusal_gives_the_command(monkeypatch):
    monkeypatch.setattr(bodies, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[precise\]"):
        EarthModel.precise()


def test_a_high_degree_without_an_order_warns():
    with pytest.warns(OrbitfWarning, match=r"EarthModel\(36, 36\)"):
        assert EarthModel(36).order == 8


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: EarthModel(tides="ocean"), "tides must be"),
        (lambda: EarthModel(relativity="no"), "True or False"),
        (lambda: EarthModel(albedo=True), "srp="),
        (lambda: EarthModel(tides=True, forces=[OceanTides(8)]), "twice"),
        (lambda: EarthModel(forces=[ECOM(), ECOM()]), "Two forces"),
        (lambda: Empirical(radial=1 * u.m), "radial"),
        (lambda: ECOM(d0=np.nan), "d0"),
        (lambda: EarthRadiation(-0.01 * u.m), "albedo"),
        (lambda: OceanTides(31), "30"),
        (lambda: SolidTides(mean_pole="2003"), "mean_pole"),
    ],
)
def test_bad_settings(make, words):
    with pytest.raises(InputError, match=words):
        make()
