"""Drag in MSIS and in a user's own density, which are sampled along the path."""

import json
import pickle
from pathlib import Path

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time
from output_support import orbit_of
from scipy.integrate import solve_ivp
from weather_files import as_csv

from orbitf import (
    ConstantWeather,
    DensityDrag,
    EarthModel,
    Ephemeris,
    ImpactError,
    InputError,
    MSISDrag,
    Orbit,
    OrbitfWarning,
    propagate_many,
    validate,
)
from orbitf._constants import EGM2008_MU
from orbitf._frames.frames import rotation_matrix
from orbitf._models.air.density_samples import Calendar, Places
from orbitf._time.timescales import tt_of

pymsis = pytest.importorskip("pymsis")
CASES = json.loads(Path(__file__).with_name("orekit_forces.json").read_text())["cases"]
AREA = 0.01 * u.m**2 / u.kg
LOW = [6678.137, 0.0, 0.0, 0.0, 4.80, 6.06]
BEFORE_MIDNIGHT = "2024-02-29T23:20:00"
EARTH_RATE = 7.292115e-5


def in_air(drag):
    return EarthModel(0, 0, sun=False, moon=False, drag=drag)


def bulging_air(utc, latitude, longitude, height):
    """Densest at 14 h of local time, and more so in the north."""
    hours = (utc - utc.astype("datetime64[D]")) / np.timedelta64(1, "h") + longitude / 15
    bulge = np.cos(np.radians(latitude)) * np.cos(np.pi * (hours - 14) / 12)
    return 3e-11 * np.exp((300 - height) / 50 + 0.5 * bulge + 0.3 * np.sin(np.radians(latitude)))


def msis_of_made_up_file(utc, latitude, longitude, height):
    f107, mean, ap = (140, 155, 54) if utc >= np.datetime64("2024-03-01") else (130, 154, 44)
    return pymsis.calculate(utc, longitude, latitude, height, f107, mean, [[ap] * 7], version=0)[
        0, 0
    ]


def by_scipy(density, seconds):
    """The final position from LOW, with the density asked for at every stage."""
    to_itrf = rotation_matrix("ITRF", tt_of(Time(BEFORE_MIDNIGHT)))

    def rate(t, y):
        r, v = y[:3], y[3:]
        longitude, latitude, height = erfa.gc2gd(1, 1e3 * erfa.rz(EARTH_RATE * t, to_itrf) @ r)
        utc = np.datetime64(BEFORE_MIDNIGHT) + np.timedelta64(round(1e6 * t), "us")
        rho = density(utc, np.degrees(latitude), np.degrees(longitude), height / 1e3)
        w = v - EARTH_RATE * np.cross(to_itrf[2], r)
        return [*v, *(-EGM2008_MU * r / (r @ r) ** 1.5 - 5 * rho * np.sqrt(w @ w) * w)]

    return solve_ivp(rate, (0, seconds), LOW, "DOP853", rtol=1e-13, atol=1e-12).y[:3, -1]


def final_position(drag, seconds):
    return orbit_of(LOW, BEFORE_MIDNIGHT).propagate(seconds * u.s, in_air(drag)).r.to_value(u.km)


@pytest.mark.parametrize("case", [case for case in CASES if "density_kg_m3" in case])
def test_the_density_is_orekits(case):
    calendar = Calendar(tuple(map(float, tt_of(Time(case["epoch_utc"])))), 0.0, 1.0)
    place = calendar.places(np.zeros((1, 1)), np.reshape(case["state"][:3], (1, 1, 3)))
    density = MSISDrag(AREA).force.atmosphere.density(Places(*map(np.ravel, place)))
    assert density[0] / case["density_kg_m3"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("seconds", [6000, -4000])
def test_a_users_density_moves_the_orbit_as_in_scipy(seconds):
    truth = by_scipy(bulging_air, seconds)
    moved = np.linalg.norm(final_position(None, seconds) - truth)
    assert moved > 0.05
    miss = np.linalg.norm(final_position(DensityDrag(AREA, bulging_air), seconds) - truth)
    assert miss < 1e-5 * moved


def test_msis_moves_the_orbit_as_in_scipy_across_midnight(tmp_path):
    (path := tmp_path / "SW.csv").write_text(as_csv())
    truth = by_scipy(msis_of_made_up_file, 6000)
    moved = np.linalg.norm(final_position(None, 6000) - truth)
    assert np.linalg.norm(final_position(MSISDrag(AREA, path), 6000) - truth) < 1e-4 * moved


@pytest.mark.parametrize("version", ["00", "2.0", "2.1"])
@pytest.mark.parametrize("ap", ["daily", "3-hourly"])
@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
def test_pymsis_never_looks_for_indices_of_its_own(monkeypatch, version, ap):
    """It would download them. The date is beyond the shipped forecast."""
    monkeypatch.setattr(pymsis.msis, "get_f107_ap", lambda *_, **__: pytest.fail("a download"))
    orbit = orbit_of(LOW, Time("2045-01-01", scale="tt"))
    assert orbit.propagate(1 * u.h, in_air(MSISDrag(AREA, version=version, ap=ap))).a < orbit.a


def test_a_propagation_warns_of_predicted_indices(tmp_path):
    (path := tmp_path / "SW.csv").write_text(as_csv())
    with pytest.warns(OrbitfWarning, match="SW.csv is predicted after 2024-03-02"):
        orbit_of(LOW, "2024-03-02T23:50:00").propagate(20 * u.min, in_air(MSISDrag(AREA, path)))


@pytest.mark.parametrize("weather", [None, ConstantWeather(150, 15), "file"])
def test_saved_and_pickled_drag_propagates_to_the_same_bits(tmp_path, weather):
    if weather == "file":
        (weather := tmp_path / "SW.csv").write_text(as_csv())
    model = in_air(MSISDrag(AREA, weather, ap="3-hourly"))
    ephemeris = orbit_of(LOW).ephemeris(1 * u.h, model=model)
    ephemeris.save(tmp_path / "a.orbitf")
    loaded = Ephemeris.load(tmp_path / "a.orbitf")
    assert loaded.model == model == pickle.loads(pickle.dumps(model))
    again = loaded.orbit.ephemeris(1 * u.h, model=loaded.model)
    assert (again.rv(1 * u.h)[0] == ephemeris.rv(1 * u.h)[0]).all()


def test_a_saved_file_holds_the_name_of_a_density_and_no_code(tmp_path):
    ephemeris = orbit_of(LOW).ephemeris(1 * u.h, model=in_air(DensityDrag(AREA, bulging_air)))
    ephemeris.save(tmp_path / "a.orbitf")
    loaded = Ephemeris.load(tmp_path / "a.orbitf")
    assert (loaded.rv(1 * u.h)[0] == ephemeris.rv(1 * u.h)[0]).all()
    with pytest.raises(InputError, match="'bulging_air' is not stored"):
        loaded.orbit.propagate(1 * u.h, loaded.model)


@pytest.mark.parametrize(
    ("density", "cause"),
    [
        (lambda height: height, "fails with TypeError"),
        (lambda utc, lat, lon, height: -height, "gives -.* at a height of"),
        (lambda utc, lat, lon, height: np.nan * height, "gives nan"),
        (lambda utc, lat, lon, height: height * u.km, "kg/m³"),
    ],
)
def test_a_density_that_is_none_is_refused(density, cause):
    with pytest.raises(InputError, match=cause):
        final_position(DensityDrag(AREA, density), 600)


def test_no_air_is_an_answer():
    vacuum = DensityDrag(AREA, lambda utc, latitude, longitude, height: 0 * u.g / u.cm**3)
    assert final_position(vacuum, 6000) == pytest.approx(final_position(None, 6000), abs=1e-9)


def test_each_object_of_a_catalogue_meets_its_own_air():
    model = in_air(MSISDrag(AREA))
    orbits = [orbit_of(LOW), orbit_of([0, 6750, 0, -1, 0, 7.62])]
    together = propagate_many(orbits, 2 * u.h, model=model)
    for orbit, r in zip(orbits, together.r, strict=True):
        assert abs(r - orbit.propagate(2 * u.h, model).r).max() < 1 * u.cm


def test_a_reentry_ends_at_the_surface():
    with pytest.raises(ImpactError):
        orbit_of([6510, 0, 0, 0, 4.86, 6.13]).propagate(1 * u.day, in_air(MSISDrag(AREA)))


@pytest.mark.parametrize("anomaly", [-164.75, -163.75])
def test_a_perigee_between_few_nodes_is_resolved(anomaly):
    """The air of a transfer orbit is all within two minutes, wherever they fall in a slot."""
    angles = [27, 30, 40, anomaly] * u.deg
    orbit = Orbit.from_classical(24361 * u.km, 0.7308, *angles, Time("2024-05-11T06:00:00"))
    ephemeris = orbit.ephemeris(4 * u.h, model=in_air(MSISDrag(AREA)))
    (check,) = validate(ephemeris, samples=2, reference_tol=1e-14).checks
    moved = np.linalg.norm(ephemeris.rv(4 * u.h)[0] - orbit.propagate(4 * u.h, in_air(None)).r)
    assert check.error[-1] < min(2e-5 * moved, check.estimate[-1])
