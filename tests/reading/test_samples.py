"""Other people's files, held against their own text and against other readers."""

import csv
import re
from itertools import groupby

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from input_files import ephemeris, orbits, refused, seconds_apart, state, with_warnings
from numpy.testing import assert_allclose, assert_array_equal
from sgp4 import omm
from sgp4.api import Satrec

import orbitf

KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def keyword_values(text):
    return np.transpose(
        [re.findall(rf"(?m)(?:^{key} *=|<{key}(?: [^>]*)?>) *([-+.\deE]+)", text) for key in KEYS]
    ).astype(float)


def test_every_opm(samples):
    paths = sorted(samples.glob("opm/*"))
    assert len(paths) >= 12
    for path in paths:
        text = path.read_text(encoding="utf-8")
        expected = keyword_values(text)[0] / (1000 if "[m]" in text else 1)
        found = state(orbits(path)[0])
        if "<REF_FRAME_EPOCH>" in text:  # turned to GCRF
            found, expected = (np.linalg.norm(s.reshape(2, 3), axis=1) for s in (found, expected))
        assert_allclose(found, expected, rtol=1e-15, err_msg=path.name)


def test_every_oem(samples):
    paths = sorted(samples.glob("oem/*"))
    assert len(paths) >= 11
    for path in paths:
        text = path.read_text(encoding="utf-8")
        if "= MRT" in text:
            refused(path, "line 13: the time system 'MRT'")
            continue
        rows = [line.split() for line in text.splitlines() if re.match(r"\d{4}-", line)]
        rows = [row for row, _ in groupby(rows)]  # a line that is repeated counts once
        expected = np.array([row[1:7] for row in rows], float) if rows else keyword_values(text)
        listing = ephemeris(path)
        assert_array_equal(state(listing), expected, err_msg=path.name)
        if rows:
            assert seconds_apart(listing.times, Time([row[0] for row in rows])) < 1e-9


def test_the_iss_states_its_mass_and_area(samples):
    craft = orbits(samples / "oem/iss_nasa_2023-04-28.oem")[0].spacecraft
    assert (craft.mass, craft.drag_area) == (447206.2 * u.kg, 1964.62 * u.m**2)


@pytest.mark.parametrize(
    ("name", "count", "warning_count"),
    [
        ("celestrak_active_2023-11-19.3le", 8854, 1),
        ("alpha5_2022-08.tle", 275, 1),
        ("SGP4-VER.TLE", 32, 3),
    ],
)
def test_every_tle(samples, name, count, warning_count):
    lines = [line for line in (samples / "tle" / name).read_text().splitlines() if len(line) > 68]
    lines = [line for line in lines if line[0] in "12"]
    satellites = [Satrec.twoline2rv(*pair) for pair in zip(lines[::2], lines[1::2], strict=True)]
    results = [(str(s.satnum), *s.sgp4_tsince(0)) for s in satellites]
    expected = [(number, *r, *v) for number, error, r, v in results if not error]
    found, said = with_warnings(orbitf.read_orbits, samples / "tle" / name)
    assert (len(found), len(said)) == (count, warning_count)
    assert [(orbit.object_id, *orbit.state_km) for orbit in found] == expected


def test_every_omm(samples):
    with (samples / "omm/celestrak_stations.csv").open() as stream:
        stations = list(csv.DictReader(stream))
    single = list(omm.parse_xml(samples / "omm/celestrak_32275.xml"))
    for name, records in {
        "celestrak_stations.csv": stations,
        "celestrak_stations.json": stations,
        "celestrak_32275.xml": single,
        "celestrak_32275.omm": single,
        "celestrak_ndm_wrapped.xml": omm.parse_xml(samples / "omm/celestrak_ndm_wrapped.xml"),
    }.items():
        for orbit, fields in zip(orbits(samples / "omm" / name), records, strict=True):
            omm.initialize(satellite := Satrec(), fields)
            _, r, v = satellite.sgp4_tsince(0)
            assert_allclose(state(orbit), r + v, rtol=0, atol=1e-8)
            assert seconds_apart(orbit.epoch, Time(fields["EPOCH"])) < 1e-9
    (goes,) = orbits(samples / "omm/v3_doy_cov.omm")
    assert seconds_apart(goes.epoch, Time("2007:064:10:34:41.4264")) < 1e-9


def test_the_sp3(samples):
    (path,) = samples.glob("sp3/*")
    rows = [line.split() for line in path.read_text().splitlines() if line.startswith("PG05")]
    listing = ephemeris(path, "G05")
    assert_array_equal(listing.r.value, np.array([row[1:4] for row in rows], float))
    expected = Time("2020-06-24T00:00:19", scale="tai") + np.arange(96) * 900 * u.s
    assert seconds_apart(listing.times, expected) < 1e-9
    assert len(orbits(path)) == 75
