"""Our SP3, held against the columns of the SP3-d specification and against a real file."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from output_support import orbit_of

import orbitf
from orbitf import Impulse, InputError, OrbitfWarning, SampledEphemeris, write_ephemeris


def written(trajectory, folder, **keywords):
    write_ephemeris(trajectory, folder / "a.sp3", **keywords)
    return (folder / "a.sp3").read_text().splitlines()


def test_every_field_is_in_its_columns(tmp_path):
    ephemeris = orbit_of(name="G05").ephemeris(1 * u.h)
    lines = written(ephemeris, tmp_path, step=5 * u.min, time_scale="GPS")
    assert lines[0] == "#dV2024  3  1  0  0 18.00000000      13 ORBIT ITRF  EXT ORBF"
    assert lines[1] == "## 2303 432018.00000000   300.00000000 60370 0.0002083333333"
    assert (lines[2][:12], lines[12][:12], lines[-1]) == ("+    1   G05", "%c G  cc GPS", "EOF")
    assert {len(line) for line in lines[:18]} == {60}
    assert max(map(len, lines)) <= 80
    for kind, truth, unit in zip(
        "PV", ephemeris.rv(np.arange(13) * 5 * u.min, "ITRF"), ("km", "dm/s"), strict=True
    ):
        records = [line for line in lines if line.startswith(f"{kind}G05")]
        values = [[float(line[i : i + 14]) for i in (4, 18, 32)] for line in records]
        np.testing.assert_allclose(values, truth.to_value(unit), rtol=0, atol=5.1e-7)


def test_an_impulse_is_flagged_and_never_interpolated_across(tmp_path):
    ephemeris = orbit_of(maneuvers=[Impulse(1830 * u.s, [0, 5, 0] * u.m / u.s)]).ephemeris(1 * u.h)
    records = [line for line in written(ephemeris, tmp_path, step=1 * u.min) if line[0] == "P"]
    assert [row for row, line in enumerate(records) if line[78:79] == "M"] == [31]
    back = orbitf.read_ephemeris(tmp_path / "a.sp3")
    assert len(back.segments) == 2
    assert orbitf.compare(back, ephemeris).max.total < 1 * u.mm


def test_a_gap_has_zeros_and_positions_alone_stay_so(tmp_path):
    times = np.r_[0:20, 25:40] * u.min
    r, _ = orbit_of().ephemeris(1 * u.h).rv(times)
    lines = written(SampledEphemeris.from_arrays(Time("2024-03-01") + times, r), tmp_path)
    assert (lines[0][2], int(lines[0][32:39])) == ("P", 40)
    assert sum(line[4:46].split() == ["0.000000"] * 3 for line in lines) == 5
    assert len(orbitf.read_ephemeris(tmp_path / "a.sp3")) == 35


def test_epochs_must_be_even(tmp_path):
    ephemeris = orbit_of().ephemeris(1 * u.h)
    with pytest.raises(InputError, match="one interval"):
        written(ephemeris, tmp_path, times=[0, 1, 2, 3.5, 4.5, 5.5] * u.min)
    with pytest.warns(OrbitfWarning, match="has no row"):
        assert int(written(ephemeris, tmp_path, step=7 * u.min)[0][32:39]) == 9


def test_a_real_file_keeps_every_digit(samples, tmp_path):
    path = samples / "sp3" / "GRG0MGXFIN_20201760000_01D_15M_ORB.SP3"
    theirs, ours = (
        path.read_text().splitlines(),
        written(orbitf.read_ephemeris(path, "G05"), tmp_path),
    )
    assert (ours[0][2:39], ours[1]) == (theirs[0][2:39], theirs[1].rstrip())
    for start in ("PG05", "* "):
        kept = ([x[:46].rstrip() for x in lines if x.startswith(start)] for lines in (ours, theirs))
        assert next(kept) == next(kept)
