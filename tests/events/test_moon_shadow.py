"""The Moon's shadow, against SPICE's search for occultations on our SPK and DE421."""

from importlib.util import find_spec
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
import spiceypy as spice
from astropy.time import Time
from output_support import orbit_of

import orbitf
from orbitf import EarthModel
from orbitf.events import Eclipse

DE421 = Path(find_spec("skyfield_data").origin).parent / "data" / "de421.bsp"
RADII = {10: 695700.0, 301: 1737.4, 399: 6378.137}


def occultations(ephemeris, folder, body, kind):
    """Entries and exits in turn, in seconds from the epoch."""
    orbitf.write_ephemeris(ephemeris, folder / "a.bsp")
    start = (ephemeris.epoch.tdb - Time(2451545.0, format="jd", scale="tdb")).sec
    center = 301 if ephemeris.center == "MOON" else 399
    window, found = spice.cell_double(2), spice.cell_double(200)
    spice.wninsd(start + 1, start + ephemeris.span_s[1] - 1, window)
    try:
        spice.furnsh([str(DE421), str(folder / "a.bsp")])
        for code, radius in (RADII | {center: ephemeris.radius_km}).items():
            spice.pdpool(f"BODY{code}_RADII", [radius] * 3)
            for name, values in (
                ("POLE_RA", [0, 0, 0]),
                ("POLE_DEC", [90, 0, 0]),
                ("PM", [0, 0, 0]),
            ):
                spice.pdpool(f"BODY{code}_{name}", values)
        shapes = body, "ELLIPSOID", f"IAU_{body}", "SUN", "ELLIPSOID", "IAU_SUN"
        spice.gfoclt(kind, *shapes, "NONE", "-999", 10.0, window, found)
    finally:
        spice.kclear()
    seconds = np.array(list(found)) - start
    return seconds[(seconds > 2) & (seconds < ephemeris.span_s[1] - 2)]


def through_the_umbra():
    """On the shadow's axis at 18:18 UTC, 9000 km from the Earth's centre."""
    date = Time("2024-04-08T18:18:00")
    et = (date.tdb - Time(2451545.0, format="jd", scale="tdb")).sec
    spice.furnsh(str(DE421))
    sun, moon = (spice.spkgps(code, et, "J2000", 399)[0] for code in (10, 301))
    spice.kclear()
    axis = (moon - sun) / np.linalg.norm(moon - sun)
    r = moon - axis * (moon @ axis + 9000)
    v = np.cross([0, 0, 1], r)
    state = np.r_[r, v / np.linalg.norm(v) * np.sqrt(398600 / np.linalg.norm(r))]
    return orbit_of(state, date).propagate(-40 * u.min)


@pytest.mark.parametrize(("kind", "theirs"), [("penumbra", "ANY"), ("umbra", "FULL")])
def test_the_eclipse_of_april_2024(kind, theirs, tmp_path):
    model = EarthModel(2, 0, kernel=str(DE421), srp=0.01 * u.m**2 / u.kg, moon_shadow=True)
    ephemeris = through_the_umbra().ephemeris(80 * u.min, model=model)
    found = ephemeris.find(Eclipse(kind))  # this model has the Moon's shadow
    assert found["event"].tolist() == [f"moon {kind} entry", f"moon {kind} exit"]
    truth = occultations(ephemeris, tmp_path, "MOON", theirs)
    np.testing.assert_allclose(found["t"].value, truth, rtol=0, atol=1e-3)


def test_by_default_other_models_have_only_the_earths(tmp_path):
    ephemeris = through_the_umbra().ephemeris(80 * u.min)
    assert len(ephemeris.find(Eclipse())) == 0
    found = ephemeris.find(Eclipse("penumbra", body="both"))["t"].value
    np.testing.assert_allclose(found, occultations(ephemeris, tmp_path, "MOON", "ANY"), atol=3)


@pytest.mark.parametrize(("body", "within"), [("MOON", 0.01), ("EARTH", 15)])
def test_an_orbit_about_the_moon_during_a_lunar_eclipse(body, within, tmp_path):
    orbit = orbit_of([-3000, 0, 0, 0, 1.27, 0.1], "2025-03-14T02:00:00", center="MOON")
    ephemeris = orbit.ephemeris(10 * u.h)
    truth = occultations(ephemeris, tmp_path, body, "ANY")
    found = ephemeris.find(Eclipse("penumbra", body=body))["t"].value
    assert len(found) >= 2
    np.testing.assert_allclose(found, truth, rtol=0, atol=within)
    assert np.isin(found, ephemeris.find(Eclipse())["t"].value).all()


@pytest.mark.parametrize(("perigee", "speed"), [(7000, 7.6), (7000, 10.4), (42164, 3.07)])
def test_the_panels_that_are_skipped_have_none_of_it(perigee, speed, monkeypatch):
    state = np.array([perigee, 0, 0, 0, 0.92 * speed, 0.39 * speed])
    ephemeris = orbit_of(state, Time("2024-03-01")).ephemeris(400 * u.day)
    found = ephemeris.find(Eclipse("penumbra", body="moon"))
    monkeypatch.setattr("orbitf._events.eclipse._PENUMBRA_KM", np.inf)
    everywhere = ephemeris.find(Eclipse("penumbra", body="moon"))
    assert len(found) == len(everywhere) > 0
    np.testing.assert_allclose(found["t"].value, everywhere["t"].value, rtol=0, atol=1e-6)
