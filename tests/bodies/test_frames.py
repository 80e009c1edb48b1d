"""The axes and positions of other bodies, against SPICE."""

import json
from pathlib import Path

import numpy as np
import pytest

from orbitf import InputError
from orbitf._bodies.central_bodies import BODIES
from orbitf._bodies.sun_and_moon import KernelBodies, body_states
from orbitf._frames import body_axes, frames
from orbitf._time.timescales import parse_epochs, shift, tdb_of

pytest.importorskip("skyfield_data")
REFERENCES = json.loads(Path(__file__).with_name("references.json").read_text())
DATES = shift((2451545.0, 0.0), np.array([-3e8, 1234.5, 8.5e8, 1.55e9]))
ET = (tdb_of(DATES)[0] - 2451545) * 86400 + tdb_of(DATES)[1] * 86400
STATE = np.array([1000.0, -1200.0, 900.0, 0.4, 1.1, -0.9])


def tt_at(et):
    text = str(np.datetime64("2000-01-01T12:00:00") + int(et))
    return tuple(part[0] for part in parse_epochs([text], "TDB"))


@pytest.mark.parametrize("check", REFERENCES["matrices"], ids=lambda check: check["et"])
def test_the_moon_and_mars_turn_as_in_spice(check):
    mean_earth = np.dot(REFERENCES["pa_to_me"], check["moon_pa"])
    expected = {"MOON_PA": check["moon_pa"], "MOON_ME": mean_earth, "IAU_MARS": check["mars"]}
    for frame, matrix in expected.items():
        radius = BODIES[frames.frame_body(frame)].surface
        gap = frames.rotation_matrix(frame, tt_at(check["et"])) - matrix
        assert np.abs(gap).max() * radius < 2e-7, frame
    for body, key in (("MOON", "moon_pa"), ("MARS", "mars")):
        axes = body_axes.x_and_z(body, tt_at(check["et"]))
        assert axes == pytest.approx(np.ravel(check[key][::2]), abs=1e-10)


@pytest.fixture
def spice():
    spice = pytest.importorskip("spiceypy")
    spice.furnsh(KernelBodies().path)
    yield spice
    spice.kclear()


@pytest.mark.parametrize("name", BODIES)
def test_the_iau_frames_are_those_that_spice_makes_of_the_elements(spice, name):
    code, pole = BODIES[name].naif_id, BODIES[name].pole or body_axes._EARTH_POLE
    polynomial, terms = body_axes.MERIDIANS[name]
    rows = [(*term, 0.0) for term in pole.terms] + [(a, b, 0.0, 0.0, w) for a, b, w in terms]
    pool = {"POLE_RA": [*pole[0], 0], "POLE_DEC": [*pole[1], 0], "PM": polynomial}
    if rows:
        pool |= dict(zip(("NUT_PREC_RA", "NUT_PREC_DEC", "NUT_PREC_PM"), np.transpose(rows)[2:]))  # noqa: B905
        spice.pdpool(f"BODY{code // 100}_NUT_PREC_ANGLES", np.array(rows)[:, :2].ravel())
    for key, values in pool.items():
        spice.pdpool(f"BODY{code}_{key}", np.array(values, float))
    expected = [spice.sxform("J2000", f"IAU_{name}", et) @ STATE for et in ET]
    assert frames.from_gcrf(f"IAU_{name}", DATES, STATE) == pytest.approx(
        np.array(expected), abs=2e-7
    )


def test_the_ecliptic_and_the_equator_of_mars(spice):
    expected = spice.sxform("J2000", "ECLIPJ2000", 0.0) @ STATE
    assert frames.from_gcrf("ECLIPJ2000", DATES, STATE)[2] == pytest.approx(expected, abs=1e-12)
    # SPICE's own frame has the older pole, 317.681° and 52.886°.
    ours = frames.rotation_matrix("MARS_EQUATOR", DATES)
    assert ours[3] == pytest.approx(spice.pxform("J2000", "MARSIAU", 0.0), abs=2e-5)


@pytest.mark.parametrize(
    ("body", "center", "codes"),
    [("MOON", "EARTH", (301, 399)), ("earth", "MARS", (399, 499)), ("SSB", "JUPITER", (0, 5))],
)
def test_a_change_of_centre_is_that_of_spice(spice, body, center, codes):
    times = (-3e8, 0.0, 8.5e8, 1.55e9)
    expected = np.array([spice.spkgeo(codes[0], et, "J2000", codes[1])[0] for et in times])
    found = np.array([body_states(body, center, tt_at(et)) for et in times])
    assert np.abs(found - expected)[:, :3].max() < 1e-6
    assert np.abs(found - expected)[:, 3:].max() < 1e-12


@pytest.mark.parametrize("frame", ["MOON_PA", "MOON_ME", "EARTH_MOON", "IAU_MOON", "SUN_EQUATOR"])
def test_a_velocity_is_the_rate_of_the_position(frame):
    def moved(t):
        state = np.r_[STATE[:3] + t * STATE[3:], STATE[3:]]
        return frames.from_gcrf(frame, shift(DATES, t), state)

    rate = (moved(5.0) - moved(-5.0))[:, :3] / 10
    assert rate == pytest.approx(moved(0.0)[:, 3:], abs=3e-9)
    assert frames.to_gcrf(frame, DATES, moved(0.0))[1] == pytest.approx(STATE, abs=1e-11)
    alone = frames.from_gcrf(frame, (DATES[0][2], DATES[1][2]), STATE)
    assert alone == pytest.approx(moved(0.0)[2], abs=1e-11)


def test_the_moon_stays_on_the_x_axis_of_the_turning_frame():
    moon = frames.from_gcrf("EARTH_MOON", DATES, body_states("MOON", "EARTH", DATES))
    assert np.abs(moon[:, [1, 2, 4, 5]]).max() < 1e-9 and (moon[:, 0] > 356000).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: frames.check_frame("MOON_PA", "MARS"), "MOON_PA .* only about the Moon.*IAU_MARS"),
        (lambda: frames.check_frame("itrf", "MOON"), "ITRF .* only about the Earth.*MOON_ME"),
        (lambda: frames.from_gcrf("MOON_ME", (2490000.0, 0.0), STATE), "librations.*1950 to 2100"),
        (lambda: body_states("MARS", "EARTH", (2480000.0, 0.0)), "beyond Mars of DE421"),
        (lambda: body_states("CERES", "SUN", DATES), "position of CERES is not known"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
