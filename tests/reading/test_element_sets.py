import json
import re

import pytest
from astropy.time import Time
from input_files import (
    OMM,
    OMM_CSV,
    OMM_FIELDS,
    OMM_JSON,
    OMM_XML,
    TLE,
    edited,
    ephemeris,
    orbits,
    refused,
    seconds_apart,
    state,
    tle,
    warnings_of,
    with_warnings,
)
from numpy.testing import assert_allclose, assert_array_equal
from sgp4.api import Satrec

import orbitf


def sgp4_state(text):
    _, r, v = Satrec.twoline2rv(*text.splitlines()).sgp4_tsince(0)
    return r + v


@pytest.mark.parametrize("text", [tle(), OMM, OMM_XML, OMM_JSON, OMM_CSV, json.dumps(OMM_FIELDS)])
def test_every_form_gives_the_sgp4_state_at_the_epoch_and_one_warning(text):
    (orbit,), said = with_warnings(orbitf.read_orbits, text)
    assert_allclose(state(orbit), sgp4_state(tle()), rtol=0, atol=1e-9)
    assert seconds_apart(orbit.epoch, Time("2024-03-01T12:00:00.000864")) < 1e-10
    assert (orbit.frame, orbit.object_id) == ("TEME", "90001")
    assert len(said) == 1
    assert "--fit-tle" in said[0]


def test_a_deep_space_omm_feels_the_sun_and_moon_of_its_epoch():
    text = json.dumps(OMM_FIELDS | {"MEAN_MOTION": 2.0056, "ECCENTRICITY": 0.72})
    expected = sgp4_state(tle(motion=" 2.00560000", eccentricity="7200000"))
    assert_allclose(state(orbits(text)[0]), expected, rtol=0, atol=1e-7)


def test_names_and_numbers():
    text = "# a comment\n0 DEMO 1  \n" + tle("00005") + "\n" + tle("T0001") + "1 KUNS\n" + tle()
    found = [(orbit.name, orbit.object_id) for orbit in orbits(text)]
    assert found == [("DEMO 1", "5"), (None, "270001"), ("1 KUNS", "90001")]
    assert orbits("A title\n\n" + tle() + tle("90002"))[0].name is None
    chosen = [orbits(text, key)[0].object_id for key in ("T0001", 270001, "00005")]
    assert chosen == ["270001", "270001", "5"]
    assert orbits(edited(OMM, "90001", "799500001"))[0].object_id == "799500001"


@pytest.mark.parametrize(
    ("epoch", "date"),
    [("64277.75000000", "1964-10-03T18:00:00"), ("16366.99999999", "2016-12-31T23:59:59.999136")],
)
def test_two_digit_years_and_a_day_with_a_leap_second(epoch, date):
    assert seconds_apart(orbits(tle(epoch=epoch))[0].epoch, Time(date)) < 1e-9


@pytest.mark.parametrize(
    "change",
    [
        lambda text: re.sub(" +", " ", text),
        lambda text: re.sub(" +", "\t", text),
        lambda text: "".join(f"   {line[:68]}\n" for line in text.splitlines()),
    ],
    ids=["collapsed spaces", "tabs", "indented, without checksums"],
)
def test_pasted_lines(change):
    assert_array_equal(state(orbits(change(tle()))[0]), sgp4_state(tle()))


BAD_SETS = [
    (edited(tle(), "51.6400", "51.6500"), "line 2.*checksum"),
    (edited(tle(), "120.0000", "12.0000"), "line 2.*columns 18 to 25"),
    (tle()[:-20] + "\n", "line 2.*ends in column 50"),
    (tle().splitlines()[0] + "\n", "line 1.*no second line"),
    (tle().splitlines()[1] + "\n", "line 1.*no first line"),
    (tle()[:70] + tle("90002")[70:], "line 2.*objects 90001 and 90002"),
    (edited(tle(), "-4 0  999", "-4 4  959"), "line 1.*SGP4-XP"),
    (tle(epoch="24400.00000000"), "line 1.*day 400"),
    (tle(motion="19.50000000"), "line 1.*SGP4 rejects.*decayed"),
]


@pytest.mark.parametrize(("text", "pattern"), BAD_SETS, ids=[pattern for _, pattern in BAD_SETS])
def test_a_bad_set_is_refused_alone_and_reported_in_a_catalogue(text, pattern):
    refused(text, pattern)
    assert [orbit.name for orbit in orbits(text + TLE)] == ["DEMO 1", "DEMO 2"]
    assert re.search(f"left out 1 of 3 element sets: {pattern}", warnings_of(text + TLE))


@pytest.mark.parametrize(
    ("change", "pattern"),
    [
        ({"ECCENTRICITY": 1.5}, "ECCENTRICITY must be"),
        ({"MEAN_MOTION": None}, "no MEAN_MOTION"),
        ({"MEAN_MOTION": 19.5}, "SGP4 rejects"),
        ({"EPOCH": "yesterday"}, "'yesterday'"),
        ({"MEAN_ELEMENT_THEORY": "DSST"}, "'DSST'"),
        ({"MEAN_ELEMENT_THEORY": "SGP4-XP"}, "'SGP4-XP'"),
        ({"REF_FRAME": "EME2000"}, "'EME2000'"),
        ({"REF_FRAME_EPOCH": "2020-01-01T00:00:00"}, "REF_FRAME_EPOCH"),
    ],
)
def test_a_bad_omm_is_refused_alone_and_reported_in_a_catalogue(change, pattern):
    refused(json.dumps(OMM_FIELDS | change), pattern)
    names = [{"OBJECT_NAME": name} for name in "AB"]
    text = "\n".join(json.dumps(OMM_FIELDS | c) for c in (names[0], change, names[1]))
    assert [orbit.name for orbit in orbits(text)] == ["A", "B"]
    assert re.search(f"left out 1 of 3 element sets: line 2.*{pattern}", warnings_of(text))


def test_omm_units_and_decimal_commas():
    expected = state(orbits(OMM)[0])
    assert_allclose(state(orbits(edited(OMM, "= 15.5", "= 3.875 [deg/min]"))[0]), expected)
    assert_array_equal(state(orbits(OMM_CSV.replace(",", ";").replace(".", ","))[0]), expected)


def test_json_that_is_cut_short_or_of_another_kind():
    refused(OMM_JSON[:-20], r"line \d+: the JSON is not valid")
    refused(OMM_JSON[:-2], "cut short")
    refused('{"x": 1}', "no OMM keywords")
    refused("[]", "empty")


def test_element_sets_are_no_ephemeris():
    with pytest.raises(orbitf.FormatError, match="read_orbits"):
        ephemeris(TLE)
