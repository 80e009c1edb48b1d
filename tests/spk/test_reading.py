"""Kernels that SPICE wrote, held against what SPICE reads from them."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
import spiceypy as spice
from input_files import ephemeris, orbits, refused, warnings_of
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose
from random_kernels import MU, TYPES, against_spice, dates, random_kernel

import orbitf
from orbitf._formulas.two_body import conic_states

START, RATE, BODY = 7.6e8, 1.078e-3, -900
EPOCHS = START + 60.0 * np.arange(41)
SPAN = (EPOCHS[0], EPOCHS[-1])


def circle(et, radius=7000.0):
    cos, sin = np.cos(RATE * (et - START)), np.sin(RATE * (et - START))
    return radius * np.stack(
        [cos, 0.6 * sin, 0.8 * sin, *(RATE * np.array([-sin, 0.6 * cos, 0.8 * cos]))], -1
    )


def write_segment(
    handle, kind, frame="J2000", span=SPAN, radius=7000.0, body=BODY, center=399, speed=1
):
    head = (handle, body, center, frame, *span, "DEMO")
    states = circle(EPOCHS, radius)
    if kind == 2:
        x = chebyshev.chebpts1(13)
        records = [circle(START + 1200 * n + 600 * (x + 1))[:, :3] for n in range(2)]
        series = np.ravel([chebyshev.chebfit(x, values, 12).T for values in records])
        spice.spkw02(*head, 1200.0, 2, 12, series, START)
    elif kind in (9, 13):
        (spice.spkw09 if kind == 9 else spice.spkw13)(
            *head, 11, len(states), states * speed, EPOCHS
        )
    else:
        spice.spkw17(*head, START, [7000, 0, 0, 0, 0, 0, 0, RATE, 0], 0.0, 0.0)


def kernel(path, *segments):
    handle = spice.spkopn(str(path), "test", 0)
    for segment in segments:
        write_segment(handle, **segment)
    spice.spkcls(handle)
    return path


def assert_as_spice(path, ets, km=1e-8):
    spice.furnsh(str(path))
    try:
        expected = np.array([spice.spkgeo(BODY, et, "J2000", 399)[0] for et in ets])
    finally:
        spice.unload(str(path))
    r, v = ephemeris(path).rv(dates(ets))
    assert_allclose(r.value, expected[:, :3], rtol=0, atol=km)
    assert_allclose(v.value, expected[:, 3:], rtol=0, atol=km)


@pytest.mark.parametrize("seed", range(2 * len(TYPES)))
def test_random_kernels(seed, tmp_path):
    path = tmp_path / "a.bsp"
    position, velocity, count, disputed = against_spice(path, random_kernel(seed, path))
    assert count > 10
    assert position < 1e-6
    assert velocity < 1e-8
    assert not disputed


@pytest.mark.parametrize("code", range(1, 22))
def test_each_inertial_frame(code, tmp_path):
    path = kernel(tmp_path / "a.bsp", {"kind": 9, "frame": spice.frmnam(code)})
    assert_as_spice(path, EPOCHS[:3], 1e-10)


def test_a_segment_that_turns_with_the_earth(tmp_path):
    listing = ephemeris(kernel(tmp_path / "a.bsp", {"kind": 9, "frame": "ITRF93"}))
    assert listing.frame == "ITRF"
    assert_allclose(listing.r.value, circle(EPOCHS)[:, :3], atol=1e-9)
    assert_allclose(listing.rv(dates(START + 90))[0].value, circle(START + 90)[:3], atol=1e-7)


@pytest.mark.parametrize("ecc", [0, 0.97, 1 - 1e-9, 1, 1.0001, 30])
def test_two_body_motion_on_every_conic(ecc):
    rng = np.random.default_rng(3)
    starts, seconds = rng.uniform(-3e4, 3e4, 40), rng.uniform(-1, 1, 40) ** 5 * 1e6
    states = np.array([spice.conics([7000, ecc, 1, 2, 3, 0, 0, MU], t) for t in starts])
    expected = [spice.prop2b(MU, *pair) for pair in zip(states, seconds, strict=True)]
    assert_allclose(
        conic_states(*np.hsplit(states, 2), seconds, MU), expected, rtol=1e-10, atol=1e-7
    )


def test_a_later_segment_overrides_an_earlier_one(tmp_path):
    inner = {"kind": 9, "span": (START + 600, START + 1230), "radius": 7001.0}
    ets = START + np.array([0, 599, 601, 1229, 1231, 2400.0])
    assert_as_spice(kernel(tmp_path / "a.bsp", {"kind": 2}, inner), ets, 1e-7)
    assert_as_spice(kernel(tmp_path / "b.bsp", inner, {"kind": 2}), ets, 1e-7)


def test_the_first_orbit_is_at_the_start_of_the_segments_span(tmp_path):
    (orbit,) = orbits(kernel(tmp_path / "a.bsp", {"kind": 13, "span": (START + 630, SPAN[1])}))
    assert_allclose(orbit.state_km, circle(START + 630), atol=1e-7)


def test_what_cannot_be_read_is_named(tmp_path):
    refused(kernel(tmp_path / "a.bsp", {"kind": 2}, {"kind": 17}), "of type 17")
    refused(kernel(tmp_path / "b.bsp", {"kind": 2, "frame": "IAU_MARS"}), "in the frame 10014")
    assert len(ephemeris(kernel(tmp_path / "hidden.bsp", {"kind": 17}, {"kind": 9}))) == 41
    path = kernel(tmp_path / "c.bsp", {"kind": 2}, {"kind": 17, "body": -901})
    assert "left out, since a segment of -901" in warnings_of(path)
    refused(path.read_bytes()[:3500], "damaged or cut short")
    refused(path.read_bytes().replace(b"\r\n", b"\n", 1), "transferred as text")


def test_a_damaged_kernel_is_read_or_refused():
    data = (Path(__file__).parent / "kernels/two_segments.bsp").read_bytes()
    places = np.flatnonzero(np.frombuffer(data, np.uint8) > 32)
    for place in np.random.default_rng(2).choice(places, 100):
        with contextlib.suppress(orbitf.OrbitfError):
            (orbit,) = orbits(data[:place] + bytes([data[place] ^ 0x40]) + data[place + 1 :])
            assert np.isfinite(orbit.state_km).all()


def test_centres_that_the_kernel_does_not_link_stay_apart(tmp_path):
    later = {"kind": 9, "span": (START + 600, SPAN[1]), "center": 301}
    found = orbitf.read_ephemerides(kernel(tmp_path / "a.bsp", {"kind": 9}, later))
    assert [(each.center, round(each.span_s[1])) for each in found] == [
        ("EARTH", 600),
        ("MOON", 1800),
    ]


def test_bodies_that_are_each_others_centres(tmp_path):
    path = kernel(tmp_path / "a.bsp", {"kind": 9}, {"kind": 9, "body": 399, "center": BODY})
    assert [each.center for each in orbitf.read_ephemerides(path)] == ["EARTH", str(BODY)]


def test_states_that_contradict_each_other_are_read_with_a_warning(tmp_path):
    path = kernel(tmp_path / "a.bsp", {"kind": 9, "speed": np.repeat([1, 0.001], 3)})
    assert "1,000 times as fast as the velocities say" in warnings_of(path)
    assert_as_spice(path, EPOCHS[:3] + 1)


def test_a_segment_that_reaches_beyond_our_dates_spoils_nothing(tmp_path):
    """JPL's DE441 has one record of 15,000 years, for Mercury about its barycentre."""
    handle = spice.spkopn(str(path := tmp_path / "a.bsp"), "test", 0)
    spice.spkw02(handle, 199, 1, "J2000", -4.8e11, 0, "ZERO", 4.8e11, 1, 1, np.zeros(6), -4.8e11)
    write_segment(handle, 9)
    spice.spkcls(handle)
    with pytest.warns(orbitf.OrbitfWarning, match="over 8,000 years"):
        mercury, other = orbitf.read_ephemerides(path)
    assert not mercury.rv(dates(-1e9))[0].value.any()
    assert len(other) == len(EPOCHS)
