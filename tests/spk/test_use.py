"""A kernel as a trajectory: known states of small made-up kernels, and every job done with them."""

import pickle
import subprocess
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
import spiceypy as spice
from numpy.testing import assert_allclose, assert_array_equal
from output_support import orbit_of
from random_kernels import dates, spice_states, write_segment
from spice_checks import loaded

import orbitf
from orbitf._cli.main import main
from orbitf.events import Node

KERNELS, START = Path(__file__).parent / "kernels", 762523200.0


def read(name, body=-77):
    return orbitf.read_ephemeris(KERNELS / f"{name}.bsp", body)


def position(ephemeris, t):
    return ephemeris.rv(dates(START + t), "GCRF")[0].to_value(u.km)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "t", "expected"),
    [
        ("uneven-steps", 690, (4815.622495, 2963.013902, 3738.367493)),
        ("abutting-segments", 200, (6605.357218, 944.591153, 1191.769252)),
        ("type13-uneven", 320, (6338.732532, 1491.197256, 1881.409733)),
        ("type13-eccentric", 3310, (-12156.268459, -54.915481, -109.653815)),
        ("two-centres", 5000, (332954.541897, 7499.199383, 1499.931642)),
        ("coverage", 2000, (-4324.466589, 3242.678889, 4091.214469)),
        ("type5", 5280, (6454.530390, -1285.420514, -1621.785932)),
        ("type2", 3635, (-3565.306192, -2861.891962, -5714.552014)),
        ("type3", 3635, (-3565.306192, -2861.891962, -5714.552014)),
        *[
            (name, 1050, (2532.231764, 3905.603900, 4927.611932))
            for name in ("type14", "type18", "type19", "b1950")
        ],
    ],
)
def test_states_are_those_of_spice_also_when_written_again(name, t, expected, tmp_path):
    ephemeris = read(name)
    assert isinstance(ephemeris, orbitf.SampledEphemeris)
    assert (ephemeris.center, ephemeris.scale, ephemeris.gaps_s) == ("EARTH", "TDB", [])
    assert_allclose(position(ephemeris, t), expected, rtol=0, atol=1e-6)

    # SPICE's own rounding is centimetres between the very uneven steps of one of them.
    km = 1e-3 if name == "type13-uneven" else 1e-6
    orbitf.write_ephemeris(ephemeris, tmp_path / "a.bsp", tolerance=km * u.km)
    et = START + np.random.default_rng(1).uniform(*ephemeris.span_s, 200)
    given, written = (spice_states(p, et) for p in (KERNELS / f"{name}.bsp", tmp_path / "a.bsp"))
    assert_allclose(written[:, :3], given[:, :3], rtol=0, atol=km)


@pytest.mark.parametrize("name", ["uneven-steps", "type5", "type2", "type19", "two-centres"])
def test_the_rows_show_the_motion(name, tmp_path):
    ephemeris = read(name)
    table = ephemeris.to_table()
    assert len(table) == len(ephemeris) == len(ephemeris.times)
    assert_allclose(ephemeris.rv(table["time"][1:4])[0], ephemeris.r[1:4], rtol=1e-13)
    assert (
        main(
            [
                "convert",
                str(KERNELS / f"{name}.bsp"),
                "--object=-77",
                "-o",
                str(oem := tmp_path / "a.oem"),
            ]
        )
        == 0
    )
    assert orbitf.compare(oem, ephemeris).max.total < 1 * u.mm
    assert abs(orbitf.read_ephemeris(oem).stop - ephemeris.stop) < 1 * u.us


def test_a_part_a_copy_and_the_first_state():
    whole = read("coverage")
    part = pickle.loads(pickle.dumps(whole.between(1900, 2450)))
    assert part.span_s == (1900, 2450)
    assert_array_equal(position(part, 2000), position(whole, 2000))
    assert part.jumps_s == [t for t in whole.jumps_s if 1900 < t < 2450] != []
    assert part.error_estimate(2000 * u.s) == 0
    with pytest.raises(orbitf.SpanError):
        part.rv(1899 * u.s)
    with pytest.warns(orbitf.OrbitfWarning, match="only the first"):
        (orbit,) = orbitf.read_orbits(KERNELS / "coverage.bsp")
    assert_allclose(orbit.r.value, position(whole, 0), rtol=1e-15)


def test_events_between_states_an_hour_apart():
    ephemeris = read("type5")
    nodes = ephemeris.find(Node())["time"]
    et = START + np.linspace(1, ephemeris.span_s[1] - 1, 300)
    crossings = np.diff(spice_states(KERNELS / "type5.bsp", et)[:, 2] > 0).sum()
    inner = (nodes > dates(et[0])) & (nodes < dates(et[-1]))
    assert inner.sum() == crossings > 0
    assert np.abs(ephemeris.rv(nodes)[0][:, 2]).max() < 1 * u.mm


def test_a_fit_finds_the_orbit_that_was_written(tmp_path):
    orbitf.write_ephemeris((orbit := orbit_of()).ephemeris(2 * u.h), tmp_path / "a.bsp")
    found = orbitf.fit(orbitf.read_ephemeris(tmp_path / "a.bsp"))
    assert found.rms < 1 * u.mm
    assert np.linalg.norm(found.orbit.r - orbit.r) < 1 * u.cm


def test_gaps_and_jumps_are_the_kernels_own(tmp_path):
    handle, rng = spice.spkopn(str(path := tmp_path / "a.bsp"), "test", 0), np.random.default_rng(5)
    write_segment(rng, handle, 9, START, START + 600)
    write_segment(np.random.default_rng(3), handle, 19, START + 600.01, START + 3000)
    spice.spkcls(handle)
    ephemeris = orbitf.read_ephemeris(path)
    assert_allclose(ephemeris.gaps_s, [(600, 600.01)], atol=1e-6)
    with pytest.raises(orbitf.SpanError, match="gap"):
        ephemeris.rv(600.005 * u.s)
    jumps = np.array(ephemeris.jumps_s)
    assert len(jumps)
    for before, step in ((True, -1e-5), (False, 1e-5)):
        beside = ephemeris.states_km(jumps + step)
        assert_allclose(ephemeris.states_km(jumps, before=before), beside, atol=1e-3)


def test_a_label_is_no_name_but_still_finds_the_body():
    assert (read("segment-labels", None).name, read("moon", "moon").object_id) == ("-48", "301")
    assert read("segment-labels", "launch arc").object_id == "-48"


@pytest.mark.parametrize("name", ["KITE", "A long-winded name, " * 6 + "and its end"])
def test_our_own_kernel_keeps_its_name(name, tmp_path):
    ephemeris = orbit_of(name=name, object_id="25544").ephemeris(1 * u.h)
    orbitf.write_ephemeris(ephemeris, tmp_path / "a.bsp")
    orbitf.write_ephemeris(orbitf.read_ephemeris(tmp_path / "a.bsp", name), tmp_path / "b.bsp")
    again = orbitf.read_ephemeris(tmp_path / "b.bsp")
    assert (again.name, again.object_id) == (name, "-125544")
    orbitf.write_ephemeris(again, tmp_path / "c.bsp", name="NEW", catalog_number=5)
    assert orbitf.read_ephemeris(tmp_path / "c.bsp", "NEW").object_id == "-100005"


def test_the_code_of_a_body_is_kept(tmp_path):
    assert main(["convert", str(KERNELS / "moon.bsp"), "-o", str(tmp_path / "a.bsp")]) == 0
    assert list(spice.spkobj(str(tmp_path / "a.bsp"))) == [301]
    orbitf.write_ephemeris(orbit_of().ephemeris(1 * u.h), tmp_path / "b.bsp", naif_id=2099942)
    orbitf.write_ephemeris(orbitf.read_ephemeris(tmp_path / "b.bsp"), tmp_path / "c.bsp")
    assert list(spice.spkobj(str(tmp_path / "c.bsp"))) == [2099942]


def test_the_command_cuts_a_span_after_a_change_of_centre(tmp_path):
    span = ["--start", "2024-03-01T01:10:00", "--span", "10min", "--step", "60s"]
    oem = tmp_path / "a.oem"
    assert (
        main(["convert", str(KERNELS / "two-centres.bsp"), "--object=-77", *span, "-o", str(oem)])
        == 0
    )
    assert orbitf.compare(oem, read("two-centres")).max.total < 1 * u.mm


def test_reading_needs_no_spice():
    code = f"import orbitf, sys; orbitf.read_ephemeris({str(KERNELS / 'type19.bsp')!r}).r; "
    code += "assert not {'spiceypy', 'jplephem'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("frame", "code"), [("ECLIPJ2000", 17), ("IAU_MARS", 10014)])
def test_a_kernel_in_another_frame(frame, code, tmp_path):
    ephemeris = orbit_of([3800, 0, 0, 0, 2.4, 2.4], center="MARS").ephemeris(3 * u.h)
    orbitf.write_ephemeris(ephemeris, path := tmp_path / "a.bsp", frame=frame)
    et = round((ephemeris.epoch.tdb - dates(0.0)).sec) + 5000.0
    with loaded(path):
        assert spice.namfrm(frame) == code
        theirs = spice.spkgeo(-999, et, frame, 499)[0][:3]
    assert_allclose(theirs, ephemeris.rv(dates(et), frame)[0].value, rtol=0, atol=1e-6)
    assert orbitf.compare(path, ephemeris).max.total < 1 * u.mm
