import gzip
import io
import json
import re
import warnings
from contextlib import suppress
from xml.etree import ElementTree

import astropy.units as u
import numpy as np
import pytest
from conjunction_support import CDM, cdm_as_json, crossing
from hypothesis import given
from hypothesis import strategies as st

import orbitf
from orbitf._formats.cdm import reader

pytestmark = pytest.mark.filterwarnings("error::orbitf.OrbitfWarning")


def read(text):
    return orbitf.read_conjunctions(io.StringIO(text))


def changed(key, value, text=CDM):
    return re.sub(rf"(?m)^{key} .*", f"{key} = {value}", text, count=1)


def assert_same(one, two):
    assert abs((one.time - two.time).sec) < 1e-8
    for a, b in ((one.first, two.first), (one.second, two.second)):
        assert (a.name, a.object_id) == (b.name, b.object_id)
        np.testing.assert_allclose(a.gcrf_km, b.gcrf_km, rtol=0, atol=1e-10)
        np.testing.assert_allclose(a.covariance, b.covariance, rtol=1e-9, atol=1e-16)


def test_a_message_gives_its_states_and_its_covariances_in_rtn():
    (found,) = read(CDM)
    assert found.time.isot[:23] == "2024-03-01T12:00:00.000"
    assert (found.first.name, found.second.object_id) == ("ONE", "90002")
    np.testing.assert_allclose(found.miss.to_value(u.m), [50, 0, 0], atol=1e-6)
    np.testing.assert_allclose(
        np.diag(found.second.covariance), [4e-4, 1e-4, 4e-2, 4e-8, 1e-10, 4e-10]
    )
    assert (found.radius, found.stated_probability) == (12 * u.m, 0.003)
    assert found.keywords["OBJECT2.OBJECT_TYPE"] == "DEBRIS"


def test_json_compression_and_several_messages_read_alike():
    (truth,) = read(CDM)
    assert_same(read(cdm_as_json())[0], truth)
    assert read(cdm_as_json())[0].radius == truth.radius
    assert len(read(f"[{cdm_as_json()},{cdm_as_json()}]")) == 2
    both = orbitf.read_conjunctions(
        io.BytesIO(gzip.compress(f"Title\n{CDM}\n{CDM.lower()}".encode()))
    )
    assert both[1].separation == both[0].separation == truth.separation


@pytest.mark.parametrize("frame", ["EME2000", "GCRF", "ITRF"])
@pytest.mark.parametrize("name", ["a.cdm", "a.xml"])
def test_what_is_written_is_read_back_and_by_another_reader(tmp_path, name, frame):
    (truth,), path = read(CDM), tmp_path / name
    orbitf.write_conjunctions(truth, path, frame=frame)
    (back,) = orbitf.read_conjunctions(path)
    assert_same(back, truth)
    assert back.stated_probability == pytest.approx(truth.probability(), rel=1e-6)
    assert back.keywords["OBJECT1.MASS"] == 500
    theirs = pytest.importorskip("ccsds_ndm").from_file(str(path))
    second = theirs.body.segments[1].data
    assert second.state_vector.x == pytest.approx(truth.second.to_frame(frame).r[0].value)
    assert second.covariance_matrix.ct_t == pytest.approx(40000)


def test_several_messages_share_a_file_and_names_stay_text(tmp_path):
    made = crossing(90)
    odd = orbitf.Conjunction(made.first.replace(name="A<&>\nX = 1"), made.second)
    for name in ("a.cdm", "a.xml"):
        with warnings.catch_warnings(action="ignore", category=orbitf.OutputWarning):
            orbitf.write_conjunctions([made, odd], tmp_path / name)
        back = orbitf.read_conjunctions(tmp_path / name)
        assert [each.first.name for each in back] == ["ONE", "A<&> X = 1"]
        assert back[0].radius is back[0].stated_probability is None
    assert ElementTree.parse(tmp_path / "a.xml").getroot().tag == "ndm"


def test_itrf_takes_its_axes_from_the_inertial_velocity():
    (found,) = read(re.sub(r"(?m)^RELATIVE.*\n", "", CDM).replace("GCRF", "ITRF"))
    along = found.second.v.value / np.linalg.norm(found.second.v.value)
    assert np.linalg.norm(found.second.v.value) == pytest.approx(np.hypot(7.5, 0.51045), abs=1e-4)
    assert along @ found.second.covariance[:3, :3] @ along == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("key", "value"),
    [("MISS_DISTANCE", "500 [m]"), ("RELATIVE_SPEED", "10.607"), ("X", "7000.01 [km]")],
)
def test_a_summary_that_contradicts_the_states_is_told_at_every_use(key, value):
    with pytest.warns(orbitf.SuspectInputWarning, match="summary contradicts"):
        (found,) = read(changed(key, value))
    with pytest.warns(orbitf.SuspectInputWarning, match="summary contradicts"):
        found.probability()


def test_states_that_are_not_at_the_closest_approach_are_told():
    with pytest.warns(orbitf.SuspectInputWarning, match="TCA contradicts"):
        read(changed("Y", "7.5", re.sub(r"(?m)^(MISS|RELATIVE).*\n", "", CDM)))


def test_a_covariance_that_is_not_positive_definite_is_repaired():
    (truth,) = read(CDM)
    with pytest.warns(orbitf.SuspectInputWarning, match="position's terms, and is repaired"):
        (found,) = read(changed("CT_R", "5000"))
    values = np.linalg.eigvalsh(found.first.covariance)
    assert abs(values[0]) < 1e-15 and values[-1] > 0.04
    with pytest.warns(orbitf.SuspectInputWarning, match="velocity's terms"):
        (found,) = read(changed("CRDOT_T", "-500"))
        assert found.probability() == pytest.approx(truth.probability(), rel=1e-12)


@pytest.mark.parametrize(
    ("shared", "each", "metres"),
    [
        ("", "", None),
        ("COMMENT HBR = 0.02 [km]", "COMMENT Exclusion Volume Radius = 5 [m]", 20),
        ("", "HBR = 2.5 [m]", 5),
        ("", "COMMENT Operator Hard Body Radius = 1.5 [m]", 3),
        ("", "COMMENT HBR = 4", None),
        ("COMMENT HBR = large", "", None),
        ("COMMENT HBR = 0", "", None),
    ],
)
def test_the_radius_is_the_message_s_or_is_asked_for(shared, each, metres):
    (found,) = read(
        CDM.replace("COMMENT HBR = 12 [m]", shared).replace("GCRF\n", f"GCRF\n{each}\n")
    )
    if metres is None:
        with pytest.raises(orbitf.InputError, match="Give the sum of both radii"):
            found.probability()
    else:
        assert found.probability() == pytest.approx(found.probability(metres * u.m))


def test_exclusion_volumes_serve_as_the_radius_with_a_warning():
    text = CDM.replace("HBR = 12", "").replace(
        "GCRF\n", "GCRF\nCOMMENT EXCLUSION_VOLUME_RADIUS = 5\n"
    )
    with pytest.warns(orbitf.AssumptionWarning, match="radius is 10 m"):
        read(text)[0].probability()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CDM[: CDM.index("OBJECT = OBJECT2")], "no OBJECT2"),
        (CDM[: CDM.rindex("CNDOT_T ")], "no CNDOT_T"),
        (CDM.replace("OBJECT2", "OBJECT1"), "'OBJECT1' again"),
        (changed("CCSDS_CDM_VERS", "3.0"), "version '3.0'"),
        (changed("TCA", "soon"), "line 5"),
        (changed("REF_FRAME", "ECI"), "ambiguous"),
        (changed("X", "7000 [s]"), "line 18"),
        (changed("X", "70 [km]"), "no orbit"),
        (changed("CT_T", "NaN"), "CT_T"),
        (CDM + "CR_R = 1\n", "another value"),
        (CDM + "COMMENT\n" * 5000, "limit of 5,000"),
        (changed("OBJECT_NAME", "A" * 20000), "limit of 10,000"),
        ('[{"CDM_ID": "1", "MIN_RNG": "100"}]', "cdm_public"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><cdm ></cdm>', "DOCTYPE"),
    ],
    ids=range(14),
)
def test_a_damaged_message_is_refused_with_its_cause(text, message):
    with pytest.raises(orbitf.FormatError, match=message):
        read(text)


def test_the_number_of_messages_is_limited(monkeypatch):
    monkeypatch.setattr(reader, "MOST_MESSAGES", 2)
    with pytest.raises(orbitf.FormatError, match="limit of 2 messages"):
        read(3 * CDM)


def test_the_other_readers_name_this_one():
    with pytest.raises(orbitf.FormatError, match="read_conjunctions"):
        orbitf.read_orbits(io.StringIO(CDM))


@given(
    st.sampled_from(re.findall(r"(?m)^\w+", CDM)),
    st.sampled_from(["", "NaN", "0", "-1", "1e300", "1e-300", "1e9", "x", "1 [au]", "[", "1,5"]),
)
def test_any_value_gives_a_probability_or_a_refusal(key, value):
    with warnings.catch_warnings(action="error"), suppress(orbitf.InputError):
        warnings.simplefilter("ignore", orbitf.OrbitfWarning)
        assert 0 <= read(changed(key, value))[0].probability(10 * u.m) <= 1


def test_real_messages_are_read_and_only_the_faulty_ones_warn(real):
    warned = set()
    for case in json.loads((real / "conjunction.json").read_text())["cases"]:
        with warnings.catch_warnings(record=True, action="always") as said:
            (found,) = orbitf.read_conjunctions(real / case["file"])
        warned |= {case["file"][4:10] for _ in said}
        if truth := case.get("independent"):
            assert found.separation.to_value(u.m) == pytest.approx(truth["miss_m"])
            assert found.relative_speed.value == pytest.approx(truth["speed_m_s"] / 1000)
    assert warned == {"cara_n", "ccsds_", "orekit"}
