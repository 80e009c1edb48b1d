"""Our SPK, read by SPICE itself."""

import astropy.units as u
import numpy as np
import pytest
import spiceypy as spice
from astropy.time import Time
from output_support import LEO, orbit_of, run_propagate
from spice_checks import misses

import orbitf
from orbitf import FormatError, Impulse, InputError, SampledEphemeris, write_ephemeris

MOLNIYA = [3126.5, -2707.6, -6409.0, 8.9767, 2.4510, 1.7074]
KICK = [0, 10, 0] * u.m / u.s


@pytest.mark.parametrize(
    "orbit",
    [
        orbit_of(),
        orbit_of(MOLNIYA, frame="EME2000"),
        orbit_of([7000, 0, 0, 0, 9, 7]),
        orbit_of(maneuvers=[orbitf.FiniteBurn(1 * u.h, 333 * u.s, KICK / (1000 * u.s))]),
        orbit_of(maneuvers=[Impulse(t * u.h, KICK) for t in (-1, 0, 5)]),
    ],
    ids=["low", "molniya", "open", "burn", "impulses"],
)
def test_spice_reads_it_to_a_millimetre(orbit, tmp_path):
    ephemeris = orbit.ephemeris(1 * u.day, -3 * u.h)
    write_ephemeris(ephemeris, tmp_path / "a.bsp")
    position, velocity = misses(ephemeris, tmp_path / "a.bsp")
    assert position < 0.3e-6
    assert velocity < 1e-6
    assert spice.wncard(spice.spkcov(str(tmp_path / "a.bsp"), -999)) == 1


def test_it_is_smaller_than_a_coarse_oem(tmp_path):
    ephemeris = orbit_of().ephemeris(1 * u.day)
    write_ephemeris(ephemeris, tmp_path / "a.bsp")
    write_ephemeris(ephemeris, tmp_path / "a.oem", step=8 * u.min, digits=10)
    assert (tmp_path / "a.bsp").stat().st_size < (tmp_path / "a.oem").stat().st_size


def test_the_tolerance_is_kept_and_saves_room(tmp_path):
    ephemeris = orbit_of(MOLNIYA, object_id="25544").ephemeris(10 * u.day)
    write_ephemeris(ephemeris, tmp_path / "fine.bsp")
    write_ephemeris(ephemeris, tmp_path / "coarse.bsp", tolerance=10 * u.m, naif_id=-7)
    assert misses(ephemeris, tmp_path / "fine.bsp", -125544)[0] < 1e-6
    assert 1e-5 < misses(ephemeris, tmp_path / "coarse.bsp", -7)[0] < 1e-2
    assert (tmp_path / "coarse.bsp").stat().st_size < (tmp_path / "fine.bsp").stat().st_size


@pytest.mark.parametrize(
    ("own", "given"), [("7", "25544"), ("1998-067A", "25544"), ("25544", "1998-067A")]
)
def test_the_code_comes_from_the_callers_number_or_else_the_orbits(own, given, tmp_path):
    ephemeris = orbit_of(object_id=own).ephemeris(1 * u.min)
    write_ephemeris(ephemeris, tmp_path / "a.bsp", object_id=given)
    assert list(spice.spkobj(str(tmp_path / "a.bsp"))) == [-125544]


@pytest.mark.parametrize("with_velocity", [True, False])
def test_a_rounded_table_with_a_gap(with_velocity, tmp_path):
    times = np.r_[0:300, 330:600] * 2 * u.min
    r, v = orbit_of().ephemeris(times[-1]).rv(times, "ITRF")
    velocity = v.round(9) if with_velocity else None
    table = SampledEphemeris.from_arrays(Time("2024-03-01") + times, r.round(6), velocity, "ITRF")
    write_ephemeris(table, tmp_path / "a.bsp")
    assert misses(table, tmp_path / "a.bsp", count=2000)[0] < 0.3e-6
    assert spice.wncard(spice.spkcov(str(tmp_path / "a.bsp"), -999)) == 2
    assert (tmp_path / "a.bsp").stat().st_size < 70 * len(table)


def test_about_the_sun_the_default_is_widened_with_a_warning(tmp_path):
    ephemeris = orbit_of([1.5e8, 0, 0, 0, 30, 1], center="SUN").ephemeris(300 * u.day)
    with pytest.warns(orbitf.OrbitfWarning, match="written to 100 mm"):
        write_ephemeris(ephemeris, tmp_path / "a.bsp")
    assert misses(ephemeris, tmp_path / "a.bsp", center=10)[0] < 1e-4


def test_more_segments_than_one_record_lists(tmp_path):
    burns = [Impulse(t * u.min, KICK / 100) for t in range(1, 50)]
    ephemeris = orbit_of(maneuvers=burns).ephemeris(1 * u.h)
    write_ephemeris(ephemeris, tmp_path / "a.bsp")
    assert misses(ephemeris, tmp_path / "a.bsp")[0] < 0.3e-6


def test_the_command_writes_a_backward_run_and_it_reads_back(capsys, tmp_path):
    line = f"{LEO} --epoch 2024-03-01 --span -1d --naif-id -42 -o"
    assert run_propagate(capsys, line, tmp_path / "a.bsp").status == 0
    ephemeris = orbit_of().ephemeris(-1 * u.day)
    assert misses(ephemeris, tmp_path / "a.bsp", -42)[0] < 0.3e-6
    assert orbitf.compare(tmp_path / "a.bsp", ephemeris).max.total < 1 * u.mm


def test_a_kernel_that_spice_has_added_to_still_reads(tmp_path):
    path = tmp_path / "a.bsp"
    ephemeris = orbit_of().ephemeris(1 * u.h)
    write_ephemeris(ephemeris, path)
    handle = spice.spkopa(str(path))
    states = [[7000, 0, 0, 0, 7.5, 0], [7000, 7.5, 0, 0, 7.5, 0]]
    spice.spkw09(handle, -5, 399, "J2000", 0, 1, "more", 1, 2, states, [0.0, 1.0])
    spice.dafac(handle, ["a long comment " * 4] * 40)
    spice.spkcls(handle)
    assert orbitf.compare(orbitf.read_ephemeris(path, -999), ephemeris).max.total < 1 * u.mm
    data = bytearray(path.read_bytes())
    data[data.index(b"segment(s): ") - 2] = ord("2")
    path.write_bytes(data)
    with pytest.raises(FormatError, match="checksum"):
        orbitf.read_ephemeris(path, -999)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"frame": "ITRF"}, "has no ITRF"),
        ({"tolerance": 1e-5 * u.mm}, "lost in the rounding"),
        ({"tolerance": 1}, "tolerance"),
        ({"naif_id": 399}, "code of the centre"),
        ({"columns": "elements"}, "no columns"),
        ({"times": [5] * u.min}, "no length"),
    ],
)
def test_refusals_leave_no_file(keywords, message, tmp_path):
    with pytest.raises(InputError, match=message):
        write_ephemeris(orbit_of().ephemeris(1 * u.h), tmp_path / "a.bsp", **keywords)
    assert not list(tmp_path.iterdir())
