"""Kernels that SPICE wrote, held against what SPICE reads from them."""

import contextlib
import struct
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from input_files import ephemeris, orbits, refused, warnings_of
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose

import orbitf

spice = pytest.importorskip("spiceypy")

START, RATE, BODY = 7.6e8, 1.078e-3, -900
EPOCHS = START + 60.0 * np.arange(41)
SPAN = (EPOCHS[0], EPOCHS[-1])


def circle(et, radius=7000.0):
    cos, sin = np.cos(RATE * (et - START)), np.sin(RATE * (et - START))
    return radius * np.stack(
        [cos, 0.6 * sin, 0.8 * sin, *(RATE * np.array([-sin, 0.6 * cos, 0.8 * cos]))], -1
    )


def write_segment(handle, kind, frame="J2000", span=SPAN, radius=7000.0, body=BODY):
    head = (handle, body, 399, frame, *span, "DEMO")
    states = circle(EPOCHS, radius)
    if kind in (2, 3):
        x = chebyshev.chebpts1(13)
        records = [circle(START + 1200 * n + 600 * (x + 1))[:, : 3 * kind - 3] for n in range(2)]
        series = np.ravel([chebyshev.chebfit(x, values, 12).T for values in records])
        (spice.spkw02 if kind == 2 else spice.spkw03)(*head, 1200.0, 2, 12, series, START)
    elif kind in (8, 12):
        (spice.spkw08 if kind == 8 else spice.spkw12)(*head, 11, len(states), states, START, 60.0)
    elif kind in (9, 13):
        (spice.spkw09 if kind == 9 else spice.spkw13)(*head, 11, len(states), states, EPOCHS)
    elif kind == 5:
        spice.spkw05(*head, RATE**2 * radius**3, len(states), states, EPOCHS)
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
    r, v = ephemeris(path).rv(Time(2451545.0, format="jd", scale="tdb") + ets * u.s)
    assert_allclose(r.value, expected[:, :3], rtol=0, atol=km)
    assert_allclose(v.value, expected[:, 3:], rtol=0, atol=km)


@pytest.mark.parametrize("kind", [2, 3, 5, 8, 9, 12, 13])
def test_each_type(tmp_path, kind):
    path = kernel(
        tmp_path / "a.bsp", {"kind": kind, "frame": "ECLIPJ2000" if kind == 3 else "J2000"}
    )
    assert_as_spice(path, np.linspace(*SPAN, 33), 1e-7)
    listing = ephemeris(path, BODY)
    assert (listing.name, listing.center, listing.frame, listing.scale) == (
        "DEMO",
        "EARTH",
        "GCRF",
        "TDB",
    )


@pytest.mark.parametrize(("kind", "size"), [(1, 15), (21, 25)])
def test_difference_lines(tmp_path, kind, size):
    """SPICE has no public writer for these, so the numbers of another segment are replaced."""
    data = bytearray(kernel(tmp_path / "a.bsp", {"kind": 9}).read_bytes())
    differences = np.zeros((3, size))
    differences[:, :5] = 1e-4 * np.random.default_rng(1).normal(size=(3, 5))
    reference = circle(SPAN[1]).reshape(2, 3).T.ravel()
    steps = 2400.0 * np.arange(1, size + 1)
    record = [SPAN[1], *steps, *reference, *differences.ravel(), 5, 4, 3, 4]
    numbers = [*record, SPAN[1], *[size] * (kind == 21), 1]
    summary = 1024 * (struct.unpack_from("i", data, 76)[0] - 1) + 24 + 28
    first = struct.unpack_from("3i", data, summary)[1]
    struct.pack_into("3i", data, summary, kind, first, first + len(numbers) - 1)
    struct.pack_into(f"{len(numbers)}d", data, 8 * (first - 1), *numbers)
    (path := tmp_path / "b.bsp").write_bytes(data)
    assert_as_spice(path, np.linspace(*SPAN, 9), 1e-6)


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
    refused(kernel(tmp_path / "b.bsp", {"kind": 2, "frame": "B1950"}), "in the frame 2")
    path = kernel(tmp_path / "c.bsp", {"kind": 2}, {"kind": 17, "body": -901})
    assert "left out, since a segment of -901" in warnings_of(path)
    refused(path.read_bytes()[:3500], "damaged or cut short")
    refused(path.read_bytes().replace(b"\r\n", b"\n", 1), "transferred as text")


def test_a_damaged_kernel_is_read_or_refused():
    data = (Path(__file__).parent / "two_segments.bsp").read_bytes()
    places = np.flatnonzero(np.frombuffer(data, np.uint8) > 32)
    for place in np.random.default_rng(2).choice(places, 100):
        with contextlib.suppress(orbitf.OrbitfError):
            (orbit,) = orbits(data[:place] + bytes([data[place] ^ 0x40]) + data[place + 1 :])
            assert np.isfinite(orbit.state_km).all()
