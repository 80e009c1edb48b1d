"""CCSDS messages of any kind. The folder of each kind has ``read_sections(sections, reading)``."""

from __future__ import annotations

from orbitf._formats import registry
from orbitf._formats.ccsds import kvn, ndm_xml
from orbitf._formats.ccsds.section import KINDS
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Reading
from orbitf._formats.read.text import note_cut_number


def read(content: Content, reading: Reading) -> Contents:
    if content.shows(r"\A\s*<[?!\w]"):
        sections = ndm_xml.read_sections(content.text)
    else:
        note_cut_number(content.text)
        sections = kvn.read_sections(content.text)
    return [
        item
        for kind in KINDS
        if (of_kind := [section for section in sections if section.kind == kind])
        for item in registry.formats()[kind.lower()].reader.read_sections(of_kind, reading)
    ]
