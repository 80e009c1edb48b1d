"""The keywords of each CDM in a file, from any of its three syntaxes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from orbitf._errors import warn
from orbitf._formats.ccsds.kvn import COMMENT, KEYWORD
from orbitf._formats.ccsds.section import Field, Record
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.syntax.json_objects import is_json, json_objects
from orbitf._formats.read.syntax.xml_elements import xml_elements
from orbitf._formats.read.text import lines_of, note_cut_number

MOST_FIELDS = 5000  # in one message. With every keyword of version 2.0 there are about 400.
LONGEST_VALUE = 10_000
VERSION = "CCSDS_CDM_VERS"
_OF_OBJECT = re.compile(r"SAT_?([12])_(.+)")
_XML_GROUPS = {
    "HEADER", "BODY", "RELATIVEMETADATADATA", "RELATIVESTATEVECTOR", "SEGMENT", "METADATA", "DATA",
    "ODPARAMETERS", "ADDITIONALPARAMETERS", "STATEVECTOR", "COVARIANCEMATRIX", "NDM",
}  # fmt: skip
_OTHER_MESSAGES = {"OPM", "OMM", "OEM", "OCM", "APM", "AEM", "ACM", "TDM", "RDM"}


@dataclass
class Block(Record):
    comments: list[Field] = field(default_factory=list)


class Blocks:
    """One message: the keywords that are of neither object, and then those of each."""

    def __init__(self, line: int) -> None:
        self.header = self._current = Block("CDM", line)
        self.objects: dict[str, Block] = {}
        self.count = 0

    def put(self, key: str, value: Field) -> None:
        self.count += 1
        if self.count > MOST_FIELDS:
            raise Flaw(f"the CDM has more than the limit of {MOST_FIELDS:,} keywords", value.line)
        if len(value.text) > LONGEST_VALUE:
            raise Flaw(f"a value is longer than the limit of {LONGEST_VALUE:,} letters", value.line)
        if key == "OBJECT":
            name = re.sub(r"[\s_]", "", value.text.upper())
            if name not in ("OBJECT1", "OBJECT2") or name in self.objects:
                raise Flaw(
                    f"a CDM has one OBJECT1 and one OBJECT2, and this is {quoted(value.text)}"
                    f"{' again' * (name in self.objects)}",
                    value.line,
                )
            self._current = self.objects[name] = Block(name, value.line)
        if key.startswith("COMMENT"):
            self._current.comments.append(value._replace(text=value.text.lstrip("= \t")))
        else:
            self._current.put(key, value)


def messages_in(content: Content) -> Iterator[Blocks]:
    if is_json(content):
        return _from_json(content.text)
    return (_from_xml if content.shows(r"\A\s*<") else _from_kvn)(content.text)


def _from_kvn(text: str) -> Iterator[Blocks]:
    """Lines above the first message are a title."""
    note_cut_number(text)
    blocks = None
    for number, line in enumerate(map(str.strip, lines_of(text)), 1):
        keyword = KEYWORD.fullmatch(line)
        if keyword and keyword[1].upper() == VERSION:
            if blocks is not None:
                yield blocks
            blocks = Blocks(number)
        if blocks is None or not line:
            continue
        if comment := COMMENT.match(line):
            blocks.put("COMMENT", Field(line[comment.end() :], number))
        elif keyword:
            blocks.put(keyword[1].upper(), Field(keyword[2].strip(), number))
        else:
            raise Flaw(f"expected KEYWORD = value, found {quoted(line)}", number)
    if blocks is not None:
        yield blocks


def _from_xml(text: str) -> Iterator[Blocks]:
    """An element comes after those that it holds, so the leaves wait for their message's name."""
    leaves: list[tuple[str, Field]] = []
    for tag, value, attributes, line in xml_elements(text):
        if tag == "CDM":
            blocks = Blocks(line)
            for leaf in [(VERSION, Field(attributes.get("version", "1.0"), line)), *leaves]:
                blocks.put(*leaf)
            yield blocks
        elif tag in _OTHER_MESSAGES:
            warn.unused(f"the {tag} message in the file is not read")
        else:
            if tag not in _XML_GROUPS and value and len(leaves) <= MOST_FIELDS:
                name = f"{tag}_{attributes.get('parameter', '')}" if tag == "USER_DEFINED" else tag
                leaves.append((name, Field(value, line, attributes.get("units", ""))))
            continue
        leaves.clear()


def _from_json(text: str) -> Iterator[Blocks]:
    """Space-Track puts SAT1_ or SAT2_ before an object's keywords, and _UNIT after for the unit."""
    for given, line in json_objects(text):
        values = {k.upper(): v.strip() for k, v in given.items() if isinstance(v, str)}
        parts: dict[str, list[tuple[str, Field]]] = {"": [], "1": [], "2": []}
        for key, value in values.items():
            number, name = match.groups() if (match := _OF_OBJECT.fullmatch(key)) else ("", key)
            if value and name != "OBJECT" and not name.endswith("_UNIT"):
                parts[number].append((name, Field(value, line, values.get(f"{key}_UNIT", ""))))
        if "MIN_RNG" in values and "SAT1_X" not in values:
            raise Flaw(
                "this is one of Space-Track's public summaries (class cdm_public), which have no "
                "states; ask for the class cdm, or screen the two element sets",
                line,
            )
        blocks = Blocks(line)
        for number, fields in parts.items():
            if number and fields:
                blocks.put("OBJECT", Field(f"OBJECT{number}", line))
            for each in fields:
                blocks.put(*each)
        yield blocks
