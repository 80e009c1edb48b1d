"""Rows that are split in bulk give what the same rows give line by line."""

import io
import re
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import with_warnings

import orbitf
from orbitf._formats.read import text as texts
from orbitf._formats.read.syntax import cells

ANGLES = 0.0011 * 60 * np.arange(24)
STATES = np.c_[np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES] * 6900
STATES = np.c_[STATES, STATES[:, [1, 0, 2]] * [-0.0011, 0.0011, -0.0011]]
DATES = [f"2024-03-01T12:{minute:02}:00.25" for minute in range(24)]
SECONDS = [str(60 * minute) for minute in range(24)]


def rows(times, between=" ", number="{!r}", start="", end=""):
    lines = zip(times, STATES.tolist(), strict=True)
    return "".join(f"{start}{between.join([t, *map(number.format, s)])}{end}\n" for t, s in lines)


NAMES = "x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"
OEM = (
    "CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = A\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\n"
    "TIME_SYSTEM = UTC\nMETA_STOP\n"
)
STK = (
    "stk.v.11.0\nBEGIN Ephemeris\nScenarioEpoch 1 Mar 2024 12:00:00\nDistanceUnit km\n"
    "CoordinateSystem ICRF\nEphemerisTimePosVel\n"
)
FILES = {
    "csv": f"epoch_utc,{NAMES},object\n" + rows(DATES, ",", end=",Ørsted"),
    "padded csv": f"t_s,{NAMES}\n" + rows(SECONDS, ",", "{:25.17E}"),
    "quoted csv": f"object,epoch,{NAMES}\n" + rows([f'"{d}"' for d in DATES], ",", start='"A",'),
    "decimal commas": f"t_s;{NAMES.replace(',', ';')}\n" + rows(SECONDS, ";").replace(".", ","),
    "columns of spaces": f"t_s {NAMES.replace(',', ' ')}\n" + rows(SECONDS, " \t ", start="  "),
    "oem": OEM + rows(DATES),
    "padded oem": OEM + rows(DATES, "   ", "{:+.17e}", " ", " 0 0 0 \r\n"),
    "stk": STK + rows(SECONDS) + "END Ephemeris\n",
}


def outcome(text):
    try:
        found, said = with_warnings(orbitf.read_ephemerides, io.StringIO(text))
    except orbitf.FormatError as error:
        return str(error)
    parts = [(each.name, part) for each in found for part in each.segments]
    return said, [(name, np.c_[*part.tt, part.states].tobytes()) for name, part in parts]


def in_blocks(characters):
    return patch.object(texts, "_BLOCK_CHARACTERS", characters)


@pytest.mark.parametrize("name", FILES)
def test_the_layouts_of_other_programs_are_split_in_bulk(name):
    with (
        patch.object(cells, "_SHORTEST_RUN", 0),
        patch.object(cells, "_cut", wraps=cells._cut) as cut,
        in_blocks(700),
    ):
        (table,), _ = with_warnings(orbitf.read_ephemerides, io.StringIO(FILES[name]))
    assert table.segments[0].states.tobytes() == STATES.tobytes()
    assert sum(len(call.args[1]) for call in cut.call_args_list) >= 7 * len(STATES)


INSERTED = st.sampled_from(
    [*'\n\t\0\x0c\xa0 ,;"#-+:x', "\n\n", "NaN", "# frame: ITRF\n", "COMMENT a\n", ",,,,,,,\n"]
)


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(FILES)),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 1), INSERTED | st.none()), max_size=2),
    st.sampled_from([300, 2**20]),
)
def test_a_spoilt_file_gives_the_same_states_warnings_and_lines(name, edits, block):
    text = FILES[name]
    for where, removed, inserted in edits:
        places = [mark.end() for mark in re.finditer(r"[\s,;]", text)]
        at = places[int(where * (len(places) - 1))]
        header = text.partition("\n")[0] + "\n"
        text = text[:at] + (inserted or header) + text[at + removed :]
    with in_blocks(block), patch.object(cells, "_SHORTEST_RUN", 0):
        found = outcome(text)
        with patch.object(cells, "_cells_of", lambda *_: None):
            assert found == outcome(text)


@pytest.mark.parametrize("name", ["csv", "oem", "stk"])
def test_an_underscore_is_no_part_of_a_number(name):
    assert "'69_0.0', which is not a number" in outcome(FILES[name].replace("6900.0", "69_0.0"))


@pytest.mark.parametrize("name", ["csv", "oem", "stk"])
def test_a_fault_in_a_later_block_names_its_line(name):
    lines = FILES[name].replace("\n", "\n\n").splitlines()
    lines[-6] = lines[-6].replace("-", "--", 3).replace("2024--03--01", "2024-03-01")
    with in_blocks(300), patch.object(cells, "_SHORTEST_RUN", 0):
        assert f"line {len(lines) - 5}:" in outcome("\n".join(lines) + "\n")
