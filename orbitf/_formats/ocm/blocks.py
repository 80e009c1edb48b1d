"""The blocks of an OCM, from either syntax (CCSDS 502.0-B-3, section 6)."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from orbitf._formats.ccsds.kvn import COMMENT, KEYWORD, VERSION_LINE
from orbitf._formats.ccsds.section import Field, Record, check_version
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.syntax.xml_elements import xml_elements
from orbitf._formats.read.text import lines_of

_KINDS = ("META", "TRAJ", "PHYS", "COV", "MAN", "PERT", "OD", "USER")
_MARKER = re.compile(rf"({'|'.join(_KINDS)})_(START|STOP)", re.IGNORECASE)
_UNREAD = ("MAN", "OD", "USER")


@dataclass
class Block(Record):
    """``kind`` is the stem of the block's markers, and ``data`` has its lines of numbers."""

    data: list[Field] = field(default_factory=list)


def kvn_messages(text: str) -> list[list[Block]]:
    messages: list[list[Block]] = []
    block: Block | None = None
    for number, line in enumerate(lines_of(text), 1):
        line = line.strip()
        if block and line and line[0] in "0123456789+-.":
            block.data += [Field(line, number)] * (block.kind not in _UNREAD)
        elif (version := VERSION_LINE.match(line)) and not block:
            if version[1].upper() != "OCM":
                raise Flaw(f"an OCM and an {version[1]} share the file; read them apart", number)
            check_version("OCM", version[2], number)
            messages.append([])
        elif not messages or not line or COMMENT.match(line):
            continue
        elif marker := _MARKER.fullmatch(line):
            kind, starts = marker[1].upper(), marker[2].upper() == "START"
            if (block.kind if block else None) != (None if starts else kind):
                expected = f"{block.kind}_STOP" if block else f"{kind}_START"
                raise Flaw(f"expected {expected}, found {quoted(line)}", number)
            block = Block(kind, number) if starts else None
            messages[-1] += [block] if block else []
        elif (keyword := KEYWORD.fullmatch(line)) and (block or not messages[-1]):
            if block and block.kind not in _UNREAD:
                block.put(keyword[1].upper(), Field(keyword[2].strip(), number))
        else:
            expected = "KEYWORD = value or numbers" if block else "the start of a block"
            raise Flaw(f"expected {expected}, found {quoted(line)}", number)
    if block:
        raise Flaw(f"this {block.kind}_START has no {block.kind}_STOP: it is cut short", block.line)
    return messages


def xml_messages(text: str) -> list[list[Block]]:
    messages: list[list[Block]] = []
    blocks: list[Block] = []
    leaves: list[tuple[str, Field]] = []
    for tag, value, attributes, line in xml_elements(text):
        if tag == "OCM":
            check_version("OCM", attributes.get("version", "3.0"), line)
            messages.append(blocks)
            blocks = []
        elif tag == "HEADER":
            leaves.clear()
        elif (kind := "META" if tag == "METADATA" else tag) in _KINDS:
            blocks.append(block := Block(kind, line))
            for key, leaf in leaves if kind not in _UNREAD else ():
                block.data.append(leaf) if key.endswith("LINE") else block.put(key, leaf)
            leaves.clear()
        elif tag != "COMMENT" and value:
            leaves.append((tag, Field(value, line, attributes.get("units", ""))))
    return messages
