"""The elements of an XML document as they close. No tree is built, so large files stay cheap."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from orbitf._formats.read.reading import Flaw

CHUNK_CHARACTERS = 2**20


class Element(NamedTuple):
    """``tag`` is in capitals and has no prefix, and the names of ``attributes`` are lower case."""

    tag: str
    text: str
    attributes: dict[str, str]
    line: int


def xml_elements(text: str) -> Iterator[Element]:
    """Every element, each after those that it holds."""
    start = max(text.find("<"), 0)
    skipped = text.count("\n", 0, start)
    opened: list[tuple[dict[str, str], int]] = []
    closed: list[Element] = []
    characters: list[str] = []
    parser = expat.ParserCreate()

    def on_start(_: str, attributes: dict[str, str]) -> None:
        named = {name.lower(): value for name, value in attributes.items()}
        opened.append((named, parser.CurrentLineNumber + skipped))
        characters.clear()

    def on_end(tag: str) -> None:
        name = tag.rpartition(":")[2].upper()
        closed.append(Element(name, "".join(characters).strip(), *opened.pop()))
        characters.clear()

    parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
    parser.CharacterDataHandler = characters.append
    parser.StartDoctypeDeclHandler = lambda name, *_: refuse_doctype(
        name, parser.CurrentLineNumber + skipped
    )
    try:
        for begin in range(start, len(text) + 1, CHUNK_CHARACTERS):
            end = begin + CHUNK_CHARACTERS
            parser.Parse(text[begin:end], end > len(text))
            yield from closed
            closed.clear()
    except expat.ExpatError as error:
        raise malformed(error, skipped) from None


def refuse_doctype(name: str, line: int) -> None:
    if name.lower() == "html":
        raise Flaw("this is a web page, not orbit data; the download may have failed")
    raise Flaw("a DOCTYPE is refused, since it can declare XML entities; remove it", line)


def malformed(error: expat.ExpatError, skipped_lines: int) -> Flaw:
    cause = expat.ErrorString(error.code)
    if cause in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN):
        cause = "it is cut short"
    return Flaw(f"the XML is not well formed: {cause}", error.lineno + skipped_lines)
