"""Rules of CCSDS 502.0-B-3 and its schemas, where lenient readers would hide a breach."""

import re

import astropy.units as u
import numpy as np
import oem
import pytest
from output_support import orbit_of

import orbitf
from orbitf import FiniteBurn, Impulse, OrbitfWarning, Spacecraft, write_ephemeris, write_orbit
from orbitf._formats.opm import writer as opm
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin

DV = [1, -2, 3] * u.m / u.s


@pytest.mark.parametrize(
    ("frame", "center", "written"),
    [("MOD", "EARTH", "MOD_EARTH"), ("GCRF", "EARTH", "GCRF"), ("GCRF", "MOON", "ICRF")],
)
def test_frames_have_their_registered_names(tmp_path, frame, center, written):
    write_orbit(orbit_of(frame=frame, center=center), tmp_path / "a.opm")
    assert f"\nREF_FRAME = {written}\n" in (tmp_path / "a.opm").read_text()
    (back,) = orbitf.read_orbits(tmp_path / "a.opm")
    assert (back.frame, back.center) == (frame, center)


def test_manoeuvres_without_a_mass_get_a_warning(tmp_path):
    with pytest.warns(OrbitfWarning, match="MASS"):
        write_orbit(orbit_of(maneuvers=[Impulse(1 * u.min, DV)]), tmp_path / "a.opm")


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
@pytest.mark.parametrize("axes", ["ITRF", "TEME", "MOD"])
def test_a_burn_in_turning_axes_keeps_its_direction(tmp_path, axes):
    orbit = orbit_of(maneuvers=[FiniteBurn(1 * u.min, 5 * u.min, DV / (100 * u.s), axes)])
    write_orbit(orbit, tmp_path / "a.opm")
    (back,) = orbitf.read_orbits(tmp_path / "a.opm")
    assert back.maneuvers[0].axes == "GCRF"
    assert np.abs(back.propagate(10 * u.min).r - orbit.propagate(10 * u.min).r).max() < 1 * u.um


def test_sixteen_digits_hold_for_every_number_of_an_opm():
    long = 0.1 + 0.2
    orbit = orbit_of(
        spacecraft=Spacecraft(long * u.kg, long * u.m**2, long),
        maneuvers=[FiniteBurn(1 * u.min, long * u.s, DV / u.s)],
    )
    text = opm.text_of(Layout("opm", "GCRF", "UTC", digits=16), orbit, Origin(None), 4e5 / 0.99)
    mantissas = re.findall(r"= -?(\d+)\.(\d+)", text)
    assert max(len(whole + rest) for whole, rest in mantissas) == 16


def test_an_angle_never_rounds_to_a_full_turn():
    angles = [50, 359.9999, 20, 30] * u.deg
    orbit = orbitf.Orbit.from_classical(8000 * u.km, 0.1, *angles)
    text = opm.text_of(Layout("opm", "GCRF", "TT", digits=5), orbit, Origin(None), 398600.4418)
    assert "RA_OF_ASC_NODE = 0.0 [deg]" in text


def test_impulses_within_a_nanosecond_repeat_no_epoch_in_a_segment(tmp_path):
    orbit = orbit_of(maneuvers=[Impulse(t * u.s, DV) for t in (5, 5 + 1e-10)])
    write_ephemeris(orbit.ephemeris(10 * u.s), tmp_path / "a.oem", step=5 * u.s)
    earlier, later = (list(s) for s in oem.OrbitEphemerisMessage.open(tmp_path / "a.oem"))
    jump = later[0].velocity - earlier[-1].velocity
    np.testing.assert_allclose(jump, 2 * DV.to_value(u.km / u.s), rtol=0, atol=1e-11)
