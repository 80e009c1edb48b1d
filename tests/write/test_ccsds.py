import itertools
import re
from fractions import Fraction
from xml.etree import ElementTree

import astropy.units as u
import ccsds_ndm
import numpy as np
import oem
import pytest
from output_support import EPOCH, LEO, orbit_of, run_propagate, stacked

import orbitf
from orbitf import J2, FiniteBurn, Impulse, OrbitfWarning, Spacecraft, write_ephemeris, write_orbit
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.stream import write_rows
from orbitf._formats.write.times import Grid

DV = np.array([0.001, -0.002, 0.003])


def kicked(*seconds):
    return orbit_of(maneuvers=[Impulse(t * u.s, DV * u.km / u.s) for t in seconds])


def segments_of(path):
    """(seconds from the epoch, states) of each segment, as the oem package reads them."""
    return [
        (
            [round((state.epoch - orbit_of().epoch).sec, 5) for state in segment],
            np.array([state.vector for state in segment]),
        )
        for segment in oem.OrbitEphemerisMessage.open(path)
    ]


@pytest.mark.parametrize("suffix", ["oem", "xml"])
def test_two_independent_readers_get_our_numbers(tmp_path, suffix):
    model = J2(mu=398600.123 * u.km**3 / u.s**2)
    ephemeris = orbit_of(name="Kite", object_id="2024-001A").ephemeris(1 * u.h, model=model)
    path = tmp_path / f"kite.{suffix}"
    write_ephemeris(ephemeris, path, step=1 * u.min, frame="EME2000")
    expected = stacked(*ephemeris.rv(np.arange(61) * u.min, "EME2000")).tolist()

    ((seconds, states),) = segments_of(path)
    assert (seconds, states.tolist()) == (list(range(0, 3601, 60)), expected)
    between = oem.OrbitEphemerisMessage.open(path)(ephemeris.epoch + 1830 * u.s).position
    np.testing.assert_allclose(
        between, ephemeris.rv(1830 * u.s, "EME2000")[0].value, atol=1e-6, rtol=0
    )

    message = ccsds_ndm.from_file(str(path))
    (segment,) = message.segments
    np.testing.assert_allclose(segment.data.state_vector_numpy[:, :6], expected, rtol=3e-16)
    metadata = segment.metadata
    assert (metadata.object_name, metadata.ref_frame, metadata.time_system) == (
        "Kite",
        "EME2000",
        "UTC",
    )
    assert metadata.stop_time == "2024-03-01T01:00:00.000000000"
    assert "398600.123" in " ".join(message.header.comment)


@pytest.mark.parametrize("suffix", ["oem", "xml"])
def test_each_impulse_starts_a_segment(tmp_path, suffix):
    path = tmp_path / f"kicks.{suffix}"
    write_ephemeris(kicked(0, 90, 180, 300).ephemeris(300 * u.s), path, step=60 * u.s)
    segments = segments_of(path)
    assert [seconds for seconds, _ in segments] == [[0, 60, 90], [90, 120, 180], [180, 240, 300]]
    assert len(ccsds_ndm.from_file(str(path)).segments) == 3
    for (_, earlier), (_, later) in itertools.pairwise(segments):
        np.testing.assert_allclose(later[0] - earlier[-1], [0, 0, 0, *DV], rtol=0, atol=1e-11)
    for _, states in segments:  # no jump inside a segment, at its ends neither
        energy = np.sum(states[:, 3:] ** 2, 1) / 2 - 398600.44 / np.linalg.norm(
            states[:, :3], axis=1
        )
        assert np.ptp(energy) < 4e-3 < abs(DV @ states[0, 3:])


@pytest.mark.parametrize("direction", [1, -1])
def test_parts_in_either_direction_give_one_rising_file(tmp_path, direction):
    orbit = kicked(-200, 120)
    ends = [-300, -200, -100, 0, 120, 300][::direction]
    parts = [orbit.ephemeris(b * u.s, a * u.s) for a, b in itertools.pairwise(ends)]
    grid = Grid(Fraction(ends[0]), Fraction(ends[-1]), Fraction(100))
    write_rows(tmp_path / "parts.oem", Layout("oem", "GCRF", "UTC"), parts, grid, False)
    write_ephemeris(orbit.ephemeris(300 * u.s, -300 * u.s), tmp_path / "whole.oem", step=100 * u.s)
    streamed, whole = segments_of(tmp_path / "parts.oem"), segments_of(tmp_path / "whole.oem")
    assert [seconds for seconds, _ in streamed] == [
        [-300, -200],
        [-200, -100, 0, 100, 120],
        [120, 200, 300],
    ]
    for (_, ours), (_, expected) in zip(streamed, whole, strict=True):
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-9)


def test_a_long_backward_span_is_written_in_rising_time(tmp_path, capsys):
    line = f"{LEO} --epoch {EPOCH} --span -20000.5s --step 1s"
    assert run_propagate(capsys, line, "-o", tmp_path / "back.oem").status == 0
    (segment,) = ccsds_ndm.from_file(str(tmp_path / "back.oem")).segments
    table = run_propagate(capsys, line).table
    assert segment.data.state_vector_epochs == table.texts("epoch_utc")[::-1]
    np.testing.assert_allclose(
        segment.data.state_vector_numpy[:, :6], table.states[::-1], rtol=3e-16
    )
    assert segment.metadata.start_time == "2024-02-29T18:26:39.500000000"


def test_listed_times_are_sorted_without_repeats(tmp_path):
    ephemeris = orbit_of().ephemeris(1 * u.h, -1 * u.h)
    write_ephemeris(ephemeris, tmp_path / "listed.oem", [600, -60, 600, 0] * u.s)
    assert segments_of(tmp_path / "listed.oem")[0][0] == [-60, 0, 600]


def test_a_segment_of_two_rows_can_be_interpolated(tmp_path):
    ephemeris = orbit_of().ephemeris(1 * u.min)
    write_ephemeris(ephemeris, tmp_path / "two.oem", step=1 * u.min)
    middle = oem.OrbitEphemerisMessage.open(tmp_path / "two.oem")(ephemeris.epoch + 30 * u.s)
    assert np.linalg.norm(middle.position - ephemeris.rv(30 * u.s)[0].value) < 1e-3


def test_sixteen_digits_on_request(tmp_path):
    write_ephemeris(orbit_of().ephemeris(1 * u.h), tmp_path / "short.oem", step=1 * u.h, digits=16)
    last = (tmp_path / "short.oem").read_text().splitlines()[-1]
    assert re.fullmatch(r"\S+( -?\d\.\d{15}e[-+]\d\d){6}", last)


def test_a_name_cannot_add_a_keyword_or_a_tag(tmp_path):
    name = "é</OBJECT_NAME><X>&\nREF_FRAME = ITRF\rEND Ephemeris\x00"
    ephemeris = orbit_of(name=name, object_id="9" * 300).ephemeris(1 * u.min)
    with pytest.warns(OrbitfWarning, match="ASCII"):
        write_ephemeris(ephemeris, tmp_path / "n.oem", step=1 * u.min)
    lines = (tmp_path / "n.oem").read_text("ascii").splitlines()
    assert [line for line in lines if line.startswith("REF_FRAME")] == ["REF_FRAME = GCRF"]
    assert max(map(len, lines)) <= 254
    write_ephemeris(ephemeris, tmp_path / "n.xml", step=1 * u.min)
    written = ElementTree.parse(tmp_path / "n.xml").findtext(".//OBJECT_NAME")
    assert written == "é</OBJECT_NAME><X>& REF_FRAME = ITRF END Ephemeris"
    write_ephemeris(ephemeris, tmp_path / "n.e", step=1 * u.min)
    assert (tmp_path / "n.e").read_text("ascii").splitlines().count("END Ephemeris") == 1


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
@pytest.mark.parametrize("suffix", ["opm", "xml"])
def test_an_opm_keeps_state_spacecraft_and_burns(tmp_path, suffix):
    craft = Spacecraft(100 * u.kg, 2 * u.m**2, 2.2, 3 * u.m**2, 1.3)
    burns = [
        Impulse(1 * u.min, DV * u.km / u.s, "RTN"),
        FiniteBurn(2 * u.min, 1 * u.min, [0, 1e-5, 0] * u.km / u.s**2, "EME2000"),
    ]
    orbit = orbit_of(
        epoch="2024-03-01T00:00:07.123456789", frame="TEME", spacecraft=craft, maneuvers=burns
    )
    path = tmp_path / f"kite.{suffix}"
    write_orbit(orbit, path)
    data = ccsds_ndm.from_file(str(path)).segment.data
    assert (data.state_vector.epoch, data.state_vector.y_dot) == (
        "2024-03-01T00:00:07.123456789",
        4.7635,
    )
    assert data.spacecraft_parameters.drag_coeff == 2.2
    assert [burn.man_duration for burn in data.maneuver_parameters] == [0, 60]
    (back,) = orbitf.read_orbits(path)
    assert (back.frame, back.spacecraft.srp) == ("TEME", craft.srp)
    assert stacked(back.r, back.v).tolist() == stacked(orbit.r, orbit.v).tolist()
    assert np.abs(back.propagate(1 * u.h).r - orbit.propagate(1 * u.h).r).max() < 0.01 * u.mm


def test_the_commands_opm_has_elements_that_fit_its_state(tmp_path, capsys):
    assert run_propagate(capsys, f"{LEO} --span 1h --mu 4e5 -o", tmp_path / "end.opm").status == 0
    data = ccsds_ndm.from_file(str(tmp_path / "end.opm")).segment.data
    x = data.state_vector
    a = 1 / (2 / np.linalg.norm([x.x, x.y, x.z]) - (x.x_dot**2 + x.y_dot**2 + x.z_dot**2) / 4e5)
    assert data.keplerian_elements.semi_major_axis == pytest.approx(a, rel=1e-14)
    assert (data.keplerian_elements.gm, x.epoch[:19]) == (4e5, "2000-01-01T13:00:00")


def test_an_stk_file_counts_its_points_and_marks_the_impulse(tmp_path):
    ephemeris = kicked(90).ephemeris(120 * u.s, -60 * u.s)
    write_ephemeris(ephemeris, tmp_path / "kite.e", step=60 * u.s, frame="ITRF", time_scale="TT")
    head, body = (tmp_path / "kite.e").read_text().split("EphemerisTimePosVel")
    assert head.startswith("stk.v.")
    for text in (
        "NumberOfEphemerisPoints 6\n",
        "ScenarioEpoch 01 Mar 2024 00:00:00.000000000\n",
        "CoordinateSystem Fixed\nDistanceUnit Kilometers\n",
        "BEGIN SegmentBoundaryTimes\n-60.0\n90.0\n120.0\nEND SegmentBoundaryTimes\n",
    ):
        assert text in head
    rows = np.array(body.removesuffix("END Ephemeris\n").split(), dtype=float).reshape(-1, 7)
    assert rows[:, 0].tolist() == [-60, 0, 60, 90, 90, 120]
    assert np.linalg.norm(rows[4, 1:] - rows[3, 1:]) == pytest.approx(np.linalg.norm(DV), rel=1e-8)
