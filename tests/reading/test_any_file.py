"""What holds for every format: the ways that files are saved, limits, and damage."""

import bz2
import contextlib
import gzip
import io
import lzma
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import (
    ALL,
    CSV,
    OEM,
    OPM,
    OPM_XML,
    SP3,
    edited,
    orbits,
    refused,
    state,
    warnings_of,
)

import orbitf
from orbitf._formats.read import source


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


SAVED_AS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "no final line end": str.rstrip,
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "lower case": str.lower,
    "upper case": str.upper,
    "code fence": lambda text: f"```text\n{text}```\n",
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode(), 1),
    "zip": lambda text: zipped({"orbit.txt": text}),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
}


def summary(content):
    return [(str(o.name).upper(), o.frame, o.center, o.jd_tt, *state(o)) for o in orbits(content)]


@pytest.mark.parametrize("kind", ALL)
def test_the_way_a_file_is_saved_does_not_matter(kind):
    clean = summary(ALL[kind])
    for way, save in SAVED_AS.items():
        assert summary(save(ALL[kind])) == clean, way


@pytest.mark.parametrize("kind", [k for k in ALL if not k.endswith(("xml", "json", "eof"))])
def test_a_title_above_does_not_matter(kind):
    assert summary("Orbit for the review\n\n" + ALL[kind]) == summary(ALL[kind])


def test_an_archive_gives_all_its_members_and_names_what_it_cannot_read():
    archive = zipped({"a/": "", "a/one.opm": OPM, "README": "Orbits", "two.sp3": SP3})
    assert [orbit.name for orbit in orbits(archive)] == ["DEMO 1", "L01"]
    assert "left out of the archive: 'README'" in warnings_of(archive)
    refused(zipped({"one.opm": edited(OPM, "33.25", "x")}), "'one.opm', line 12: Z is 'x'")
    refused(zipped({"[Content_Types].xml": "<a/>"}), "save the sheet as CSV")
    refused(zipped({"inner.zip": archive}), "archive inside an archive")
    refused(archive[:-30], "damaged or cut short")


def test_unix_compress():
    """Packed by ncompress with -b 10, so that it widens its codes and clears its table."""
    packed = (Path(__file__).parent / "digits.Z").read_bytes()
    assert source.unpacked(packed, "") == b"0123456789 " * 1780 + b"1e+3, " * 9000
    refused(packed[:3] + b"\xff\xff\xff", "compressed data is damaged")
    refused(packed[:2] + b"\x1f", "compressed data is damaged")


def test_legacy_encodings_keep_names():
    text = edited(OPM, "DEMO", "Démo–A")
    assert orbits(text.encode("cp1252"))[0].name == "Démo–A 1"
    assert "Windows-1252" in warnings_of(text.encode("cp1252"))
    declared = '<?xml version="1.0" encoding="windows-1251"?>' + edited(OPM_XML, "DEMO", "Луч")
    assert orbits(declared.encode("cp1251"))[0].name == "Луч 1"


def test_paths_streams_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "misleading.csv"
    path.write_text(OPM)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(OPM.encode())))
    for given_as in (path, str(path), "-", io.StringIO(OPM)):
        assert orbitf.read_orbits(given_as)[0].name == "DEMO 1"
    path.write_text(edited(OPM, "33.25", "x"))
    with pytest.raises(orbitf.FormatError, match=r"misleading\.csv, line 12"):
        orbitf.read_orbits(path)
    for wrong, cause in [
        (tmp_path / "absent", "cannot read"),
        (tmp_path, "folder"),
        (OPM, "not a path"),
        (OPM.encode(), "BytesIO"),
    ]:
        with pytest.raises(orbitf.InputError, match=cause):
            orbitf.read_orbits(wrong)


def test_the_size_limit_holds_for_files_streams_and_packed_data(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    large = (OEM + "\n" * 2**20).encode()
    (tmp_path / "large").write_bytes(large)
    for content in (tmp_path / "large", large, gzip.compress(large), zipped({"a": large})):
        refused(content, "size limit of 1 MiB")


def test_a_warning_points_at_the_caller():
    with pytest.warns(orbitf.OrbitfWarning) as caught:
        orbitf.read_orbits(io.StringIO(OEM))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_file_that_stops_inside_its_last_number_gets_a_warning():
    precise = edited(OEM, "6.01", "6.0100001", "5.99", "5.9900001")
    for text in (OPM[:-10], precise[:-6], edited(OEM, "6.01", "6.01e-03", "5.99\n", "5.99e-0")):
        assert "may be cut short" in warnings_of(text)
    for text in (OPM.rstrip(), precise.rstrip()):
        assert "may be cut short" not in warnings_of(text)


def test_other_content_is_named():
    refused(b"", "empty")
    refused(b" \r\n", "empty")
    refused(b"No GP data found", "starts with 'No GP data found'")
    refused(b"PK\x03\x04....", "Excel workbook")
    refused(bytes(range(256)), "binary")
    refused(gzip.compress(CSV.encode())[:-12], "compressed data is damaged")
    refused(CSV.encode("utf-16")[:-1], "UTF-16 text is damaged")


PIECES = [
    *"09-.,;:eE\"'#<>/[]{}=*_TZ\0é٣²\\ \n\t",
    *["", "60", "nan", "inf", "1e308", "1e-320", "9" * 30],
    *["META_START\n", "COMMENT ", "MAN_DV_1 = 1\n", "$$SOE\n"],
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 2000), st.sampled_from([0, 1, 1, 3, 40, 9999]), st.sampled_from(PIECES)
    ),
    min_size=1,
    max_size=3,
)


def read_or_refuse(content):
    with contextlib.suppress(orbitf.OrbitfError):
        found = orbits(content)
        assert found
        assert all(np.isfinite(state(orbit)).all() for orbit in found)


@pytest.mark.parametrize("kind", ALL)
@settings(max_examples=25)
@given(edits=EDITS)
def test_a_damaged_file_is_read_or_refused(kind, edits):
    text = ALL[kind]
    for place, length, piece in edits:
        start = -place % (len(text) + 1)
        text = text[:start] + piece + text[start + length :]
    read_or_refuse(text)


@given(st.binary(max_size=200))
def test_any_bytes_are_read_or_refused(data):
    read_or_refuse(data)
